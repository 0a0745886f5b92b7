"""Cut-set and partition rows, as metric rows that are rounded, spared and summed."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Bools, Floats
from anyroute.cuts.derivations import CutSet, Partition, SurvivingCutSet, SurvivingPartition
from anyroute.cuts.rounding import round_by, with_spare
from anyroute.solving.certificate.lemmas import Deriver, Exact
from anyroute.solving.design.master import MasterProblem

Sizes = tuple[float, ...]


class _Cut(NamedTuple):
    """A lemma, and its row in the family's terms: a weight for each module size, and a need."""

    exact: Exact
    weights: Floats
    need: float

    @property
    def asks(self) -> bool:
        return self.need > 0 and self.exact.row.rhs > 0


class CutSets:
    """A node set comes as bytes. ``failure`` is 0 for none, and else 1 + the failed link."""

    def __init__(self, master: MasterProblem, deriver: Deriver) -> None:
        self._master, self._deriver, self._graph = master, deriver, master.model.problem.graph
        self._sizes = np.unique(master.module_sizes[master.module_sizes > 0])
        self._rounded = lru_cache(maxsize=10_000)(self._new_rounded)
        self._spared = lru_cache(maxsize=2000)(self._new_spared)

    def rebuilt(
        self, given: CutSet | SurvivingCutSet | Partition | SurvivingPartition
    ) -> Exact | None:
        if isinstance(given, Partition | SurvivingPartition):
            return self._partition(given)
        nodes, sizes = given.inside.tobytes(), tuple(given.sizes)
        if isinstance(given, CutSet):
            failed = np.flatnonzero(self._leaving(nodes) & ~given.links)
            return self._rounded(nodes, 1 + int(failed[0]) if len(failed) else 0, sizes).exact
        if given.subset.any():
            return self._mean(nodes, given.subset, sizes)
        return self._spared(nodes, sizes).exact

    def _unrounded(self, nodes: bytes, failure: int) -> _Cut:
        """The cut-set row of the worst matrix."""
        inside, graph, deriver = np.frombuffer(nodes, dtype=bool), self._graph, self._deriver
        lengths = np.zeros(graph.resource_count, dtype=int)
        lengths[graph.resource[inside[graph.tail] & ~inside[graph.head]]] = 1
        states = range(failure, len(deriver.instance.states), 1 + len(deriver.instance.failures))
        if failure:  # the failed link carries nothing
            lengths[graph.resource_link == failure - 1] = 0
        own = lengths.tolist()
        traffic, state = max((deriver.traffic(each, own, []) or 0, each) for each in states)
        need = traffic / deriver.relaxation.unit - self._master.free[graph.resource_link] @ lengths
        exact = deriver.by_rule("metric", state, own, [], [], [])
        return _Cut(exact, self._sizes.clip(max=need), need)

    def _new_rounded(self, nodes: bytes, failure: int, sizes: Sizes) -> _Cut:
        if not sizes:
            return self._unrounded(nodes, failure)
        exact, weights, need = cut = self._rounded(nodes, failure, sizes[:-1])
        if need <= 0:
            return cut
        divisor = weights[self._place(sizes[-1])]
        rounded, steps = round_by(weights[None], np.array([need]), np.array([divisor]))
        return _Cut(self._deriver.rounded(exact, divisor / need), rounded[0], float(steps[0]))

    def _new_spared(self, nodes: bytes, sizes: Sizes) -> _Cut:
        """Inequality (1) of `survival`, from the rounded rows of all failures in the cut."""
        if not (cuts := self._without_each(nodes, self._leaving(nodes), sizes)):
            return self._rounded(nodes, 0, sizes)
        _, weights, need = min(cuts, key=lambda cut: cut.need)
        spared, steps = with_spare(weights[None], np.array([need]))
        return _Cut(self._deriver.spared([cut.exact for cut in cuts]), spared[0], float(steps[0]))

    def _mean(self, nodes: bytes, subset: Bools, sizes: Sizes) -> Exact | None:
        """Inequality (2) of `survival`, rounded. A single link is paired with no failure."""
        cuts = self._without_each(nodes, subset, sizes)
        if len(cuts) == 1 and (intact := self._rounded(nodes, 0, sizes)).asks:
            cuts.append(intact)
        if len(cuts) < 2:
            return None
        needs = [cut.need for cut in cuts]
        total = self._deriver.summed([cut.exact for cut in cuts], needs)
        return self._deriver.rounded(total, (len(cuts) - 1) / sum(needs))

    def _without_each(self, nodes: bytes, links: Bools, sizes: Sizes) -> list[_Cut]:
        failing = np.flatnonzero(links & self._master.module_sizes.any(axis=1)).tolist()
        return [cut for e in failing if (cut := self._rounded(nodes, 1 + e, sizes)).asks]

    def _partition(self, given: Partition | SurvivingPartition) -> Exact | None:
        first, cuts = () if given.first_size is None else (given.first_size,), []
        for label in np.unique(given.part):
            inside = given.part == label
            sides = [inside] if self._graph.rule == "undirected" else [inside, ~inside]
            nodes = max(map(np.ndarray.tobytes, sides), key=lambda n: self._rounded(n, 0, ()).need)
            survives = isinstance(given, SurvivingPartition)
            cut = self._spared(nodes, first) if survives else self._rounded(nodes, 0, first)
            cuts += [cut] if cut.asks else []
        if not cuts:
            return None
        rows, weights, needs = zip(*cuts, strict=True)
        largest = sorted(own[self._place(given.second_size)] for own in weights)[-2:]
        total = self._deriver.summed(rows, needs)
        return self._deriver.rounded(total, min(1.0, sum(largest) / sum(needs)))

    def _leaving(self, nodes: bytes) -> Bools:
        return self._graph.links_leaving(np.frombuffer(nodes, dtype=bool)[None])[0]

    def _place(self, size: float) -> int:
        """A block may offer a module that the whole network does without."""
        return min(int(self._sizes.searchsorted(size)), len(self._sizes) - 1)
