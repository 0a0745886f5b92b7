"""Annealing over whole link metrics, for the least utilisation under ECMP in the worst state."""

from collections import deque
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.budget import Budget
from anyroute.heuristics.annealing import cooled, stages
from anyroute.heuristics.design.ecmp import TOO_LONG, Ecmp
from anyroute.instances.graph import Graph

# Small metrics often tie, and ties are the only way to split traffic.
HIGHEST_METRIC = 20
# The search minimises this norm of all utilisations, which unlike their maximum has few plateaus.
NORM = 24
HOT, COLD = 0.006, 0.001
# Moves for each link, unless that would route more than so many arcs to a target in a state.
MOVES_PER_LINK, WORK = 800, 2e9


class Score(NamedTuple):
    """``by_state`` and ``by_link`` split the norm's sum."""

    metric: Floats
    too_long: float
    peak: float
    by_state: Floats
    by_link: Floats

    @property
    def norm(self) -> float:
        return float(self.by_state.sum() ** (1 / NORM))


class MetricSearch:
    """``routings`` has one for each matrix, and ``limit`` the utilisation allowed in each state."""

    def __init__(
        self, graph: Graph, routings: Sequence[Ecmp], capacity: Floats, limit: Floats
    ) -> None:
        self._graph, self._routings = graph, routings
        self._built: list[int] = np.flatnonzero(capacity).tolist()
        self._inverse_capacity = 1 / np.where(capacity > 0, capacity, np.inf)
        self._stoppers: deque[int] = deque(maxlen=3)
        self._floor = 0.0
        self._states = np.arange(len(limit))
        self._room = np.outer(limit, np.where(capacity > 0, capacity, 1.0)[graph.resource_link])

    def run(self, given: Floats, floor: float, seed: int, budget: Budget) -> Floats:
        """The best metrics found, which are the ``given`` ones unless others do better.

        Less traffic beyond its limits counts first. No routing has a peak below ``floor``.
        """
        graph, rng = self._graph, Random(seed)
        if not (peak := self._score(given, self._states).peak):
            return given
        self._room = self._room * peak  # so that the powers stay in range
        self._floor = floor / peak * (1 + 1e-6)
        work = graph.node_count * graph.arc_count * len(self._states) * len(self._routings)
        moves = int(min(MOVES_PER_LINK * len(self._built), max(300, WORK / work)))
        found = [self._score(given, self._states)]
        # Short runs from several starts get half of the moves, and the best of them the rest.
        starts = [given, self._inverse_capacity, np.ones(len(given))] * 2
        starts = starts[: 1 + moves // (100 * len(self._built))]
        for number, start in enumerate(starts):
            whole = start * (HIGHEST_METRIC // 4) / np.median(start[self._built])
            now = self._score(whole.round().clip(1, HIGHEST_METRIC), self._states)
            share = budget.part(1 / (2 * len(starts) - number))
            found.append(self._anneal(now, moves // (2 * len(starts)), rng, share))
        found.append(self._anneal(min(found[1:], key=_rank), moves // 2, rng, budget))
        return min(found, key=_rank).metric

    def _anneal(self, now: Score, moves: int, rng: Random, budget: Budget) -> Score:
        best = now
        for progress in stages(moves, budget):
            if best.peak <= self._floor and not best.too_long:
                break
            allowed = now.norm * (1 + cooled(HOT, COLD, progress) * rng.expovariate(1.0))
            now = self._accepted(self._moved(now, rng), now, allowed) or now
            best = min(best, now, key=_rank)
        return best

    def _moved(self, now: Score, rng: Random) -> Floats:
        """Raise the metric of a full link, or change that of others, or both."""
        moved = now.metric.copy()
        if relieves := rng.random() < 0.4 and now.by_link.any():
            weights = np.cbrt(now.by_link).tolist()
            moved[rng.choices(range(len(moved)), weights)] += rng.randint(1, 3)
        for link in rng.choices(self._built, k=rng.randint(not relieves, 2)):
            if rng.random() < 0.7:
                moved[link] += rng.choice((-2, -1, 1, 2))
            else:
                moved[link] = rng.randint(1, HIGHEST_METRIC)
        return moved.clip(1, HIGHEST_METRIC)

    def _accepted(self, metric: Floats, now: Score, allowed: float) -> Score | None:
        """Most moves fail in a state that is among the worst, or that has stopped others."""
        first = np.array([*dict.fromkeys([*np.argsort(-now.by_state)[:3], *self._stoppers])])
        if not now.too_long and self._score(metric, first).norm > allowed:
            return None
        score = self._score(metric, self._states)
        if (score.too_long, score.norm) <= (now.too_long, allowed):
            return score
        self._stoppers.append(int((score.by_state - now.by_state).argmax()))
        return None

    def _score(self, metric: Floats, states: Ints) -> Score:
        loads, amounts = zip(*(each.route(metric, states) for each in self._routings), strict=True)
        share = np.array(loads) / self._room[states]
        powers = (share.clip(max=1e3) ** NORM).sum(axis=0)
        by_link = powers.sum(axis=0).reshape(len(metric), -1).sum(axis=1)
        too_long = float(f"{np.array(amounts)[..., TOO_LONG].sum():.12g}")
        return Score(metric, too_long, float(share.max()), powers.sum(axis=1), by_link)


def _rank(score: Score) -> tuple[float, float]:
    return score.too_long, round(score.peak, 9)
