"""Turns what a user gives for a planner's option, such as a file or a text, into its records."""

import os
import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from pathlib import Path
from typing import Any

from anyroute.errors import InputError, unknown
from anyroute.instances.design.group_names import group_names, note_alike_groups
from anyroute.instances.design.options import ModulePrice, RiskGroup, Scenario
from anyroute.instances.formats import catalog
from anyroute.instances.formats.cells import as_text, is_frame
from anyroute.instances.formats.choices import Choices, flag
from anyroute.instances.formats.columns import ENDS, Columns, spelling
from anyroute.instances.formats.demand_tables import split_names
from anyroute.instances.formats.file import File, split_part
from anyroute.instances.formats.header import find_header
from anyroute.instances.formats.headings import LIKELY_ENDS, SOURCE, TARGET
from anyroute.instances.formats.notes import Notes, listed, located
from anyroute.instances.formats.sheets import Sheet, frame_sheet
from anyroute.instances.formats.table import Row, Table, note_empty, read_table
from anyroute.instances.formats.units import mostly_amounts
from anyroute.instances.network import Demand, Network

_FAILING = ("links", "nodes", "none")
_LINK = ["link id", "link name", "edge"]
PRICE_HEADINGS = {
    "capacity": ["module capacity", "module", "size"],
    "cost": ["module cost", "price"],
    "cost_per_length": ["cost per km", "price per km", "price per length", "per km", "cost/km"],
    "link": _LINK,
}
PRICES = Columns(
    PRICE_HEADINGS,
    amounts={"capacity": "traffic", "cost": "money", "cost_per_length": "money"},
    table="prices",
)
RISK_GROUPS = Columns(
    {"group": ["risk group", "srlg", "duct"], "link": [*_LINK, "links"]}
    | {"source": SOURCE, "target": TARGET},
    likely=LIKELY_ENDS,
    table="risk_groups",
)


def names_in(given: Any, known: Collection[str]) -> tuple[str, ...]:
    """A text such as ``L1,L2``, or a list of names and of such texts."""
    texts = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return tuple(dict.fromkeys(n for each in texts for n in split_names(as_text(each), known)))


class LinkFinder:
    """Finds a link by its id, or else by its two ends, in either order unless it is one-way."""

    def __init__(self, network: Network) -> None:
        self.ids = network.link_index
        self.by_ends: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for link in network.links:
            ends = _words(link.source), _words(link.target)
            for first, second in [ends] if network.link_rule == "directed" else {ends, ends[::-1]}:
                self.by_ends[*first, *second].append(link.id)

    def __call__(self, name: str, notes: Notes | None = None, line: int | None = None) -> str:
        return name if name in self.ids else self.between(name, notes, line)

    def between(self, ends: str, notes: Notes | None = None, line: int | None = None) -> str:
        links = self.by_ends.get(_words(ends))
        if not links:
            raise InputError(unknown("link", ends, self.ids))
        if links[1:]:
            raise InputError(f"{ends!r} may be any of the links {listed(links)}; give its id")
        if notes is not None:
            notes.add(f"took {ends!r} for the link {links[0]!r}", line, kind="by ends")
        return links[0]


def _words(name: str) -> tuple[str, ...]:
    return tuple(re.findall(r"[^\W\d_]+|\d+", spelling(name)))


def links_in(given: Any, network: Network, option: str) -> tuple[str, ...]:
    names, notes = names_in(given, network.link_index), Notes(option)
    if any(name not in network.link_index for name in names):
        find = LinkFinder(network)
        with located(option):
            names = tuple(dict.fromkeys(find(name, notes) for name in names))
    notes.warn()
    return names


def failing_in(given: Any) -> tuple[str, ...]:
    """Which of ``links`` and ``nodes`` fail."""
    names = names_in(given, _FAILING)
    for name in (name for name in names if name not in _FAILING):
        raise InputError(f"failures: {unknown('kind', name, _FAILING)}")
    return tuple(sorted({*names} - {"none"}))


def prices_in(
    given: Any, network: Network, choices: Choices | None = None
) -> tuple[ModulePrice, ...]:
    if _is_list_of(given, ModulePrice):
        return tuple(given)
    table = price_table(given, PRICES, ["capacity"], choices)
    prices, sizes, find = [], set(), LinkFinder(network)
    for row in table.rows:
        with row.place:
            link = find(row.text("link"), table.notes, row.place.line) if row.has("link") else None
            prices.append(ModulePrice(*price_amounts(row, table), link))
            if (size := (prices[-1].capacity, link)) in sizes:
                owner = "" if link is None else f" of link {link!r}"
                raise InputError(f"the module of capacity {size[0]:g}{owner} is listed twice")
            sizes.add(size)
    note_empty(table.rows, "cost_per_length", table.notes)
    table.notes.warn()
    return tuple(prices)


