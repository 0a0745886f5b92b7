"""The native solution format."""

import re

from anyroute.errors import InputError, unknown
from anyroute.files import FilePath
from anyroute.instances.formats.notes import located, shown
from anyroute.instances.formats.numbers import to_number
from anyroute.instances.formats.sndlib_syntax import Group, Section, parse_sections
from anyroute.solutions.design.sndlib.listing import Listing, Paths, decimal

_HEADER = "?SNDlib native format; type: solution; version: 1.0"
# The ids that SNDlib's grammar allows. Our reader takes more.
NATIVE_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]*")


def format_native(listing: Listing) -> str:
    lines = [_HEADER, "", "LINK-CONFIGURATIONS ("]
    for link, modules in listing.modules.items():
        numbers = [decimal(number) for module in modules for number in module]
        lines.append("  " + " ".join([link, "(", *numbers, ")"]))
    lines.append(")")
    for state, demands in listing.states.items():
        lines += ["", f"ROUTINGS {state} ("]
        for demand, paths in demands.items():
            lines.append(f"  {demand} (")
            lines += [f"    {decimal(units)} ( {' '.join(links)} )" for units, links in paths]
            lines.append("  )")
        lines.append(")")
    return "\n".join(lines) + "\n"


def parse_native(text: str, path: FilePath) -> Listing:
    listing = Listing()
    sections = parse_sections(text, path, "solution")
    for section in sections:
        with located(path, section.line):
            if section.name == "LINK_CONFIGURATIONS":
                _read_modules(section, listing)
            elif section.name in ("ROUTINGS", "ROUTING"):
                _read_state(section, listing)
            elif section.name != "META":
                known = ("LINK-CONFIGURATIONS", "ROUTINGS")
                raise InputError(unknown("solution section", section.name, known))
    if not any(section.name == "LINK_CONFIGURATIONS" for section in sections):
        raise InputError("is no SNDlib solution: it has no LINK-CONFIGURATIONS section", path)
    return listing


def _read_modules(section: Section, listing: Listing) -> None:
    for record in section.records:
        for link, group in _pairs(record, "link_id ( capacity count ... )"):
            if link in listing.modules:
                raise InputError(f"link {shown(link)} appears twice", line=record.line)
            words = group.words("a link's modules")
            if len(words) % 2:
                raise InputError(f"a module of link {shown(link)} has no count", line=record.line)
            sizes = [_number(word, "a module's capacity", group) for word in words[::2]]
            counts = [_number(word, "a module's count", group) for word in words[1::2]]
            listing.modules[link] = list(zip(sizes, counts, strict=True))


def _read_state(section: Section, listing: Listing) -> None:
    if len(section.arguments) != 1:
        raise InputError("ROUTINGS needs one state: NOS, DEFAULT_BACKUP or a link id")
    if section.arguments[0] in listing.states:
        raise InputError(f"state {shown(section.arguments[0])} appears twice")
    paths: Paths = listing.states.setdefault(section.arguments[0], {})
    for record in section.records:
        for demand, group in _pairs(record, "demand_id ( value ( link_id ... ) ... )"):
            if demand in paths:
                raise InputError(f"demand {shown(demand)} appears twice", line=record.line)
            paths[demand] = [
                (_number(units, "a path's value", links), tuple(links.words("a path")))
                for units, links in _pairs(group, "value ( link_id ... )")
            ]


def _pairs(items: Group, form: str) -> list[tuple[str, Group]]:
    """Read items as words that are each followed by a group."""
    pairs = [
        (word, group)
        for word, group in zip(items[::2], items[1::2], strict=False)
        if isinstance(word, str) and isinstance(group, Group)
    ]
    if 2 * len(pairs) != len(items):
        raise InputError(f"expected {form}", line=items.line)
    return pairs


def _number(word: str, what: str, place: Group) -> float:
    with located(None, place.line):
        return to_number(word, what)
