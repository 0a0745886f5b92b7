"""Each plug-in by itself, with no fallback, against the reference and under a debug solution."""

import functools
import inspect
import json
import math
import random
from dataclasses import replace

import numpy as np
import pytest

import anyroute as ar
from anyroute.solving.design import plugins
from anyroute.solving.design.features import ROUTING_RULES, features_of
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.rows import Rows
from tests.capacity.debug_solution import DebugSolution
from tests.capacity.instances import random_design, survivable_design, unicast_design
from tests.capacity.support import (
    NO_DELAYS,
    NO_HEURISTICS,
    SMALL_STEPS,
    new_search,
    textbook_optimum,
)
from tests.differential import reference
from tests.differential.cases import draw_model, draw_network

# What any search needs. The other plug-ins join it one at a time.
CORE = {"root", "tree", "split-flow", "most-fractional", "split-routing"}
LAGRANGIAN = {"lagrangian", "link-choice", "fixed-choices"}
COMPANIONS = {
    "path-master": {"in-out"},
    "root-flows": {"in-out"},  # which routes the flows
    "lagrangian-tree": LAGRANGIAN,
    "lagrangian-lns": LAGRANGIAN,
    **dict.fromkeys(
        ["link-choice", "fixed-choices", "choice-rounding"], LAGRANGIAN | {"lagrangian-tree"}
    ),
}
# What each role must have found on its cases, in the statistics' columns.
FINDS = {
    "separator": ["cuts"],
    "bounding": ["cuts", "bounds"],
    "branching rule": ["nodes"],
    "primal heuristic": ["solutions"],
    "constraint handler": ["calls"],
}
EAGER = NO_DELAYS | SMALL_STEPS | {"scheduler.floor": 10, "root-flows.first": 0}


def drawn(number):
    rng = random.Random(f"plug-ins {number}")
    model = draw_model(rng)
    return ar.Design(draw_network(rng, model, most_nodes=5), model)


@functools.cache
def problem_of(number):
    """A differential case of any model, or a larger one on which the tree has work to do."""
    kind, seed = number % 5, number // 5
    if kind == 4:
        problem = survivable_design(seed, nodes=4)
        network = problem.network
        unicast = [each for each in network.demands if not each.anycast]
        problem = ar.Design(
            replace(network, demands=unicast, replicas=()), problem.model[:-1] + "S"
        )
    else:
        problem = (drawn, unicast_design, random_design, survivable_design)[kind](seed)
    return problem


@functools.cache
def case(number):
    problem = problem_of(number)
    if not any(demand.target for demand in problem.network.demands):
        return None
    result = textbook_optimum(problem)
    if number % 5 == 0:
        assert (result.objective or math.inf) == pytest.approx(
            reference.optimum(problem) or math.inf
        )
    return (problem, result) if result.objective else None


def cases_for(plugin, count):
    admitted = (n for n in range(3000) if Tuning({}).admits(plugin, features_of(problem_of(n))))
    suited = filter(None, map(case, admitted))
    return [next(suited) for _ in range(count)]


def searched(problem, result, monkeypatch, nodes=300, **options):
    search = new_search(problem, result.objective, node_limit=nodes, **options)
    run = search.context.run
    with monkeypatch.context() as patch:
        debug = DebugSolution(search, result, patch)
        search.search(has_fallback=False)
    run.settle()
    assert not run.contradicted and not run.infeasible
    assert run.bound <= result.objective * (1 + 1e-7)
    assert run.objective >= result.objective * (1 - 1e-6)
    return run, debug


@pytest.mark.parametrize("plugin", plugins.PLUGINS, ids=lambda plugin: plugin.name)
def test_a_plugin_alone_finds_something_and_loses_no_optimum(plugin, monkeypatch):
    kept = CORE | {plugin.name} | COMPANIONS.get(plugin.name, set())
    if "lagrangian-tree" in kept:
        kept = kept - {"tree"} | {"diving"}
    off = [each.name for each in plugins.PLUGINS if each.name not in kept]
    # These trees are so small that they may end before a heuristic of the usual weight has a turn.
    eager = EAGER | ({f"{plugin.name}.weight": 20} if plugin in plugins.HEURISTICS else {})
    found = checks = 0
    for problem, result in cases_for(plugin, 8):
        run, debug = searched(problem, result, monkeypatch, 60, cuts=("none",), off=off, **eager)
        rows = [row for row in run.statistics.rows() if row["name"] == plugin.name]
        found += sum(row[column] for row in rows for column in FINDS[plugin.role])
        checks += debug.rows + debug.nodes
    assert found > 0 and checks > 0


@pytest.mark.parametrize("heuristics", [True, False])
@pytest.mark.parametrize("number", range(30))
def test_all_plugins_together_keep_the_debug_solution(number, heuristics, monkeypatch):
    problem, result = cases_for(plugins.MasterTree, number + 1)[-1]
    off = [] if heuristics else NO_HEURISTICS
    run, _ = searched(problem, result, monkeypatch, 2000, off=off, **NO_DELAYS, **SMALL_STEPS)
    if not features_of(problem) & ROUTING_RULES and run.nodes < 2000:
        assert run.proved


def test_the_debug_solution_catches_a_false_cut_and_a_false_fixing(monkeypatch):
    problem, result = case(2)
    search = new_search(problem, result.objective)
    lp, debug = search.context.lp, DebugSolution(search, result, monkeypatch)
    column = debug.x.argmax()
    row = np.eye(lp.size)[[column]]
    with pytest.raises(AssertionError, match="cuts off"):
        lp.add_rows(Rows("false", row, row @ debug.x + 1, [None]))
    search = new_search(problem, result.objective, off=["root", *NO_HEURISTICS])
    lp, debug = search.context.lp, DebugSolution(search, result, monkeypatch)
    solve = lp.solve

    def fixes_too_much(domain, cutoff):
        relaxed = solve(domain, cutoff)
        relaxed.domain.bounds[1, column] = 0
        return relaxed

    lp.solve = fixes_too_much
    with pytest.raises(AssertionError, match="has lost"):
        search.search(has_fallback=False)


def test_an_option_that_no_plugin_declares_goes_to_the_textbook_model(monkeypatch):
    problem = random_design(1)
    monkeypatch.setattr(ar.Design, "options_in_use", ["node_costs"])
    result = ar.solve(problem)
    assert result.status == "optimal"
    assert [row["name"] for row in result.statistics] == ["start", "textbook"]


def test_no_plugin_names_another():
    modules = {each.__module__ for each in plugins.PLUGINS}
    for plugin in plugins.PLUGINS:
        source = inspect.getsource(inspect.getmodule(plugin))
        assert not [other for other in modules if f"from {other} import" in source]


def test_the_command_line_takes_a_group_whose_name_has_a_hyphen(cli):
    flags = ["--node-limit", "1", "--json", "--param", "single-path.first-routes=7"]
    settings = json.loads(cli("solve", "design", "example", *flags)[1])["settings"]
    assert settings["parameters"] == {"single-path.first_routes": "7"}
