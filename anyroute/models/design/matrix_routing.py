"""The blocks that route one traffic matrix, in normal operation and in every failure."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pyomo.environ as pyo

from anyroute.budget import checkpoint
from anyroute.instances.design import Design
from anyroute.instances.design.failures import Failure, failures_by_link, list_failures
from anyroute.instances.design.legs import Flows, Leg, list_options
from anyroute.models.design.amounts import FULL_LOAD, Amount, Loading, ReplicaShares
from anyroute.models.design.mixed_flows import AnyFlows, flows_for
from anyroute.models.design.path_flows import PathFlows
from anyroute.models.model import Terms, Values, Variable
from anyroute.models.path_selection import linear
from anyroute.solutions.design.plan import Plan


@dataclass(frozen=True)
class StateRouting:
    """The routing of normal operation or of one failure.

    Under shared path protection a failure routes only what was hit, and its ``shares`` only move
    what a failed replica served.
    """

    block: Any
    flows: AnyFlows
    shares: ReplicaShares
    loads: Sequence[Terms]


class MatrixRouting:
    """Adds ``normal``, and ``failure[f]`` for each of `list_failures` that has its own routing.

    1+1 protection against nodes or risk groups has its second paths in ``backup``. ``working`` are
    the ``legs`` with the paths that normal operation may take, and ``sites`` the binaries of the
    replicas to place, by node.
    """

    def __init__(
        self,
        block: Any,
        problem: Design,
        matrix: int,
        legs: Sequence[Leg],
        working: Sequence[Leg],
        sites: Mapping[int, Variable],
    ) -> None:
        self.problem, self.matrix, self.legs, self._sites = problem, matrix, legs, sites
        self._demands = [each for each in list_options(legs) if legs[each[0][0]].matrix == matrix]
        self._failures = list_failures(problem)
        self._shared = problem.rules.survivability == "shared"
        apart = problem.rules.survivability == "dedicated" and not problem.only_links_fail
        if apart:
            self.problem = problem.under(replace(problem.rules, survivability="none"))
        block.normal = pyo.Block()
        self.normal = self._add_state(block.normal, working, None)
        self.backup = self._add_backup(block, problem) if apart else None
        block.failure = pyo.Block(range(len(self._failures) * problem.rules.reroutes))
        self.failures = {
            f: self._add_restoration(own, self._failures[f])
            if self._shared
            else self._add_state(own, legs, self._failures[f])
            for f, own in block.failure.items()
        }

    @property
    def intact_loads(self) -> Sequence[Terms]:
        """Each resource's load while nothing is down, with the backups of 1+1 protection."""
        if self.backup is None:
            return self.normal.loads
        return [[*a, *b] for a, b in zip(self.normal.loads, self.backup.loads, strict=True)]

    def _add_flows(
        self,
        block: Any,
        legs: Sequence[Leg],
        amounts: Mapping[int, Amount],
        down: tuple[int, ...],
        loading: Loading,
    ) -> AnyFlows:
        return flows_for(legs)(block, self.problem, legs, amounts, down, loading)

    def _add_state(
        self, block: Any, legs: Sequence[Leg], failure: Failure | None, loading: Loading = FULL_LOAD
    ) -> StateRouting:
        """Route all traffic that the failure does not excuse, off its links.

        In a failure, leg l's flows count in the loads with the share protect[l].
        """
        loading = Loading(failure.share) if failure else loading
        demands = [d for d in self._demands if not (failure and failure.excuses(legs[d[0][0]]))]
        shares = ReplicaShares(block, self.problem, legs, demands, self._sites)
        flows = self._add_flows(
            block, legs, shares.amounts, failure.links if failure else (), loading
        )
        return StateRouting(block, flows, shares, flows.loads)

    def _add_restoration(self, block: Any, failure: Failure) -> StateRouting:
        """Reroute what the failure hits, beside the intact working paths (with stub release)."""
        working, legs = self.normal.flows, self.legs
        if not isinstance(working, PathFlows):  # no traffic at all
            return self._add_state(block, legs, failure)
        moving = self._moving(failure)
        lost = [self.normal.shares.share[option[0]] for _, option in moving]
        demands = [options for options, _ in moving]
        shares = ReplicaShares(block, self.problem, legs, demands, self._sites, lost)
        left = {n for _, option in moving for n in option}
        amounts = {
            n: amount
            for n, amount in working.hit_by(failure.links).items()
            if n not in left and not failure.excuses(legs[n])
        }
        for n, moved in shares.amounts.items():
            amounts[n] = Amount(0.0, [*moved.terms, *amounts.get(n, Amount()).terms])
        loading = Loading(failure.share)
        flows = self._add_flows(block, legs, amounts, failure.links, loading)
        pairs = zip(working.loads_without(failure.links, loading), flows.loads, strict=True)
        return StateRouting(block, flows, shares, [intact + more for intact, more in pairs])

    def _moving(self, failure: Failure) -> list[tuple[list[list[int]], list[int]]]:
        """The demands that can leave a failed replica, each with the legs at that replica."""
        return [
            (options, option)
            for options in (self._demands if failure.node is not None else ())
            for option in options
            if len(options) > 1 and failure.takes_replica_of(leg := self.legs[option[0]])
            if not failure.excuses(leg)
        ]

    def _add_backup(self, block: Any, protected: Design) -> StateRouting:
        """A second path for each leg. Where nodes fail, it needs a replica of its own.

        It carries the share protect[l]. A link whose failure cuts the demand off is on both paths,
        and carries it once.
        """
        block.backup = own = pyo.Block()
        of_links = self._failures[: protected.graph.link_count]
        loading = Loading(
            lambda leg: leg.demand.protect,
            lambda leg: {e for e, failure in enumerate(of_links) if failure.excuses(leg)},
        )
        if "nodes" in protected.failing:
            backup = self._add_state(own, self.legs, None, loading)
        else:
            flows = self._add_flows(own, self.legs, self.normal.shares.amounts, (), loading)
            no_shares = ReplicaShares(own, self.problem, self.legs, [])
            backup = StateRouting(own, flows, no_shares, flows.loads)
        self.add_apart_rows(own, protected, self.normal.flows, backup.flows)
        return backup

    def add_apart_rows(self, block: Any, protected: Design, *sides: AnyFlows) -> None:
        """working[l, e] <= hit[l, f] and backup[l, e] <= 1 - hit[l, f], for each link e of f.

        So no failure f hits both paths of leg l, unless it excuses the demand. Where nodes fail, an
        anycast demand changes its replica in both directions at once, which then share ``hit``.
        """
        block.hit = pyo.VarList(bounds=(0, 1))
        block.apart = pyo.ConstraintList()
        together, by_link = "nodes" in protected.failing, failures_by_link(protected)
        hit: dict[tuple[object, ...], Variable] = defaultdict(block.hit.add)
        for flows, sign, most in zip(sides, (-1.0, 1.0), (0, 1), strict=True):
            for (n, e), terms in flows.crossings().items():
                checkpoint()
                leg = self.legs[n]
                for f in (f for f in by_link[e] if not self._failures[f].excuses(leg)):
                    own = hit[leg.demand.id, together or leg.direction, f]
                    block.apart.add(linear([*terms, (own, sign)]) <= most)

    def encode(self, plan: Plan) -> list[tuple[Variable, float]] | None:
        """Values for the flows and shares, or None if a path is not among the block's."""
        assignment: list[tuple[Variable, float]] = []
        for state, flows, served in self._flows_by_state(plan):
            values = state.flows.encode(flows)
            if values is None:
                return None
            if self.problem.rules.routing == "continuous":
                # The LP that sets the rest is then small, and absorbs any rounding.
                values = [(var, 0.0) for var, value in values if value == 0]
            else:
                values = [(var, round(value)) for var, value in values]
            assignment += [*values, *state.shares.encode(served)]
        return assignment

    def point(self, plan: Plan) -> Iterator[tuple[Variable, float]]:
        """The flows and shares as they are, in each state whose paths are among the block's."""
        for state, flows, served in self._flows_by_state(plan):
            yield from state.flows.encode(flows) or ()
            yield from state.shares.encode(served)
            if self.problem.rules.routing != "single_path":
                for n, share in state.shares.share.items():
                    yield share, served.get(n, 0.0) / self.legs[n].volume

    def _flows_by_state(self, plan: Plan) -> Iterator[tuple[StateRouting, Flows, dict[int, float]]]:
        """Each state with the flows that it routes, and each leg's volume by its shares."""
        normal, backup = self._own(plan.normal), self._own(plan.backup)
        before = _volumes(normal)
        if self.backup is None:
            yield self.normal, {n: paths | backup.get(n, {}) for n, paths in normal.items()}, before
        else:
            local = {n: paths for n, paths in normal.items() if () in paths}
            yield self.normal, normal, before
            yield self.backup, backup | local, _volumes(backup | local)
        for f, state in self.failures.items():
            moved = self._own(plan.failures.get(f, {}))
            if self._shared:
                gained = {n: max(0.0, v - before.get(n, 0.0)) for n, v in _volumes(moved).items()}
                yield state, _added(normal, moved), gained
            else:
                flows = {n: paths for n, paths in (normal | moved).items() if paths}
                yield state, flows, _volumes(flows)

    def _own(self, flows: Flows) -> Flows:
        return {n: paths for n, paths in flows.items() if self.legs[n].matrix == self.matrix}

    def decode(self, value: Values, closed: set[int]) -> Plan:
        """Flow on the ``closed`` links is the solver's noise."""
        volumes = self.normal.shares.decode(value)
        normal = self.normal.flows.decode(value, volumes, closed)
        if self.backup is not None:
            volumes = self.backup.shares.decode(value) or volumes
            spare = self.backup.flows.decode(value, volumes, closed)
            return Plan(normal, {n: paths for n, paths in spare.items() if () not in paths})
        if self.problem.rules.survivability == "dedicated":
            ordered = {n: sorted(p.items(), key=lambda i: len(i[0])) for n, p in normal.items()}
            working = {n: dict(paths[:1]) for n, paths in ordered.items()}
            return Plan(working, {n: dict(paths[1:]) for n, paths in ordered.items()})
        failures = {}
        for f, state in self.failures.items():
            if self._shared:
                failures[f] = self._decode_restoration(value, closed, normal, f)
                continue
            flows = state.flows.decode(value, state.shares.decode(value), closed)
            changed = (n for n in normal | flows if flows.get(n) != normal.get(n))
            failures[f] = {n: flows.get(n, {}) for n in changed}
        return Plan(normal, {}, failures)

    def _decode_restoration(self, value: Values, closed: set[int], normal: Flows, f: int) -> Flows:
        failure, state, legs = self._failures[f], self.failures[f], self.legs
        down = {a for a, e in enumerate(self.problem.graph.link.tolist()) if e in failure.links}
        lost = {
            n: sum(volume for arcs, volume in paths.items() if not down.isdisjoint(arcs))
            for n, paths in normal.items()
            if not failure.excuses(legs[n])
        }
        left = [option for _, option in self._moving(failure)]
        parts = [lost.get(option[0], 0.0) / legs[option[0]].volume for option in left]
        given_up: Flows = {n: {} for option in left for n in option if lost.pop(n, 0.0)}
        for n, volume in state.shares.decode(value, parts).items():
            lost[n] = lost.get(n, 0.0) + volume
        moved = state.flows.decode(value, {n: v for n, v in lost.items() if v}, closed)
        for n, paths in moved.items():
            for arcs in filter(down.isdisjoint, normal.get(n, ())):
                paths[arcs] = paths.get(arcs, 0.0) + normal[n][arcs]
        return moved | given_up


def _volumes(flows: Flows) -> dict[int, float]:
    return {n: sum(paths.values()) for n, paths in flows.items()}


def _added(normal: Flows, moved: Flows) -> Flows:
    """What a failure's routing carries on top of the working paths."""
    return {
        n: {
            arcs: extra
            for arcs, volume in paths.items()
            if (extra := volume - normal.get(n, {}).get(arcs, 0.0)) > 0
        }
        for n, paths in moved.items()
    }
