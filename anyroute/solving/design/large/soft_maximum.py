"""Prices under which the states lower each link's largest load together.

Link e shares its *budget* among its directions and states in proportion to exp(load / width[e]),
which is the gradient of a soft maximum. With ``memory`` the last shares count too, as in the
exponential method of multipliers, so the soft maximum gets sharper while its steps stay long.
"""

from dataclasses import dataclass

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.budget import checkpoint
from anyroute.instances.design.prices import list_tariffs, unit_prices
from anyroute.solving.design.large.arrays import LANES
from anyroute.solving.design.large.routing import STEP_WORK, Routing
from anyroute.solving.mip.parameters import Factor, Share

# The budget is looked at after about so much work.
BATCH_WORK = 0.2


@dataclass(frozen=True)
class Softness:
    """The last three are shares of what a state would pay if all had the same prices."""

    memory: Share = 0.3
    base: Factor = 0.02  # the price of a resource that is far from full
    loyalty: Factor = 0.02  # what an exception must save
    floor: Factor = 0.01  # the least share that is remembered


class SoftMaximum:
    def __init__(self, routing: Routing, softness: Softness) -> None:
        self._routing, self._softness = routing, softness
        self._remembered = np.zeros((1, 1, 1))
        self.unit_price = np.array(unit_prices(routing.problem, list_tariffs(routing.problem)))

    def sweep(self, budget: Floats, width: Floats) -> Floats2:
        """Reroute each state once. Returns the prices by state and resource at which it ends."""
        routing, softness, states = self._routing, self._softness, self._routing.states
        load = routing.flows.load.reshape(states, routing.links, routing.directions)
        exponent = load / width[:, None] + softness.memory * self._remembered
        exponent -= exponent.max(axis=0).max(axis=1, keepdims=True)
        share = np.exp(exponent.clip(min=-300))
        total = share.sum(axis=0).sum(axis=1, keepdims=True)
        self._remembered = np.maximum(exponent, np.log(softness.floor * total / states))
        price = (share * (budget[:, None] / total)).reshape(states, -1)
        rate, even = routing.by_resource(1 / width), float(self.unit_price.mean()) / states
        size = max(len(routing.scratches), int(BATCH_WORK * states / sweep_work(routing)))
        for first in range(0, states, size):
            checkpoint()
            batch = range(first, min(states, first + size))
            routing.descend(batch, price, rate, softness.base * even, softness.loyalty * even)
        return price


def sweep_work(routing: Routing) -> float:
    """An estimate of the work of one sweep, on one thread."""
    net = routing.net
    searches = len(net.branches) // 2 or -(-len(net.roots) // LANES) * len(net.arcs) * 40
    hops = routing.flows.load[0].sum() / routing.volume.sum()
    return float(STEP_WORK * routing.states * (searches + 6 * hops * routing.demands))
