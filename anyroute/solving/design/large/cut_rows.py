"""Cut-set inequalities for the sparse master, and the search for violated ones.

The links L that leave a node set, less any one that may fail, must carry the traffic h across:

    sum_{e in L} u_e >= h.

Take the installed capacity off h, and let r = h - c (ceil(h / c) - 1) for a module size c.
Mixed-integer rounding then gives, with b = r ceil(h / c),

    sum_{e in L} sum_m min(b, r floor(c_em / c) + min(r, c_em mod c)) y_em >= b.

If h > 0, some link of L must also be opened.

Let x_e be link e's modules in whole units of c, rounded up. If any k - 1 of the cut's k links need
N units, the largest has at least ceil(N / (k - 1)), and the others still have N (Bienstock and
Muratore, 2000):

    sum_e x_e >= N + ceil(N / (k - 1)).

In the same way, two links must be opened.
"""

import numpy as np
from scipy.sparse import csr_array, vstack

from anyroute.arrays import Bools2, Floats, Floats2
from anyroute.instances.design import Design
from anyroute.instances.graph import range_starts
from anyroute.solving.design.large.arrays import Net
from anyroute.solving.design.large.cut_search import Point, Traffic, improve_sets
from anyroute.solving.design.large.known_cuts import KnownCuts
from anyroute.solving.design.large.sparse_lp import SparseLP, SparseRows
from anyroute.tolerance import BOUND_SLACK

# Each round tries so many of the module sizes as divisors.
DIVISORS = 3
# A remainder below this share of the divisor would give coefficients that are far apart.
LEAST_REMAINDER = 1e-4
LEAST_VIOLATION = 1e-4


