"""Candidates count routes, so a parallel link takes none away."""

import random
from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.instances.paths import MAX_VARIANTS, PathFinder
from tests.cfa import instances as cfa
from tests.rsa import instances as rsa


def doubled(network, count=None):
    copies = [replace(link, id=link.id + "'") for link in network.links[:count]]
    return replace(network, links=(*network.links, *copies))


def nodes_of(graph, path):
    return tuple(graph.head[list(path)].tolist())


@pytest.mark.parametrize("max_hops", [None, 2, 3])
@pytest.mark.parametrize("seed", range(8))
def test_routes_are_all_paths_along_the_shortest_node_sequences(seed, max_hops):
    rng = random.Random(seed)
    pairs = [*zip("abcdef", "bcdefa", strict=True), *(rng.sample("abcdef", 2) for _ in range(6))]
    links = [ar.Link(f"L{n}", *pair, rng.uniform(1, 9)) for n, pair in enumerate(pairs)]
    graph = ar.RSA(ar.Network("n", [ar.Node(name) for name in "abcdef"], links)).graph
    finder = PathFinder(graph)
    every = finder.paths(0, 3, None, max_hops)
    routes = list(dict.fromkeys(nodes_of(graph, path) for path in every))[:3]
    wanted = [path for path in every if nodes_of(graph, path) in routes]
    assert sorted(finder.routes(0, 3, 3, max_hops)) == sorted(wanted)
    assert finder.paths(0, 3, 5, max_hops) == every[:5]
    assert finder.lists_all(0, 3, 3, max_hops, MAX_VARIANTS) <= (len(wanted) == len(every))


def test_a_long_route_keeps_each_fibre_from_end_to_end():
    line = doubled(rsa.network([(str(n), str(n + 1)) for n in range(30)]))
    finder = PathFinder(ar.RSA(line).graph)
    paths = finder.routes(0, 30, 3)
    assert len(set(paths)) == MAX_VARIANTS and not finder.lists_all(0, 30, 3, None, MAX_VARIANTS)
    assert paths[:2] == (tuple(range(0, 60, 2)), tuple(range(60, 120, 2)))


LINKS = [("s", "a", 1.0), ("a", "b", 1.0), ("b", "t", 1.0), ("s", "t", 9.0)]


def test_parallel_fibres_leave_rsa_its_second_route():
    network = rsa.network(LINKS, [("s", "t", 1)] * 4)
    for each in (network, doubled(network, 2)):
        result = ar.solve(ar.RSA(each, guard=0, paths=2))
        assert (result.status, result.objective) == ("optimal", 2)


def test_parallel_links_leave_cfa_its_second_route():
    network = cfa.network([(a, b, 10) for a, b, _ in LINKS], [("s", "t", 6)] * 2)
    links = [replace(link, length=each[2]) for link, each in zip(network.links, LINKS, strict=True)]
    network = replace(network, links=links)
    before, after = (ar.solve(ar.CFA(each, paths=2)) for each in (network, doubled(network, 2)))
    assert after.status == "optimal" and after.objective <= before.objective
