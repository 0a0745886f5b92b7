"""Demands from a sheet: a table, a list without a header, or a traffic matrix."""

import re
from collections.abc import Collection
from functools import partial

from anyroute.errors import InputError
from anyroute.instances import limits
from anyroute.instances.formats.cells import as_node
from anyroute.instances.formats.choices import NONE, flag
from anyroute.instances.formats.columns import ENDS, Columns, fold
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.header import NoHeader, find_header, no_header
from anyroute.instances.formats.headings import DEMAND_COLUMNS
from anyroute.instances.formats.lists import find_list, has_chosen_ends, read_list
from anyroute.instances.formats.matrix import one_of_a_series, read_matrix
from anyroute.instances.formats.notes import Notes, listed
from anyroute.instances.formats.sheets import Sheet
from anyroute.instances.formats.table import Row, Table, note_empty, table_at
from anyroute.instances.formats.units import mostly_amounts
from anyroute.instances.network import Demand

ANYCAST = "anycast"

# Numbers under these headings are no volumes.
_NO_VOLUME = re.compile(
    r".*(id|index|time|priority|cost|length|distance)|no|nr|number|row|unnamed\d*|request|lightpath"
    r"|wavelength|lambda|channel|class|year|hops|km|arrival|holding|duration|"
)
_TIME = re.compile(
    r"(?i)(^|[\W_])((date)?time(stamp|slot)?|date|hour|day|week|month|quarter|year|period|interval"
    r"|epoch|snapshot|scenario|matrix)([\W_]|$)|^\d{4}-\d\d-\d\d|^\d\d?:\d\d"
)


def read_demand_sheet(
    sheet: Sheet, onto: Found, number: str | None = None, matrix: Sheet | None = None
) -> Draft:
    """``number`` picks one of several matrices; ``matrix`` is the sheet with its rows' labels."""
    nodes = onto.known_names()
    columns = DEMAND_COLUMNS.with_choices(sheet.choices, nodes)
    start = find_header(sheet, columns, ENDS)
    if not start and (draft := one_of_a_series(sheet, onto, number)):
        return draft
    if start:
        table = table_at(sheet, start, columns, ENDS)
        table.rows = _at_one_time(table, columns, number)
        return _draft(table, onto, columns)
    if number is not None:
        raise InputError(f"holds one table, so #{number} chooses nothing", sheet.path)
    listing = find_list(sheet, nodes)
    if listing and (has_chosen_ends(columns) or listing.lists_demands(sheet, onto)):
        return _draft(read_list(sheet, listing, columns, [*ENDS, "volume"]), onto, columns)
    if draft := read_matrix(matrix or sheet, onto):
        return draft
    error = no_header(sheet, columns, ENDS, ["volume"])
    if error.line or sheet.headed:
        raise error
    cause = (
        "has no header row with the columns source,target,volume, and is neither a list nor a "
        f"traffic matrix over the {len(onto.network.nodes)} nodes of {onto.network.name}"
    )
    raise NoHeader(cause, sheet.path)


def _at_one_time(table: Table, columns: Columns, number: str | None) -> list[Row]:
    """The same pairs at several times are several matrices, whose sum nobody means."""
    times = {h: c for h, c in table.ignored.items() if _TIME.search(h) or _TIME.match(c[0])}
    if "time" in table.columns:
        times["time"] = [row.text("time", "") for row in table.rows]
    series: dict[tuple[str, ...], list[Row]] = {}
    if times and "volume" in table.columns and not columns.is_denied("time"):
        for row, *time in zip(table.rows, *times.values(), strict=True):
            series.setdefault(tuple(time), []).append(row)
    holds = f"holds {len(series)} matrices, by {listed([*times])}" if series else "holds one table"
    if number is not None:
        if number not in map(str, range(1, len(series) + 1)):
            raise InputError(f"{holds}, so #{number} chooses nothing", table.notes.path)
        return [*series.values()][int(number) - 1]
    pairs = [{(r.cells.get("source"), r.cells.get("target")) for r in rs} for rs in series.values()]
    if pairs and sum(map(len, pairs)) >= 1.5 * len(set().union(*pairs)):
        remedy = "choose one as in --demands FILE#2 or FILE#SHEET#2, or add them up with"
        raise InputError(f"{holds}; {remedy} --columns time=none", table.notes.path, table.line)
    if any(row.has("time") for row in table.rows):
        table.notes.add("added up the demands of all times, since few pairs repeat", table.line)
    return table.rows


