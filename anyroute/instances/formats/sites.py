"""Tables of nodes with their coordinates."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace

from anyroute.errors import InputError
from anyroute.instances import geography, limits
from anyroute.instances.formats.draft import are_degrees, note_lacking_lengths
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.header import Start, find_header, no_header
from anyroute.instances.formats.headings import SITE_COLUMNS
from anyroute.instances.formats.lists import find_list, has_chosen_ends, read_list
from anyroute.instances.formats.notes import Notes, listed, shown, warn
from anyroute.instances.formats.numbers import to_number
from anyroute.instances.formats.sheets import Sheet
from anyroute.instances.formats.table import Row, Table, table_at
from anyroute.instances.formats.totals import says_total
from anyroute.instances.formats.units import is_missing
from anyroute.instances.network import Link, Network, Node

DEGREES = ("longitude", "latitude")

_NAMES = ("node", "id")
_AXES = (DEGREES, ("x", "y"))
_PART = r"(\d+(?:\.\d+)?)\s*"
_ANGLE = re.compile(
    rf"(?i)([NSEW]?)\s*([-−]?){_PART}[°º]?\s*(?:(?<=[°º: ])|:|(?=[NSEW]?$))(?:{_PART}['′’: ]?\s*"
    rf"(?:(?<![\d.]){_PART}[\"″”'′’]*)?)?\s*([NSEW]?)"
)
_TYPES = {"ROADM", "ILA", "FUSED", ""}


def find_sites(sheet: Sheet, *, placed: bool = True) -> Start | None:
    """The header of a table of nodes, which has coordinates if they must be ``placed``."""
    columns = SITE_COLUMNS.with_choices(sheet.choices)
    forms = [(name, *axes) for axes in (_AXES if placed else (*_AXES, ())) for name in _NAMES]
    return find_header(sheet, columns, *forms)


def with_sites(found: Found, sheet: Sheet, *, declaring: bool = False) -> Found:
    """The network with the sheet's coordinates. A ``declaring`` sheet also adds its nodes."""
    network, table = found.network, _table(sheet, found, placed=not declaring)
    notes, known = table.notes, found.known_names()
    if declaring and not any(row.cells.get(name) in known for row in table.rows for name in _NAMES):
        warn("ignored, as no known heading tops the nodes; add --columns node=HEADING", sheet.path)
        return found
    axes = next((axes for axes in _AXES if any(all(map(r.has, axes)) for r in table.rows)), None)
    sites, aliases = _sites(table, found, axes)
    if not any(site.x or site.y for site in sites.values()):  # zeros stand for no coordinates
        sites, axes = {name: Node(name) for name in sites}, None
    _check_cover(sites, network, declaring, notes)
    # Coordinates of another kind would not fit in with the new ones.
    keep = not axes or (axes == DEGREES) == network.geographic
    nodes = {node.id: node if keep else Node(node.id) for node in network.nodes}
    if declaring:
        nodes = sites | {name: node for name, node in nodes.items() if name not in sites}
    elif axes:
        nodes |= {name: site for name, site in sites.items() if name in nodes}
    placed = list(nodes.values())
    geographic = are_degrees(placed, axes == DEGREES, notes) if axes else network.geographic
    if axes and axes != DEGREES and not network.has_lengths:
        notes.add("x and y give no lengths; for degrees, add --columns longitude=x,latitude=y")
    links = _measured(found, placed, notes) if geographic else network.links
    measured = found.changed(nodes=placed, links=links, geographic=geographic)
    if any(row.has("type") for row in table.rows):
        types = {r.text(n): r.text("type", "") for r in table.rows for n in _NAMES if r.has(n)}
        measured = _without_huts(measured, types, notes)
    notes.warn()
    aliases = {alias: name for alias, name in aliases.items() if name in nodes}
    return replace(measured, aliases=aliases, ordered=found.ordered or declaring)


def _sites(
    table: Table, found: Found, axes: Sequence[str] | None
) -> tuple[dict[str, Node], dict[str, str]]:
    """The nodes by the name or id that the links use, and the other of the two as an alias."""
    known = found.known_names()
    named_by = [name for name in _NAMES if name in table.columns]
    key = max(named_by, key=lambda name: sum(row.cells.get(name) in known for row in table.rows))
    renaming = found.renaming([row.text(key, "") for row in table.rows], table.notes)
    sites: dict[str, Node] = {}
    aliases = dict(found.aliases)
    for row in table.rows:
        name = renaming.get(row.text(key), row.text(key))
        if name not in known and says_total(name):
            table.notes.add("ignored a row of totals", row.place.line)
            continue
        with row.place:
            site = site_at(name, row, axes, table.notes)
            if sites.setdefault(name, site) != site:
                raise InputError(f"node {name!r} appears twice, in two places")
            limits.check_count("nodes", len(sites))
        aliases |= {row.text(each): name for each in named_by if each != key and row.has(each)}
    return sites, aliases


