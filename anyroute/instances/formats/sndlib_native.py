"""SNDlib networks in the native format, with the liberties that people take in it."""

import difflib
import re
from dataclasses import replace

from anyroute.errors import InputError, unknown
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.notes import located, shown
from anyroute.instances.formats.numbers import is_number, to_amount, to_number, to_whole
from anyroute.instances.formats.sndlib_syntax import Group, Section, parse_sections
from anyroute.instances.network import Demand, Link, Module, Node

FOREIGN_PATHS = "ignored the admissible paths, which belong to the links of this file"

_SIGNATURE = re.compile(r"^[ \t]*(\?SNDlib|(NODES|LINKS|DEMANDS)\s{0,99}\(\s)", re.I | re.M)
_LINK_NUMBERS = ("pre-installed capacity", "capacity cost", "routing cost", "setup cost")
_LINK_FORM = "id ( source target ) capacity capacity_cost routing_cost setup_cost ( modules )"
_DEMAND_FORM = "id ( source target ) routing_unit value max_hops"


def is_native(text: str) -> bool:
    return _SIGNATURE.search(text) is not None


def read_native(text: str, draft: Draft, *, demands_only: bool = False) -> None:
    """Fill ``draft`` from a network file, or from the DEMANDS section of one."""
    readers = {
        "NODES": _read_node,
        "LINKS": _read_link,
        "DEMANDS": _read_demand,
        "ADMISSIBLE_PATHS": _read_paths,
    }
    sections = parse_sections(text, draft.path, "network")
    for section in sections:
        _check_section(section, [*readers, "META"], draft)
        if demands_only and section.name == "ADMISSIBLE_PATHS" and section.records:
            draft.notes.add(FOREIGN_PATHS, section.line)
    for name in ["DEMANDS"] if demands_only else readers:
        for record in (r for section in sections if section.name == name for r in section.records):
            with located(draft.path, record.line):
                readers[name](record, draft)


def _check_section(section: Section, known: list[str], draft: Draft) -> None:
    if section.name in known:
        return
    # BORDERNODES is someone's own section, but DEMAND is a slip that would lose the demands.
    if difflib.get_close_matches(section.name[:40], known, cutoff=0.75):
        raise InputError(unknown("section", section.name, known), draft.path, section.line)
    draft.notes.add(f"ignored the section {shown(section.name)}", section.line)


def _read_node(record: Group, draft: Draft) -> None:
    name, *rest = record
    if not isinstance(name, str):
        raise InputError("expected a node, as: id ( x y )")
    x = y = None
    if rest and isinstance(rest[0], Group) and (numbers := _coordinates(rest[0])):
        x, y = (to_number(number, f"a coordinate of node {name!r}") for number in numbers[:2])
        rest[:1] = numbers[2:]
    elif len(rest) > 1 and isinstance(rest[0], str) and isinstance(rest[1], Group) and rest[1]:
        raise InputError(f"a node id is one word, not {shown(f'{name} {rest[0]}')}")
    if extra := " ".join(str(item) for item in rest if item):
        draft.notes.add(f"ignored {shown(extra)} after node {name!r}", record.line, kind="extra")
    draft.add_node(Node(name, x, y))


def _coordinates(group: Group) -> list[str]:
    """Two or more numbers. The comment in SNDlib's own files puts a comma between them."""
    words = [word.rstrip(",") for word in group.words("the coordinates") if word != ","]
    if len(words) == 1:
        words = words[0].split(",")
    return words if len(words) > 1 else []


def _split_record(record: Group, form: str) -> tuple[str, str, str, list[str | Group]]:
    """The id, the two ends, and the rest."""
    match record:
        case [str(name), [str(source), str(target)], *rest]:
            return name, source, target, rest
    raise InputError(f"expected: {form}")


