"""The Lagrangean ascent and the tree on its bound, against HiGHS on the textbook model."""

from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.models.design.capacity_only import CapacityModel
from anyroute.solving.design.capacity import turns
from anyroute.solving.design.capacity.choice_search import ChoiceSearch
from anyroute.solving.design.capacity.diving import Dive
from anyroute.solving.design.capacity.linking import LinkingAscent
from anyroute.solving.design.capacity.referee import BestPoint, DesignReferee
from anyroute.solving.design.lagrangian.volume import VALUE, ascend
from anyroute.solving.matrix import compile_model
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings
from tests.capacity.instances import random_design
from tests.capacity.test_tree import assert_agrees_with_highs


def unicast_design(seed):
    """One module of a list on each link, as in fixed-charge design."""
    links = ("U-U", "D-B", "D-D")[seed % 3]
    problem = random_design(seed, model=f"{links}-E-{'NY'[seed % 2]}-C-A-N-N")
    network = problem.network
    links = [
        replace(link, modules=(ar.Module(7, link.modules[0].cost), ar.Module(25, 40 + seed)))
        for link in network.links
    ]
    demands = [each for each in network.demands if not each.anycast]
    return replace(problem, network=replace(network, links=links, demands=demands, replicas=()))


def fresh_referee(problem):
    model = CapacityModel(problem, 100.0)
    run = Run(problem, Settings(gap=0), Budget())
    return DesignReferee(run, model, compile_model(model.pyomo), 0, BestPoint())


@pytest.mark.parametrize("seed", range(18))
def test_the_ascent_passes_the_plain_lp_and_stays_below_the_optimum(seed):
    problem = unicast_design(seed)
    plain = ar.solve(problem, method="plain", gap=0, time_limit=600)
    referee = fresh_referee(problem)
    ascent = LinkingAscent(referee).ascent
    for margin in (30.0, 10.0, 3.0, 1.0):
        ascend(ascent, margin, 400)
    bound = ascent.state[VALUE] + referee.matrix.offset
    if plain.status == "optimal":
        weakest = ar.solve(problem, method="plain", cuts=[lambda context: []]).root_bound_before
        assert 0.97 * weakest <= bound <= plain.objective * (1 + 1e-9)
    else:
        assert bound > 0


@pytest.mark.parametrize("seed", range(27))
def test_the_tree_on_choices_alone_finds_and_proves_the_optimum(seed):
    problem = unicast_design(seed)
    if seed >= 18:
        first, *others = (link.id for link in problem.network.links)
        problem = replace(problem, forbid=[first], require=others[-2:], max_utilisation=0.9)
    optimum = ar.solve(problem, method="plain", gap=0, time_limit=600).objective
    referee = fresh_referee(problem)
    linking = LinkingAscent(referee)
    ascend(linking.ascent, 10.0, 200)
    referee.best.cost = dearest = 1e4
    choices = ChoiceSearch(linking, Dive(referee))
    while choices.share():
        choices.branch()
    expected = optimum or dearest
    assert referee.best.cost == pytest.approx(expected, rel=2e-6)
    assert expected * (1 - 1e-4) <= referee.run.bound <= expected * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(20, 38))
def test_same_optimum_when_all_searches_take_turns_from_the_start(seed, monkeypatch):
    monkeypatch.setattr(turns, "LATE", 0)
    monkeypatch.setattr(turns, "NODES_PER_TURN", 1)
    assert_agrees_with_highs(unicast_design(seed), cuts="none", warm_start="none")