def _table(sheet: Sheet, found: Found, placed: bool) -> Table:
    columns = SITE_COLUMNS.with_choices(sheet.choices, nodes := found.known_names())
    if start := find_sites(sheet, placed=placed):
        return table_at(sheet, start, columns, [])
    if has_chosen_ends(columns, ["node", *DEGREES]) and (listing := find_list(sheet, nodes)):
        return read_list(sheet, listing, columns, [])
    error = no_header(sheet, columns, ["node", *DEGREES])
    cause = f"{error.cause}; number them, as in --columns node=1,longitude=2,latitude=3"
    raise error if error.line else InputError(cause, error.path)


def site_at(name: str, row: Row, axes: Sequence[str] | None, notes: Notes) -> Node:
    if not axes or any(is_missing(row.text(axis, "")) for axis in axes):
        return Node(name)
    x, y = (
        _coordinate(row.text(axis), f"the {axis} of node {name!r}", sides)
        for axis, sides in zip(axes, ("EW", "NS"), strict=True)
    )
    if axes == DEGREES and x == y == 0:
        text = f"{name!r} is at 0, 0, which stands for no coordinates"
        notes.add(text, row.place.line, kind="at zero")
        return Node(name)
    return Node(name, x, y)


def _coordinate(cell: str, what: str, sides: str) -> float:
    """A comma is decimal, since degrees have no thousands. ``33°54' S`` is -33.9."""
    text = cell.replace(",", ".")
    if not (match := _ANGLE.fullmatch(text[:100])):
        return to_number(text, what)
    side, (degrees, minutes, seconds) = (match[1] + match[6]).upper(), match.groups("0")[2:5]
    if side not in ("", *sides) or max(float(minutes), float(seconds)) > 60:
        raise InputError(f"{what} cannot be {shown(cell)}; write 2.25 or 2°15'{sides[0]}")
    value = float(degrees) + float(minutes) / 60 + float(seconds) / 3600
    return 0.0 - value if match[2] or side in ("S", "W") else value


def _check_cover(sites: dict[str, Node], network: Network, declaring: bool, notes: Notes) -> None:
    unlisted = [name for name in network.node_index if name not in sites]
    foreign = [name for name in sites if name not in network.node_index]
    if len(foreign) == len(sites) and not declaring:
        nodes = listed(list(network.node_index), 3)
        cause = f"names none of the nodes of {network.name}, such as {nodes}"
        raise InputError(f"{cause}; --columns node=HEADING picks the column that does", notes.path)
    if unlisted:
        notes.add(f"lacks {len(unlisted)} of the nodes that the links join: {listed(unlisted)}")
    if foreign:
        verb = "no link reaches" if declaring else "ignored what is no node of the network:"
        notes.add(f"{verb} {listed(foreign)}")


def _measured(found: Found, nodes: list[Node], notes: Notes) -> Sequence[Link]:
    """The links with great-circle lengths, unless their source states lengths of its own."""
    network = found.network
    bare = [replace(link, length=None) for link in network.links]
    derived = geography.with_lengths(bare, network.nodes) if network.geographic else bare
    if list(network.links) not in (bare, derived):
        return network.links
    links = geography.with_lengths(bare, nodes)
    note_lacking_lengths(links, notes)
    if found.spare:
        remedy = f"if {listed(found.spare)} has the lengths, add --columns length=HEADING"
        notes.add(f"took great-circle lengths from these coordinates; {remedy}")
    return links


def _without_huts(found: Found, types: Mapping[str, str], notes: Notes) -> Found:
    """As in GNPy, a site that is no ROADM, such as an amplifier hut, only joins its two fibres."""
    nodes, links, demands = found.network.nodes, found.network.links, found.network.demands
    are_fibres = all(k == Link(k.id, k.source, k.target, k.length or 0.0) for k in links)
    if not are_fibres or not {kind.upper() for kind in types.values()} <= _TYPES:
        notes.add("ignored the column of the sites' types")
        return found
    kept, huts, at = {link.id: link for link in links}, [], defaultdict(list)
    for link in links:
        at[link.source].append(link.id)
        at[link.target].append(link.id)
    busy = {end for demand in demands for end in (demand.source, demand.target, *demand.replicas)}
    for hut in (name for name in types if types[name].upper() != "ROADM" and name not in busy):
        pair = [kept[name] for name in at[hut]]
        ends = [link.target if link.source == hut else link.source for link in pair]
        if len(pair) == len({*ends}) == 2:
            length = round(sum(link.length or 0.0 for link in pair), 9)
            kept[pair[0].id] = Link(pair[0].id, ends[0], ends[1], length)
            at[ends[1]][at[ends[1]].index(kept.pop(pair[1].id).id)] = pair[0].id
            huts.append(hut)
    if huts:
        notes.add(f"joined the fibres through {listed(huts)}, whose type is not ROADM")
    return found.changed(nodes=[n for n in nodes if n.id not in {*huts}], links=kept.values())
