"""A Lagrangean bound that needs no compiled kernel, and no more memory than the demands take.

With a price w[e] >= 0 on the load of each link, every design costs at least

    fixed cost + (all traffic on its cheapest paths under w) + sum_e min_x (cost_e(x) - w[e] x).

A bidirected link pays for its larger direction, so its directions share its price. Failures, hop
limits, path lists, required links and all but the heaviest matrix are left out, but under 1+1
protection each demand counts twice.
"""

import math
from dataclasses import dataclass

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.budget import Budget
from anyroute.instances.design import Design
from anyroute.instances.design.cheapest_paths import CheapestPaths
from anyroute.instances.design.prices import Tariff, list_tariffs, unit_prices
from anyroute.instances.network import Link
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.parameters import Count, Factor, Share
from anyroute.solving.mip.plugins import Plugin
from anyroute.solving.run import Run
from anyroute.tolerance import BOUND_SLACK


@dataclass(frozen=True)
class LinkPriceParameters:
    first_iterations: Count = 5  # before the branch and cut
    iterations: Count = 300  # where that cannot run or has stalled...
    time_share: Share = 0.2  # ...within this share of the time left
    first_step: Factor = 0.7
    last_step: Factor = 0.03
    momentum: Share = 0.8


class LinkPrices(Plugin):
    name = "link-prices"
    role = "bounding"
    supports = MASTER_FEATURES
    Parameters = LinkPriceParameters


def raise_link_price_bound(run: Run, iterations: int, budget: Budget) -> None:
    """Ascend from the cheapest slope of each link's cost, for at least one iteration."""
    problem: Design = run.problem
    prices, traffic = LinkMultipliers(problem), _heaviest_traffic(problem)
    parameters = Tuning(run.settings.tuning).of(LinkPrices.name, LinkPriceParameters)
    first, last, momentum = parameters.first_step, parameters.last_step, parameters.momentum
    smoothed = None
    for iteration in range(iterations):
        total, load = traffic.route(prices.by_resource())
        run.raise_bound(problem.fixed_cost + total * (1 - BOUND_SLACK) + prices.link_terms())
        if budget.expired or run.closed:
            return
        smoothed = load if smoothed is None else momentum * smoothed + (1 - momentum) * load
        prices.ascend(smoothed, first * (last / first) ** (iteration / iterations))


def link_price_bound_by_site(problem: Design) -> tuple[float, Floats2]:
    """The first iteration's bound: a constant, plus each row's least entry at the chosen sites."""
    prices = LinkMultipliers(problem)
    total, costs = _heaviest_traffic(problem).by_site(prices.by_resource())
    return problem.fixed_cost + total * (1 - BOUND_SLACK) + prices.link_terms(), costs


def _heaviest_traffic(problem: Design) -> CheapestPaths:
    volumes = [each.total_volume for each in problem.matrices]
    return CheapestPaths(problem, volumes.index(max(volumes)))


class LinkMultipliers:
    """A price for each link, and the shares of it that the link's resources bear."""

    def __init__(self, problem: Design) -> None:
        links, tariffs = problem.network.links, list_tariffs(problem)
        hulls = [_hull(problem, link, tariff) for link, tariff in zip(links, tariffs, strict=True)]
        width = max(map(len, hulls))
        corners = np.array([hull + hull[-1:] * (width + 1 - len(hull)) for hull in hulls])
        self.loads, self.costs = corners[..., 0], corners[..., 1]
        run = np.diff(self.loads)
        self.slopes = np.divide(np.diff(self.costs), run, np.full(run.shape, np.inf), where=run > 0)
        self.scale = np.array(unit_prices(problem, tariffs))
        self.price = np.where(np.isfinite(self.slopes[:, 0]), self.slopes[:, 0], self.scale.sum())
        directions = 2 if problem.link_rule == "bidirected" else 1
        self.share = np.full((len(links), directions), 1 / directions)

    def by_resource(self) -> Floats:
        return (self.price[:, None] * self.share).ravel()

    def link_terms(self) -> float:
        """Rounded down, since a prohibitive price leaves noise in the difference."""
        paid = self.price[:, None] * self.loads
        return float((self.costs - paid * (1 + 1e-12)).min(axis=1).sum())

    def ascend(self, flow: Floats, step: float) -> None:
        """Shift the shares to the busier directions, and the prices to the loads' slopes."""
        flow = flow.reshape(self.share.shape)
        load = (self.share * flow).sum(axis=1)
        size = np.maximum(load, 0.2 * load.mean() + 1e-100)
        self.share *= np.exp(step * np.clip((flow - load[:, None]) / size[:, None], -1, 1))
        self.share /= self.share.sum(axis=1, keepdims=True)
        self.follow(load, step)

    def follow(self, load: Floats, step: float) -> None:
        """A proximal step, which comes to rest on the hull's slopes and does not jump them."""
        size = np.maximum(load, 0.2 * load.mean() + 1e-100)
        rate = 0.3 * step * np.maximum(self.price, self.scale) / size
        moved = self.price[:, None] + rate[:, None] * (load[:, None] - self.loads[:, :-1])
        self.price = np.minimum(self.slopes, moved).max(axis=1).clip(min=0)


def _hull(problem: Design, link: Link, tariff: Tariff) -> list[tuple[float, float]]:
    """The corners (load, cost) of a convex function below a link's cost, up to all traffic."""
    total, setup = problem.total_volume, problem.setup_cost(link)
    if tariff.repeats:
        least = 0.0 if tariff.linear else min(module.cost for module in tariff.modules)
        sizes = [least / tariff.unit_cost if tariff.unit_cost else total, total - tariff.installed]
        offers = [(size, max(least, size * tariff.unit_cost)) for size in sizes if size > 0]
    else:
        offers = [(step.capacity, step.cost) for step in tariff.steps[1:]]
    points = {0.0: 0.0, min(total, tariff.installed): 0.0}
    for size, cost in offers:
        load = min(total, tariff.installed + size)
        points[load] = min(points.get(load, math.inf), setup + cost)
    hull: list[tuple[float, float]] = []
    for x, y in sorted(points.items()):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x1) < (y - y1) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return [(x, y + link.routing_cost * x) for x, y in hull]
