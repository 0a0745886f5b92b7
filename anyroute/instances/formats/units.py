"""Cells that hold more or less than a number, as ``10 Gbps`` or ``n/a``, and their units."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal, NamedTuple

from anyroute.errors import InputError
from anyroute.instances.formats.cells import Exact
from anyroute.instances.formats.notes import Notes, located, shown
from anyroute.instances.formats.numbers import is_figure

Quantity = Literal["traffic", "length", "money", "count"]
Stated = tuple[str, str, str]  # a cell, what a column of units says, and what its format shows

NOT_CONVERTED = "numbers that state no unit are not converted"

_MISSING = {"nan", "n/a", "na", "n.a.", "#n/a", "<na>", "null", "none", "nil", "unknown", "tbd"}
_MISSING |= {"-", "--", "–", "—", "?"}

_SIGNS = {"€": "eur", "$": "usd", "£": "gbp", "¥": "jpy", "zł": "pln"}
_CURRENCIES = [*_SIGNS, *_SIGNS.values(), "chf", "kr"]
# A number format may name any currency, as in [$SEK].
_CURRENCY = re.compile(
    r"\[\$(.+?)\]|([€$£¥])|(?<![a-z])[km]?(eur|usd|gbp|jpy|chf|pln|zł|kr"
    r"|sek|nok|dkk|czk|huf|ron|inr|krw|zar)(?![a-z])"
)
_BYTES = re.compile(r"[kKMGT]?B(/s|ps)")
_PER = re.compile(r"(?:/|per[ _-]?|(?:cost|price)[ _(\[-]+(?=km))([^\W\d_]+)")
_LAST_WORD = re.compile(r".*(?:^|(?<!\d)[ _(\[-]|/(?!s\b)|(?=[KMGT]b))([^\s\d_()\[\]]+)[)\]]?")
_METRES = ("metre", "metres", "meter", "meters")
_RATES: dict[str, Quantity] = {"cost_per_length": "length", "routing_cost": "traffic"}
_USUAL = {"traffic": "Gbit/s", "length": "km", "money": "plain amounts"}  # whose scale is 1
SCALES: dict[Quantity, dict[str, float]] = {
    "length": dict.fromkeys(("km", "kms", *(f"kilo{each}" for each in _METRES)), 1.0)
    | dict.fromkeys(("m", *_METRES), 1e-3)
    | {"ft": 3.048e-4, "mi": 1.609344, "mile": 1.609344, "miles": 1.609344},
    "traffic": {
        prefix + suffix: factor
        for prefix, factor in {"": 1e-9, "k": 1e-6, "m": 1e-3, "g": 1.0, "t": 1e3}.items()
        for suffix in ("bps", "b/s", "bit/s", "bits/s", "bit", "b", "be", "e", "")
        if prefix or len(suffix) > 2
    },
    "money": {
        prefix + currency: factor
        for prefix, factor in {"": 1.0, "k": 1e3, "m": 1e6, "bn": 1e9}.items()
        for currency in ("", *_CURRENCIES)
        if prefix or currency
    },
    "count": {},
}
_UNITS = {"slot", "slots", "fsu", "erlang", "erl", "ghz", "channels", "λ", "hops", "units"}
_UNITS = _UNITS.union(*SCALES.values())
_WITH_UNIT = re.compile(r"(.{0,40}\d)\s?([^\d\s.,]{1,10})")


def stated(cell: str, beside: str = "") -> Stated:
    return cell, beside, cell.unit if isinstance(cell, Exact) else ""


def is_missing(cell: str) -> bool:
    return not cell or cell.casefold() in _MISSING


def is_unit(cell: str) -> bool:
    """Whether a cell is a unit alone, as ``km``, ``[ms]`` or ``EUR/km``."""
    parts = cell.casefold().removeprefix("in ").split("/")
    return "/".join(parts) in _UNITS or parts[0] in _UNITS or cell[:1] + cell[-1:] in ("[]", "()")


def _split(cell: str) -> tuple[str, str] | None:
    match = None if is_figure(cell) else _WITH_UNIT.fullmatch(cell)
    if match and match[2].casefold() in _UNITS and is_figure(match[1]):
        return match[1], match[2]
    return None


def is_amount(cell: str) -> bool:
    return is_figure(cell) or _split(cell) is not None


def mostly_amounts(cells: Iterable[str]) -> bool:
    stated = [is_amount(cell) for cell in cells if not is_missing(cell)]
    return any(stated) and 2 * sum(stated) >= len(stated)


@lru_cache(maxsize=256)
def priced_per(label: str, quantity: Quantity) -> str:
    """The unit of this quantity, if any, that a label such as ``Cost (EUR/km)`` is a price for."""
    return next((u for u in _PER.findall(label[:100].casefold()) if u in SCALES[quantity]), "")


@lru_cache(maxsize=256)
def unit_in(label: str, quantity: Quantity) -> str:
    """The unit of this quantity, if any, that ends a label such as ``Rate (Gb/s)``."""
    label = re.sub(r"(?i)(/|\bper\b)[^()]*", "", label) if quantity == "money" else label
    match = _LAST_WORD.fullmatch(re.sub("(?i)linkspeedraw", "bps", label[:100].strip()))
    return match[1] if match and match[1].casefold() in SCALES[quantity] else ""


class Amount(NamedTuple):
    number: str
    unit: str
    cell: str
    place: located

    def __str__(self) -> str:
        return shown(self.cell if self.cell != self.number else f"{self.cell} {self.unit}".strip())


@dataclass
class Units:
    """The units of one call's tables. The first that is stated for a quantity holds for all."""

    taken: dict[str, tuple[str, float]] = field(default_factory=dict)  # names and scales
    currencies: dict[str, str] = field(default_factory=dict)  # each with a text that states it

    def settle(
        self, cells: Mapping[Stated, located], name: str, heading: str, of: Quantity, notes: Notes
    ) -> dict[Stated, tuple[str, float]]:
        """The bare number of each cell of the column ``name``, and the factor that it needs."""
        parts, rates, own = {}, {}, unit_in(heading, of)
        for key, place in cells.items():
            cell, beside, in_format = key
            if of == "money":
                with place:
                    self._check_currency(name, heading, beside, f"{cell} {in_format}".strip())
                    rates[key] = self._rate(
                        name, " ".join(filter(None, (heading, *key[1:]))), notes
                    )
            elif in_format.casefold() in SCALES[of]:
                beside = beside or in_format
            # A currency beside a cell leaves the thousands of its heading as they are.
            unit = "" if own and beside.casefold() in _CURRENCIES else unit_in(beside, of) or beside
            parts[key] = Amount(*_split(cell) or (cell, unit or own), cell, place)
        factors = self._factors(parts.values(), name, of, notes)
        return {
            key: (each.number, factors.get(each.unit.casefold(), 1.0) * rates.get(key, 1.0))
            for key, each in parts.items()
        }

    def _factors(
        self, amounts: Collection[Amount], name: str, of: Quantity, notes: Notes
    ) -> dict[str, float]:
        """Each unit's factor. A number without a unit has that of the others in its column."""
        scale, units = SCALES[of], dict[str, Amount]()
        for each in (each for each in amounts if each.unit or is_figure(each.number)):
            units.setdefault(each.unit.casefold(), each)
        bare, sizes = units.pop("", None), {scale.get(u, u): each for u, each in units.items()}
        if not units:
            return {}
        (unit, first), (_, *others) = next(iter(units.items())), sizes.values()
        # Beside a bare 500, 1.5M may be a million and a half as well as 1.5 Mbit/s.
        clash = bare if bare and (others or min(map(len, units)) == 1) else None
        if other := clash or (others and not units.keys() <= scale.keys() and others[0]):
            with other.place:
                raise InputError(f"the {name} has both {first} and {other}; give all in one unit")
        in_cells, factors = any(each.number != each.cell for each in amounts), {}
        if unit in scale:
            is_kept = not others and not (of == "money" and in_cells)  # 300k is 300000
            own = (first.unit, scale[unit]) if is_kept else (_USUAL[of], 1.0)
            if name == "max_length" and of not in self.taken and own[1] != 1:
                cause = f"the {name} is in {own[0]}; give it in km, or head the lengths so too"
                raise InputError(cause, first.place.path, first.place.line)
            to, size = self.taken.setdefault(of, own)
            for each in (each for each in amounts if each.unit):
                if bool(_BYTES.fullmatch(each.unit)) != bool(_BYTES.fullmatch(to)):
                    cause = f"{each} and {to} may be bytes and bits; give all traffic in bit/s"
                    raise InputError(cause, each.place.path, each.place.line)
            factors = {each: scale[each or unit] / size for each in (*units, "")}
        if changed := [units[each] for each in units if factors.get(each, 1) != 1]:
            notes.add(f"converted the {name} to {to}, as for {changed[0]}")
        elif in_cells or unit not in scale:
            notes.add(f"took the {name} without its unit, as in {first}; {NOT_CONVERTED}")
        return factors

    def _check_currency(self, name: str, *texts: str) -> None:
        for text in texts:
            for match in _CURRENCY.finditer(text.casefold()):
                sign = match[match.lastindex or 0]
                self.currencies.setdefault(_SIGNS.get(sign, sign), text)
        if self.currencies.keys() & {"sek", "nok", "dkk"}:
            self.currencies.pop("kr", None)
        if len(self.currencies) > 1:
            both = " and ".join(map(shown, self.currencies.values()))
            raise InputError(f"the {name} makes two currencies, {both}; give all costs in one")

    def _rate(self, name: str, label: str, notes: Notes) -> float:
        """The factor of a price per km or per Gbit/s, which only some columns may be."""
        for column, of in _RATES.items():
            if not (per := priced_per(label, of)):
                continue
            cause = f"{shown(label)} is a price per {per}"
            if name != column:
                raise InputError(f"{cause}, which {name} is not; multiply it out, or use {column}")
            if of == "length" and of not in self.taken and SCALES[of][per] != 1:
                raise InputError(f"{cause}; give it per km, or head the lengths 'length ({per})'")
            to, size = self.taken.setdefault(of, (per, SCALES[of][per]))
            if size != SCALES[of][per]:
                notes.add(f"converted the {name} to a price per {to}, since {cause}")
            return size / SCALES[of][per]
        return 1.0
