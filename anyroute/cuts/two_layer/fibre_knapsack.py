"""Fibre-knapsack cuts: a fraction of a fibre does not carry all of a link's lightpaths."""

import math
from collections.abc import Iterator
from typing import cast

from anyroute.cuts.family import Cut, CutContext
from anyroute.models.two_layer.paper import PaperModel

MIN_GAIN = 1e-4


def fibre_knapsack(context: CutContext) -> Iterator[Cut]:
    """sum_{e in S} (z[e, g] - sum_l max(0, n[e, l] - a[e]) y[e, l]) <= r u[g] + k (N - r).

    z[e, g] counts the lightpaths of upper link e on lower link g, and a[e] is any allowance.
    The left side is at most sum(a) = k N + r and at most N u[g]; rounding joins the two. This is
    the residual capacity inequality of network loading, with the volumes set by the link types.
    """
    model = cast(PaperModel, context.model)
    excess = [
        {
            allowed.lightpaths: sum(
                share * max(0, kind.lightpaths - allowed.lightpaths)
                for kind, share in zip(types, shares, strict=True)
            )
            for allowed in types
        }
        for types, shares in zip(model.layout.types, model.type_shares(context.value), strict=True)
    ]
    for lower, by_upper in enumerate(model.crossing):
        fibres = context.value(model.u[lower])
        floor = math.floor(fibres + 1e-6)
        allowances = {}
        for link, variables in by_upper.items() if fibres - floor > 1e-6 else ():
            loss, allowed = min(
                (over + a * (fibres - floor), a) for a, over in excess[link].items()
            )
            if sum(map(context.value, variables)) - loss > MIN_GAIN:
                allowances[link] = allowed
        if not floor:
            for link, allowed in allowances.items():
                yield from _rounded(model, lower, {link: allowed}, floor)
        yield from _rounded(model, lower, allowances, floor)


def _rounded(
    model: PaperModel, lower: int, allowances: dict[int, int], floor: int
) -> Iterator[Cut]:
    wavelengths = model.layout.wavelengths[lower]
    rest = sum(allowances.values()) - floor * wavelengths
    if 0 < rest < wavelengths:
        terms = [(model.u[lower], -float(rest))]
        for link, allowed in allowances.items():
            terms += [(z, 1.0) for z in model.crossing[lower][link]]
            over = [-max(0, kind.lightpaths - allowed) for kind in model.layout.types[link]]
            terms += model.by_type(link, over)
        yield Cut(terms, upper=floor * (wavelengths - rest))
