"""A user's plug-ins, the switches and the node limit."""

import json
import math
from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.solving.design.catalogue import default_parameters
from tests.capacity.instances import random_design
from tests.capacity.support import NO_HEURISTICS, assert_agrees_with_highs, statistics_of
from tests.capacity.test_blocks import glued_design


class Degree:
    """Every node of a generated network has traffic, so it needs a module."""

    name = "degree"

    def separate(self, node):
        for site in node.problem.network.nodes:
            links = {e.id for e in node.problem.network.links if site.id in (e.source, e.target)}
            yield ar.Cut([(each, 1) for each in node.values if each.link in links], lower=1)


class RoundUp:
    name, frequency = "round-up", 1

    def propose(self, node):
        yield node.capacity


class Dearest:
    name = "dearest"

    def branch(self, node):
        return max(node.fractional, key=lambda column: column.cost)


# Without cuts the root of `tiny` is fractional, so that each kind of plug-in gets a call.
NO_CUTS = {"cuts": "none", "parameters": {"off": "zero-half"}}


def tiny(**options):
    return replace(ar.generate("design", preset="tiny", seed=1, anycast=0), **options)


@pytest.mark.parametrize(
    ("own", "off", "column"),
    [
        (Degree(), "potentials", "cuts"),
        (RoundUp(), "root", "solutions"),
        (Dearest(), "none", "nodes"),
    ],
)
def test_each_kind_of_plugin_has_its_row_and_its_effect(own, off, column):
    parameters = {"off": [*NO_HEURISTICS, "zero-half", off]}
    result = assert_agrees_with_highs(
        tiny(), parameters, plugins=[own], cuts="none", warm_start="none"
    )
    assert statistics_of(result)[own.name][column] > 0
    assert result.settings["plugins"] == [own.name]


@pytest.mark.parametrize("seed", range(6))
def test_plugins_keep_the_optimum_with_anycast_and_blocks(seed):
    problem = glued_design(seed) if seed % 2 else random_design(seed)
    assert_agrees_with_highs(problem, plugins=[RoundUp(), Dearest()], warm_start="none")


def test_a_proposed_design_is_verified():
    best = ar.solve(tiny()).solution

    class Oracle:
        name = "oracle"

        def propose(self, node):
            return [ar.DesignSolution((), best.routes), best]

    with pytest.warns(RuntimeWarning, match="the verifier rejected"):
        result = ar.solve(tiny(), plugins=[Oracle()], node_limit=1, **NO_CUTS)
    assert result.solution == best


def test_a_plugin_runs_only_on_the_features_that_it_supports():
    rule = Dearest()
    rule.supports = {"modules", "one_state"}
    assert "dearest" in statistics_of(ar.solve(tiny(), plugins=[rule]))
    assert "dearest" not in statistics_of(ar.solve(tiny(scale=1.1), plugins=[rule]))


def plugin(**members):
    return type("Own", (), {"name": "own", **members})()


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"parameters": {"off": "lsn"}}, "unknown plug-in 'lsn'"),
        ({"parameters": {"lsn.nodes": 3}}, "unknown group"),
        ({"parameters": {"lns.node": 3}}, "lns: unknown option"),
        ({"parameters": {"lns.nodes": 0}}, "nodes cannot be 0"),
        ({"parameters": {"lns.delay": "nan"}}, "delay cannot be"),
        ({"parameters": {"fallback": "perhaps"}}, "fallback cannot be"),
        ({"parameters": {"off": "lns"}, "method": "plain"}, "the parameter off is for"),
        ({"plugins": [Dearest()], "method": "search"}, "a plug-in is for"),
        ({"plugins": [Dearest]}, "an instance"),
        ({"plugins": [plugin()]}, "needs a name, and one of"),
        ({"plugins": [plugin(name="lns", branch=print)]}, "two plug-ins"),
        ({"plugins": [plugin(branch=print, supports={"any"})]}, "unknown feature"),
        ({"plugins": [plugin(branch=lambda *_: 3)]}, "not one of the node's fractional"),
        ({"plugins": [plugin(propose=lambda *_: [{"zz": 1}])]}, "unknown link"),
        ({"plugins": [plugin(separate=lambda *_: [ar.Cut([(0, 1)], 1)])]}, "not one of"),
    ],
)
def test_bad_plugins_and_parameters_are_refused_by_name(options, cause):
    with pytest.raises(ar.InputError, match=cause):
        ar.solve(tiny(), **(NO_CUTS | options))


def test_a_users_heuristic_keeps_a_parameter_named_like_a_switch():
    def own(problem, search, *, off=0):
        search.details["got"] = off

    assert ar.solve(tiny(), warm_start=own, parameters={"off": 7}).details["got"] == 7


def test_every_listed_parameter_can_be_set_to_its_default(cli):
    listed = json.loads(cli("list", "--json")[1])
    assert set(listed["parameters"]) == set(default_parameters()) and "lns" in listed["plugins"]
    same = ar.solve(tiny(), parameters=listed["parameters"])
    assert same.nodes == ar.solve(tiny()).nodes


def test_off_removes_a_plugin_from_the_statistics(cli, tmp_path):
    ar.save_problem(tiny(), path := tmp_path / "tiny.json")
    names, eager = [], ["--param", "diving.weight=100"]  # or the root ends the solve first
    for flags in ([], ["--param", "off=diving,cutset", "--param", "lp.pool_size=50"]):
        result = json.loads(cli("solve", "design", path, "--json", *eager, *flags)[1])
        names.append({row["name"] for row in result["statistics"]})
    assert names[0] - names[1] >= {"diving", "cutset"}


def test_without_the_fallback_a_search_without_a_tree_stays_open():
    parameters = {"off": "tree,lagrangian-tree,zero-half", "stalling.patience": 0}
    helped = ar.solve(tiny(), cuts="none", parameters=parameters)
    alone = ar.solve(tiny(), cuts="none", parameters={**parameters, "fallback": 0})
    assert (helped.status, "textbook" in statistics_of(helped)) == ("optimal", True)
    assert (alone.status, "textbook" in statistics_of(alone)) == ("feasible", False)


def test_the_bound_rises_with_the_node_limit():
    problem = ar.generate("design", preset="small", seed=1)
    results = [ar.solve(problem, node_limit=limit, time_limit=math.inf) for limit in (1, 40, 150)]
    assert [(each.nodes, each.stop) for each in results] == [
        (n, "node_limit") for n in (1, 40, 150)
    ]
    assert results[0].root_bound_after <= results[0].bound < results[1].bound < results[2].bound


@pytest.mark.parametrize("problem", [glued_design(1), random_design(3)], ids=["blocks", "anycast"])
def test_a_decomposition_keeps_to_the_node_limit(problem):
    assert ar.solve(problem, node_limit=2, cuts="none").nodes <= 2
