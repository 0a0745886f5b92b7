"""Fails each link in turn, and restores its flow locally (Walkowiak 2010, section 3.3)."""

import math
from itertools import starmap
from typing import Any

import numpy as np

from anyroute.budget import DEFAULT_TIME_LIMIT
from anyroute.instances.cfa import CFA
from anyroute.instances.graph import Floats
from anyroute.instances.network import Link
from anyroute.instances.paths import PathFinder
from anyroute.simulation.given import accepted
from anyroute.simulation.result import Simulation
from anyroute.simulation.rows import until_interrupted
from anyroute.solutions import Table
from anyroute.solutions.cfa import FlowAssignment, link_loads, lost_in_link, objectives
from anyroute.solving.pipeline import solve
from anyroute.solving.result import Result
from anyroute.tolerance import NOISE, fits

FIGURES = ("load", "restored", "lost", "lost_in_link", "peak_utilisation")


def simulate(
    problem: CFA,
    *,
    solution: Any = None,
    method: str = "search",
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
) -> Simulation:
    """Test a ``solution`` or a solve's result, or else the routing that ``method`` finds."""
    problem.check_solvable()
    given = solution is not None
    solution = solution if given else _route(problem, method, time_limit, seed)
    rows: Table = []
    if given or solution.solution is not None:
        rows, summary = _fail(problem, accepted(problem, solution))
    else:
        summary = {"status": solution.status, "message": solution.message}
    settings = solution.settings if isinstance(solution, Result) else {}
    return Simulation("failures", problem, rows, ("link",), FIGURES, summary, settings)


def _route(problem: CFA, method: str, time_limit: float, seed: int) -> Result:
    result = solve(problem, method=method, time_limit=time_limit, seed=seed)
    if result.stop == "interrupted":
        raise KeyboardInterrupt
    return result


def _fail(problem: CFA, solution: FlowAssignment) -> tuple[Table, dict[str, Any]]:
    graph, finder = problem.graph, PathFinder(problem.graph)
    loads, _ = link_loads(problem, solution)
    flow = np.array([each.load for each in loads])
    capacity = np.array([each.capacity for each in loads])
    estimate = np.array(lost_in_link(problem, loads))

    def row(number: int, link: Link) -> dict[str, Any]:
        failed = graph.resource_link == number
        after = np.where(failed, 0.0, flow)
        spare = np.where(failed, 0.0, capacity - flow)
        lost = 0.0
        for resource in np.flatnonzero(failed).tolist():
            arc = int(np.argmax(graph.resource == resource))
            lost += restore(finder, arc, float(flow[resource]), spare, after)
        load = float(flow[failed].sum())
        return (
            {"link": link.id, "source": link.source, "target": link.target, "load": load}
            | {"restored": load - lost, "lost": lost, "lost_in_link": float(estimate[failed].sum())}
            | _utilisation(after[~failed], capacity[~failed])
        )

    rows, stop = until_interrupted(starmap(row, enumerate(problem.network.links)))
    total = math.fsum(row["lost"] for row in rows)
    summary = {
        "status": "feasible",
        "lost_flow": total,
        "lost_share": total / (float(flow.sum()) or 1.0),
        "worst_link": max(rows, key=lambda row: row["lost"])["link"] if total else None,
    }
    working = {f"working_{name}": value for name, value in _utilisation(flow, capacity).items()}
    costs = {name: cost for name, cost in objectives(problem, loads).items() if cost < math.inf}
    return rows, summary | working | costs | stop


def restore(finder: PathFinder, arc: int, flow: float, spare: Floats, carried: Floats) -> float:
    """Fill successively shortest disjoint paths between the arc's ends, and return the flow lost.

    ``spare`` and ``carried`` hold each resource's state, and are updated.
    """
    graph = finder.graph
    closed = spare <= NOISE * carried
    while flow > 0:
        avoided = set(np.flatnonzero(closed[graph.resource]).tolist())
        path = finder.shortest(int(graph.tail[arc]), int(graph.head[arc]), (), avoided)
        if path is None:
            break
        used = graph.resource[list(path)]
        room = all(map(fits, carried[used] + flow, carried[used] + spare[used]))
        moved = flow if room else float(spare[used].min())
        spare[used] -= moved
        carried[used] += moved
        closed[used] = True
        flow -= moved
    return flow


def _utilisation(flow: Floats, capacity: Floats) -> dict[str, float]:
    shares = flow[capacity > 0] / capacity[capacity > 0]
    mean = float(shares.mean()) if len(shares) else 0.0
    return {"mean_utilisation": mean, "peak_utilisation": float(shares.max(initial=0.0))}
