"""A design in the user's names."""

from collections.abc import Iterator
from dataclasses import dataclass, fields
from typing import Any, Literal

from anyroute.instances.network import Record, added_later
from anyroute.solutions.routes import Route


@dataclass(frozen=True)
class Installation(Record):
    """``count`` modules of one ``capacity``, bought for a link on top of what is pre-installed."""

    link: str
    capacity: float
    count: float


@dataclass(frozen=True)
class Restoration(Record):
    """The whole routing, while ``link`` is down, of each connection that has a route here."""

    link: str
    routes: tuple[Route, ...]


@dataclass(frozen=True)
class Outage(Record):
    """Like a `Restoration`, for the failure of a node or a risk group."""

    kind: Literal["node", "risk group"]
    name: str
    routes: tuple[Route, ...]


@dataclass(frozen=True)
class ScenarioRouting(Record):
    """The routes of one traffic matrix, which mean what those of a `DesignSolution` do."""

    name: str
    routes: tuple[Route, ...]
    backups: tuple[Route, ...] = ()
    restorations: tuple[Restoration, ...] = ()
    outages: tuple[Outage, ...] = ()

    def by_failure(self) -> Iterator[tuple[str, str, tuple[Route, ...]]]:
        """The kind and the name of what fails, and the routes that are listed for it."""
        yield from (("link", each.link, each.routes) for each in self.restorations)
        yield from ((each.kind, each.name, each.routes) for each in self.outages)


@dataclass(frozen=True)
class DesignSolution(Record):
    """Bought modules, and the ``routes`` of normal operation.

    A connection is a unicast demand or one direction of an anycast demand. While a link is down,
    a connection takes its routes from that link's restoration. If it has none there, it takes its
    ``backups`` where the failure hits it, and stays as it is otherwise. Backups from another
    replica are taken in both directions at once. ``replicas`` are the sites that were chosen.
    """

    modules: tuple[Installation, ...]
    routes: tuple[Route, ...]
    backups: tuple[Route, ...] = ()
    restorations: tuple[Restoration, ...] = ()
    outages: tuple[Outage, ...] = added_later(())
    scenarios: tuple[ScenarioRouting, ...] = added_later(())
    replicas: tuple[str, ...] = added_later(())

    @property
    def routings(self) -> tuple[ScenarioRouting, ...]:
        """That of the network's own demands, which has no name, and those of the scenarios."""
        own = ScenarioRouting("", self.routes, self.backups, self.restorations, self.outages)
        return own, *self.scenarios


class ImportedDesign(DesignSolution):
    """A design from a file that was written to SNDlib's looser tolerance, and is verified by it.

    Such files are SNDlib solutions, and results that state no tolerance. A solve takes the design
    only once it fits in our own sense.
    """

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DesignSolution) and _parts(self) == _parts(other)

    __hash__ = DesignSolution.__hash__


def imported(solution: DesignSolution) -> ImportedDesign:
    return ImportedDesign(*_parts(solution))


def as_own(solution: DesignSolution) -> DesignSolution:
    """The same design, held to our own tolerance."""
    return DesignSolution(*_parts(solution))


def _parts(solution: DesignSolution) -> list[Any]:
    return [getattr(solution, each.name) for each in fields(solution)]
