"""Rows that several RSA models have in common. A use is a variable that counts lightpaths."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

import pyomo.environ as pyo

from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.options import Group, Option, Requests
from anyroute.models.covers import Item, minimal_cover
from anyroute.models.model import Expression, Row, Terms, Values, Variable
from anyroute.models.path_selection import linear
from anyroute.tolerance import fits

Use = tuple[Group, Option, Variable]


def add_server_rows(block: Any, requests: Requests, uses: Iterable[Use]) -> None:
    """sum_i c_i d[i, v] <= C_v for each data centre v (Zhang and Zhu, equation 19)."""
    terms = defaultdict(list)
    for group, option, variable in uses:
        if option.path.replica is not None and group.servers:
            terms[option.path.replica].append((variable, group.servers))
    block.servers = pyo.ConstraintList()
    for node, own in terms.items():
        if node in requests.server_limits:
            block.servers.add(linear(own) <= requests.server_limits[node])


def server_covers(requests: Requests, uses: Iterable[Use], value: Values) -> list[Row]:
    """A cover of the requests at each data centre that lacks servers for them."""
    items: dict[int, dict[int, Item]] = {node: {} for node in requests.server_limits}
    for group, option, variable in uses:
        if (node := option.path.replica) is not None and node in items:
            new = Item(group.servers, [], len(group.members))
            items[node].setdefault(group.members[0], new).variables.append(variable)
    covers = (
        minimal_cover(own.values(), value, partial(fits, capacity=requests.servers[node]))
        for node, own in items.items()
    )
    return [row for row, _ in filter(None, covers)]


def add_load_rows(block: Any, requests: Requests, uses: Iterable[Use]) -> None:
    """The widths of the lightpaths on a fibre sum to at most F, and to at most its slots."""
    terms = defaultdict(list)
    for _, option, variable in uses:
        for resource in option.path.resources:
            terms[resource].append((variable, option.width))
    limit_loads(block, requests.problem, terms)


def limit_loads(block: Any, problem: RSA, loads: Mapping[int, Terms]) -> None:
    """load[r] + held[r] <= F, and load[r] is at most the free slots of fibre r.

    ``held[r]`` are its occupied slots up to F. A solver that knows a lower bound on F may bound it.
    """
    block.held = pyo.Var([r for r in loads if problem.occupied_bits[r]], bounds=(0, None))
    block.loads, block.load_row = pyo.ConstraintList(), {}
    for resource, own in loads.items():
        held = [(block.held[resource], 1)] if resource in block.held else []
        block.load_row[resource] = block.loads.add(linear([*own, *held, (block.F, -1)]) <= 0)
        if problem.free_slots[resource] < math.inf:
            block.loads.add(linear(own) <= problem.free_slots[resource])


def lost_volume(uses: Iterable[Use]) -> Expression:
    return linear([(variable, option.lost) for _, option, variable in uses if option.lost])
