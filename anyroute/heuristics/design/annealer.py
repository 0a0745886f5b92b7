"""Runs the design search's moves under the shared annealing, and reads their routing."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from anyroute.budget import Budget
from anyroute.heuristics import Search
from anyroute.heuristics.annealing import cooled, random_state, stages
from anyroute.heuristics.design import arrays
from anyroute.heuristics.design.moves import anneal
from anyroute.heuristics.design.records import DEDICATED, RESTORED
from anyroute.heuristics.design.states import make_states
from anyroute.instances.design import Design
from anyroute.instances.design.failures import list_failures
from anyroute.instances.design.legs import Flows, Leg
from anyroute.instances.design.prices import Tariff
from anyroute.instances.graph import ArcPath
from anyroute.solutions.design.plan import Plan, equip
from anyroute.solutions.design.solution import DesignSolution

# The arcs that path searches weigh between two looks at the budget.
SLICE_WORK = 2_000_000
LEAST_SLICES = 40
SHAKES_PER_DEMAND = 10

# A step's discount is its rise times (a x + b x^2), with x its empty share. The search cycles
# through these (a, b): large ones empty modules, and small ones follow the true cost.
DISCOUNTS = ((0.5, 0.5), (0.3, 0.5), (0.0, 0.9), (0.1, 0.4))
# The first and the last temperature, as shares of the mean cost of a loaded link's last step.
HOT, COLD = 0.1, 0.005


class DesignAnnealer:
    """Holds the kernels' arrays, and cools them in slices between looks at the budget."""

    def __init__(
        self, problem: Design, legs: Sequence[Leg], tariffs: Sequence[Tariff], seed: int
    ) -> None:
        self.problem = problem
        self.legs = legs
        self.tariffs = tariffs
        self.net = arrays.make_net(problem, legs)
        self.traffic = arrays.make_traffic(problem, legs)
        self.states = make_states(problem, legs, self.net.graph.arcs)
        costs, matrices = (
            arrays.make_costs(problem, tariffs, random_state(seed)),
            len(problem.matrices),
        )
        costs.links["resource"] *= matrices
        costs.links["resources"] *= matrices
        self.costs = costs._replace(top=np.tile(costs.top, matrices))
        self.now, self.kept, self.best = (
            arrays.make_routing(problem, self.traffic, len(self.states.failures)) for _ in range(3)
        )
        # A stored path begins with its length, and its last entry is no arc.
        self.traffic.legs["hops"] = self.traffic.legs["hops"].clip(max=self.now.paths.shape[-1] - 2)
        self.common = self.costs.common[0]
        self.common.softness, self.common.thrift = 0.9, 0.2
        self.common.accepted, self.common.touched = np.inf, len(self.traffic.demands)
        self._shakes = 0
        demands = self.traffic.demands
        demands["pending"], demands["touched"] = demands["size"], 1
        demands["order"] = np.argsort(-demands["volume"], kind="stable")

    @property
    def cost(self) -> float:
        """That of the best design, or more where failures may fill the links further."""
        return self.common.best + arrays.committed_cost(self.problem, self.tariffs)

    def run(self, searches: int, search: Search, *, quiet: bool = False) -> None:
        """Route all demands, then anneal; faster if the budget would end the schedule early.

        Unless it is ``quiet``, it offers its best design now and then.
        """
        common, budget = self.common, search.budget
        step = 1 + min(SLICE_WORK // self.problem.graph.arc_count, searches // LEAST_SLICES)
        while common.accepted == np.inf:
            if not (self._advance(step) or self._shake()) or budget.expired:
                return
        scale, slices = self._step_cost(), -(-searches // step)
        offer_seconds, offered = (0.0, 0.0) if quiet else (self._offer(search), common.best)
        offered_at = 0.0
        clock = budget.part(at_most=max(0.0, budget.remaining - 2 * offer_seconds))
        for done, progress in enumerate(stages(slices, clock)):
            if common.best == 0:
                return
            common.temperature = scale * cooled(HOT, COLD, progress)
            common.straight, common.softness = DISCOUNTS[done % len(DISCOUNTS)]
            self._advance(step)
            if common.best < offered and clock.elapsed > offered_at + 0.5 + 20 * offer_seconds:
                offer_seconds = self._offer(search)
                offered, offered_at = common.best, clock.elapsed

    def _shake(self) -> bool:
        """Weigh the links at random, if a working path may have barred every backup."""
        if self.common.protection != DEDICATED or self.problem.only_links_fail:
            return False
        self._shakes += 1
        rng = np.random.default_rng(self._shakes)
        self.costs.links["noise"] = rng.lognormal(sigma=2.0, size=len(self.costs.links))
        return self._shakes <= SHAKES_PER_DEMAND * (5 + len(self.traffic.demands))

    def _offer(self, search: Search) -> float:
        """Report the best design so far, and return the seconds that this took."""
        watch = Budget()
        search.offer(self.solution())
        return watch.elapsed

    def solution(self) -> DesignSolution | None:
        if self.common.best == np.inf:
            return None
        return equip(self.problem, self.legs, self._plan(), self.tariffs)

    def _advance(self, searches: int) -> bool:
        until = int(self.common.searches) + searches
        return anneal(
            self.net, self.traffic, self.states, self.costs, self.now, self.kept, self.best, until
        )

    def _step_cost(self) -> float:
        links = self.costs.links
        smooth = 0.2 * self.common.typical * links["price"]
        steps = np.where(links["jump"] > 0, links["jump"], smooth)[
            links["peak"] > self.common.slack
        ]
        return float(steps.mean()) if len(steps) else 0.0

    def _plan(self) -> Plan:
        best, protection = self.best, self.common.protection
        rate, options = self.traffic.legs["rate"].tolist(), self.traffic.options
        option_range = np.column_stack([options["first"], options["last"]]).tolist()
        pieces: dict[int, list[_Piece]] = defaultdict(list)
        for d, used in enumerate(best.used.tolist()):
            for p in range(used):
                for way, leg in enumerate(range(*option_range[best.option[d, p]])):
                    stored = best.paths[d, p, way]
                    working, *others = stored[
                        : 1 + max(stored[0, -1], protection == DEDICATED)
                    ].tolist()
                    backups = {row[-1]: _path(row) for row in others}
                    volume = float(best.amount[d, p]) * rate[leg]
                    pieces[leg].append(_Piece(volume, _path(working), backups))
        normal: Flows = {}
        backup: Flows = {}
        failures: dict[int, Flows] = defaultdict(dict)
        for leg, own in pieces.items():
            for piece in own:
                _add(normal, leg, piece.working, piece.volume)
                for arcs in filter(None, piece.backups.values() if protection == DEDICATED else ()):
                    _add(backup, self._leg_along(leg, arcs), arcs, piece.volume)
        for leg, own in pieces.items() if protection == RESTORED else ():
            for number in {number for piece in own for number in piece.backups}:
                if not list_failures(self.problem)[number].excuses(self.legs[leg]):
                    self._restore(failures[number], number, leg, pieces)
        return Plan(normal, backup, dict(failures))

    def _restore(
        self, flows: Flows, failure: int, leg: int, pieces: dict[int, list["_Piece"]]
    ) -> None:
        """Add a leg's flows in a failure, and those of the legs to which its traffic moves."""
        if leg in flows:
            return
        flows[leg] = {}
        for piece in pieces.get(leg, ()):
            arcs = piece.backups.get(failure, piece.working)
            serving = self._leg_along(leg, arcs)
            self._restore(flows, failure, serving, pieces)
            _add(flows, serving, arcs, piece.volume)

    def _leg_along(self, leg: int, arcs: ArcPath) -> int:
        """The leg of the same connection that has this path's ends."""
        own, graph = self.legs[leg], self.problem.graph
        if own.replica is None:
            return leg
        client = own.target if own.direction == "down" else own.source
        ends = (int(graph.tail[arcs[0]]), int(graph.head[arcs[-1]])) if arcs else (client, client)
        return self._leg_at[own.matrix, own.demand.id, own.direction, ends]

    @cached_property
    def _leg_at(self) -> dict[tuple[int, str, str, tuple[int, int]], int]:
        return {
            (leg.matrix, leg.demand.id, leg.direction, (leg.source, leg.target)): n
            for n, leg in enumerate(self.legs)
        }


class _Piece(NamedTuple):
    """Part of a leg's volume. ``backups`` has a path for each failure that hits it, or just one."""

    volume: float
    working: ArcPath
    backups: dict[int, ArcPath]


def _path(row: list[int]) -> ArcPath:
    return tuple(row[1 : row[0] + 1])


def _add(flows: Flows, leg: int, arcs: ArcPath, volume: float) -> None:
    paths = flows.setdefault(leg, {})
    paths[arcs] = paths.get(arcs, 0.0) + volume
