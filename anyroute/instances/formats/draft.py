"""A network in the making. Every reader fills one, so that all check and warn alike."""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

from anyroute.errors import InputError, unknown
from anyroute.instances import geography, limits
from anyroute.instances.formats.notes import Notes
from anyroute.instances.network import Demand, Link, LinkRule, Network, Node

Item = TypeVar("Item", Link, Demand)


class Draft:
    """Collects nodes, then links, then demands. Its errors leave the place to `located`.

    A draft that is given a network ``onto`` which its demands go takes that network's nodes.
    """

    def __init__(self, notes: Notes, onto: Network | None = None) -> None:
        self.notes = notes
        self.path = notes.path
        self.nodes: dict[str, Node] = {node.id: node for node in onto.nodes} if onto else {}
        self.links: dict[str, Link] = {}
        self.demands: dict[str, Demand] = {}
        self.repeats: dict[tuple[str, str], int] = {}

    def add_node(self, node: Node) -> None:
        if node.id in self.nodes:
            raise InputError(f"node {node.id!r} appears twice")
        limits.check_count("nodes", len(self.nodes) + 1)
        self.nodes[node.id] = node

    def check_nodes(self, owner: str, *names: str | None) -> None:
        for name in names:
            if name is not None and name not in self.nodes:
                raise InputError(f"{owner}: {unknown('node', name, self.nodes)}")

    def is_loop(self, what: str, source: str, target: str | None, line: int | None) -> bool:
        """Whether a link or demand ends where it starts, and so is to be left out."""
        if source != target:
            return False
        self.check_nodes(what, source)
        self.notes.add(f"ignored a {what} from {source!r} to itself", line, kind=f"{what} loop")
        return True

    def add_link(self, link: Link, line: int | None = None) -> None:
        self.check_nodes(f"link {link.id!r}", link.source, link.target)
        self._add("link", self.links, link, line)

    def add_demand(self, demand: Demand, line: int | None = None) -> None:
        self.check_nodes(f"demand {demand.id!r}", demand.source, demand.target, *demand.replicas)
        self._add("demand", self.demands, demand, line)

    def _add(self, what: str, items: dict[str, Item], item: Item, line: int | None) -> None:
        limits.check_count(f"{what}s", len(items) + 1)
        if item.id in items:
            name = self._free_name(what, item.id, items)
            text = f"the {what} id {item.id!r} repeats; kept the {what} as {name!r}"
            self.notes.add(text, line, kind=f"repeated {what}")
            item = replace(item, id=name)
        items[item.id] = item

    def new_id(self, what: str, name: str, taken: set[str]) -> str:
        """An id for an item that has none. It joins the ids that are ``taken``."""
        free = self._free_name(what, name, taken)
        taken.add(free)
        return free

    def _free_name(self, what: str, name: str, taken: Collection[str]) -> str:
        """``name``, or if it is taken the next of ``name_2``, ``name_3``, ... that is not."""
        free = name
        while free in taken:
            self.repeats[what, name] = self.repeats.get((what, name), 1) + 1
            free = f"{name}_{self.repeats[what, name]}"
        return free

    def finished_demands(self) -> tuple[Demand, ...]:
        if not self.demands:
            self.notes.add("holds no demands")
        self.notes.warn()
        return tuple(self.demands.values())

    def network(
        self, name: str, *, degrees: bool | None = False, link_rule: LinkRule | None = None
    ) -> Network:
        """The finished network. ``degrees`` is what the file says of its coordinates."""
        if not self.nodes:
            raise InputError("holds no nodes", self.path)
        nodes, links = list(self.nodes.values()), list(self.links.values())
        geographic = are_degrees(nodes, degrees, self.notes)
        if geographic and all(link.length is None for link in links):
            links = geography.with_lengths(links, nodes)
        note_lacking_lengths(links, self.notes)
        self.notes.warn()
        demands = tuple(self.demands.values())
        return Network(name, tuple(nodes), tuple(links), demands, (), geographic, link_rule)


def are_degrees(nodes: list[Node], stated: bool | None, notes: Notes) -> bool:
    if stated is None:
        return geography.look_geographic(nodes)
    if stated and not geography.on_the_globe(nodes) and any(n.x is not None for n in nodes):
        notes.add("the coordinates are out of range for degrees, so they give no lengths")
    return stated and geography.on_the_globe(nodes)


def note_lacking_lengths(links: Collection[Link], notes: Notes) -> None:
    lacking = [link.id for link in links if link.length is None]
    if 0 < len(lacking) < len(links):
        notes.add(
            f"{len(lacking)} of {len(links)} links, such as {lacking[0]!r}, have no length, "
            "so paths are measured in hops"
        )