class CutSets:
    """``steps`` counts the work. Each cut that is looked at becomes a ``known`` one."""

    def __init__(
        self, problem: Design, net: Net, lp: SparseLP, known: KnownCuts, seed: int
    ) -> None:
        graph, demands = problem.graph, net.demands
        self._graph, self._ahead, self._lp = graph, net.ahead, lp
        self._known = known
        self._rng = np.random.default_rng(seed)
        ends = demands["source"], demands["target"]
        self._sent = csr_array((demands["volume"], ends), net.ahead.shape).toarray()
        nodes = np.concatenate(graph.link_ends)
        self._traffic = Traffic(
            graph.link_ends,
            range_starts(np.bincount(nodes, minlength=graph.node_count)),
            np.argsort(nodes, kind="stable") % graph.link_count,
            self._sent + self._sent.T,
            self._sent.sum(axis=1),
            self._sent.sum(axis=0),
            graph.rule == "directed",
            graph.rule == "undirected",
            known.fails,
        )
        self._sizes = np.unique(lp.sizes[lp.sizes > 0] if lp.whole else [])
        self.steps = 0

    def small_sets(self, count: int) -> Bools2:
        """At most so many of the single nodes, the ends of a link, and their complements."""
        nodes = np.arange(self._graph.node_count)
        ends = np.array([np.append(nodes, each) for each in self._graph.link_ends])
        chosen = self._rng.permutation(ends.shape[1] * (1 + self._traffic.directed))[:count]
        turned, pair = np.divmod(chosen, ends.shape[1])
        return (ends[:, pair, None] == nodes).any(axis=0) ^ (turned[:, None] > 0)

    def random_sets(self, count: int) -> Bools2:
        """Balls, and the nodes that are nearer to one node than to another."""
        rng, nodes = self._rng, self._graph.node_count
        a, b = rng.integers(nodes, size=(2, count))
        key = self._ahead[a] - self._ahead[b] * rng.integers(2, size=(count, 1))
        sizes = (nodes ** rng.random(count) ** 0.6).astype(int).clip(max=nodes - 1)
        sets = key < np.sort(key, axis=1)[np.arange(count), sizes][:, None]
        return sets ^ (rng.random((count, 1)) < 0.5)

    def improved(self, x: Floats, starts: Bools2, moves: int) -> Bools2:
        """From each start, the best set for one kind of row."""
        lp, graph, found = self._lp, self._graph, []
        divisors = [0.0, *self._divisors()]
        scratch = tuple(np.zeros(n, np.int64) for n in (graph.link_count, graph.node_count, moves))
        parts = np.array_split(self._rng.permutation(starts), len(divisors))
        for divisor, sets in zip(divisors, parts, strict=True):
            whole, rest = np.divmod(lp.sizes, divisor or 1.0)
            point = Point(lp.loads(x), lp.installed, lp.counts(x), whole, rest, divisor)
            inward, scores = sets @ self._traffic.between, np.zeros(len(sets))
            self.steps += improve_sets(self._traffic, point, sets, inward, moves, scores, scratch)
            found.append(sets[scores > -1] if divisor else sets[scores > 0])
        self.steps += starts.size * graph.node_count // 30
        return np.vstack(found)

    def violated(self, x: Floats, sets: Bools2) -> SparseRows:
        """For each set its most violated row, if any, with the failure of its largest link."""
        lp = self._lp
        sets = sets[list({each.tobytes(): k for k, each in enumerate(sets)}.values())]
        inside = sets.astype(float)
        out = ((inside @ self._sent) * ~sets).sum(axis=1)
        back = ((inside @ self._sent.T) * ~sets).sum(axis=1)
        traffic = self._traffic
        need = out if traffic.directed else out + back if traffic.summed else np.maximum(out, back)
        need = need * (1 - BOUND_SLACK)
        links = self._graph.links_leaving(sets)
        self._known.add(links, need)
        self.steps += sets.size * (20 + sets.shape[1] // 15)

        def left(share: Floats) -> csr_array:
            """The links of each cut, without that of the largest share if one may fail."""
            kept = links.copy()
            if traffic.fails and len(kept):
                kept[np.arange(len(kept)), np.where(links, share, -1).argmax(axis=1)] = False
            return csr_array(kept, dtype=float)

        counts, loads = lp.counts(x), lp.loads(x)
        kinds = [(lp.on_loads(left(loads)), need)]
        if lp.whole:
            kept = left(lp.opened(x) + (lp.installed > 0))
            kinds.append((lp.on_openings(kept), 1.0 * (need > kept @ lp.installed)))
        whole_cut = csr_array(links, dtype=float)
        lacking = need - whole_cut @ lp.installed
        if lp.whole and traffic.fails:
            kinds.append((lp.on_openings(whole_cut), 2.0 * (lacking > 0)))
        for divisor in self._divisors():
            if traffic.fails:
                kinds.append(self._surviving(whole_cut, lacking, divisor))
            kept = left(lp.installed + (counts * divisor * np.ceil(lp.sizes / divisor)).sum(axis=1))
            kinds.append(self._rounded(kept, need - kept @ lp.installed, divisor))
        rows = csr_array(vstack([each for each, _ in kinds]))
        sides = np.concatenate([side for _, side in kinds])
        violation = sides - rows @ x
        efficacy = violation / np.sqrt((rows**2) @ lp.units**2).clip(min=1e-100)
        efficacy[violation <= LEAST_VIOLATION * sides] = 0.0
        best = efficacy.reshape(len(kinds), -1).argmax(axis=0) * len(sets) + np.arange(len(sets))
        best = best[efficacy[best] > 0]
        best = best[np.argsort(-efficacy[best], kind="stable")]
        return SparseRows(rows[best], sides[best], list(sets[best % max(1, len(sets))]))

    def _divisors(self) -> list[float]:
        return self._rng.permutation(self._sizes)[:DIVISORS].tolist()

    def _surviving(self, links: csr_array, need: Floats, unit: float) -> tuple[csr_array, Floats]:
        units, count = np.ceil(need / unit).clip(min=0), np.diff(links.indptr)
        share = np.minimum(
            np.ceil(self._lp.sizes[links.indices] / unit), units.repeat(count)[:, None]
        )
        return self._lp.on_counts(links, share), units + np.ceil(units / (count - 1).clip(min=1))

    def _rounded(self, links: csr_array, need: Floats, divisor: float) -> tuple[csr_array, Floats]:
        modules = np.ceil(need / divisor)
        remainder = need - divisor * (modules - 1)
        usable = (modules > 0) & (remainder > LEAST_REMAINDER * divisor)
        row = np.repeat(np.arange(len(need)), np.diff(links.indptr))
        whole, rest = np.divmod(self._lp.sizes[links.indices], divisor)
        share: Floats2 = whole + (rest / remainder[row, None].clip(min=1e-100)).clip(max=1)
        share = np.minimum(share, modules[row, None]) * usable[row, None]
        return self._lp.on_counts(links, share), modules * usable
