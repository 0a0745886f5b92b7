"""Tables and lists of links."""

import re
from collections.abc import Sequence
from itertools import product

from anyroute.errors import InputError
from anyroute.instances.formats.choices import flag
from anyroute.instances.formats.columns import ENDS, Columns, fold, spelling
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.found import Found, Opposites
from anyroute.instances.formats.header import find_header, no_header
from anyroute.instances.formats.headings import LINK_COLUMNS
from anyroute.instances.formats.lists import find_list, has_chosen_ends, read_list
from anyroute.instances.formats.notes import shown
from anyroute.instances.formats.sheets import Sheet
from anyroute.instances.formats.table import Row, Table, note_empty, table_at
from anyroute.instances.formats.totals import says_total
from anyroute.instances.formats.units import is_missing, mostly_amounts
from anyroute.instances.network import Link, Module, Node

_COSTS = ("capacity_cost", "routing_cost", "setup_cost")
_DEVICE = re.compile("device|router|switch|host|node", re.I)


def read_links(sheet: Sheet, name: str) -> Found:
    """A network from a table of links. Nodes come in the order of their first mention."""
    columns = LINK_COLUMNS.with_choices(sheet.choices)
    opposites: Opposites = "parallel"
    _refuse_a_matrix(sheet)
    if start := find_header(sheet, columns, ENDS):
        table = table_at(sheet, start, columns, ENDS)
    else:
        listing = find_list(sheet)
        if not listing or not (listing.is_certain or has_chosen_ends(columns)):
            raise no_header(sheet, columns, ENDS)
        table = read_list(sheet, listing, columns, [*ENDS, "length"])
        opposites = "likely one-way"
    _refuse_ports(table, columns)
    draft = _draft(table)
    for column in () if sheet.headed and sheet.in_workbook else ("length", "capacity"):
        if column in table.columns and not any(r.has(column) or r.unknown for r in table.rows):
            draft.notes.add(f"the {column} is empty in every row")  # as it may be in a template
    counts, nodes, links = table.counts, len(draft.nodes), len(table.rows)
    if counts and counts not in ([nodes], [links], [nodes, links], [links, nodes]):
        stated = " and ".join(map(str, counts[:3]))
        draft.notes.add(f"starts with {stated}, but holds {nodes} nodes and {links} links")
    network = draft.network(name, link_rule="bidirected")
    spare = [heading for heading, cells in table.ignored.items() if mostly_amounts(cells[:200])]
    return Found(network, sheet.path, opposites, ordered=False, spare=spare)


def _draft(table: Table) -> Draft:
    draft = Draft(table.notes)
    spellings: dict[str, str] = {}
    for row, end in product(table.rows, ENDS):
        with row.place:
            _mention_node(row.text(end), row.place.line, spellings, draft)
    add_links(table.rows, draft)
    traffic = [h for h in table.ignored if fold(h).startswith(("volume", "demand", "traffic"))]
    if traffic and not any(name in LINK_COLUMNS.amounts for name in table.columns):
        text = f"read as links, though {shown(traffic[0])} suggests demands, which --demands takes"
        draft.notes.add(text, table.line)
    return draft


def _refuse_a_matrix(sheet: Sheet) -> None:
    """Each row of a matrix of distances would pass for one link."""
    for index, delimiter in product(sheet.uncommented(10)[:3], sheet.delimiters):
        top, *body = sheet.peek(index, delimiter, len(sheet.cells(index, delimiter)) + 1) or [[]]
        names = top[-len(body) :] if 2 < len(body) >= len(top) - 1 else []
        labelled = bool(names) and names == [row[0] for row in body]
        rows = [row[1:] for row in body] if labelled else [top, *body]
        square = len(rows) > 2 and all(len(row) == len(rows) for row in rows)
        if square and all(re.fullmatch(r"0[.,]?0*|-?", row[at]) for at, row in enumerate(rows)):
            cause = "is a matrix; give links one to a row, and traffic with --demands"
            raise InputError(cause, sheet.path)


def _refuse_ports(table: Table, columns: Columns) -> None:
    """Ends are ports, not nodes, if one device of ``src_device`` or the like has two of them."""
    devices = {columns.name_of(h): h for h in table.ignored if _DEVICE.search(h)}
    if any(end not in devices for end in ENDS) or any(n in ENDS for n, _ in columns.chosen()):
        return
    ports: dict[str, str] = {}
    for end in ENDS:
        for row, device in zip(table.rows, table.ignored[devices[end]], strict=True):
            if not is_missing(device) and ports.setdefault(device, row.text(end)) != row.text(end):
                both = f"{shown(device)} has both {shown(ports[device])} and {shown(row.text(end))}"
                mend = flag((each, devices[each]) for each in ENDS)
                cause = f"{both}; if those are ports add {mend}, else name the columns of the ends"
                raise InputError(cause, row.place.path, row.place.line)


def add_links(rows: Sequence[Row], draft: Draft) -> None:
    """The links of a table or a graph, with the lengths, capacities and costs of `LINK_COLUMNS`."""
    taken = {row.text("id", "") for row in rows}
    for row in rows:
        with row.place:
            ends = row.text("source"), row.text("target")
            if not draft.is_loop("link", *ends, row.place.line):
                name = row.text("id", "") or draft.new_id("link", "-".join(ends), taken)
                draft.add_link(_link(row, name, *ends), row.place.line)
    links = draft.links.values()
    bare = [link.id for link in links if link.capacity is None and not link.modules]
    if 0 < len(bare) < len(links):
        draft.notes.add(
            f"{len(bare)} of {len(links)} links, such as {bare[0]!r}, have neither a capacity nor "
            "a module, so a design cannot use them"
        )
    for cost in _COSTS:
        note_empty(rows, cost, draft.notes)


def _mention_node(name: str, line: int | None, spellings: dict[str, str], draft: Draft) -> None:
    if name in draft.nodes:
        return
    if "\n" in name:
        raise InputError("a node name runs over several lines; is a quote missing?")
    draft.add_node(Node(name))
    if says_total(name) or (is_missing(name) and name != "NA"):
        draft.notes.add(f"took {name!r} for a node", line, kind="odd name")
    if (other := spellings.setdefault(spelling(name), name)) != name:
        draft.notes.add(f"took {other!r} and {name!r} for two nodes", line, kind="spelling")


def _link(row: Row, name: str, source: str, target: str) -> Link:
    suffixes = dict.fromkeys(
        re.sub(r"^module_[a-z]+", "", column) for column in row.cells if column.startswith("module")
    )
    return Link(
        name,
        source,
        target,
        length=row.amount("length") if row.has("length") else None,
        capacity=row.amount("capacity") if row.has("capacity") else None,
        **{cost: row.amount(cost, 0.0) for cost in _COSTS},
        metric=row.amount("metric", 0.0) or None,
        modules=tuple(
            Module(row.amount(f"module_capacity{suffix}"), row.amount(f"module_cost{suffix}"))
            for suffix in suffixes
        ),
    )
