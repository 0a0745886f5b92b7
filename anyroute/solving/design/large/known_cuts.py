"""Cuts that were nearly tight for the sparse master. They refute capacities without a routing."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array, vstack

from anyroute.arrays import Bools2, Floats
from anyroute.instances.design import Design

# The newest so many cuts are kept.
MOST_CUTS = 4000


class KnownCuts:
    """With ``fails`` each cut must carry all its traffic without any one link."""

    def __init__(self, problem: Design) -> None:
        self.links, self._need = csr_array((0, problem.graph.link_count)), np.zeros(0)
        self.fails = "links" in problem.failing and problem.protects_all
        self._seen: set[bytes] = set()

    def add(self, links: Bools2, need: Floats) -> None:
        keys = [each.tobytes() for each in np.packbits(links, axis=1)]
        new = [k for k, key in enumerate(keys) if key not in self._seen and links[k].any()]
        self._seen = {*keys, *(self._seen if len(self._seen) < 10 * MOST_CUTS else ())}
        self.links = csr_array(vstack([self.links, csr_array(links[new])]))[-MOST_CUTS:]
        self._need = np.append(self._need, need[new])[-MOST_CUTS:]

    def violated(self, capacity: Floats, most: int) -> Iterator[tuple[Floats, float]]:
        """The left and right sides of the rows that lack the largest share of their traffic."""
        starts, links = self.links.indptr, self.links.indices
        room = self.links @ capacity
        if self.fails and len(room):
            room -= np.maximum.reduceat(capacity[links], starts[:-1])
        short = np.flatnonzero(room < self._need)
        for k in short[np.argsort(room[short] / self._need[short], kind="stable")[:most]]:
            own, lengths = links[starts[k] : starts[k + 1]], np.zeros(len(capacity))
            lengths[own] = 1.0
            lengths[own[capacity[own].argmax()]] -= self.fails
            if lengths.any():
                yield lengths, float(self._need[k])
