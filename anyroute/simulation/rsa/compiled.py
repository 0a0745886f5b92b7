"""Prepares the arrays of the kernel that runs the built-in policies."""

from collections.abc import Iterable

import numpy as np

from anyroute.arrays import Ints, Words2
from anyroute.instances.graph import range_starts
from anyroute.instances.rsa.options import runs_of
from anyroute.simulation.rsa.kernel import NAMES, Departures, Rivals, SpectrumState, serve
from anyroute.simulation.rsa.layout import SERVER_UNITS, OnlineLayout, new_meter
from anyroute.simulation.rsa.policies import SPLITTING
from anyroute.simulation.rsa.traffic import Chunk, policy_random

MAX_NEW_ROWS = 2_000_000


class CompiledEngine:
    """An empty network under one built-in policy."""

    def __init__(self, layout: OnlineLayout, policy: str, granularity: int, seed: int = 0) -> None:
        self.meter = new_meter()
        self._random = policy_random(seed) if policy == "ksp-random-fit" else None
        self._policy = NAMES.index(policy)
        self._granularity = granularity
        problem = layout.problem
        limits = layout.limits
        self._most_parts = sum(limits) + 1 if policy in SPLITTING else 1
        self._slowest = min((each.rate for each in problem.formats), default=1.0)
        self._layout, self._leaving = layout, np.empty(0)
        # The kernel numbers the flows in the order in which requests have brought them.
        self._number, self._first_path = np.full(len(layout.flows), -1, np.int64), _whole([0])
        taken = _empty_spectrum(limits, problem.occupied_bits)
        self._state = SpectrumState(
            first_resource=_whole([0]),
            resources=_whole(()),
            rate=np.empty(0),
            centre=_whole(()),
            servers=_whole(layout.servers),
            used=_whole(0 for _ in problem.network.nodes),
            taken=taken,
            merged=taken[0].copy(),
            lightpaths=np.empty((0, 4), dtype=np.int64),
            filled=_whole([0]),
            guard=problem.guard,
            units_per_volume=float(problem.alpha * SERVER_UNITS),
            meter=self.meter,
            first_mode=_whole([0]),
            mode_rate=np.empty(0),
            mode_slots=_whole(()),
        )
        if policy == "mscl":  # it weighs each request against all flows
            self._add_flows(np.arange(len(layout.flows)))
        self._rivals = _rivals(layout, self._first_path, wanted=policy == "mscl")
        # Compile or load the kernel now, so that the time of serving does not include it.
        self.serve(Chunk(np.empty(0), np.empty(0), _whole(()), np.empty(0)))

    def serve(self, chunk: Chunk) -> Ints:
        """Departures are known in advance, so one sort per chunk replaces an event queue."""
        size, carried = len(chunk.flow), len(self._leaving)
        new_rows = int(np.minimum(chunk.volume / self._slowest + 1, self._most_parts).sum())
        if new_rows > MAX_NEW_ROWS and size > 1:
            halves = chunk.part(0, size // 2), chunk.part(size // 2, size)
            return np.concatenate([self.serve(half) for half in halves])
        if len(self._state.lightpaths) < carried + new_rows:
            rows = np.empty((2 * (carried + new_rows), 4), dtype=np.int64)
            rows[:carried] = self._state.lightpaths[:carried]
            self._state = self._state._replace(lightpaths=rows)
        if (is_new := self._number[chunk.flow] < 0).any():
            self._add_flows(np.unique(chunk.flow[is_new]))
        state, chunk = self._state, chunk._replace(flow=self._number[chunk.flow])
        leaving = np.concatenate([self._leaving, chunk.departure, [np.inf]])
        order = np.argsort(leaving)
        departures = Departures(leaving[order], order, np.arange(len(leaving)))
        decisions = np.zeros((size, 4), dtype=np.int64)
        draws = np.empty(0) if self._random is None else self._random.random(size)
        policy = self._policy, self._granularity, self._rivals, draws
        serve(state, self._first_path, chunk, departures, *policy, decisions)
        if size:
            of_rows = np.repeat(leaving[:-1], np.diff(departures.first_row))
            staying = np.flatnonzero(of_rows > chunk.arrival[-1])
            state.lightpaths[: len(staying)] = state.lightpaths[staying]
            state.filled[0], self._leaving = len(staying), of_rows[staying]
        return decisions

    def _add_flows(self, flows: Ints) -> None:
        layout, state = self._layout, self._state
        listed = [layout.paths[flow] for flow in flows.tolist()]
        paths = [path for own in listed for path in own]
        modes = [path.formats if layout.problem.has_modes else () for path in paths]
        self._number[flows] = len(self._first_path) - 1 + np.arange(len(flows))
        self._first_path = _with_ranges(self._first_path, map(len, listed))
        self._state = state._replace(
            first_resource=_with_ranges(state.first_resource, (len(p.resources) for p in paths)),
            resources=np.append(state.resources, _whole(r for p in paths for r in p.resources)),
            rate=np.append(state.rate, [path.rate for path in paths]),
            centre=np.append(
                state.centre, _whole(-1 if p.replica is None else p.replica for p in paths)
            ),
            first_mode=_with_ranges(state.first_mode, map(len, modes)),
            mode_rate=np.append(state.mode_rate, [mode.rate for own in modes for mode in own]),
            mode_slots=np.append(
                state.mode_slots, _whole(m.slots or 1 for own in modes for m in own)
            ),
        )


def _with_ranges(starts: Ints, lengths: Iterable[int]) -> Ints:
    return np.append(starts[:-1], starts[-1] + range_starts(lengths))


def _rivals(layout: OnlineLayout, first_path: Ints, *, wanted: bool) -> Rivals:
    users: list[list[int]] = [[] for _ in layout.limits]
    widths = np.zeros((first_path[-1], 2), dtype=np.int64)
    for flow, rank, path in layout.rivals() if wanted else ():
        number, own = first_path[flow] + rank, layout.widths(path)
        widths[number] = own.start, own.stop - 1
        for resource in path.resources:
            users[resource].append(number)
    seen, scratch = np.zeros(len(widths) + 1, np.int64), np.zeros(max(layout.limits) + 1, np.int64)
    paths = _whole(number for own in users for number in own)
    return Rivals(range_starts(map(len, users)), paths, widths, seen, scratch, scratch.copy())


def _empty_spectrum(limits: list[int], occupied: Iterable[int]) -> Words2:
    """The occupied slots, and those beyond each fibre's limit, are marked as taken."""
    missing = np.arange(64 * (max(limits) // 64 + 1)) >= np.array(limits)[:, None]
    for fibre, bits in zip(missing, occupied, strict=True):
        for first, last in runs_of(bits):
            fibre[first - 1 : last] = True
    return np.packbits(missing, axis=1, bitorder="little").view("<u8").astype(np.uint64)


def _whole(numbers: Iterable[int]) -> Ints:
    return np.fromiter(numbers, dtype=np.int64)
