"""The first rounds of cuts on the capacity model."""

import math
from collections.abc import Iterator

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import Budget
from anyroute.solving.design.capacity.diving import Dive
from anyroute.solving.design.capacity.flow_root import cut_with_flows
from anyroute.solving.design.capacity.referee import DesignReferee
from anyroute.solving.design.capacity.rounding import round_relaxation
from anyroute.solving.mip.node_loop import THOROUGH_SCANS

MAX_ROUNDS = 3000
# The rounds end when the last few together add less than this share to what all have gained.
STALL_GAIN = 0.02
SETTLED = 0.85
FLOW_WINDOW = 3
# The LP with flows has a row for each demand. With more, it is slower than the cuts that it saves.
DEMANDS_PER_LINK = 3
# A round moves the point that fits halfway to the LP's, up to so many times.
HALVINGS = 4
# A pure LP's flows become a design whenever they have closed all but this share of its gap.
WORTH_A_DESIGN = 0.3
# They end when the rules add this many times as much to the gap as the LP leaves.
DESIGN_FIRST = 20
# Searches for designs wait for this much work, since the tree alone ends many problems sooner.
LATE = 1.0


def cut_at_root(referee: DesignReferee, dive: Dive, budget: Budget) -> Iterator[Floats]:
    """Yield each round's point until the bound stalls. A pure LP is solved here."""
    run, relaxation, router = referee.run, referee.relaxation, referee.router
    x = relaxation.values[: relaxation.size]
    several_states, whole = len(router.states) > 1, referee.matrix.integer.any()
    inside = _start_linear(referee, dive, x)
    if dive.applies and whole:
        dive.finish()
    resting = dict.fromkeys(referee.families[1:], 0)
    pause = dict.fromkeys(resting, 1)
    bounds: list[float] = []
    designed_at = 0.0
    window = 3 if several_states else 2 + run.problem.graph.node_count // 3
    few_demands = len(router.commodities.volume) <= DEMANDS_PER_LINK * router.graph.link_count
    flows_at = referee.work + LATE if dive.applies and whole and few_demands else math.inf
    for number in range(MAX_ROUNDS):
        if referee.work > flows_at:
            flows_at, window = math.inf, FLOW_WINDOW
            yield from _cut_with_flows(referee, budget)
        bound, solved = relaxation.solve(relaxation.box.copy(), referee.cutoff, THOROUGH_SCANS)
        bounds.append(bound)
        if several_states:  # these rounds start from little, and their first leaps say little
            bounds = [each for each in bounds if each >= SETTLED * bound]
        referee.report(bound)
        if math.isfinite(bound):
            run.root_bound_before = min(bound, run.root_bound_before or math.inf)
            run.root_bound_after = max(bound, run.root_bound_after or 0.0)
        if not solved or run.over or (whole and _stalled(bounds, window)):
            break
        # Until several states have had their cuts, the tree could only find those one by one.
        if whole and budget.expired and not several_states:
            break
        if run.incumbent - referee.best.cost > DESIGN_FIRST * (referee.best.cost - bound) > 0:
            break
        point = x.copy()
        found, inside = _separate_metric(referee, x, inside)
        for family, until in resting.items():
            if number >= until or not found:
                fruitful = referee.separate(family, x)
                pause[family] = 1 if fruitful else 2 * pause[family]
                resting[family] = number + pause[family]
                found |= fruitful
        if several_states and whole and referee.work > LATE and referee.work > 2 * designed_at:
            designed_at = referee.work
            referee.realise(router.link_loads(router.states), 0.0)
        yield point
        if not found:
            break
    if several_states and whole and not run.over:
        referee.realise(router.link_loads(router.states), 0.0)
        round_relaxation(referee)


def _cut_with_flows(referee: DesignReferee, budget: Budget) -> Iterator[Floats]:
    relaxation, bounds = referee.relaxation, []
    for point in cut_with_flows(referee):
        bounds.append(relaxation.solve(relaxation.box.copy(), referee.cutoff, THOROUGH_SCANS)[0])
        referee.report(bounds[-1])
        yield point
        if budget.expired or _stalled(bounds, FLOW_WINDOW):
            return


def _start_linear(referee: DesignReferee, dive: Dive, x: Floats) -> Floats:
    """Add the cuts of linear costs, and return capacities that carry the traffic."""
    metric, router = referee.metric, referee.router
    if len(router.states) > 1:
        for state in router.states:
            referee.add("metric", metric.feasibility_cuts(x, dive.price_lengths(state)))
        load = router.link_loads(router.states)
        return load + 0.1 * load.mean()
    lengths, fits = dive.route()
    referee.linear_lengths = lengths if fits else None
    if fits:
        referee.offer_loads(dive.load)
    rows = metric.optimality_cuts if fits and metric.priced else metric.feasibility_cuts
    referee.add("metric", rows(x, lengths))
    spare = 0.5 * np.minimum(metric.sizes[:, 0], dive.load.mean())
    return np.maximum(dive.load + spare, metric.free * referee.model.linear)


def _separate_metric(referee: DesignReferee, x: Floats, inside: Floats) -> tuple[bool, Floats]:
    """Cut halfway to capacities that fit, where cuts are deeper (Ben-Ameur and Neto's in-out)."""
    usable = referee.metric.usable(x)
    for _ in range(HALVINGS if len(referee.router.states) > 1 else 1):
        between = (inside + usable) / 2
        found, fits = _probe_all(referee, x, between)
        inside = between if fits else inside
        if referee.metric.has_load.any() and not referee.matrix.integer.any():
            inside = _cheaper_loads(referee, inside)
        if found or not fits:
            return found, inside
    return _probe_all(referee, x, usable)[0], inside


def _cheaper_loads(referee: DesignReferee, inside: Floats) -> Floats:
    """The loads of the states' last flows carry the traffic too, and may cost less."""
    loads, bound = referee.router.link_loads(referee.router.states), referee.run.bound
    if (loads > referee.metric.free).any():
        return inside
    cost, known = (referee.metric.running_cost(each) for each in (loads, inside))
    total = cost + referee.matrix.offset
    if total - bound < WORTH_A_DESIGN * (min(referee.best.cost, referee.run.incumbent) - bound):
        referee.best.cost = total
        referee.realise(loads, total)
    return loads if cost < known else inside


def _probe_all(referee: DesignReferee, x: Floats, usable: Floats) -> tuple[bool, bool]:
    """Whether any state gave a cut that ``x`` violates, and whether all of them fit."""
    answers = [referee.probe(x, usable, state) for state in referee.router.relevant(usable)]
    return any(found for found, _ in answers), all(fits for _, fits in answers)


def _stalled(bounds: list[float], window: int) -> bool:
    if len(bounds) <= window:
        return False
    gained = bounds[-1] - bounds[0]
    if (
        gained <= 1e-5 * bounds[0]
    ):  # the first cut has a wide optimal face, which takes long to leave
        return len(bounds) > 4 * window
    return bounds[-1] - bounds[-1 - window] <= STALL_GAIN * gained
