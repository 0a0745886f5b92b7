"""`assess`: how full the installed network is in its worst state, and how much growth it takes."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from anyroute.arrays import Floats
from anyroute.assessment.answers import Assessment
from anyroute.assessment.optimal import Routed
from anyroute.assessment.posing import link_metrics, posed
from anyroute.assessment.states import SAME, States
from anyroute.budget import DEFAULT_TIME_LIMIT, Budget
from anyroute.errors import InputError, InputWarning, unknown
from anyroute.instances.design import Design
from anyroute.instances.strictness import obeys_strict
from anyroute.parameters import check_seed, check_time_limit

ROUTINGS = ("optimal", "ecmp")


@obeys_strict
def assess(
    problem: Any,
    *,
    routing: str | None = None,
    metric: str | None = None,
    optimise_metrics: bool = False,
    time_limit: float = DEFAULT_TIME_LIMIT,
    seed: int = 0,
    strict: bool = False,
    **options: Any,
) -> Assessment:
    """Route the traffic over the installed capacity, in every scenario and failure.

    ``problem`` and ``options`` are what `load_problem` takes for a design, such as
    ``failures="links"`` and ``installed=result``. ``routing`` is ``optimal``, or ``ecmp`` if that
    or anything about metrics is given. ``metric`` is ``hops``, ``length`` or ``metric``: by default
    the last if the links have it, else the first. The ``time_limit`` ends the LPs of optimal
    routing and the search for metrics.
    """
    check_time_limit(time_limit)
    check_seed(seed)
    budget, by_metrics = Budget(time_limit), metric is not None or optimise_metrics
    routing = routing or ("ecmp" if by_metrics else "optimal")
    if routing not in ROUTINGS:
        raise InputError(unknown("routing", routing, ROUTINGS))
    if routing == "optimal" and by_metrics:
        raise InputError("metric and optimise_metrics have no meaning unless the routing is ecmp")
    states = States(posed(problem, options))
    if routing == "optimal":
        answer = _optimal(states, budget)
    else:
        answer = _ecmp(states, metric, optimise_metrics, seed, budget)
    return replace(answer, seconds=budget.elapsed)


def _optimal(states: States, budget: Budget) -> Assessment:
    _warn_of_stricter_rules(states.problem)
    routed = states.by_optimum(budget)
    answer, bounds = _summed_up(states, "optimal", routed), _bounds(routed)
    proved = answer.utilisation <= bounds.max() * (1 + SAME)
    proved &= states.fill(states.utilisations(routed)) <= states.fill(bounds) * (1 + SAME)
    return replace(answer, bound=float(bounds.max()), proved=bool(proved))


def _warn_of_stricter_rules(problem: Design) -> None:
    rules = problem.rules
    if rules.routing != "continuous" or rules.survivability == "shared":
        cause = (
            "optimal routing splits and reroutes traffic freely; "
            f"by the rules of model {problem.model} the links may be fuller"
        )
        warnings.warn(InputWarning(cause), stacklevel=4)


def _ecmp(states: States, name: str | None, search: bool, seed: int, budget: Budget) -> Assessment:
    problem = states.problem
    if problem.rules.path_lists:
        raise InputError(
            f"ecmp cannot keep to the listed paths of model {problem.model}; "
            "make its sixth letter A for all paths"
        )
    name = name or ("metric" if any(link.metric for link in problem.network.links) else "hops")
    metric = link_metrics(problem, name, states.capacity)
    answer = _summed_up(states, "ecmp", states.by_ecmp(metric), metric)
    if search:
        from anyroute.heuristics.design.metrics import MetricSearch

        bounds = _bounds(states.by_optimum(budget.part(0.4)))
        searcher = MetricSearch(problem.graph, states.ecmp, states.capacity, states.limit)
        metric = searcher.run(metric, states.fill(bounds), seed, budget)
        found = _summed_up(states, "ecmp", states.by_ecmp(metric), metric)
        answer = replace(found, utilisation_before=answer.utilisation, bound=float(bounds.max()))
    return replace(answer, metric=name)


def _bounds(routed: list[Routed]) -> Floats:
    return np.array([each.bound for each in routed])


def _summed_up(
    states: States, routing: str, routed: list[Routed], metric: Floats | None = None
) -> Assessment:
    rows, links = states.state_rows(routed), states.link_rows(routed, metric)
    utilisations, problem, upgrade_cost = states.utilisations(routed), states.problem, None
    # Shortest paths do not move when a link gets more capacity, so each link is priced alone.
    if routing == "ecmp" and any(map(problem.modules, problem.network.links)):
        links = [a | b for a, b in zip(links, states.upgrades(routed), strict=True)]
        costs = [row["upgrade_cost"] for row in links]
        upgrade_cost = None if None in costs else sum(costs)
    lost = max(row["lost"] for row in rows)
    growth = 1 / states.fill(utilisations) if utilisations.any() else None
    return Assessment(
        problem=problem,
        routing=routing,
        utilisation=float(utilisations.max()),
        growth=0.0 if lost else growth,
        link=rows[0]["link"],
        worst_case=rows[0]["state"],
        lost=lost,
        too_long=max(row["too_long"] for row in rows),
        upgrade_cost=upgrade_cost,
        rows={"links": links, "states": rows},
        metrics={row["link"]: row["metric"] for row in links if row.get("metric")},
    )
