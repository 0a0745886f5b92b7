"""What a design must survive: the failure of each link, node and risk group."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from anyroute.budget import checkpoint
from anyroute.instances.design import Design, kept_with_problem
from anyroute.instances.design.legs import Leg, list_legs, list_options
from anyroute.instances.design.options import RiskGroup, times
from anyroute.instances.design.reach import Reach
from anyroute.instances.network import Demand, Network


@dataclass(frozen=True)
class Failure:
    """The ``links`` that are down together. A failed ``node`` takes all its links with it.

    ``exempt`` has the matrix and id of each demand that need not survive it: those whose
    ``protect`` is 0, and those that it cuts off if such are excused.
    """

    kind: Literal["link", "node", "risk group"]
    name: str
    links: tuple[int, ...]
    node: int | None = None
    exempt: frozenset[tuple[int, str]] = frozenset()

    def __str__(self) -> str:
        return f"{self.kind} {self.name!r}"

    def excuses(self, leg: Leg) -> bool:
        """Whether the demand is exempt, or has an end at the failed node. A replica is no end."""
        if self.exempt and (leg.matrix, leg.demand.id) in self.exempt:
            return True
        if self.node is None:
            return False
        if leg.direction == "unicast":
            return self.node in (leg.source, leg.target)
        return self.node == (leg.target if leg.direction == "down" else leg.source)

    @property
    def may_excuse(self) -> bool:
        return self.node is not None or bool(self.exempt)

    def share(self, leg: Leg) -> float:
        """The part of a leg's volume that is carried in this failure, whether it is hit or not."""
        return 0.0 if self.excuses(leg) else leg.demand.protect

    def takes_replica_of(self, leg: Leg) -> bool:
        return self.node is not None and leg.replica == self.node


@kept_with_problem
def list_failures(problem: Design) -> list[Failure]:
    """Links come first, so that failure e is that of link e wherever links fail."""
    failures = failures_of(problem.network, problem.failing, problem.risk_groups)
    if problem.protects_all or not (legs := list_legs(problem)):
        return failures
    bare = frozenset((leg.matrix, leg.demand.id) for leg in legs if not leg.demand.protect)
    if problem.unprotectable == "refuse":
        return [replace(failure, exempt=bare) for failure in failures]
    pairs = zip(failures, _cut_off(problem, legs, failures), strict=True)
    return [replace(failure, exempt=bare | own if own else bare) for failure, own in pairs]


def _cut_off(
    problem: Design, legs: list[Leg], failures: list[Failure]
) -> Iterator[set[tuple[int, str]]]:
    """For each failure, the demands that no admissible path could serve, whatever is bought."""
    reach, by_demand = Reach(problem.graph, legs), list_options(legs)
    first_legs = [option[0] for options in by_demand for option in options]
    first_options = np.cumsum([0, *map(len, by_demand[:-1])])
    usable = [bool(problem.installed(k) or problem.modules(k)) for k in problem.network.links]
    for failure in failures:
        checkpoint()
        alive = np.array(usable)
        alive[list(failure.links)] = False
        options = np.logical_and.reduceat(reach.has_path(alive), first_legs)
        stranded = np.flatnonzero(~np.logical_or.reduceat(options, first_options))
        yield {(leg.matrix, leg.demand.id) for leg in (legs[by_demand[d][0][0]] for d in stranded)}


def failures_of(
    network: Network, failing: tuple[str, ...], groups: tuple[RiskGroup, ...]
) -> list[Failure]:
    links = list(enumerate(network.links))
    found = [Failure("link", link.id, (e,)) for e, link in links if "links" in failing]
    for v, node in enumerate(network.nodes if "nodes" in failing else ()):
        own = tuple(e for e, link in links if node.id in (link.source, link.target))
        found.append(Failure("node", node.id, own, v))
    for group in groups:
        own = tuple(sorted({network.link_index[name] for name in group.links}))
        found.append(Failure("risk group", group.name, own))
    return found


def surviving_demands(
    demands: Iterable[Demand], matrix: int, failures: Iterable[Failure]
) -> list[Demand]:
    """The traffic of a matrix that must be carried in each of these failures."""
    exempt = {name for failure in failures for own, name in failure.exempt if own == matrix}
    nodes = {failure.name for failure in failures if failure.node is not None}
    return [
        replace(d, volume=times(d.volume, d.protect), upstream=times(d.upstream, d.protect))
        if d.protect < 1
        else d
        for d in demands
        if d.id not in exempt and nodes.isdisjoint((d.source, d.target))
    ]


def failures_by_link(problem: Design) -> list[list[int]]:
    """For each link, the numbers of the failures in which it is down."""
    found: list[list[int]] = [[] for _ in problem.network.links]
    for number, failure in enumerate(list_failures(problem)):
        for link in failure.links:
            found[link].append(number)
    return found
