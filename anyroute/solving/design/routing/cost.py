"""What a design costs, from the loads of its links alone."""

import math
from collections.abc import Sequence

from anyroute.arrays import Floats2
from anyroute.instances.design.prices import Tariff
from anyroute.solving.design.routing.commodities import Commodities, TrafficState


def design_cost(
    commodities: Commodities,
    tariffs: Sequence[Tariff],
    states: Sequence[TrafficState],
    load: Floats2,
) -> float:
    """That of the cheapest modules for a ``load`` by resource and state; infinite if none will do.

    A failure's load counts against the capacity with its state's weight, and is paid for in full.
    """
    problem = commodities.problem
    carried = peaks = commodities.link_peaks(load)
    if problem.failure_weight != 1:
        carried = commodities.link_peaks(load / [state.weight for state in states])
    total = problem.fixed_cost
    links = zip(problem.network.links, tariffs, peaks.tolist(), carried.tolist(), strict=True)
    for link, tariff, peak, volume in links:
        if (counts := tariff.cover(peak)) is None:
            return math.inf
        total += sum(count * each.cost for count, each in zip(counts, tariff.modules, strict=True))
        total += link.routing_cost * volume + problem.setup_cost(link) * any(counts)
    return total
