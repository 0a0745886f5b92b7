"""Makes the separators' cuts again from their derivations, by the checker's rules."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from anyroute.arrays import Bools, Floats, Floats2
from anyroute.checker.rows import BY_BOTH, BY_SETUP
from anyroute.cuts.derivations import Connectivity, CutSet, Partition, Rounded
from anyroute.cuts.rounding import round_by
from anyroute.instances.design.legs import list_options
from anyroute.solving.certificate.columns import Columns
from anyroute.solving.certificate.lemmas import Deriver, Exact
from anyroute.solving.design.benders_cuts import MAX_DIVISORS
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.derivations import (
    LiftedMetric,
    LoadLimit,
    MetricTensions,
    PotentialTensions,
)
from anyroute.solving.design.routing.subproblem import Metric
from anyroute.solving.design.tensions import Tensions
from anyroute.solving.mip.rows import LEAST_VIOLATION, Rows

# The longest length of a feasibility cut. Duals are often simple ratios, which this keeps exact.
LONGEST = 720720 * 16
# A typical price in an optimality cut, which must be right to the last digits of the bound.
TYPICAL_PRICE = 2**32
# Tensions for each demand take much room. They are used only where one length for all reaches
# less than this share of the cut's depth, and loses this much depth.
PLAIN_SHARE, LEAST_LOSS = 0.5, 0.01
MAX_TENSIONS = 300_000  # so that a row fits into a line of the file


def derivable(rows: Rows, context: SearchContext) -> Rows:
    """Those whose derivations the `Rebuilder` knows, and which speak of this context's problem.

    A row of any other kind may rest on a rule that the proof relaxes, and is left out.
    """
    states = {(state.matrix, state.failure) for state in context.benders.subproblem.states}

    def knows(derivation: object) -> bool:
        match derivation:
            case Rounded(parent):
                return knows(parent)
            case LiftedMetric(MetricTensions(matrix, failure)):
                return (matrix, failure) in states
            case LiftedMetric(PotentialTensions()):
                return not context.problem.several_states
            case CutSet(layer) | Partition(layer) | Connectivity(layer):
                return layer < len(context.master.model.layers)
        return isinstance(derivation, LoadLimit)

    return rows.select(np.array(list(map(knows, rows.derivations)), dtype=bool))


class Rebuilder:
    def __init__(self, context: SearchContext, deriver: Deriver, columns: Columns) -> None:
        self._master, self._deriver, self._columns = context.master, deriver, columns
        self._context = context
        self._graph, self._subproblem = context.problem.graph, context.benders.subproblem
        self._tensions = Tensions(context.master, self._subproblem, context.clock)
        self._per_matrix = 1 + len(deriver.instance.failures)
        self._sizes = np.unique(context.master.module_sizes[context.master.module_sizes > 0])
        self._metric = lru_cache(maxsize=8)(self._new_metric)
        self._cut = lru_cache(maxsize=4000)(self._new_cut)
        self._rounded_cut = lru_cache(maxsize=4000)(self._new_rounded_cut)
        self._first_tension = self._tension_rows()

    def rebuilt(self, rows: Rows, x: Floats) -> Rows:
        """Rows that are as deep at ``x``, as a rule. Those that are not `derivable` are lost."""
        rows = derivable(rows, self._context)
        depths = (rows.rhs - rows.coefficients @ x) / rows.norms()
        found = []
        for derivation, depth in zip(rows.derivations, depths.tolist(), strict=True):
            for exact, kept in self._versions(derivation, x):
                row = self._columns.cited(exact.lemma, kept)
                reached = row.rhs[0] - row.coefficients[0] @ x
                if reached > min(LEAST_VIOLATION / 2, depth - LEAST_VIOLATION):
                    found.append(row)
                if reached >= PLAIN_SHARE * depth or depth - reached < LEAST_LOSS:
                    break
        return Rows.joined(rows.family, len(x), found)

    def of_cut(self, derivation: object) -> Rows:
        """The row of a cut family's derivation, which needs no point."""
        x = np.zeros(self._master.width)
        rows = [
            self._columns.cited(exact.lemma, None) for exact, _ in self._versions(derivation, x)
        ]
        return Rows.joined("lemmas", len(x), rows)

    def _versions(self, derivation: object, x: Floats) -> Iterator[tuple[Exact, Floats | None]]:
        """The cheapest first, each with what it asks of the links' loads."""
        match derivation:
            case LiftedMetric(tensions, paid):
                kept = np.bincount(self._graph.resource_link, paid).astype(float)
                if isinstance(tensions, MetricTensions):
                    yield self._metric(derivation, False), kept
                if len(paid) * len(self._subproblem.commodities.legs) <= MAX_TENSIONS:
                    yield self._metric(derivation, True), kept
            case Rounded(parent):
                for exact, _ in self._versions(parent, x):
                    yield self._deepest_rounding(exact, x), None
            case CutSet(_, inside, links, sizes):
                failed = np.flatnonzero(self._graph.links_leaving(inside[None])[0] & ~links)
                failure = 1 + int(failed[0]) if len(failed) else 0
                yield self._rounded_cut(inside.tobytes(), failure, tuple(sizes))[0], None
            case Partition():
                yield from ((exact, None) for exact in self._partition(derivation))
            case Connectivity(_, part):
                source, target = self._graph.link_ends
                cut = part[source] != part[target]
                named = (
                    np.flatnonzero(each).tolist() for each in (cut, cut & self._master.has_setup)
                )
                yield self._deriver.by_rule("connect", *named), None
            case LoadLimit(link):
                yield self._deriver.by_rule("capacity", link), None

    def _new_metric(self, derivation: LiftedMetric, lifted: bool) -> Exact:
        source, paid, forms = derivation.tensions, derivation.paid, derivation.link_forms
        link_of, state, length = self._graph.resource_link, 0, paid
        if isinstance(source, MetricTensions):
            state = source.matrix * self._per_matrix + (
                0 if source.failure is None else 1 + source.failure
            )
            length = (
                np.where(forms[link_of] == BY_BOTH, source.length, paid)
                if lifted
                else source.length
            )
        tensions = self._tensions_of(derivation, state) if lifted else np.zeros((0, len(paid)))
        scale = LONGEST / (max(length.max(), tensions.max(initial=0)) or 1.0)
        if self._master.has_routing_variable and paid.any():
            prices = np.bincount(link_of, paid)
            scale = np.clip(TYPICAL_PRICE / np.median(prices[prices > 0]), scale, 2.0**80 * scale)
        lengths = np.rint(length * scale)
        kept = np.where(paid == length, lengths, np.floor(paid * scale))
        kept_by_link = kept.reshape(self._graph.link_count, -1).sum(axis=1)
        forms = forms if lifted else np.where(forms == BY_SETUP, forms, 0)
        sparse = [_whole(each) if each.any() else [] for each in (kept_by_link, forms)]
        by_flow = list(map(_whole, np.rint(tensions * scale)))
        return self._deriver.by_rule("metric", state, _whole(lengths), *sparse, by_flow)

    def _tensions_of(self, derivation: LiftedMetric, state: int) -> Floats2:
        """A row for each demand and direction that has a volume in the state."""
        source = derivation.tensions
        if isinstance(source, MetricTensions):
            place = source.matrix, source.failure
            own = next(s for s in self._subproblem.states if (s.matrix, s.failure) == place)
            self._tensions.from_metric(Metric(own, source.length), source.opened)
        else:
            self._tensions.from_potentials(source.potential)
        firsts = self._first_tension[state // self._per_matrix]
        rows = [
            first + k
            for first, (_, volumes) in zip(firsts, self._deriver.state(state)[1], strict=True)
            for k in range(np.count_nonzero(volumes))
        ]
        return self._tensions.by_resource[:, rows].T

    def _tension_rows(self) -> list[list[int]]:
        """For each matrix and demand, the first row of its commodity among the tensions."""
        commodities = self._subproblem.commodities
        options, first, row = list_options(commodities.legs), {}, 0
        for members in np.split(commodities.members, commodities.first_member[1:-1]):
            for leg in (commodities.legs[options[member][0][0]] for member in members):
                first[leg.matrix, leg.demand.id] = row
            row += len(options[members[0]][0])
        matrices = enumerate(commodities.problem.matrices)
        return [[first.get((k, d.id), 0) for d in matrix.demands] for k, matrix in matrices]

    def _deepest_rounding(self, exact: Exact, x: Floats) -> Exact:
        row, rhs = self._columns.project(exact.lemma, None)
        divisors = np.unique(row[(x > 1e-6) & (row > 1e-6 * rhs)])[-2 * MAX_DIVISORS :]
        if rhs <= 0 or not len(divisors):
            return exact
        rounded, sides = round_by(row[None], np.full(len(divisors), rhs), divisors)
        depth = (sides - rounded @ x) / np.sqrt((rounded * rounded).sum(axis=1))
        return self._deriver.rounded(exact, divisors[depth.argmax()] / rhs)

    def _new_cut(self, nodes: bytes, failure: int) -> tuple[Exact, float]:
        """The cut-set row of the worst matrix, and the capacity that it asks for."""
        inside: Bools = np.frombuffer(nodes, dtype=bool)
        graph, deriver = self._graph, self._deriver
        lengths = np.zeros(graph.resource_count, dtype=int)
        lengths[graph.resource[inside[graph.tail] & ~inside[graph.head]]] = 1
        states = range(failure, len(deriver.instance.states), self._per_matrix)
        if failure:  # the failed link carries nothing
            lengths[graph.resource_link == failure - 1] = 0
        own = lengths.tolist()
        traffic, state = max((deriver.traffic(each, own, []) or 0, each) for each in states)
        need = traffic / deriver.relaxation.unit - self._master.free[graph.resource_link] @ lengths
        return deriver.by_rule("metric", state, own, [], [], []), need

    def _new_rounded_cut(
        self, nodes: bytes, failure: int, sizes: tuple[float, ...]
    ) -> tuple[Exact, Floats, float]:
        """Also the row in the family's terms: a weight for each module size, and a right side."""
        if not sizes:
            exact, need = self._cut(nodes, failure)
            return exact, self._sizes.clip(max=need), need
        exact, weights, need = self._rounded_cut(nodes, failure, sizes[:-1])
        if need <= 0:
            return exact, weights, need
        divisor = weights[self._place(sizes[-1])]
        rounded, steps = round_by(weights[None], np.array([need]), np.array([divisor]))
        return self._deriver.rounded(exact, divisor / need), rounded[0], float(steps[0])

    def _place(self, size: float) -> int:
        """A block may offer a module that the whole network does without."""
        return min(int(self._sizes.searchsorted(size)), len(self._sizes) - 1)

    def _partition(self, derivation: Partition) -> Iterator[Exact]:
        first = () if derivation.first_size is None else (derivation.first_size,)
        parts = []
        for label in np.unique(derivation.part):
            inside = derivation.part == label
            sides = [inside] if self._graph.rule == "undirected" else [inside, ~inside]
            nodes = max((side.tobytes() for side in sides), key=lambda side: self._cut(side, 0)[1])
            exact, weights, need = self._rounded_cut(nodes, 0, first)
            if need > 0 and exact.row.rhs > 0:
                parts.append((exact, weights[self._place(derivation.second_size)], need))
        if parts:
            rows, weights_of_size, needs = zip(*parts, strict=True)
            share = min(1.0, sum(sorted(weights_of_size)[-2:]) / sum(needs))
            yield self._deriver.rounded(self._deriver.summed(rows, needs), share)


def _whole(values: np.ndarray) -> list[int]:
    """A prohibitive price may need more than 64 bits."""
    return list(map(int, values.tolist()))