def price_table(source: Any, columns: Columns, keys: list[str], choices: Choices | None) -> Table:
    table = option_table(source, columns, [[*keys, "cost"], [*keys, "cost_per_length"]], choices)
    spare = [heading for heading, cells in table.ignored.items() if mostly_amounts(cells)]
    is_denied = columns.with_choices(choices or Choices()).is_denied("cost")
    if spare and "cost" not in table.columns and not is_denied:
        remedy = f"add {flag([('cost', spare[0])])}, or --columns prices.cost=none"
        cause = f"the header lacks the column 'cost'; {remedy}"
        raise InputError(cause, table.notes.path, table.line)
    return table


def price_amounts(row: Row, table: Table) -> tuple[float, float, float]:
    """The capacity, the cost and the cost per length. A list may have only the last price."""
    if "cost" in table.columns:
        return row.amount("capacity"), row.amount("cost"), row.amount("cost_per_length", 0.0)
    return row.amount("capacity"), 0.0, row.amount("cost_per_length")


def risk_groups_in(
    given: Any, network: Network, choices: Choices | None = None
) -> tuple[RiskGroup, ...]:
    if _is_list_of(given, RiskGroup):
        return tuple(given)
    if isinstance(given, Mapping):
        named = ((as_text(name), own) for name, own in given.items())
        return tuple(RiskGroup(name, links_in(own, network, "risk_groups")) for name, own in named)
    forms = [["group", "link"], ["group", *ENDS]]
    table = option_table(given, RISK_GROUPS, forms, choices, network.link_index)
    find, notes = LinkFinder(network), table.notes
    groups: dict[str, dict[str, None]] = defaultdict(dict)
    for row, names in zip(table.rows, group_names(table), strict=True):
        with row.place:
            for name in names:
                if "link" in table.columns:
                    links = split_names(row.text("link"), network.link_index)
                    groups[name] |= dict.fromkeys(find(k, notes, row.place.line) for k in links)
                else:
                    groups[name][find.between("-".join(map(row.text, ENDS)))] = None
    note_alike_groups(groups, notes)
    notes.warn()
    return tuple(RiskGroup(name, tuple(own)) for name, own in groups.items())


def scenarios_in(given: Any, read: Callable[[Any], tuple[Demand, ...]]) -> tuple[Scenario, ...]:
    """One matrix, a list of them, or a mapping from names. ``read`` gives a matrix's demands."""
    if isinstance(given, Mapping):
        return tuple(Scenario(as_text(name), read(each)) for name, each in given.items())
    several = isinstance(given, list | tuple) and not (given and _is_list_of(given, Demand))
    found: dict[str, Scenario] = {}
    for number, each in enumerate(given if several else [given], 1):
        own = each if isinstance(each, Scenario) else Scenario(_name_of(each, number), read(each))
        name = own.name
        while name in found:
            name = f"{name}-{number}"
        found[name] = Scenario(name, tuple(own.demands))
    return tuple(found.values())


def _name_of(source: Any, number: int) -> str:
    if not isinstance(source, str | os.PathLike):
        return f"scenario {number}"
    path, part = split_part(os.fspath(source))
    stem = os.fsencode(Path(path).stem).decode(errors="replace")
    return stem if part is None else f"{stem}#{part}"


def _is_list_of(given: Any, record: type) -> bool:
    return isinstance(given, list | tuple) and all(isinstance(each, record) for each in given)


def option_table(
    source: Any,
    columns: Columns,
    forms: list[list[str]],
    choices: Choices | None,
    names: Collection[str] = (),
) -> Table:
    """The table in the first of the ``forms``, or lists of required columns, that it has."""
    own = choices or Choices()
    columns = columns.with_choices(own)
    if isinstance(source, str | os.PathLike):
        file, wanted = File.open(os.fspath(source), own), f"with the columns {','.join(forms[0])}"
        source = catalog.book_in(file, wanted).table_with(columns, forms)
    elif is_frame(source):
        source = frame_sheet(source, own)
    elif not isinstance(source, Sheet):
        raise InputError(
            f"{columns.table} takes a file or a DataFrame, not a {type(source).__name__}"
        )
    required = next((form for form in forms if find_header(source, columns, form)), forms[0])
    table = read_table(source, columns, required, names=names)
    if choices is None:
        own.finish()
    return table
