"""The branch and cut, with no fallback against HiGHS on the textbook model and published optima."""

from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.models.design.offers import useful_offer
from tests.capacity.instances import random_design, survivable_design
from tests.capacity.support import NO_DELAYS, SMALL_STEPS, assert_agrees_with_highs, new_search


@pytest.mark.parametrize("seed", range(50))
def test_same_optimum_as_the_textbook_model(seed):
    assert_agrees_with_highs(random_design(seed))


@pytest.mark.parametrize("seed", range(100, 125))
def test_same_optimum_by_the_means_for_large_networks(seed):
    parameters = NO_DELAYS | SMALL_STEPS | {"lp.pool_size": 30}
    assert_agrees_with_highs(random_design(seed), parameters, cuts="none", warm_start="none")


@pytest.mark.parametrize("seed", range(400, 430))
def test_same_optimum_where_any_link_may_fail(seed):
    parameters, warm_start = NO_DELAYS if seed % 2 else {}, "auto" if seed % 3 else "none"
    assert_agrees_with_highs(survivable_design(seed), parameters, warm_start=warm_start)


@pytest.mark.parametrize(("volume", "money"), [(1e9, 1), (1e-4, 1e7), (1e6, 1e-5)])
@pytest.mark.parametrize("seed", range(300, 312))
def test_units_change_nothing(seed, volume, money):
    problem = random_design(seed)
    links = [
        replace(
            link, capacity=link.capacity * volume, capacity_cost=link.capacity_cost * money,
            routing_cost=link.routing_cost * money / volume, setup_cost=link.setup_cost * money,
            modules=tuple(ar.Module(m.capacity * volume, m.cost * money) for m in link.modules),
        )
        for link in problem.network.links
    ]  # fmt: skip
    demands = [
        replace(each, volume=each.volume * volume, upstream=each.upstream * volume)
        for each in problem.network.demands
    ]
    scaled = replace(problem, network=replace(problem.network, links=links, demands=demands))
    expected, result = (ar.solve(each, gap=0, time_limit=600) for each in (problem, scaled))
    assert result.status == expected.status
    if expected.objective is not None:
        assert result.objective == pytest.approx(expected.objective * money, rel=2e-6)


@pytest.mark.parametrize("method", ["exact", "plain"])
@pytest.mark.parametrize("price", ["routing_cost", "setup_cost"])
@pytest.mark.parametrize("seed", range(4))
def test_a_prohibitive_link_is_as_good_as_none(seed, price, method):
    problem = random_design(seed, model="D-B-M-Y-C-A-N-N")
    *others, last = (replace(link, capacity=0, capacity_cost=0) for link in problem.network.links)
    without, priced_out = (
        replace(problem, network=replace(problem.network, links=links))
        for links in (others, [*others, replace(last, **{price: 1e12})])
    )
    result = ar.solve(priced_out, method=method, gap=0)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(ar.solve(without, gap=0).objective, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "model", "optimum"),
    [
        ("polska", "U-U-M-N-C-A-N-N", 23619),
        ("atlanta", "U-U-M-N-C-A-N-N", 86492550.3),
        ("ta1", "U-U-M-N-C-A-N-N", 7518328.2),
    ],
)
def test_published_optima(data, name, model, optimum):
    problem = ar.Design(ar.read(data / "sndlib" / "native" / f"{name}.txt"), model)
    result = ar.solve(problem, time_limit=600, parameters={"fallback": 0})
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, rel=1e-8)
    assert result.root_bound_before < result.root_bound_after <= optimum


def test_a_long_module_list_of_mixes_becomes_its_basic_modules():
    listed = [(5, 4), (10, 6), (15, 10), (20, 12), (25, 16), (30, 18)]

    def offer(modules):
        link = ar.Link("L", "a", "b", modules=tuple(ar.Module(*each) for each in modules))
        nodes, demand = [ar.Node("a"), ar.Node("b")], ar.Demand("D", "a", "b", 100)
        problem = ar.Design(ar.Network("n", nodes, [link], [demand]), "U-U-E-N-C-A-N-N")
        return useful_offer(problem, link)

    assert [module.capacity for module in offer(listed).modules] == [5, 10]
    assert offer(listed).limit == 30
    assert offer([*listed[:-1], (30, 19)]).exclusive  # dearer than three of the second


def test_prohibitive_costs_fix_no_variable_that_the_gap_leaves_free():
    """They set the LP's unit of cost, in which the other costs and the gap are about 1e-13."""
    links = [ar.Link("cheap", "a", "b", modules=[ar.Module(1, 1)])]
    links += [ar.Link(f"dear{e}", "a", "b", modules=[ar.Module(1, 1e13)]) for e in range(7)]
    network = ar.Network("dear", map(ar.Node, "ab"), links, [ar.Demand("d", "a", "b", 5)])
    lp = new_search(ar.Design(network)).context.lp
    lower, upper = lp.solve_root(cutoff=5.5).domain.bounds
    assert (lower[0], upper[0]) == (0, 5) and not lower.any()
