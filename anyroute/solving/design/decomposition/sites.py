"""Chooses the replicas' sites by branch and bound. Each complete set is an ordinary design.

At fixed prices per unit of load, the link-price bound of all sets is one p-median function, which
rules out most of them. The others are solved in the order of their bounds, with the best cost as
cutoff.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.budget import Budget, OutOfTime, within
from anyroute.heuristics.design.siting import good_sites
from anyroute.instances.design import Design
from anyroute.solving.design.diagnosis import screen
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.link_price_bound import link_price_bound_by_site
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.parameters import Count, Factor, Share
from anyroute.solving.mip.plugins import Plugin
from anyroute.solving.mip.tree import Node, Tree
from anyroute.solving.run import Run, SubRun
from anyroute.solving.settings import OPTIMALITY_GAP
from anyroute.solving.steps import run_heuristic

Strategy = Callable[[Run], None]


@dataclass(frozen=True)
class SiteParameters:
    first_share: Share = 0.35  # of the time left, for the most promising set
    least_share: Factor = 0.02  # for another set's first attempt
    growth: Factor = 4.0  # each further attempt starts afresh, and is so many times longer
    subgradient_steps: Count = 200


class Sites(Plugin):
    name = "sites"
    role = "decomposition"
    supports = MASTER_FEATURES | {"place_replicas"}
    Parameters = SiteParameters


class _Choice(NamedTuple):
    """The sites ``chosen`` so far, by rising rank. All further ones have a higher rank."""

    chosen: tuple[int, ...] = ()
    attempts: int = 0


def place_replicas(run: Run, strategy: Strategy) -> None:
    problem: Design = run.problem
    run_heuristic(run, rounds=0)
    with run.phase("bound"):
        processor = _SiteProcessor(run, strategy)
        tree = Tree(processor.expand(0.0, _Choice(), run.budget), plunge_share=0.0)
        run.raise_bound(tree.bound(processor.cutoff))
    with run.phase("search"):
        first = run.solution.replicas if run.solution else good_sites(problem)
        processor.attempt(frozenset(first), processor.parameters.first_share, warm=True)
        while not run.over and run.nodes_left > 0 and tree.advance(processor, 1, run.budget):
            run.raise_bound(tree.bound(processor.cutoff))
    if tree.bound(processor.cutoff) == math.inf:
        run.prove_infeasible(processor.reason)


class _SiteProcessor:
    def __init__(self, run: Run, strategy: Strategy) -> None:
        self.run, self._strategy = run, strategy
        self.parameters = Tuning(run.settings.tuning).of(Sites.name, SiteParameters)
        self._count: int = run.problem.place_replicas
        self._base, costs = link_price_bound_by_site(run.problem)
        worth = _demand_prices(costs, self._count, self.parameters.subgradient_steps)
        gains = (worth[:, None] - costs).clip(min=0).sum(axis=0)
        order = np.argsort(-gains, kind="stable")
        self._sites = [run.problem.sites[site] for site in order]
        self._costs, self._gains, self._worth = costs[:, order], gains[order], float(worth.sum())
        self._bounds: dict[frozenset[str], float] = {}
        self._exhausted: set[frozenset[str]] = set()
        self._longest_proof = 0.0
        self.reason: str | None = None

    @property
    def cutoff(self) -> float:
        return self.run.objective

    def expand(self, known: float, part: _Choice, budget: Budget) -> list[Node[_Choice]]:
        chosen = part.chosen
        if len(chosen) < self._count:
            last = len(self._sites) - self._count + len(chosen)
            children = ((*chosen, k) for k in range(chosen[-1] + 1 if chosen else 0, last + 1))
            return [Node(max(known, self._bound(each)), _Choice(each)) for each in children]
        sites = frozenset(self._sites[rank] for rank in chosen)
        # What an earlier attempt has shown may put other sets first.
        if self._bounds.get(sites, known) <= known and sites not in self._exhausted:
            share = self.parameters.least_share * self.parameters.growth ** min(part.attempts, 10)
            self.attempt(sites, share, warm=part.attempts > 0)
        bound = max(known, self._bounds[sites])
        further = None if sites in self._exhausted else _Choice(chosen, part.attempts + 1)
        return [Node(bound, further)] if bound < self.cutoff else []

    def _bound(self, chosen: tuple[int, ...]) -> float:
        """Open all sites that may still follow; or relax that each demand is served once."""
        left, following = self._count - len(chosen), chosen[-1] + 1
        possible = [*chosen, *range(following, len(self._sites) if left else 0)]
        nearest = self._costs[:, possible].min(axis=1).sum()
        gains = self._gains[[*chosen, *range(following, following + left)]].sum()
        return self._base + max(nearest, self._worth - gains * (1 + 1e-9)) * (1 - 1e-9)

    def attempt(self, sites: frozenset[str], share: float, *, warm: bool) -> None:
        run = self.run
        part = _Placed(run, tuple(name for name in run.problem.sites if name in sites), warm)
        # An attempt that is cut short is wasted, so each may take as long as proofs have taken.
        seconds = max(min(1.0, share) * run.budget.remaining, 2 * self._longest_proof)
        part.budget = budget = run.budget.part(at_most=seconds)
        with within(budget), suppress(OutOfTime), run.statistics.record(Sites.name, Sites.role):
            if reason := screen(part.problem):
                part.prove_infeasible()
                self.reason = self.reason or (
                    f"no choice of sites will do; at {', '.join(part.sites)}, for example, {reason}"
                )
            else:
                self._strategy(part)
        expired = budget.expired
        part.settle()
        run.settle()
        part.hand_over_counts()
        bound = math.inf if part.infeasible else part.bound
        self._bounds[sites] = max(bound, self._bounds.get(sites, 0.0))
        run.details["site_sets_tried"] = len(self._bounds)
        if (not expired and run.nodes_left > 0) or part.proved:
            self._exhausted.add(sites)
            self._longest_proof = max(self._longest_proof, budget.elapsed)


class _Placed(SubRun):
    """The run of one set of sites. Only designs that beat those of all sets are of interest."""

    def __init__(self, parent: Run, sites: tuple[str, ...], warm: bool) -> None:
        start = "auto" if warm and parent.settings.warm_start != "none" else "none"
        # Most sets are ruled out at their first attempt, for which the cheapest family will do.
        cuts = (
            ("cutset",) if parent.settings.cuts == ("auto",) and not warm else parent.settings.cuts
        )
        settings = replace(parent.settings, warm_start=start, cuts=cuts, parameters={})
        super().__init__(parent, parent.problem.placed(sites), settings, parent.budget)
        self.sites = sites

    @property
    def verified_cost(self) -> float:
        return min(self.objective, self.parent.verified_cost)

    @property
    def closed(self) -> bool:
        return super().closed or self.bound >= self.parent.objective * (1 - self.settings.gap)

    @property
    def proved(self) -> bool:
        return super().proved or self.bound >= self.parent.objective * (1 - OPTIMALITY_GAP)

    def offer(self, solution: Any, *, may_fail: bool = False) -> float | None:
        cost = super().offer(solution, may_fail=may_fail)
        if cost is not None and cost < self.parent.objective:
            self.parent.offer(self._with_sites(solution))
        return cost

    def offer_later(self, cost: float, decode: Callable[[], Any], *, may_fail: bool = True) -> None:
        super().offer_later(cost, decode, may_fail=may_fail)
        self.parent.offer_later(cost, lambda: self._with_sites(decode()), may_fail=may_fail)

    def _with_sites(self, solution: Any) -> Any:
        return solution and replace(solution, replicas=self.sites)


def _demand_prices(costs: Floats2, count: int, steps: int) -> Floats:
    """Multipliers for the p-median bound of Cornuéjols, Fisher and Nemhauser, by subgradients."""
    worth = best = np.sort(costs, axis=1)[:, (costs.shape[1] - 1) // (2 * count)]
    highest, size = -math.inf, np.median(costs, axis=1)
    for step in np.geomspace(0.2, 0.001, steps):
        gains = (worth[:, None] - costs).clip(min=0)
        top = np.argsort(-gains.sum(axis=0), kind="stable")[:count]
        if (value := worth.sum() - gains[:, top].sum()) > highest:
            highest, best = value, worth
        worth = (worth + step * size * (1 - (gains[:, top] > 0).sum(axis=1))).clip(min=0)
    return best
