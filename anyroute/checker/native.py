"""Reads an SNDlib network in the native format, by the letter of its grammar."""

import re
from collections.abc import Iterator
from typing import Any

from .values import decimal, known, require, unique

_SECTIONS = ("META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS")
_LINK_NUMBERS = ("capacity", "capacity_cost", "routing_cost", "setup_cost")


def read_native(text: str) -> dict[str, Any]:
    """The network, with the keys that a JSON instance has."""
    text = re.sub(r"#.*|^\s*?\?SNDlib.*", "", text)
    sections = known(unique(_records(_nested(text), 2), "a section"), _SECTIONS)
    nodes = [{"id": name} for name in sections["NODES"] if isinstance(name, str)]
    links, demands = [], []
    for name, (source, target), *numbers, offered in _records(sections["LINKS"], 7):
        modules = [{"capacity": decimal(a), "cost": decimal(b)} for a, b in _records(offered, 2)]
        link = {"id": name, "source": source, "target": target, "modules": modules}
        links.append(link | dict(zip(_LINK_NUMBERS, map(decimal, numbers), strict=True)))
    paths = unique(_records(sections.get("ADMISSIBLE_PATHS", []), 2), "a demand's list of paths")
    for name, (source, target), unit, value, hops in _records(sections["DEMANDS"], 5):
        demand = {"id": name, "source": source, "target": target, "routing_unit": decimal(unit)}
        demand["volume"] = decimal(unit) * decimal(value)
        demand["max_hops"] = None if hops == "UNLIMITED" else decimal(hops)
        demands.append(demand | {"paths": [path for _, path in _records(paths.pop(name, []), 2)]})
    require(not paths, "paths are listed for an unknown demand")
    return {"nodes": nodes, "links": links, "demands": demands}


def _nested(text: str) -> list[Any]:
    """The words of the text, with a list for each pair of brackets."""
    stack: list[list[Any]] = [[]]
    for match in re.finditer(r"[()]|[^\s()]+", text):
        if match[0] == ")":
            stack.pop()
        elif match[0] == "(":
            stack[-1].append([])
            stack.append(stack[-1][-1])
        else:
            stack[-1].append(match[0])
        require(1 <= len(stack) <= 4, "the brackets do not match")
    require(len(stack) == 1, "the brackets do not match")
    return stack[0]


def _records(items: Any, size: int) -> Iterator[tuple[Any, ...]]:
    require(isinstance(items, list) and len(items) % size == 0, "a record is incomplete")
    return zip(*(items[start::size] for start in range(size)), strict=True)
