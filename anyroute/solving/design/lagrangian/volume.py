"""Finds good potentials for all commodities at once, by Barahona and Anbil's volume algorithm.

Relaxing flow conservation leaves each link to buy what pays under the potentials. The best such
Lagrangean value equals the LP with a linking row for each demand and link, which is far above the
plain LP where one module holds many demands. Some of the master's cuts are dualised as
well. The value bounds the cost for any potentials, and any multipliers that are not negative.
"""

from anyroute.arrays import Floats, Floats2
from anyroute.kernels import entry, inner
from anyroute.solving.design.lagrangian.link_knapsacks import (
    best_choice,
    choice_cost,
    choice_gain,
    set_rates,
)
from anyroute.solving.design.lagrangian.records import (
    FAILURES,
    STEP,
    VALUE,
    WEIGHT,
    DualisedCut,
    VolumeAlgorithm,
)


@inner
def _pay_cuts(ascent: VolumeAlgorithm) -> float:
    """Set the net prices for the trial multipliers; return the worth of the right-hand sides."""
    cost, price, worth = ascent.net_price.reshape(-1), ascent.price.reshape(-1), 0.0
    for i in range(len(cost)):
        cost[i] = price[i]
    for j in range(len(ascent.cuts)):
        multiplier, row = ascent.cuts[j].trial, ascent.coefficients[j].reshape(-1)
        worth += multiplier * ascent.cuts[j].rhs
        for i in range(len(cost) if multiplier > 0 else 0):
            cost[i] -= multiplier * row[i]
    return worth


@inner
def _evaluate(ascent: VolumeAlgorithm) -> float:
    """The Lagrangean value of the trial potentials. It sets their imbalance."""
    trial, imbalance, value = ascent.trial, ascent.imbalance, _pay_cuts(ascent)
    for node in range(len(trial)):
        for b in range(len(ascent.volume)):
            imbalance[node, b] = 0.0
    for b in range(len(ascent.volume)):
        source, target = ascent.source[b], ascent.target[b]
        value += ascent.need * ascent.volume[b] * (trial[target, b] - trial[source, b])
        imbalance[source, b], imbalance[target, b] = -ascent.need, ascent.need
    for e in range(len(ascent.links)):
        link = ascent.links[e]
        directions = set_rates(ascent, e)
        value -= best_choice(ascent, e, directions)
        chosen, tail, head = ascent.last_choice[e], trial[link.tail], trial[link.head]
        for slot in range(ascent.point.shape[1]):
            ascent.point[e, slot] = ascent.bought[e, chosen, slot]
        leaving, entering = imbalance[link.tail], imbalance[link.head]
        for back in range(directions if ascent.size[e, chosen] > 0 else 0):
            carried = ascent.flow[1, back]
            for b in range(len(tail)):
                flow = carried[b] if head[b] > tail[b] else -carried[b]
                entering[b] -= flow
                leaving[b] += flow
    for j in range(len(ascent.cuts)):
        violation = ascent.cuts[j].rhs
        row, point = ascent.coefficients[j].reshape(-1), ascent.point.reshape(-1)
        for i in range(len(point) if violation else 0):
            violation -= row[i] * point[i]
        ascent.cuts[j].violation = violation
    return value


@entry
def ascend(ascent: VolumeAlgorithm, margin: float, iterations: int) -> None:
    """Aim each step at ``margin`` above the best value."""
    best, trial, state = ascent.best, ascent.trial, ascent.state
    direction, imbalance, volume, pace = (
        ascent.direction,
        ascent.imbalance,
        ascent.volume,
        ascent.pace,
    )
    for _ in range(iterations):
        norm = _product(direction, direction, volume, pace)
        for cut in ascent.cuts:
            norm += ascent.cut_pace * cut.direction**2 * _may_move(cut)
        step = state[STEP] * margin / norm if norm > 1e-100 else 0.0
        for node in range(len(best)):
            for b in range(len(volume)):
                trial[node, b] = best[node, b] + step * pace[b] * direction[node, b]
        for cut in ascent.cuts:
            cut.trial = max(0.0, cut.best + step * ascent.cut_pace * cut.direction)
        value = _evaluate(ascent)
        mixed, new = (
            _product(direction, imbalance, volume, pace),
            _product(imbalance, imbalance, volume, pace),
        )
        for cut in ascent.cuts:
            mixed += ascent.cut_pace * cut.direction * cut.violation * _may_move(cut)
            new += ascent.cut_pace * cut.violation**2 * _may_move(cut)
        # The weight that leaves the least imbalance, within limits.
        weight = (norm - mixed) / max(norm + new - 2 * mixed, 1e-100)
        weight = min(state[WEIGHT], max(state[WEIGHT] / 10, weight)) if step else 1.0
        for e in range(len(ascent.links)):
            for k in range(ascent.size.shape[1]):
                ascent.usage[e, k] += weight * ((k == ascent.last_choice[e]) - ascent.usage[e, k])
        improved = value > state[VALUE]
        for node in range(len(best)):
            for b in range(len(volume)):
                direction[node, b] += weight * (imbalance[node, b] - direction[node, b])
                best[node, b] = trial[node, b] if improved else best[node, b]
        for cut in ascent.cuts:
            cut.direction += weight * (cut.violation - cut.direction)
            cut.best = cut.trial if improved else cut.best
        state[FAILURES] = 0 if improved else state[FAILURES] + 1
        if improved:
            state[VALUE], state[STEP] = value, min(2.0, state[STEP] * (1.1 if mixed > 0 else 1.0))
        elif state[FAILURES] >= 20:
            state[STEP], state[FAILURES] = max(1e-4, 0.66 * state[STEP]), 0


@entry
def weigh_choices(ascent: VolumeAlgorithm, net_cost: Floats2) -> float:
    """What demands and cuts are worth under the best duals, and each choice's cost less its gain.

    The Lagrangean value is that worth plus each link's least net cost.
    """
    for cut in ascent.cuts:
        cut.trial = cut.best
    worth = _pay_cuts(ascent)
    for node in range(len(ascent.best)):
        for b in range(len(ascent.volume)):
            ascent.trial[node, b] = ascent.best[node, b]
    for b in range(len(ascent.volume)):
        span = ascent.best[ascent.target[b], b] - ascent.best[ascent.source[b], b]
        worth += ascent.need * ascent.volume[b] * span
    for e in range(len(ascent.links)):
        directions = set_rates(ascent, e)
        for k in range(ascent.size.shape[1]):
            net_cost[e, k] = choice_cost(ascent, e, k)
            for back in range(directions if ascent.allowed[e, k] and ascent.size[e, k] > 0 else 0):
                net_cost[e, k] -= choice_gain(ascent, e, k, back, 0.0)[0]
    return worth


@inner
def _may_move(cut: DualisedCut) -> bool:
    return cut.best > 0 or cut.direction > 0


@inner
def _product(first: Floats2, second: Floats2, volume: Floats, pace: Floats) -> float:
    total = 0.0
    for node in range(len(first)):
        for b in range(len(volume)):
            total += first[node, b] * second[node, b] * volume[b] * pace[b]
    return total
