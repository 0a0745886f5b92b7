"""The cut whose links are furthest from carrying its traffic, in any state."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.cuts.crossing import CrossingTraffic, NodeSets, all_subsets
from anyroute.instances.design import Design
from anyroute.instances.design.failures import Failure, list_failures, surviving_demands
from anyroute.models.model import CapacityLayer
from anyroute.tolerance import BOUND_SLACK

# With more nodes than this, the worst cut is looked for by local search.
ALL_CUTS_NODES = 17
SEEDS = 20
# The entries of the arrays that the search may go through, and of the largest one.
WORK, BATCH = 3e8, 2e6


class Bottleneck(NamedTuple):
    """``room`` is what each link can carry out of the nodes ``inside`` during the ``failure``."""

    inside: NodeSets
    failure: Failure | None
    traffic: float
    room: Floats

    @property
    def shortfall(self) -> float:
        return self.traffic - float(self.room.sum())


class Cuts:
    """``limit`` is the most load that each link can take in normal operation."""

    def __init__(self, problem: Design, limit: Floats) -> None:
        self._problem, self._limit, self._failures = problem, limit, list_failures(problem)
        self._traffic = self._in([])
        of_links = [each for each in self._failures if each.kind == "link"]
        self._surviving = None if problem.protects_all else self._in(of_links)
        self._entries = problem.graph.node_count + problem.graph.link_count

    def worst(self, sets: NodeSets) -> Bottleneck | None:
        """None unless one of the ``sets`` is short. Only then does a wider search follow."""
        if self._shortfalls(sets, every_failure=False).max(initial=0.0) == 0:
            return None
        count = self._problem.graph.node_count
        sets = all_subsets(count) if count <= ALL_CUTS_NODES else self._climb(sets)
        shortfalls = self._shortfalls(sets)
        nearly = sets[shortfalls >= shortfalls.max() * (1 - BOUND_SLACK)]
        inside = nearly[[nearly.sum(axis=1).argmin()]]
        found = [
            Bottleneck(inside[0], failure, traffic[0], room[0])
            for failure, traffic, room in self._states(inside, every_failure=True)
        ]
        worst = max(found, key=lambda each: each.shortfall)
        if worst.failure is not None and worst.failure.kind == "link":
            crossing = self._problem.graph.links_leaving(inside)[0]
            return worst._replace(failure=self._failures[(self._limit_of(crossing)).argmax()])
        return worst

    def _climb(self, sets: NodeSets) -> NodeSets:
        """Move one node at a time across the worst cuts, while that makes them worse."""
        count = sets.shape[1]
        left = WORK / (self._entries * (2 + len(self._others)))
        shortfalls = self._shortfalls(sets, every_failure=False)
        best = sets[np.argsort(-shortfalls, kind="stable")[:SEEDS]]
        for inside in best:
            while (left := left - count) > 0:
                moved = inside ^ np.eye(count + 1, count, k=-1, dtype=bool)
                if (step := self._shortfalls(moved).argmax()) == 0:
                    break
                inside[:] = moved[step]
        return best

    def _shortfalls(self, sets: NodeSets, *, every_failure: bool = True) -> Floats:
        worst = []
        for batch in np.array_split(sets, 1 + int(len(sets) * self._entries / BATCH)):
            short = np.zeros(len(batch))
            for _, traffic, room in self._states(batch, every_failure=every_failure):
                lack = traffic - room.sum(axis=1)
                short = np.maximum(short, np.where(lack > BOUND_SLACK * traffic, lack, 0.0))
            worst.append(short)
        return np.concatenate(worst)

    def _states(
        self, sets: NodeSets, *, every_failure: bool
    ) -> Iterator[tuple[Failure | None, Floats, Floats2]]:
        """Each set's traffic and room. The first link's failure stands for that of its largest."""
        problem = self._problem
        traffic = self._traffic.must_cross(sets)
        room = self._limit_of(problem.graph.links_leaving(sets))
        yield None, traffic, room
        room = room / problem.failure_weight
        if "links" in problem.failing:
            left = room.copy()
            left[np.arange(len(sets)), room.argmax(axis=1)] = 0.0
            rest = self._surviving
            yield self._failures[0], traffic if rest is None else rest.must_cross(sets), left
        for failure, rest in self._others if every_failure else ():
            left = room.copy()
            left[:, list(failure.links)] = 0.0
            yield failure, traffic if rest is None else rest.must_cross(sets), left

    def _limit_of(self, crossing: NodeSets) -> Floats2:
        return np.where(crossing, self._limit, 0.0)

    @cached_property
    def _others(self) -> list[tuple[Failure, CrossingTraffic | None]]:
        """Risk groups, and nodes with the traffic that they leave, unless those are too many."""
        nodes = self._problem.graph.node_count**3 <= BATCH
        return [
            (each, None if each.node is None and self._problem.protects_all else self._in([each]))
            for each in self._failures
            if each.kind == "risk group" or (each.kind == "node" and nodes)
        ]

    def _in(self, failures: list[Failure]) -> CrossingTraffic:
        demands = self._problem.matrices[0].demands
        kept = surviving_demands(demands, 0, failures) if failures else demands
        return CrossingTraffic(CapacityLayer("links", self._problem.graph, kept, (), ()))