def _check_no_volume(table: Table, columns: Columns) -> None:
    """A list of lightpaths has no volumes, but a column of numbers that we ignore may be them."""
    if columns.is_denied("volume"):
        return
    for heading, cells in table.ignored.items():
        if mostly_amounts(cells[:200]) and not _NO_VOLUME.fullmatch(fold(heading[:100])):
            cause = (
                f"the header lacks the column 'volume'; for a volume of 1 in each row add "
                f"{flag([('volume', NONE)])}, or name it, as in {flag([('volume', heading)])}"
            )
            raise InputError(cause, table.notes.path, table.line)
    table.notes.add("has no column of volumes; took each row for a demand of 1, as a lightpath")


def _draft(table: Table, onto: Found, columns: Columns) -> Draft:
    """The demands of a table. A row with a ``count`` stands for that many equal demands."""
    if (counts := table.counts) and counts[-1] != len(table.rows):
        table.notes.add(f"starts with {listed(counts)}, but holds {len(table.rows)} demands")
    elif counts[1:]:
        table.notes.add(f"ignored the {counts[0]} above the list; if it is the slots, add --slots")
    if "volume" not in table.columns and "count" not in table.columns:
        _check_no_volume(table, columns)
    _name_nodes(table, onto)
    draft = Draft(table.notes, onto.network)
    note_empty(table.rows, "count", table.notes, 1)
    taken, total = {row.text("id", "") for row in table.rows}, 0
    for row in table.rows:
        total += row.whole("count", 1)
        limits.check_count("demands", total, row.place.path, row.place.line)
    for row in table.rows:
        if "volume" in row.unknown:
            table.notes.add("ignored a demand whose volume is not known", row.place.line)
            continue
        with row.place:
            volume = row.amount("volume") if "volume" in table.columns else 1.0
            _add_demands(row, volume, taken, draft)
    return draft


def _name_nodes(table: Table, onto: Found) -> None:
    known = onto.known_names()
    cells = dict.fromkeys(row.cells.get(end, "") for row in table.rows for end in ENDS)
    meant = {cell: node if (node := as_node(cell, known)) in known else cell for cell in cells}
    renaming = onto.renaming(list(meant.values()), table.notes)
    changed = {c: renaming.get(n, n) for c, n in meant.items() if renaming.get(n, n) != c}
    for row in table.rows if changed else ():
        row.cells |= {end: changed[row.cells[end]] for end in ENDS if row.cells.get(end) in changed}


def with_own_demands(found: Found, sheet: Sheet, notes: Notes) -> Found:
    """The network with the demands of its own file. What is no table of them does not spoil it."""
    try:
        return found.changed(demands=read_demand_sheet(sheet, found).finished_demands())
    except NoHeader as error:
        notes.add(f"ignored the demands, since {error}")
        return found


def _add_demands(row: Row, volume: float, taken: set[str], draft: Draft) -> None:
    source, target, line = row.text("source"), _target(row, draft.nodes), row.place.line
    upstream = row.amount("upstream", 0.0)
    replicas = split_names(row.text("replicas"), draft.nodes) if row.has("replicas") else ()
    hops = row.whole("max_hops", least=1) if row.has("max_hops") else None
    length = row.amount("max_length") if row.has("max_length") else None
    if (share := row.text("protect", "")).endswith("%"):
        row.cells["protect"], row.factors = share[:-1], (row.factors or {}) | {"protect": 0.01}
    demand = partial(Demand, max_hops=hops, protect=row.amount("protect", 1.0), max_length=length)
    stated, usual = row.text("id", ""), f"{source}-{target or ANYCAST}"
    draft.check_nodes(f"demand {stated or usual!r}", source, target, *replicas)
    if draft.is_loop("demand", source, target, line):
        return
    if not volume and not upstream:
        draft.notes.add("ignored a demand of volume 0", line)
        return
    for copy in range(row.whole("count", 1)):
        name = stated if stated and not copy else draft.new_id("demand", stated or usual, taken)
        draft.add_demand(demand(name, source, target, volume, upstream, replicas), line)


def _target(row: Row, nodes: Collection[str]) -> str | None:
    if not (target := row.text("target", "")):
        raise InputError(f"the target is missing; name a node, or write {ANYCAST}")
    if target.lower() != ANYCAST:
        return target
    if target in nodes:
        raise InputError(f"the target {target!r} is ambiguous: a node has that name; rename it")
    return None


def split_names(text: str, nodes: Collection[str]) -> tuple[str, ...]:
    """Node names parted by commas, semicolons, bars or blanks. A name may hold these itself."""
    return tuple(dict.fromkeys(_split(text, nodes, ";|, ")))


def _split(text: str, nodes: Collection[str], separators: str) -> list[str]:
    text = text.strip()
    if text in nodes or not separators:
        return [text] if text else []
    parts = text.split(separators[0])
    if separators == " " and not any(part in nodes for part in parts):
        parts = [text]  # a misspelt name with a blank in it is reported whole
    return [name for part in parts for name in _split(part, nodes, separators[1:])]
