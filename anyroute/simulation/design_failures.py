"""Fails each link, node or risk group of a design, and finds the traffic that is lost."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np

from anyroute.errors import InputError
from anyroute.instances.design import Design
from anyroute.instances.design.failures import Failure, failures_of
from anyroute.instances.design.legs import list_legs
from anyroute.instances.design.option_values import failing_in, risk_groups_in
from anyroute.instances.design.options import RiskGroup
from anyroute.instances.network import Demand, Network
from anyroute.instances.problem import Problem
from anyroute.simulation.given import accepted
from anyroute.simulation.rerouting import Rerouting
from anyroute.simulation.result import Simulation
from anyroute.simulation.rows import until_interrupted
from anyroute.solutions.design.solution import DesignSolution, ScenarioRouting
from anyroute.solutions.design.verifier import Audit
from anyroute.solutions.routes import Route

FIGURES = ("hit", "restored", "lost", "lost_share")


def simulate(
    problem: Design, *, solution: Any = None, failures: Any = None, risk_groups: Any = None
) -> Simulation:
    """Test a design, which is a ``solution`` or a solve's result.

    What fails is what the design was made to survive, or else each link, unless ``failures`` or
    ``risk_groups`` say otherwise.
    """
    design = accepted(problem, solution)
    network = problem.network
    failing = failing_in(failures) if failures is not None else problem.failing
    if failures is None and not problem.rules.survivable:
        failing = ("links",)
    groups = problem.risk_groups if risk_groups is None else risk_groups_in(risk_groups, network)
    rows = partial(_worst_rows, problem, design)
    return tabulated(problem, network, failing, groups, rows)


def tabulated(
    problem: Problem,
    network: Network,
    failing: tuple[str, ...],
    groups: tuple[RiskGroup, ...],
    rows_of: Callable[[list[Failure]], Iterable[dict[str, Any]]],
) -> Simulation:
    """A row for each failure of the ``network``, the worst first."""
    if not (tried := failures_of(network, failing, groups)):
        raise InputError("failures is none and there are no risk groups, so nothing would fail")
    rows, stop = until_interrupted(rows_of(tried))
    rows.sort(key=_severity)
    losing = [row for row in rows if row["lost"]]
    summary = {
        "failures": len(rows),
        "failures_with_loss": len(losing),
        "worst_failure": f"{losing[0]['kind']} {losing[0]['failure']}" if losing else None,
        "worst_loss": rows[0]["lost"],
    }
    keys = ("kind", "failure", *(["scenario"] if "scenario" in rows[0] else []))
    figures = (*FIGURES, *(["excused"] if "nodes" in failing else []))
    settings = {"failures": list(failing), "risk_groups": [group.name for group in groups]}
    return Simulation("failures", problem, rows, keys, figures, summary | stop, settings)


def _severity(row: dict[str, Any]) -> tuple[float, float]:
    return -row["lost"], -row["hit"]


def _worst_rows(
    problem: Design, design: DesignSolution, failures: list[Failure]
) -> Iterator[dict[str, Any]]:
    """For each failure, the row of the matrix that suffers most."""
    network, audit = problem.network, Audit(problem, design)
    capacity = np.array(
        [audit.capacity[link.id] * (link.id not in problem.forbid) for link in network.links]
    )
    all_legs = list_legs(problem.placed(design.replicas) if problem.place_replicas else problem)
    routings, matrices = {routing.name: routing for routing in design.routings}, []
    for number, matrix in enumerate(problem.matrices):
        legs = [leg for leg in all_legs if leg.matrix == number]
        rerouting = Rerouting(problem.graph, legs, capacity) if legs else None
        matrices.append((routings.get(matrix.name, ScenarioRouting(matrix.name, ())), rerouting))
    for failure in failures:
        yield min((_row(problem, failure, *each) for each in matrices), key=_severity)


def _row(
    problem: Design, failure: Failure, routing: ScenarioRouting, rerouting: Rerouting | None
) -> dict[str, Any]:
    links = problem.network.links
    row: dict[str, Any] = {"kind": failure.kind, "failure": failure.name}
    row |= {"scenario": routing.name or None} if problem.scenario else {}
    link = links[failure.links[0]] if failure.kind == "link" else None
    row |= {"source": link and link.source, "target": link and link.target}
    hit = lost = excused = total = 0.0
    if rerouting is not None:
        legs, down = rerouting.first_legs, {links[e].id for e in failure.links}
        gone = [failure.excuses(leg) for leg in legs]
        kept = {leg.demand.id: leg.demand for leg in legs if not failure.excuses(leg)}
        hit = stopped_volume(
            [route for route in routing.routes if not down.isdisjoint(route.links)], kept
        )
        excused, total = float(rerouting.volume[gone].sum()), float(rerouting.volume.sum())
        lost = float(f"{rerouting.loss(failure.links, gone):.9g}") if hit else 0.0
    figures = {"hit": hit, "restored": max(0.0, float(f"{hit:.9g}") - lost), "lost": lost}
    return row | figures | {"lost_share": lost and lost / (total - excused), "excused": excused}


def stopped_volume(broken: list[Route], demands: dict[str, Demand]) -> float:
    """What stops if nothing is rerouted. An anycast demand's two directions stop together."""
    stopped: dict[tuple[str, str | None], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for route in broken:
        if (demand := demands.get(route.demand)) and route.volume:
            up, both = route.direction == "up", demand.volume + demand.upstream * demand.anycast
            share = route.volume / (demand.upstream if up else demand.volume)
            stopped[route.demand, route.replica][up] += share * both
    return math.fsum(map(max, stopped.values()))
