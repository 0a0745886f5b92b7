"""Networks with cut nodes, against HiGHS on the whole textbook model."""

import random
from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.instances.design.blocks import is_separable, split_blocks
from tests.capacity.instances import random_design
from tests.capacity.support import assert_agrees_with_highs
from tests.design.tiny import network

MODULES = (ar.Module(4, 3),)


def glued_design(seed):
    """Three small networks that each share one node with those before, and an idle spur."""
    rng = random.Random(seed)
    first = random_design(seed, 4)
    model = first.model if seed % 4 else f"{first.model[:4]}L{first.model[5:]}"
    links, nodes = list(first.network.links), [node.id for node in first.network.nodes]
    for tag in "ab":
        more = random_design(rng.randrange(1000), 3, model).network
        name = {node.id: tag + node.id for node in more.nodes} | {"n0": rng.choice(nodes)}
        nodes += [each for each in name.values() if each not in nodes]
        links += [
            replace(e, id=tag + e.id, source=name[e.source], target=name[e.target])
            for e in more.links
        ]
    demands = [ar.Demand(f"D{k}", *rng.sample(nodes, 2), rng.choice([0, 2, 4.5])) for k in range(9)]
    links.append(ar.Link("spur", nodes[0], "idle", capacity=1, capacity_cost=2, setup_cost=3))
    return ar.Design(ar.Network("glued", map(ar.Node, [*nodes, "idle"]), links, demands), model)


@pytest.mark.parametrize("seed", range(24))
def test_blocks_add_up_to_the_optimum_of_the_whole(seed):
    problem = glued_design(seed)
    assert is_separable(problem)
    assert_agrees_with_highs(problem, warm_start=("auto", "none", "shortest")[seed % 3])


def test_each_block_gets_the_traffic_that_crosses_it():
    links = [(ends, 0) for ends in ("AB", "BC", "CA", "CD")]
    made = network(links, [("AD", 1), ("BD", 2), ("AC", 4)], modules=MODULES)
    spur, ring = (
        {(each.source, each.target): each.volume for each in part.network.demands}
        for part in split_blocks(ar.Design(made)).parts
    )
    assert (spur, ring) == ({("C", "D"): 3}, {("A", "C"): 5, ("B", "C"): 2})


def test_a_replica_choice_or_a_hop_limit_keeps_the_network_whole():
    links = [(ends, 0) for ends in ("AB", "BC", "CA", "CD")]
    anycast = network(links, [ar.Demand("x", "C", None, 1)], ("A", "D"), modules=MODULES)
    limited = network(links, [ar.Demand("x", "A", "D", 1, max_hops=2)], modules=MODULES)
    assert not is_separable(ar.Design(anycast))
    assert not is_separable(ar.Design(limited, "U-U-M-N-C-A-Y-N"))


def test_an_infeasible_block_is_explained():
    links = [(hub + spoke, 1) for hub in "ST" for spoke in "ABC"] + [("SZ", 9)]
    made = network(links, [("ZT", 1), ("AB", 1), ("BC", 1), ("CA", 1)])
    result = ar.solve(ar.Design(made))
    assert result.status == "infeasible"
    assert "the least shortfall is 2 in all" in result.message


def test_the_published_optimum_of_a_network_with_three_blocks(data):
    made = ar.read(data / "sndlib" / "native" / "zib54.txt")
    result = ar.solve(ar.Design(made, "U-U-E-N-C-A-N-N"), time_limit=600)
    assert (result.status, result.objective) == ("optimal", pytest.approx(10334015.82, rel=1e-4))
