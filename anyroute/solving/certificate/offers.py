"""Declares the master problem's presolved offers, with a cover for each module."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from math import ceil
from typing import Any

from anyroute.checker.relaxation import Offer as ExactOffer
from anyroute.checker.values import in_decimals
from anyroute.models.design.offers import MAX_COPIES_TRIED, Offer

# Presolve compares in floating point. Where that has decided a tie, the columns gain this share.
ROUNDING = Fraction(1, 10**11)

Column = tuple[Fraction, Fraction]


def declared(offer: Offer, exact: ExactOffer) -> list[Any] | None:
    """The offer's record. None keeps the link's modules as they are, which ``exact`` has."""
    modules = list(zip(exact.sizes, exact.costs, strict=True))[exact.idle :]
    columns = [_column(each.capacity, each.cost, modules) for each in offer.modules]
    if exact.idle and not modules:
        return [[], []]
    if not 0 < len(columns) <= len(modules) or (columns == modules and not exact.idle):
        return None
    generous = [(size * (1 + ROUNDING), cost * (1 - ROUNDING)) for size, cost in columns]
    for each in (columns, generous):
        covers = _covers(offer, each, [(min(size, exact.enough), cost) for size, cost in modules])
        if covers is not None:
            return [[list(map(in_decimals, column)) for column in each], covers]
    return None


def _column(size: float, cost: float, modules: list[Column]) -> Column:
    """The module that these floats stand for; or, for a step, the floats without their noise."""
    for module in modules:
        if (
            abs(float(module[0]) - size) <= 1e-14 * size
            and abs(float(module[1]) - cost) <= 1e-14 * cost
        ):
            return module
    return Fraction(f"{size:.12g}"), Fraction(f"{cost:.12g}")


def _covers(offer: Offer, columns: list[Column], modules: list[Column]) -> list[Any] | None:
    def measured(counts: dict[int, int]) -> tuple[Any, Any, dict[int, int]]:
        size, cost = (sum(n * columns[j][k] for j, n in counts.items()) for k in (0, 1))
        return size, cost, counts

    repeats = not offer.exclusive and offer.limit is None
    choices = [] if repeats else sorted(map(measured, _choices(offer)), key=lambda each: each[1])
    covers = []
    for size, cost in modules:
        candidates = map(measured, _pairs(columns, size)) if repeats else choices
        cover = next((c for held, paid, c in candidates if held >= size and paid <= cost), None)
        if cover is None:
            return None
        used = [j for j in cover if cover[j]]
        covers.append([used, [cover[j] for j in used]])
    return covers


def _choices(offer: Offer) -> Iterator[dict[int, int]]:
    """What a link may take in place of one module of its list."""
    if offer.limit is not None:
        for counts in product(*(range(most + 1) for most in offer.most)):
            if (
                sum(n * m.capacity for n, m in zip(counts, offer.modules, strict=True))
                <= offer.limit
            ):
                yield dict(enumerate(counts))
        return
    for j, most in enumerate(offer.most):
        if j in offer.extends:
            yield from ({offer.extends[j]: 1, j: steps} for steps in range(1, most + 1))
        else:
            yield {j: 1}


def _pairs(columns: list[Column], size: Fraction) -> Iterator[dict[int, int]]:
    """Copies of one column that hold this size, and then those of two."""
    yield from ({j: ceil(size / own)} for j, (own, _) in reversed(list(enumerate(columns))))
    for (i, (first, _)), (j, (second, _)) in product(enumerate(columns), repeat=2):
        for copies in range(1, min(MAX_COPIES_TRIED + 1, ceil(size / first))) if i != j else ():
            yield {i: copies, j: ceil((size - copies * first) / second)}
