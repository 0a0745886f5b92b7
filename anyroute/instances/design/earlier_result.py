"""Reads the option ``installed``: what a design's result bought, and what it had from before."""

import os
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from anyroute.errors import InputError
from anyroute.instances.design import Design
from anyroute.instances.design.installed import InstalledCapacity
from anyroute.instances.design.option_values import LinkFinder
from anyroute.instances.formats.documents import (
    INSTANCE_VERSION,
    from_plain,
    problem_in,
    read_document,
)
from anyroute.instances.formats.notes import located
from anyroute.instances.network import Link, Network, Record, check_amount


@dataclass(frozen=True)
class _Purchase(Record):
    link: str
    capacity: float
    count: float


def installed_in(given: Any, network: Network) -> tuple[InstalledCapacity, ...]:
    """A result, the file of one, a mapping from links to capacities, or the records."""
    if isinstance(given, list | tuple) and all(isinstance(e, InstalledCapacity) for e in given):
        return tuple(given)
    if isinstance(given, Mapping):
        amounts = from_plain(dict[str, float], given, None, "installed")
        with located("installed"):
            find = LinkFinder(network)
            return tuple(InstalledCapacity(find(name), amounts[name]) for name in amounts)
    if isinstance(given, str | os.PathLike):
        document = read_document(given, "anyroute-result", INSTANCE_VERSION)
        problem, solution = problem_in(document, given), document.get("solution")
        modules = None
        if isinstance(problem, Design) and isinstance(solution, dict):
            modules = from_plain(list[_Purchase], solution.get("modules"), given, "modules")
        with located(given):
            return _carried_over(problem, modules, network)
    if not hasattr(given, "problem"):
        raise InputError(f"installed takes a design's result or its file, not {given!r:.60}")
    return _carried_over(given.problem, getattr(given.solution, "modules", None), network)


def _carried_over(earlier: Any, modules: Any, network: Network) -> tuple[InstalledCapacity, ...]:
    if not isinstance(earlier, Design):
        raise InputError(f"installed takes the result of a design, not of {earlier.kind}")
    if modules is None:
        raise InputError("installed: this result holds no design")
    capacity: dict[str, float] = defaultdict(float)
    for each in (each for each in earlier.installed if each.link not in earlier.forbid):
        capacity[each.link] += each.capacity
    for each in modules:
        for amount in (each.capacity, each.count):
            check_amount(amount, f"what was bought for link {each.link!r}")
        capacity[each.link] += each.capacity * each.count
    before = {link.id: link for link in earlier.network.links}
    for name in filter(capacity.get, capacity):
        if name not in before or name not in network.link_index:
            raise InputError(f"installed: capacity was bought for {name!r}, which is no link here")
        now = network.links[network.link_index[name]]
        if _ends(now, earlier) != _ends(before[name], earlier):
            raise InputError(
                f"installed: link {name!r} joined {before[name].source!r} to "
                f"{before[name].target!r}, and here joins {now.source!r} to {now.target!r}"
            )
    return tuple(InstalledCapacity(name, amount) for name, amount in capacity.items() if amount)


def _ends(link: Link, problem: Design) -> list[str]:
    ends = [link.source, link.target]
    return ends if problem.link_rule == "directed" else sorted(ends)
