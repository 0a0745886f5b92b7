"""Makes the separators' cuts again from their derivations, by the checker's rules."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.checker.rows import BY_BOTH, BY_SETUP
from anyroute.cuts.derivations import (
    Connectivity,
    CutSet,
    Partition,
    Rounded,
    SurvivingCutSet,
    SurvivingPartition,
)
from anyroute.cuts.rounding import round_by
from anyroute.instances.design.legs import list_options
from anyroute.solving.certificate.columns import Columns
from anyroute.solving.certificate.cut_sets import CutSets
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
    layers = context.master.model.layers

    def knows(derivation: object) -> bool:
        match derivation:
            case Rounded(parent):
                return knows(parent)
            case LiftedMetric(MetricTensions(matrix, failure)):
                return (matrix, failure) in states
            case LiftedMetric(PotentialTensions()):
                return not context.problem.several_states
            case CutSet(layer) | Partition(layer) | Connectivity(layer):
                return layer < len(layers)
            case SurvivingCutSet(layer) | SurvivingPartition(layer):
                return layer < len(layers) and layers[layer].survives_failure
        return isinstance(derivation, LoadLimit)

    return rows.select(np.array(list(map(knows, rows.derivations)), dtype=bool))


class Rebuilder:
    def __init__(self, context: SearchContext, deriver: Deriver, columns: Columns) -> None:
        self._master, self._deriver, self._columns = context.master, deriver, columns
        self._context = context
        self._graph, self._subproblem = context.problem.graph, context.benders.subproblem
        self._tensions = Tensions(context.master, self._subproblem, context.clock)
        self._per_matrix = 1 + len(deriver.instance.failures)
        self._cut_sets = CutSets(context.master, deriver)
        self._metric = lru_cache(maxsize=8)(self._new_metric)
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
            case CutSet() | SurvivingCutSet() | Partition() | SurvivingPartition():
                if (found := self._cut_sets.rebuilt(derivation)) is not None:
                    yield found, None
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


def _whole(values: np.ndarray) -> list[int]:
    """A prohibitive price may need more than 64 bits."""
    return list(map(int, values.tolist()))