def _read_link(record: Group, draft: Draft) -> None:
    name, source, target, rest = _split_record(record, _LINK_FORM)
    if draft.is_loop("link", source, target, record.line):
        return
    link = Link(name, source, target)
    if len(rest) >= 4 and all(isinstance(item, str) for item in rest[:4]):
        capacity, fixed, routing, setup = (
            to_amount(word, f"the {what} of link {name!r}")
            for word, what in zip(rest, _LINK_NUMBERS, strict=False)
        )
        modules = _modules(rest[4], name) if rest[4:] else ()
        _check_rest(rest[5:], f"link {name!r}", record, draft)
        link = Link(name, source, target, None, capacity, fixed, routing, setup, modules)
    elif len(rest) == 1 and isinstance(rest[0], str):
        link = replace(link, length=to_amount(rest[0], f"the length of link {name!r}"))
        text = f"took the lone number after link {name!r} for its length"
        draft.notes.add(text, record.line, kind="lone number")
    elif len(rest) == 1 and rest[0]:
        text = f"ignored {shown(rest[0])} after link {name!r}: modules follow four numbers"
        draft.notes.add(text, record.line, kind="lone group")
    elif any(rest):
        raise InputError(f"link {name!r} is incomplete; expected: {_LINK_FORM}")
    draft.add_link(link, record.line)


def _modules(group: str | Group, link: str) -> tuple[Module, ...]:
    if isinstance(group, str):
        raise InputError(f"link {link!r} has {shown(group)} in place of its bracket of modules")
    words = group.words(f"the modules of link {link!r}")
    if len(words) % 2:
        raise InputError(f"the modules of link {link!r} must be pairs of capacity and cost")
    if "UNLIMITED" in map(str.upper, words):
        raise InputError(f"link {link!r}: give a module a large capacity in place of UNLIMITED")
    return tuple(
        Module(
            to_amount(capacity, f"a module capacity of link {link!r}"),
            to_amount(cost, f"a module cost of link {link!r}"),
        )
        for capacity, cost in zip(words[::2], words[1::2], strict=True)
    )


def _check_rest(rest: list[str | Group], owner: str, record: Group, draft: Draft) -> None:
    """A tag after a record is ignored; numbers or brackets there mean that the line is wrong."""
    if extra := " ".join(str(item) for item in rest if item):
        if any(item and (isinstance(item, Group) or is_number(item)) for item in rest):
            raise InputError(f"unexpected {shown(extra)} after {owner}")
        draft.notes.add(f"ignored {shown(extra)} after {owner}", record.line, kind="tag")


def _read_demand(record: Group, draft: Draft) -> None:
    name, source, target, rest = _split_record(record, _DEMAND_FORM)
    if len(rest) < 3:
        raise InputError(f"demand {name!r} is incomplete; expected: {_DEMAND_FORM}")
    unit = to_whole(rest[0], f"the routing unit of demand {name!r}", 1)
    value = to_amount(rest[1], f"the value of demand {name!r}")
    hops = hop_limit(str(rest[2]), name)
    _check_rest(rest[3:], f"demand {name!r}", record, draft)
    if not draft.is_loop("demand", source, target, record.line):
        demand = Demand(name, source, target, value * unit, routing_unit=unit, max_hops=hops)
        draft.add_demand(demand, record.line)


def hop_limit(text: str, demand: str) -> int | None:
    if text.upper() == "UNLIMITED":
        return None
    return to_whole(text, f"the hop limit of demand {demand!r}, unless UNLIMITED,", 1)


def _read_paths(record: Group, draft: Draft) -> None:
    form = "expected: demand ( path_id ( link ... ) ... )"
    if len(record) != 2 or not isinstance(record[0], str) or isinstance(record[1], str):
        raise InputError(form)
    name, listed = record[0], record[1]
    if name not in draft.demands:
        raise InputError(f"admissible paths: {unknown('demand', name, draft.demands)}")
    if ("demand", name) in draft.repeats:
        raise InputError(f"several demands have the id {name!r}, so these paths are ambiguous")
    if draft.demands[name].paths:
        raise InputError(f"demand {name!r} has a second list of paths; join the two")
    groups = [item for item in listed[1::2] if isinstance(item, Group)]
    if 2 * len(groups) != len(listed) or not all(isinstance(item, str) for item in listed[::2]):
        raise InputError(form)
    paths = [checked_path(group.words("a path"), name, group.line, draft) for group in groups]
    draft.demands[name] = replace(draft.demands[name], paths=tuple(paths))


def checked_path(links: list[str], demand: str, line: int, draft: Draft) -> tuple[str, ...]:
    """An admissible path, whose links must each be known by an id of their own."""
    owner = f"a path of demand {demand!r}"
    if not links:
        raise InputError(f"{owner} has no links", line=line)
    for link in links:
        if link not in draft.links:
            raise InputError(f"{owner}: {unknown('link', link, draft.links)}", line=line)
        if ("link", link) in draft.repeats:
            raise InputError(f"{owner}: several links have the id {link!r}", line=line)
    return tuple(links)
