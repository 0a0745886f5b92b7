"""Finds known columns in a header, whatever their case, spacing, synonym or unit."""

import copy
import difflib
import re
import unicodedata
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

from anyroute.instances.formats.choices import NONE, Choice, Choices
from anyroute.instances.formats.units import Quantity, priced_per

ENDS = ("source", "target")

# How sure a heading makes us of its column, best first.
CHOSEN, OWN_NAME, SYNONYM, LIKELY, POSSIBLE = range(5)

_UNIT = re.compile(
    r"[(\[]([^()\[\]]{0,20})[)\]]$|[ _/-](km|m|mi|miles|[kmgt]?(?:bps|b/s|bit/s|bits?)|eur|usd)$"
    r"|(?:/|[ _]per[ _])(km|mile)$",
    re.I,
)
_IN_KM = re.compile(r"(?!.*(max|min|limit)).*(length|distance)(in)?km")
_OF_OPTIONS = ("prices", "risk_groups", "modulation", "occupied")
_LONGEST_HEADING = 100
_SHORTEST_SLIP = 6  # a slip away from a shorter word is just another word: count, county


def fold(name: str) -> str:
    return "".join(filter(str.isalnum, name.casefold()))


def spelling(name: str) -> str:
    """What a name shares with the same one in another case, or with other blanks."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).rstrip(".,;")


class Meaning(NamedTuple):
    name: str
    rank: int
    unit: str = ""


class Claim(NamedTuple):
    """The positions of the headings that have the best right to a column."""

    rank: int
    positions: list[int]


class Columns:
    """The columns that a table may have: each name with its synonyms.

    ``likely`` has patterns of folded headings that count where no synonym does. ``amounts`` has the
    quantity of each column whose cells may carry units. ``table`` names it in ``--columns``.
    """

    def __init__(
        self,
        synonyms: Mapping[str, Sequence[str]],
        *,
        likely: Mapping[str, str] | None = None,
        amounts: Mapping[str, Quantity] | None = None,
        table: str = "",
    ) -> None:
        self.names = list(synonyms)
        self.amounts = amounts or {}
        self.table = table
        self.choices = Choices()
        self.nodes: Collection[str] = ()
        self._names = {fold(each): name for name in synonyms for each in (*synonyms[name], name)}
        self._likely = {name: re.compile(pattern) for name, pattern in (likely or {}).items()}
        self.meaning = lru_cache(maxsize=2**14)(self._meaning)

    def with_choices(self, choices: Choices, nodes: Collection[str] = ()) -> "Columns":
        """The columns for one reading, with the ``nodes`` or links that its cells may name."""
        chosen = copy.copy(self)
        chosen.choices, chosen.nodes = choices, nodes
        return chosen

    def name_of(self, heading: str) -> str | None:
        meaning = self.meaning(heading)
        return meaning.name if meaning else None

    def _meaning(self, heading: str) -> Meaning | None:
        """The column that ``heading`` stands for, if any, and the unit that it states."""
        heading = heading[:_LONGEST_HEADING]
        readings = [(fold(heading), "")]
        if unit := _UNIT.search(heading):
            readings.append((fold(heading[: unit.start()]), unit[unit.lastindex or 0]))
        for key, stated in readings:
            if name := self._names.get(key):
                if f"{name}_per_length" in self.names and priced_per(heading, "length"):
                    name += "_per_length"
                return Meaning(name, OWN_NAME if fold(heading) == fold(name) else SYNONYM, stated)
        for key, stated in reversed(readings):
            for name, pattern in self._likely.items():
                if pattern.fullmatch(key):
                    return Meaning(name, LIKELY, stated)
        is_length = "length" in self.names and _IN_KM.fullmatch(fold(heading))
        return Meaning("length", POSSIBLE) if is_length else None

    def chosen(self) -> Iterator[tuple[str, Choice]]:
        """The user's choices that concern such a table, each with the name of its column."""
        for choice in self.choices.entries:
            name = self._names.get(fold(choice.name))
            # A number or "none" that names no table was meant for the network's tables.
            is_vague = choice.position is not None or choice.heading.lower() == NONE
            for_all = not choice.table and not (is_vague and self.table in _OF_OPTIONS)
            if name and (for_all or choice.table == self.table):
                yield name, choice

    def is_denied(self, name: str) -> bool:
        return any(own == name and choice.heading.lower() == NONE for own, choice in self.chosen())

    def claims(self, header: Sequence[str], *, final: bool = False) -> dict[str, Claim]:
        """What a header holds. Columns chosen by number count once it is the ``final`` header."""
        chosen: dict[str, Claim] = {}
        natural = self._claims_of(header, ())
        for name, choice in self.chosen():
            positions = _headed(choice.heading, header)
            # A number is a heading only in a header, and where the column of that number is taken.
            spare = {*range(len(header))} - {at for c in natural.values() for at in c.positions}
            if choice.position is not None and (not final or choice.position in spare):
                positions = []
            # Ends by number are meant for the file that does not name them.
            named = name in ENDS and name in natural and len(natural[name].positions) == 1
            by_number = final and not positions and (choice.table or not named)
            if by_number and choice.position in range(len(header)):
                positions = [choice.position or 0]
            if positions or choice.heading.lower() == NONE:
                chosen[name] = Claim(CHOSEN, positions)
                choice.used |= final
        if final:
            self.choices.headings |= dict.fromkeys(header[:100])
        taken = {at for claim in chosen.values() for at in claim.positions}
        return (self._claims_of(header, taken) if taken else natural) | chosen

    def _claims_of(self, header: Sequence[str], taken: Collection[int]) -> dict[str, Claim]:
        claims: dict[str, Claim] = {}
        for position, heading in enumerate(header):
            if position not in taken and (meaning := self.meaning(heading)):
                best = claims.get(meaning.name)
                if best is None or meaning.rank < best.rank:
                    claims[meaning.name] = Claim(meaning.rank, [position])
                elif meaning.rank == best.rank:
                    best.positions.append(position)
        return claims

    def slip_of(self, heading: str) -> str | None:
        """The column whose name is a slip of the finger away from ``heading``."""
        key = fold(_UNIT.sub("", heading[:_LONGEST_HEADING]))
        alike = [
            each
            for each in self._names
            if len(each) >= _SHORTEST_SLIP and abs(len(each) - len(key)) <= 1 and each[0] == key[:1]
        ]
        nearest = difflib.get_close_matches(key, alike, n=1, cutoff=0.8)
        return self._names[nearest[0]] if nearest else None


def _headed(wanted: str, header: Sequence[str]) -> list[int]:
    """The positions of a heading: as it is spelt, else whatever its case and punctuation."""
    key = fold(wanted)
    return [at for at, heading in enumerate(header) if heading == wanted] or [
        at for at, heading in enumerate(header) if key and fold(heading[:_LONGEST_HEADING]) == key
    ]
