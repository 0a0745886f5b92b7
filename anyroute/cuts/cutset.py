"""Rounded cut-set inequalities over any node set."""

from collections.abc import Iterator

from anyroute.cuts.capacity import layers_of
from anyroute.cuts.family import Cut, CutContext
from anyroute.cuts.set_kernel import CUT_SET
from anyroute.cuts.set_search import deepest_sets


def cutset(context: CutContext) -> Iterator[Cut]:
    """Capacity across a cut >= the traffic that must cross it, after mixed-integer rounding."""
    for capacity in layers_of(context):
        searchable = capacity.roundable and not context.budget.expired
        if searchable and len(sets := deepest_sets(context, capacity, [CUT_SET])):
            yield from capacity.rounded(sets)
