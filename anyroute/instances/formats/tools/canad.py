"""The ``.dow`` files of the Canad fixed-charge instances (Crainic, Frangioni and Gendron)."""

import re

from anyroute.errors import InputError
from anyroute.instances import limits
from anyroute.instances.design import Design
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.file import File
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.notes import Notes, located
from anyroute.instances.formats.numbers import to_amount, to_whole
from anyroute.instances.network import Demand, Link, Module, Node

# An arc is opened once or not at all, and commodities may be split.
MODEL = "D-D-E-N-C-A-N-N"

_TITLE = re.compile(r"^[ \t\"]{0,20}MULTIGEN\.DAT", re.I | re.M)
_WORD = re.compile(r'[^\s,;|"]+')
_ARC = ("unit cost", "capacity", "fixed cost")


def recognises(file: File) -> bool:
    return _TITLE.search(file.text[:1000]) is not None or file.path.lower().endswith(".dow")


def read(file: File) -> Found:
    """A line of counts, the arcs, and the commodities. Nodes are numbered from 1."""
    draft = Draft(Notes(file.path))
    (line, counts), *rows = _rows(file)
    with located(file.path, line):
        if len(counts) != 3:
            raise InputError("expected the numbers of nodes, arcs and commodities")
        nodes, arcs, commodities = (to_whole(word, "a count") for word in counts)
        for what, count in zip(limits.MAX_ITEMS, (nodes, arcs, commodities), strict=True):
            limits.check_count(what, count)
        if len(rows) != arcs + commodities:
            stated = f"{arcs} arcs and {commodities} commodities"
            raise InputError(f"announces {stated}, but {len(rows)} rows follow")
    for node in range(1, nodes + 1):
        draft.add_node(Node(str(node)))
    taken: set[str] = set()
    for at, (line, words) in enumerate(rows):
        with located(file.path, line):
            name = draft.new_id("item", "LD"[at >= arcs] + "_".join(words[:2]), taken)
            if at < arcs:
                draft.add_link(_arc(name, words))
            elif len(words) == 3:
                volume = to_amount(words[2], "the demand")
                draft.add_demand(Demand(name, words[0], words[1], volume))
            else:
                raise InputError("expected a commodity, as: origin destination demand")
    network = draft.network(file.name, link_rule="directed")
    return Found(Design(network, MODEL), file.path, model=MODEL)


def _rows(file: File) -> list[tuple[int, list[str]]]:
    """The numbered lines below the title."""
    title = _TITLE.search(file.text[:1000])
    start = file.text.count("\n", 0, title.start()) + 1 if title else 0
    lines = enumerate(file.sheet.body[start:], start + 1)
    rows = [(number, words) for number, line in lines if (words := _WORD.findall(line))]
    return [row for row in rows if not row[1][0].startswith("#")] or [(start, [])]


def _arc(name: str, words: list[str]) -> Link:
    if len(words) not in (5, 7):
        raise InputError("expected an arc, as: tail head unit_cost capacity fixed_cost 1 id")
    cost, capacity, fixed = (to_amount(words[at], f"the {what}") for at, what in enumerate(_ARC, 2))
    return Link(name, words[0], words[1], routing_cost=cost, modules=(Module(capacity, fixed),))
