"""The XML solution format."""

from xml.etree import ElementTree

from anyroute.files import FilePath
from anyroute.instances.formats.notes import located, shown
from anyroute.instances.formats.numbers import to_number
from anyroute.instances.formats.sndlib_syntax import check_version
from anyroute.instances.formats.xml import Element, parse_xml
from anyroute.solutions.design.sndlib.listing import Listing, Paths, decimal

_NAMESPACE = "http://sndlib.zib.de/solution"


def format_xml(listing: Listing) -> str:
    add = ElementTree.SubElement
    root = ElementTree.Element("solution", xmlns=_NAMESPACE, version="1.0")
    configurations = add(root, "linkConfigurations")
    for link, modules in listing.modules.items():
        configuration = add(configurations, "linkConfiguration", linkId=link)
        for capacity, count in modules:
            module = add(configuration, "installedModule")
            add(module, "capacity").text = decimal(capacity)
            add(module, "installCount").text = decimal(count)
    for state, demands in listing.states.items():
        routings = add(root, "demandRoutings", state=state)
        for demand, paths in demands.items():
            routing = add(routings, "demandRouting", demandId=demand)
            for units, links in paths:
                flow = add(routing, "flowPath")
                add(flow, "flowPathValue").text = decimal(units)
                path = add(flow, "routingPath")
                for link in links:
                    add(path, "linkId").text = link
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def parse_solution_xml(text: str, path: FilePath) -> Listing:
    root = parse_xml(path, text)
    if root.tag != "solution":
        raise root.error(f"holds <{root.tag}>, not an SNDlib <solution>")
    check_version(root.attributes.get("version", "1.0"), path, root.line)
    root.check_children(("meta", "linkConfigurations", "demandRoutings"))
    listing = Listing()
    for configuration in _children(root.child("linkConfigurations"), "linkConfiguration"):
        link = configuration.attribute("linkId")
        if link in listing.modules:
            raise configuration.error(f"link {shown(link)} appears twice")
        listing.modules[link] = [
            (_number(module, "capacity"), _number(module, "installCount"))
            for module in _children(configuration, "installedModule")
        ]
    for routings in root.all("demandRoutings"):
        state = routings.attribute("state")
        if state in listing.states:
            raise routings.error(f"state {shown(state)} appears twice")
        listing.states[state] = _paths(routings)
    return listing


def _paths(routings: Element) -> Paths:
    paths: Paths = {}
    for routing in _children(routings, "demandRouting"):
        demand = routing.attribute("demandId")
        if demand in paths:
            raise routing.error(f"demand {shown(demand)} appears twice")
        paths[demand] = [
            (
                _number(flow, "flowPathValue"),
                tuple(link.text for link in _children(flow.child("routingPath"), "linkId")),
            )
            for flow in _children(routing, "flowPath")
        ]
    return paths


def _children(parent: Element, tag: str) -> list[Element]:
    parent.check_children((tag,))
    return parent.children


def _number(parent: Element, tag: str) -> float:
    element = parent.child(tag)
    with located(element.path, element.line):
        return to_number(element.text, f"<{tag}>")
