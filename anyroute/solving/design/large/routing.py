"""The flows of all states as the plug-ins see them: their start, their threads, and an undo."""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array

from anyroute.arrays import Floats, Floats2, Ints
from anyroute.budget import checkpoint
from anyroute.instances.design import Design
from anyroute.instances.graph import range_starts
from anyroute.solving.design.large.arrays import (
    CLOSED,
    EXCUSED,
    UNROUTED,
    Places,
    Scratch,
    excused_demands,
    make_net,
    new_scratch,
)
from anyroute.solving.design.large.backups import choose_backups
from anyroute.solving.design.large.descent import descend
from anyroute.solving.design.large.flows import ADMITTED, Flows
from anyroute.solving.design.large.paths import fill_distances
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount, Work
from anyroute.solving.mip.work import WorkClock
from anyroute.tolerance import BOUND_SLACK

# Work for one of the kernels' steps, and for a call of a kernel.
STEP_WORK, CALL_WORK = 5e-9, 3e-5
# Backups are chosen in batches of so many demands, between looks at the budget.
BATCH = 2000

Answer = TypeVar("Answer")


@dataclass(frozen=True)
class RoutingParameters:
    exceptions: Count = 4_000_000  # the links on all exceptions together; it bounds a result's size
    spreading_passes: Count = 4  # of the working paths, if there are failures...
    spreading: Factor = 3.0  # ...at prices that grow e-fold with so many mean loads
    backup_passes: PositiveCount = 2
    backup_work: Work = 2.0  # no further pass begins after so much


class StateCopy(NamedTuple):
    place: Places
    region: Places
    load: Floats
    live: int


