"""What a price list and a forbidden link do to the cost is said in the summary."""

import anyroute as ar

NODES = [ar.Node(name) for name in "ABC"]


def test_a_link_with_prices_of_its_own_takes_the_other_sizes_from_the_common_list():
    links = [ar.Link("L7", "A", "B"), ar.Link("L8", "B", "C")]
    network = ar.Network("line", NODES, links, [ar.Demand("D", "A", "B", 10)])
    prices = [
        ar.ModulePrice(10, 1000),
        ar.ModulePrice(100, 4000),
        ar.ModulePrice(100, 2500, 0, "L7"),
    ]
    result = ar.solve(ar.Design(network, prices=prices), method="plain")
    assert result.objective == 1000
    assert "(sizes from the common list: 10 on L7)" in result.problem.describe()
    assert ar.Design(network, prices=prices[1:]).describe().endswith("a price list")


def test_a_forbidden_link_is_not_paid_for():
    old = ar.Link("OLD", "B", "C", capacity=5, capacity_cost=100)
    links = [ar.Link("NEW", "A", "B", modules=(ar.Module(10, 10),)), old]
    network = ar.Network("line", NODES, links, [ar.Demand("D", "A", "B", 8)])
    assert ar.solve(ar.Design(network), method="plain").objective == 110
    result = ar.solve(ar.Design(network, forbid="OLD"), method="plain")
    assert result.objective == 10
    assert "forbids OLD (which saves 100 for what is installed)" in result.problem.describe()
