"""Flow Deviation on both layers (Gładysz 2011, section 4.1)."""

import numpy as np

from anyroute.arrays import Ints
from anyroute.errors import InputError
from anyroute.heuristics import Search
from anyroute.heuristics.two_layer.arrays import LayerArrays, LayerDesign, LowerLayer, UpperLayer
from anyroute.heuristics.two_layer.generation import first_pool, new_pool, positive
from anyroute.heuristics.two_layer.kernels import (
    HUGE,
    fibre_cost,
    fibres_needed,
    fit_types,
    light,
)
from anyroute.heuristics.two_layer.start import link_metric, report, shortest_routes, top_down
from anyroute.instances.two_layer import TwoLayer
from anyroute.kernels import entry, inner
from anyroute.solutions.two_layer.records import TwoLayerSolution

# A change in cost below this share is rounding.
NOISE = 1e-12


def fd(problem: TwoLayer, search: Search, *, iterations: int = 100) -> TwoLayerSolution | None:
    """Move one demand at a time to its shortest path under the links' present prices.

    A move stays if it lowers the cost of both layers. The search ends after a pass with no move,
    or after ``iterations`` passes.
    """
    if iterations < 1:
        raise InputError(f"fd: iterations must be at least 1, not {iterations}")
    arrays = first_pool(problem)
    design = top_down(arrays)
    report(arrays, design, search)
    rng = np.random.default_rng(search.seed)
    best, least = (arrays, design), evaluate(arrays, design)
    for done in range(1, iterations + 1):
        metric = link_metric(arrays, design.level)
        arrays, design = new_pool(arrays, design, rng, [positive(metric)])
        cost = evaluate(arrays, design)
        shortest = shortest_routes(arrays, metric)
        for demand in np.flatnonzero((shortest != design.route).any(axis=1)):
            if search.budget.expired:
                break
            trial = design.copy()
            trial.route[demand] = shortest[demand]
            if (changed := evaluate(arrays, trial)) < cost * (1 - NOISE):
                design, cost = trial, changed
        search.details["iterations"] = done
        if cost >= least:
            break
        best, least = (arrays, design), cost
    return report(*best, search)


def evaluate(arrays: LayerArrays, design: LayerDesign) -> float:
    """Fit both layers to the routes, and return their cost plus a penalty for any overload."""
    design.load[:] = arrays.load_of(design.route)
    return _fit_layers(arrays.upper, arrays.lower, design, np.empty_like(design.level))


@entry
def _fit_layers(upper: UpperLayer, lower: LowerLayer, design: LayerDesign, scratch: Ints) -> float:
    price, overload = fit_types(upper, design, HUGE)
    fibres = deviate_lightpaths(upper, lower, design, scratch)
    return price + upper.overload_price * overload + fibres


@inner
def deviate_lightpaths(
    upper: UpperLayer, lower: LowerLayer, design: LayerDesign, current: Ints
) -> float:
    """Steps 5 to 8: route each link's lightpaths together, afresh. Returns the fibres' cost.

    At first a lower link weighs one fibre, and then the fibres that the lightpaths would add to
    it. ``current`` is scratch space for each upper link's path.
    """
    for path in range(len(design.lit)):
        if design.lit[path]:
            light(lower, design, path, -design.lit[path])
    for link in range(len(current)):
        current[link], least = -1, HUGE
        for path in range(lower.first_path[link], lower.first_path[link + 1]):
            length = 0.0
            for k in range(lower.first_link[path], lower.first_link[path + 1]):
                length += lower.price[lower.links[k]]
            if length < least:
                current[link], least = path, length
        if current[link] >= 0:
            light(lower, design, current[link], upper.lightpaths[link, design.level[link]])
    moved = True
    while moved:
        moved = False
        for link in range(len(current)):
            count = upper.lightpaths[link, design.level[link]]
            if not count:
                continue
            light(lower, design, current[link], -count)
            least = _added_cost(lower, design.used, current[link], count)
            for path in range(lower.first_path[link], lower.first_path[link + 1]):
                added = _added_cost(lower, design.used, path, count)
                if added < least * (1 - NOISE):
                    current[link], least, moved = path, added, True
            light(lower, design, current[link], count)
    return fibre_cost(lower, design.used)


@inner
def _added_cost(lower: LowerLayer, used: Ints, path: int, count: int) -> float:
    cost = 0.0
    for k in range(lower.first_link[path], lower.first_link[path + 1]):
        link = lower.links[k]
        size = lower.wavelengths[link]
        cost += lower.price[link] * (
            fibres_needed(used[link] + count, size) - fibres_needed(used[link], size)
        )
    return cost
