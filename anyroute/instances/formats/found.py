"""What a reader returns: a network or a problem, and what else its file lets us know."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from anyroute.files import FilePath
from anyroute.instances.formats.notes import Notes
from anyroute.instances.formats.sheets import Sheet
from anyroute.instances.network import Network
from anyroute.instances.problem import Problem

# What the links A-B and B-A are in a file that is not one-way: two links, one link, one link if
# all come so, or the two directions of a link if all come so.
Opposites = Literal["parallel", "same", "likely same", "likely one-way"]


@dataclass(frozen=True)
class Found:
    content: Network | Problem
    path: FilePath | None = None
    opposites: Opposites | None = None  # None where a standard leaves no doubt about the links
    aliases: Mapping[str, str] = field(default_factory=dict)  # nodes by their ids in the file
    ids_first: bool = False  # the demands to come refer to nodes by id
    ordered: bool = True  # the nodes were listed, not gathered from the links
    model: str | None = None  # the design model that the file names
    spare: Sequence[str] = ()  # the headings of the links' numbers that were ignored
    options: Mapping[str, Sheet] = field(default_factory=dict)  # a template's further sheets

    @property
    def network(self) -> Network:
        return self.content.network if isinstance(self.content, Problem) else self.content

    def changed(self, **fields: Any) -> "Found":
        """The same, with these fields of the network replaced."""
        network = replace(self.network, **fields)
        if isinstance(self.content, Problem):
            return replace(self, content=replace(self.content, network=network))
        return replace(self, content=network)

    def known_names(self) -> set[str]:
        return {*self.network.node_index, *self.aliases}

    def renaming(self, mentioned: Collection[str], notes: Notes) -> dict[str, str]:
        """The nodes that demands mean, where they use the network file's ids and not its names."""
        nodes, aliases = self.network.node_index, self.aliases
        by_id = {name: aliases[name] for name in mentioned if name in aliases}
        if self.ids_first:
            return by_id
        strange = next((name for name in by_id if name not in nodes), None)
        clash = any(name in nodes and node != name for name, node in by_id.items())
        if strange is None or (clash and any(n in nodes and n not in by_id for n in mentioned)):
            return {}
        notes.add(f"took nodes by their ids in the network's file: {strange} is {by_id[strange]!r}")
        return by_id