class Routing:
    """Changes to a state last once they are committed. ``kept`` has the committed states."""

    def __init__(
        self, problem: Design, clock: WorkClock, executor: Executor, threads: int, seed: int
    ) -> None:
        self.problem, self.net = problem, make_net(problem)
        self.states, self.demands = len(self.net.down), len(self.net.demands)
        self.volume: Floats = self.net.demands["volume"].copy()
        # Loads are sums with cancelled terms, so an empty link may seem to carry this much.
        self.residue = min(1e-11 * self.volume.sum(), 1e-3 * self.volume.min())
        self.links = problem.graph.link_count
        self.directions = problem.graph.resource_count // self.links
        self.rng = np.random.default_rng(seed)
        self.scratches = [new_scratch(self.net) for _ in range(threads)]
        self.kept: list[StateCopy] = []
        self.flows = self._unrouted(0)
        self._changed: set[int] = set()
        self._clock, self._executor = clock, executor
        clock.watch(
            lambda: STEP_WORK * sum(int(each.steps[0]) for each in self.scratches) / threads
        )

    def start(self, parameters: RoutingParameters) -> bool:
        """Route every demand in every state, without regard to capacities. False if that fails."""
        net = self.net
        entries = 4 * int((net.ahead[net.demands["target"], net.demands["source"]] + 3).sum())
        while not self._complete():
            self.flows = self._unrouted(entries)
            self._route_the_rest([0])
            if self.flows.live[0] > entries / 2:
                self.flows, entries = self._unrouted(0), 4 * entries
            elif not self._complete():
                return False
        if self.states > 1:
            self._spread(parameters)
            self._add_failures(parameters)
            self._route_the_rest(range(self.states))
        self.kept = [self._copy(state) for state in range(self.states)]
        self._changed.clear()
        return self._complete()

    def by_link(self, load: Floats2) -> Floats2:
        """[state][link]: the larger of its directions."""
        return load if self.directions == 1 else np.maximum(load[:, ::2], load[:, 1::2])

    def peak(self) -> Floats:
        self._clock.book(STEP_WORK * self.flows.load.size / 5)
        peak = self.by_link(self.flows.load.max(axis=0, keepdims=True))[0]
        return peak * (peak > self.residue)

    def by_resource(self, values: Floats) -> Floats:
        return values.repeat(self.directions)

    def each(self, job: Callable[[int, Scratch], Answer], states: Sequence[int]) -> list[Answer]:
        """Do a job for each state, on all threads. The answers do not depend on their number."""
        threads = min(len(self.scratches), len(states))
        self._clock.book(CALL_WORK * len(states))

        def share(thread: int) -> list[Answer]:
            return [job(state, self.scratches[thread]) for state in states[thread::threads]]

        if threads <= 1:
            return share(0) if threads else []
        others = [self._executor.submit(share, thread) for thread in range(1, threads)]
        shares = [share(0), *(each.result() for each in others)]
        return [shares[k % threads][k // threads] for k in range(len(states))]

    def descend(
        self, states: Sequence[int], price: Floats2, rate: Floats, base: float, loyalty: float
    ) -> None:
        """A pass of `descend` in each of these states."""
        start = int(self.rng.integers(self.demands))

        def job(state: int, scratch: Scratch) -> None:
            first = (start + 7919 * state) % self.demands
            descend(self.net, self.flows, scratch, state, price[state], rate, base, loyalty, first)

        self.change(states)
        self.each(job, states)

    def least_payments(self, price: Floats2) -> Floats:
        """What the traffic of each of the first states pays at least, at its row of prices."""

        def job(state: int, scratch: Scratch) -> float:
            scratch.weight[:] = np.where(self.net.down[state], CLOSED, price[state])
            distance = np.empty(self.demands)
            fill_distances(self.net, scratch, distance)
            carried = self.flows.place[state] != EXCUSED
            return float(distance[carried] @ self.volume[carried])

        return np.array(self.each(job, range(len(price)))) * (1 - BOUND_SLACK)

    def change(self, states: Iterable[int]) -> None:
        self._changed.update(states)

    def commit(self) -> None:
        for state in self._changed:
            self.kept[state] = self._copy(state)
        self._changed.clear()

    def undo(self) -> None:
        flows = self.flows
        for state in self._changed:
            flows.place[state], region, flows.load[state], flows.live[state] = self.kept[state]
            flows.end[state] = flows.begin[state] + len(region)
            flows.store[flows.begin[state] : flows.end[state]] = region
        self._changed.clear()

    def return_to(self, states: list[StateCopy]) -> None:
        self.change(s for s in range(self.states) if states[s] is not self.kept[s])
        self.kept = states.copy()
        self.undo()

    def _copy(self, state: int) -> StateCopy:
        flows = self.flows
        region = flows.store[flows.begin[state] : flows.end[state]].copy()
        self._clock.book(CALL_WORK / 3 + STEP_WORK * (len(region) + self.demands) / 3)
        place, load = flows.place[state].copy(), flows.load[state].copy()
        return StateCopy(place, region, load, int(flows.live[state]))

    def _complete(self) -> bool:
        return not (self.flows.place == UNROUTED).any()

    def _unrouted(self, entries: int) -> Flows:
        """Normal operation alone, in which every path will be an exception."""
        unrouted = np.full(self.demands, UNROUTED, dtype=np.int32)
        load = np.zeros((1, len(self.net.length)))
        place = unrouted[None].copy()
        return _flows(self.net.paths, unrouted, unrouted, place, load, [entries], free=True)

    def _route_the_rest(self, states: Sequence[int]) -> None:
        """By length, and then by hops for the sake of hop limits. Nothing else moves."""
        for price, base in ((0.0, 1.0), (1.0, 0.0)):
            checkpoint()
            wanting = [s for s in states if (self.flows.place[s] == UNROUTED).any()]
            prices = np.full(self.flows.load.shape, price)
            self.descend(wanting, prices, np.zeros(len(self.net.length)), base, CLOSED**0.5)

    def _spread(self, parameters: RoutingParameters) -> None:
        """A link with much traffic needs much spare capacity elsewhere."""
        load = self.flows.load
        rate = np.full(load.shape[1], 1 / (parameters.spreading * load.mean()))
        for _ in range(parameters.spreading_passes):
            checkpoint()
            self.descend([0], self.net.length * np.exp((rate * load).clip(max=50)), rate, 0.0, 0.0)

    def _add_failures(self, parameters: RoutingParameters) -> None:
        net, normal = self.net, self.flows
        working, shared = normal.place[0], normal.store[: normal.end[0]]
        uses = incidence(shared, working, len(net.length))
        downs = csr_array(net.down & ~net.down[0], dtype=float)
        place = np.tile(working, (self.states, 1))
        place[(downs @ uses.T).nonzero()] = UNROUTED
        for row, excused in zip(place, excused_demands(self.problem, net), strict=True):
            row[excused] = EXCUSED
        gone = csr_array(place <= UNROUTED).multiply(self.volume)
        load = np.ascontiguousarray(normal.load - (gone @ uses).toarray())
        hit = csr_array(place == UNROUTED, dtype=float)
        room = 0 if len(net.listed) else 4 * parameters.backup_passes * int(normal.live[0])
        store, backup = np.pad(shared, (0, room)), np.full_like(working, UNROUTED)
        self.flows = _flows(store, working, backup, place, load, [0] * self.states, free=True)
        end = self._choose_backups(len(shared), downs, parameters)

        # A state may have more exceptions if its failure hits more, and must have those it needs.
        entries = shared[working] + 1.0
        share = hit @ entries
        share = (share + share.mean() + 1) / (2 * share.sum() + self.states)
        admitted = np.minimum(1.5 * entries.sum(), parameters.exceptions * share)
        needed = hit @ ((backup == UNROUTED) * np.minimum(len(net.ahead), 2 * entries + 30))
        sizes = (admitted / ADMITTED + needed + len(net.ahead)) * (len(net.listed) == 0)
        free = self.problem.rules.survivability == "unrestricted"
        store = self.flows.store[:end]
        self.flows = _flows(store, working, backup, place, load, sizes.astype(int), free=free)

    def _choose_backups(self, end: int, downs: csr_array, parameters: RoutingParameters) -> int:
        net, flows, hit = self.net, self.flows, np.zeros(self.states, dtype=np.int64)
        lists = [
            (each.indptr.astype(np.int64), each.indices.astype(np.int64))
            for each in (csr_array(downs.T), downs)
        ]
        for _ in range(parameters.backup_passes):
            order = self.rng.permutation(self.demands)
            for demands in np.array_split(order, 1 + self.demands // BATCH):
                checkpoint()
                peak = self.peak()
                rate = self.by_resource(1 / (self.volume.mean() + 0.1 * peak))
                peaks = np.column_stack([peak] * self.directions)
                arguments = demands, *lists, peaks, rate, hit, end
                end = choose_backups(net, flows, self.scratches[0], *arguments)
            if self._clock.now > parameters.backup_work:
                break
        return end


def incidence(store: Places, places: Places, resources: int) -> csr_array:
    """[path][resource] for the paths at these places, each row in the order of travel."""
    hops = store[places]
    starts = np.append(0, np.cumsum(hops, dtype=np.int64))
    entries = store[np.arange(starts[-1]) + np.repeat(places + 1 - starts[:-1], hops)]
    return csr_array((np.ones(len(entries)), entries, starts), shape=(len(places), resources))


def _flows(
    shared: Places,
    working: Places,
    backup: Places,
    place: Places,
    load: Floats2,
    sizes: Sequence[int] | Ints,
    *,
    free: bool,
) -> Flows:
    begin = len(shared) + range_starts(sizes)
    store = np.zeros(begin[-1], dtype=np.int32)
    store[: len(shared)] = shared
    live = np.zeros(len(place), dtype=np.int64)
    return Flows(store, working, backup, place, load, begin, begin[:-1].copy(), live, free)
