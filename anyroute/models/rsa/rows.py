"""Rows that several RSA models have in common. A use is a variable that counts lightpaths."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from typing import Any

import pyomo.environ as pyo

from anyroute.instances.rsa.options import Group, Option, Requests
from anyroute.models.covers import Item, minimal_cover
from anyroute.models.model import Row, Values, Variable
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
    problem = requests.problem
    block.loads = pyo.ConstraintList()
    for resource, own in terms.items():
        block.loads.add(linear([*own, (block.F, -1)]) <= 0)
        limit = problem.slot_limits[problem.graph.resource_link[resource]]
        if limit < math.inf:
            block.loads.add(linear(own) <= limit)
