"""Proofs of one metric row, for when the problem's size or the time allows no more."""

import numpy as np

from anyroute.solving.certificate.lemmas import Deriver
from anyroute.solving.certificate.proof_lp import NO_MULTIPLIERS, Multipliers

LONGEST = 2**40


def linear_bound(deriver: Deriver) -> Multipliers:
    """Each unit of traffic pays the least price per unit of each link on its cheapest path."""
    relaxation, ways = deriver.relaxation, deriver.instance.ways
    loads, bought = [], []
    for offer in relaxation.offers:
        loads.append(min((price for size, price in offer.loads if size), default=0))
        rates = (cost / size for size, cost in zip(offer.sizes, offer.costs, strict=True))
        bought.append(0 if offer.free else min(rates, default=0))
    scale = LONGEST / (max(map(sum, zip(loads, bought, strict=True)), default=0) or 1)
    kept = [int(price * scale) for price in loads]
    lengths = [(own + int(price * scale)) // ways for own, price in zip(kept, bought, strict=True)]
    lengths = np.repeat(lengths, ways).tolist()
    lemma = deriver.by_rule("metric", 0, lengths, kept, [], []).lemma
    if lemma.rhs <= 0:
        return NO_MULTIPLIERS
    # The multiplier is the largest that leaves no variable a negative reduced cost.
    costs = np.array([cost / relaxation.cost_unit for cost in relaxation.costs])
    used = lemma.vector > 0
    multiplier = (costs[used] / lemma.vector[used]).min() if used.any() else 0.0
    bound = float(relaxation.fixed_cost) + multiplier * lemma.rhs
    return NO_MULTIPLIERS._replace(bound=bound, lemmas=[lemma], on_lemmas=np.array([multiplier]))


def cut_off_demand(deriver: Deriver) -> Multipliers | None:
    """A proof of infeasibility if some demand has no route over links that can have capacity."""
    relaxation, ways = deriver.relaxation, deriver.instance.ways
    lengths = [int(not (o.free or o.sizes)) for o in relaxation.offers for _ in range(ways)]
    for state in range(len(deriver.instance.states)):
        lemma = deriver.by_rule("metric", state, lengths, [], [], []).lemma
        if lemma.rhs > 0:
            multiplier = np.array([4 * float(relaxation.dearest + 1) / lemma.rhs])
            return NO_MULTIPLIERS._replace(bound=np.inf, lemmas=[lemma], on_lemmas=multiplier)
    return None
