"""`diff`: what two designs buy differently, and what that costs."""

import math
import os
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from anyroute.assessment.answers import Difference
from anyroute.errors import InputError
from anyroute.files import FilePath
from anyroute.instances.design import Design
from anyroute.solutions import Table
from anyroute.solutions.design.verifier import Audit
from anyroute.solving.result import Result

# A link's id and its ends: an id that joins other nodes in the other design is another link.
Place = tuple[str, ...]


@dataclass
class _Equipment:
    """What one design has on a link. ``count`` and ``paid`` are by the size of the module."""

    ends: dict[str, str] = field(default_factory=dict)
    capacity: float = 0.0
    cost: float = 0.0
    count: dict[float, float] = field(default_factory=lambda: defaultdict(float))
    paid: dict[float, float] = field(default_factory=lambda: defaultdict(float))

    @property
    def bought(self) -> str:
        return " + ".join(f"{n:.6g} x {size:.10g}" for size, n in sorted(self.count.items()) if n)


def diff(a: Result | FilePath, b: Result | FilePath) -> Difference:
    """Compare two results of designs, or their files. Each is verified, and has its own prices."""
    (first, parts_a), (second, parts_b) = _equipment(a), _equipment(b)
    links: Table = []
    modules: Table = []
    for place in first | second:
        old, new = first.get(place, _Equipment()), second.get(place, _Equipment())
        own = [
            {"link": place[0], "module": size}
            | _change("count", old.count[size], new.count[size])
            | _change("cost", old.paid[size], new.paid[size])
            for size in sorted({*old.count, *new.count})
        ]
        own = [row for row in own if row["count_change"] or row["cost_change"]]
        changes = _change("capacity", old.capacity, new.capacity)
        changes |= _change("cost", old.cost, new.cost)
        if own or changes["capacity_change"] or changes["cost_change"]:
            bought = {"bought_a": old.bought, "bought_b": new.bought}
            links.append({"link": place[0]} | old.ends | new.ends | bought | changes)
            modules += own
    costs = [{"part": part} | _change("cost", parts_a[part], parts_b[part]) for part in parts_a]
    tables = {"links": links, "modules": modules, "costs": costs}
    return Difference(sum(parts_a.values()), sum(parts_b.values()), tables)


def _change(name: str, old: float, new: float) -> dict[str, Any]:
    change = 0.0 if math.isclose(old, new) else new - old
    return {f"{name}_a": old, f"{name}_b": new, f"{name}_change": change}


def _equipment(given: Result | FilePath) -> tuple[dict[Place, _Equipment], dict[str, float]]:
    path = given if isinstance(given, str | os.PathLike) else None
    result = given if path is None else Result.load(path)
    if not isinstance(result, Result):
        raise InputError(f"diff takes the results of two designs, not {given!r:.60}")
    if not isinstance(problem := result.problem, Design):
        raise InputError(f"diff compares designs, and this is a result for {problem.kind}", path)
    if result.solution is None:
        raise InputError(f"diff needs a design, and this result is {result.status}", path)
    audit = Audit(problem, result.solution)
    if audit.violations:
        raise InputError(f"the design does not fit its instance: {audit.violations[0]}", path)
    found, by_id = {}, {}
    for link in problem.network.links:
        ends = {"source": link.source, "target": link.target}
        own = by_id[link.id] = _Equipment(ends, audit.capacity[link.id], audit.cost[link.id])
        found[link.id, *sorted(ends.values())] = own
    for each in result.solution.modules:
        by_id[each.link].count[each.capacity] += each.count
        by_id[each.link].paid[each.capacity] += each.count * audit.prices[each]
    return found, audit.parts
