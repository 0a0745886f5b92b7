"""Cut-set inequalities that see the failures of several of a cut's links at once.

Let u[e] = sum_m w[m] y[e, m] be the weighted modules of link e, and U their sum over a cut. If the
cut must keep the need L after any one link fails, then U - u[e] >= L for each e. The LP meets these
rows by buying a little of every link. Two inequalities forbid that.

The terms u[e] / U add up to 1, each is at most u[e] / (L + u[e]), and that is subadditive. So

    sum_e sum_m w[m] / (L + w[m]) y[e, m]  >=  1.                                       (1)

With equal modules, (1) asks for L + 1 of them. The mean of the rows of a set Q of q links is

    (1 - 1 / q) sum_{e in Q} u[e] + sum_{e not in Q} u[e]  >=  L,                       (2)

and its mixed-integer rounding is the Q-subset inequality (Magnanti and Wang, 1997).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Floats
from anyroute.cuts.capacity import LayerCapacity, LinkSets, deepest_forms, layers_of
from anyroute.cuts.crossing import NodeSets
from anyroute.cuts.derivations import SurvivingCutSet
from anyroute.cuts.family import Cut, CutContext
from anyroute.cuts.rounding import round_by, roundings, with_spare
from anyroute.cuts.set_kernel import NEARLY_LARGEST, SPARE, SUBSET
from anyroute.cuts.set_search import deepest_sets


class _Form(NamedTuple):
    """One inequality for each cut. The weights are by module size."""

    subset: LinkSets
    subset_weights: Floats
    other_weights: Floats
    need: Floats
    depth: Floats
    divisors: tuple[int, ...]


def survival(context: CutContext) -> Iterator[Cut]:
    """Inequalities (1) and (2), with the weights of a rounded cut-set inequality."""
    for capacity in layers_of(context):
        searchable = capacity.roundable and capacity.layer.survives_failure
        if searchable and len(sets := deepest_sets(context, capacity, [SPARE, SUBSET])):
            yield from _violated(capacity, sets)


def _violated(capacity: LayerCapacity, inside: NodeSets) -> Iterator[Cut]:
    links, need = capacity.whole_cuts(inside)
    inside, links, need = inside[need > 0], links[need > 0], need[need > 0]
    forms = list(_forms(capacity, links, need))
    for row, place in deepest_forms(np.array([form.depth for form in forms])):
        form = forms[place]
        subset = form.subset[row]
        terms = capacity.terms(links[row] & ~subset, form.other_weights[row])
        if subset.any():
            terms = [*terms, *capacity.terms(subset, form.subset_weights[row])]
        sizes = tuple(capacity.sizes[list(form.divisors)].tolist())
        derivation = SurvivingCutSet(capacity.position, inside[row].copy(), sizes, subset.copy())
        if terms:
            yield Cut(terms, lower=float(form.need[row]), derivation=derivation)


def _forms(capacity: LayerCapacity, links: LinkSets, need: Floats) -> Iterator[_Form]:
    on_cut = links * capacity.capacity
    subset = links & (on_cut >= NEARLY_LARGEST * on_cut.max(axis=1, keepdims=True))
    # Half the row of one link and half that of no failure is a valid row too.
    share = 1 - 1 / subset.sum(axis=1).clip(min=2)
    bought, in_subset = links @ capacity.counts, subset @ capacity.counts
    by_side = np.hstack([in_subset, bought - in_subset])
    width = np.sqrt(np.maximum(1, links.sum(axis=1)))
    for weights, steps, used in roundings(capacity.capped(need), need, capacity.divisors):
        spared, rhs = with_spare(weights, steps)
        depth = (rhs - (spared * bought).sum(axis=1)) / width
        yield _Form(np.zeros_like(links), spared, spared, rhs, depth, used)
        rounded, rhs = round_by(np.hstack([weights * share[:, None], weights]), steps, share)
        depth = (rhs - (rounded * by_side).sum(axis=1)) / width
        of_subset, of_others = np.hsplit(rounded, 2)
        yield _Form(subset, of_subset, of_others, rhs, depth, used)
