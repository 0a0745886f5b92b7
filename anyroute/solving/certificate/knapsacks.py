"""The rows  sum_k a[k] x[k, r] <= K(c[r])  that whole flows keep on a channel, in floating point.

They are the rows of single flows, extended cover inequalities, and those of one family of weights
for all channels, whose knapsacks are solved only once.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Bools2, Floats, Floats2, Ints2
from anyroute.checker.single_paths import MAX_WEIGHT, Fixed

MOST_IN_COVER = 12


class Supply(NamedTuple):
    """Channel r has the ``capacity[r]``. For its knapsacks it has the room ``rooms[r, i]`` with the
    share ``shares[r, i]``, as where it buys a share of several modules.
    """

    capacity: Floats
    rooms: Floats2
    shares: Floats2


class ChannelRow(NamedTuple):
    """It counts these ``flows``; or has a ``member`` of the family; or else is the capacity."""

    channel: int
    flows: tuple[int, ...] = ()
    member: int | None = None

    @property
    def is_capacity(self) -> bool:
        return not self.flows and self.member is None


class Family:
    """For some volumes h: 1 for each flow of at least h; and floor(n volume / h), for n up to 3."""

    def __init__(self, volumes: Floats, count: int) -> None:
        distinct = np.unique(volumes)
        chosen = distinct[np.linspace(0, len(distinct) - 1, count).astype(int)][:, None]
        parts = [np.floor(n * volumes / chosen + 1e-9).clip(max=MAX_WEIGHT + 1) for n in (1, 2, 3)]
        weights = np.unique(np.vstack([volumes >= chosen, *parts]).astype(int), axis=0)
        self.weights: Ints2 = weights[weights.sum(axis=1) <= MAX_WEIGHT]
        self._least_loads = lru_cache(maxsize=16)(self._new_least_loads)
        self.most = lru_cache(maxsize=1024)(self._new_most)

    def _new_most(self, sizes: bytes, room: float) -> Floats:
        """K(room) of each member. Flows of the size 0 do not count."""
        return (self._least_loads(sizes) <= room).sum(axis=1)

    def _new_least_loads(self, packed: bytes) -> Floats2:
        """For each member, the least size of flows that weigh at least 1, 2, and so on."""
        sizes = np.frombuffer(packed)
        weights = self.weights * (sizes > 0)
        wanted = np.arange(1 + weights.sum(axis=1).max())
        least = np.where(wanted > 0, np.inf, np.zeros((len(weights), 1)))
        for size, weight in zip(sizes, weights.T, strict=True):
            rest = np.take_along_axis(least, (wanted - weight[:, None]).clip(min=0), axis=1)
            least = np.minimum(least, rest + size)
        return least[:, 1:]


class Knapsacks:
    """Those of one node, with sizes in units of the mean volume.

    As in the checker, a flow that uses a channel has its room already, and the size 0 there. One
    that avoids a channel is too large for it.
    """

    def __init__(self, family: Family, volumes: Floats, supply: Supply, fixed: Fixed) -> None:
        self._weights, mean = family.weights, volumes.mean()
        sizes = np.repeat(volumes[:, None], len(supply.capacity), axis=1)
        taken = np.zeros(len(supply.capacity))
        for (k, r), uses in fixed.items():
            sizes[k, r] = 0.0 if uses else supply.capacity[r] + volumes[k]
            taken[r] += volumes[k] * uses
        self.sizes: Floats2 = sizes / mean  # [flow, channel]
        self.capacity: Floats = (supply.capacity - taken) / mean
        self._rooms, self._shares = (supply.rooms - taken[:, None]) / mean, supply.shares.clip(0)
        self._of_family = np.zeros((len(taken), len(family.weights)))
        for r, i in np.argwhere(self._shares).tolist():
            most = family.most(self.sizes[:, r].tobytes(), self._rooms[r, i])
            self._of_family[r] += self._shares[r, i] * most

    def inequality(self, row: ChannelRow) -> tuple[Floats, float]:
        r, sizes = row.channel, self.sizes[:, row.channel]
        if row.is_capacity:
            return sizes, self.capacity[r]
        if row.member is not None:
            return self._weights[row.member] * (sizes > 0), self._of_family[r, row.member]
        counted = np.zeros((1, len(sizes)), dtype=bool)
        counted[0, list(row.flows)] = True
        return counted[0].astype(float), self._most_of(counted, r)[0]

    def violated(self, x: Floats2, margin: float) -> list[ChannelRow]:
        """All rows of single flows; and on each channel one of the family, or else one cover."""
        alone = ((self.sizes[:, :, None] <= self._rooms) * self._shares).sum(axis=2)
        found = [ChannelRow(r, (k,)) for k, r in np.argwhere(x - alone > margin).tolist()]
        x = x * (self.sizes > 0)
        excess = (self._weights @ x).T - self._of_family - margin
        deepest = (excess / self._weights.max(axis=1)).argmax(axis=1).tolist()
        found += [ChannelRow(r, member=f) for r, f in enumerate(deepest) if excess[r, f] > 0]
        if found:
            return found
        for r in np.flatnonzero((x > margin).sum(axis=0) > 1).tolist():
            covers = _covers(x[:, r], self.sizes[:, r])
            excess = covers @ x[:, r] - self._most_of(covers, r)
            if excess.max() > margin:
                found.append(ChannelRow(r, tuple(np.flatnonzero(covers[excess.argmax()]).tolist())))
        return found

    def _most_of(self, sets: Bools2, r: int) -> Floats:
        """How many flows of each set fit on the channel, the smallest first."""
        order = np.argsort(self.sizes[:, r])
        sets, loads = sets[:, order], (sets * self.sizes[:, r])[:, order].cumsum(axis=1)
        return (sets[:, :, None] & (loads[:, :, None] <= self._rooms[r])).sum(
            axis=1
        ) @ self._shares[r]


def _covers(x: Floats, sizes: Floats) -> Bools2:
    """Sets of flows with large shares, down to some size, each with all flows that are larger."""
    used = np.flatnonzero(x > 0)
    used = used[np.argsort((1 - x[used]) / sizes[used], kind="stable")][:MOST_IN_COVER]
    prefixes = np.tri(len(used), dtype=bool)
    chosen = prefixes[:, None, :] & (sizes[used] >= sizes[used][:, None])
    sets = np.zeros((len(used) ** 2, len(x)), dtype=bool)
    sets[:, used] = chosen.reshape(len(sets), -1)
    return sets | (sizes >= (sets * sizes).max(axis=1, keepdims=True))
