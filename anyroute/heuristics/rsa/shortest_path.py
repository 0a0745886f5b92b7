"""Anycast-SP-Single-DC (Zhang and Zhu 2014, Algorithm 1)."""

from anyroute.heuristics import Search
from anyroute.heuristics.rsa.greedy import Usage, place_in_turn
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.options import Group, Option, PathLister, list_requests
from anyroute.solutions.rsa import RSASolution

# Of the ways over parallel fibres it tries so many.
VARIANTS = 4


def shortest_path(problem: RSA, search: Search) -> RSASolution | None:
    """The least-used data centre, the shortest path to it, and first fit."""

    def prefer(group: Group, usage: Usage) -> list[Option]:
        return sorted(group.options, key=lambda option: usage.servers[option.path.replica])

    return place_in_turn(list_requests(PathLister(problem, VARIANTS), 1), search, prefer)
