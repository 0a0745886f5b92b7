"""Annealing over whole link metrics, for the least utilisation under ECMP in the worst state."""

from collections import deque
from collections.abc import Sequence
from itertools import cycle
from random import Random
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.budget import Budget
from anyroute.heuristics.annealing import cooled, stages
from anyroute.heuristics.design.ecmp import TOO_LONG, Ecmp
from anyroute.instances.graph import Graph

# Small metrics often tie, and ties are the only way to split traffic.
TYPICAL_METRIC, HIGHEST_METRIC = 6, 20
# The search minimises this norm of all utilisations, which unlike their maximum has few plateaus.
NORM = 48
HOT, COLD = 0.04, 0.006
# Moves for each link, of at least 25, unless moves x nodes x arcs x states would exceed the work.
MOVES_PER_LINK, WORK = 750, 2e9
NODE_MOVES = 0.3
RUNS, RUN_MOVES_PER_LINK = 8, 150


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
        pairs = zip(graph.outgoing, graph.incoming, strict=True)
        self._at_nodes = [sorted({*graph.link[a + b].tolist()}) for a, b in pairs if a + b]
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
        moves = int(min(MOVES_PER_LINK * max(25, len(self._built)), max(300, WORK / work)))
        found = [self._score(given, self._states)]
        # The outcome of a run varies widely, so most moves go into independent runs.
        runs = max(1, min(RUNS, moves // (RUN_MOVES_PER_LINK * len(self._built)) - 1))
        starts = cycle([given, self._inverse_capacity, np.ones(len(given))])
        for left, start in zip(range(runs + 1, 1, -1), starts, strict=False):
            whole = start * TYPICAL_METRIC / np.median(start[self._built])
            now = self._score(whole.round().clip(1, HIGHEST_METRIC), self._states)
            found.append(self._anneal(now, moves // (runs + 1), rng, budget.part(1 / left)))
        found.append(self._anneal(min(found[1:], key=_rank), moves // (runs + 1), rng, budget))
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
        """Raise the metric of a full link, or change that of others, or both.

        Some moves keep ties that would take several steps to restore: those of the paths that end
        at a node, or those of the paths that cross it.
        """
        moved = now.metric.copy()
        if rng.random() < NODE_MOVES:
            links, step = rng.choice(self._at_nodes), rng.choice((-2, -1, 1, 2))
            if rng.random() < 0.5:
                moved[rng.choice(links)] -= 2 * step
            moved[links] += step
            return moved.clip(1, HIGHEST_METRIC)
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
