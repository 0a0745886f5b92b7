"""Bounds that need no LP: the steps of LFL, and the delay of an empty network."""

import math

import numpy as np

from anyroute.heuristics import Search
from anyroute.heuristics.cfa.costs import cost_scale
from anyroute.heuristics.cfa.incumbent import offer_start
from anyroute.instances.amounts import common_step
from anyroute.instances.cfa import CFA
from anyroute.instances.cfa.layout import LARGEST_CAPACITY, FlowLayout, PathTable
from anyroute.instances.cfa.spreading import PricedRouter
from anyroute.solving.run import Run


def objective_step(layout: FlowLayout) -> float:
    """LFL is a multiple of this. It is 0 for the other objectives, or if no step is known."""
    if layout.problem.objective != "lfl":
        return 0.0
    return common_step(np.append(layout.resources.capacity, layout.volume)) / 2


def rounded_up(layout: FlowLayout, bound: float) -> float:
    """The least objective value that a bound allows, with room for the solver's tolerances."""
    step, largest = objective_step(layout), layout.resources.capacity.max(initial=0.0)
    if layout.problem.objective != "lfl" or not math.isfinite(bound):
        return bound
    if bound < 1e-9 * largest:
        return 0.0
    slack = 1e-6 * (bound + largest)
    return max(step * math.ceil((bound - slack) / step), bound) if step else bound


def free_flow_bound(problem: CFA) -> tuple[float, PathTable]:
    """As f / (c - f) >= f / c, DEL and RCL are at least what the cheapest paths cost at 1 / c."""
    layout = problem.layout
    capacity = np.array(problem.capacities)[layout.graph.resource_link]
    router = PricedRouter(layout, 1 / np.where(capacity > 0, capacity, layout.usable_capacity))
    routing = layout.empty_routing()
    least = router.place(routing, np.arange(layout.demand_count))
    return least * cost_scale(problem) * (1 - 1e-12), routing


def bound_by_free_flow(run: Run) -> bool:
    """Settle traffic which is next to nothing beside its links, where an LP sees no costs.

    Returns whether a search is of no further use.
    """
    problem, layout = run.problem, run.problem.layout
    if problem.objective == "lfl" or layout.resources.capacity.max() <= layout.ample:
        return False
    with run.phase("root"):
        bound, routing = free_flow_bound(problem)
        run.raise_bound(bound)
        if not run.extended:
            offer_start(layout, Search(offer=run.offer), routing)
    # The layout overstates the delay on the links whose capacity it has lowered.
    overstated = layout.ample / LARGEST_CAPACITY * cost_scale(problem)
    is_lowered = max(problem.capacities) > LARGEST_CAPACITY
    return run.closed or (is_lowered and run.objective < 1e9 * overstated)
