"""SNDlib networks and demand matrices in XML."""

import difflib

from anyroute.errors import unknown
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.notes import located
from anyroute.instances.formats.numbers import to_amount, to_number, to_whole
from anyroute.instances.formats.sndlib_native import FOREIGN_PATHS, checked_path, hop_limit
from anyroute.instances.formats.sndlib_syntax import check_version
from anyroute.instances.formats.xml import Element
from anyroute.instances.network import Demand, Link, Module, Node

_CHILDREN = {
    "network": "meta networkStructure demands",
    "networkStructure": "nodes links",
    "nodes": "node",
    "node": "coordinates",
    "coordinates": "x y",
    "links": "link",
    "link": "source target routingCost setupCost preInstalledModule additionalModules",
    "preInstalledModule": "capacity cost",
    "additionalModules": "addModule",
    "addModule": "capacity cost",
    "demands": "demand",
    "demand": "source target demandValue routingUnit maxPathLength admissiblePaths",
    "admissiblePaths": "admissiblePath",
    "admissiblePath": "linkId",
}
_SCHEMA = {
    parent.lower(): {child.lower(): child for child in children.split()}
    for parent, children in _CHILDREN.items()
}


def read_xml(root: Element, draft: Draft, *, demands_only: bool = False) -> None:
    """Fill ``draft`` from a <network> element, or from its demands."""
    if root.tag in ("model", "solution"):
        raise root.error(f"is an SNDlib {root.tag} file, not a network file")
    check_version(root.attributes.get("version", "1.0"), root.path, root.line)
    _check_elements(root, draft, set())
    parts = [
        (_read_node, root.all("networkStructure", "nodes", "node")),
        (_read_link, root.all("networkStructure", "links", "link")),
        (_read_demand, root.all("demands", "demand")),
    ]
    for reader, elements in parts[-1:] if demands_only else parts:
        for element in elements:
            with located(element.path, element.line):
                reader(element, draft)


def states_degrees(root: Element) -> bool:
    """Whether the file calls its coordinates geographical; the default is pixel."""
    kinds = [e.attributes.get("coordinatestype", "") for e in root.all("networkStructure", "nodes")]
    return any(kind.lower().startswith("geo") for kind in kinds)


def _check_elements(parent: Element, draft: Draft, foreign: set[tuple[str, str]]) -> None:
    """Refuse a misspelt or misplaced element, and warn of one that is someone's own."""
    known = _SCHEMA.get(parent.tag, {})
    for child in parent.children:
        if child.tag in known:
            if child.children and child.tag != "meta":
                _check_elements(child, draft, foreign)
            continue
        if (parent.tag, child.tag) not in foreign:
            if child.tag in _SCHEMA:
                raise child.error(f"<{child.tag}> does not belong in <{parent.tag}>")
            if difflib.get_close_matches(child.tag[:40], known, cutoff=0.8):
                raise child.error(unknown("element", child.tag, known.values()))
            foreign.add((parent.tag, child.tag))
        draft.notes.add(f"ignored the element <{child.tag}> in <{parent.tag}>", child.line)


def _amount(parent: Element, tag: str, owner: str, default: float | None = None) -> float:
    if default is not None and parent.find(tag) is None:
        return default
    element = parent.child(tag)
    with located(element.path, element.line):
        return to_amount(element.text, f"the {tag} of {owner}")


def _ends(element: Element, owner: str, draft: Draft) -> tuple[str, str]:
    source, target = element.child("source"), element.child("target")
    for end in (source, target):
        with located(end.path, end.line):
            draft.check_nodes(owner, end.text)
    return source.text, target.text


def _read_node(element: Element, draft: Draft) -> None:
    name = element.attribute("id")
    x = y = None
    if (place := element.find("coordinates")) and place.children:
        x, y = (to_number(place.child(axis).text, f"{axis} of node {name!r}") for axis in "xy")
    draft.add_node(Node(name, x, y))


def _read_link(element: Element, draft: Draft) -> None:
    name = element.attribute("id")
    owner = f"link {name!r}"
    ends = _ends(element, owner, draft)
    if draft.is_loop("link", *ends, element.line):
        return
    installed = element.find("preInstalledModule")
    link = Link(
        name,
        *ends,
        capacity=_amount(installed, "capacity", owner) if installed else None,
        capacity_cost=_amount(installed, "cost", owner, 0.0) if installed else 0.0,
        routing_cost=_amount(element, "routingCost", owner, 0.0),
        setup_cost=_amount(element, "setupCost", owner, 0.0),
        modules=tuple(
            Module(_amount(module, "capacity", owner), _amount(module, "cost", owner))
            for module in element.all("additionalModules", "addModule")
        ),
    )
    draft.add_link(link, element.line)


def _read_demand(element: Element, draft: Draft) -> None:
    name = element.attribute("id")
    owner = f"demand {name!r}"
    ends = _ends(element, owner, draft)
    value = _amount(element, "demandValue", owner)
    if draft.is_loop("demand", *ends, element.line):
        return
    stated_unit, stated_hops = element.find("routingUnit"), element.find("maxPathLength")
    unit = to_whole(stated_unit.text, f"the routingUnit of {owner}", 1) if stated_unit else 1
    hops = hop_limit(stated_hops.text, name) if stated_hops else None
    listed = element.all("admissiblePaths", "admissiblePath")
    if listed and not draft.links:
        draft.notes.add(FOREIGN_PATHS, listed[0].line)
        listed = []
    paths = tuple(
        checked_path([link.text for link in path.all("linkId")], name, path.line, draft)
        for path in listed
    )
    demand = Demand(name, *ends, value * unit, routing_unit=unit, max_hops=hops, paths=paths)
    draft.add_demand(demand, element.line)
