"""The tasks of the exact method, and the parity inequalities."""

import random
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import anyroute as ar
from anyroute.heuristics.rsa import list_scheduling
from anyroute.instances.graph import Graph
from anyroute.instances.rsa.options import PathLister, list_requests
from anyroute.models.rsa.parity import violated_parity_rows
from anyroute.solutions.rsa.plans import solution_of
from anyroute.solving.rsa import large
from tests.rsa.instances import brute_force, network, tiny

STAR = [("o", leaf, 1.0) for leaf in "abc"]


def test_parity_proves_what_the_loads_cannot():
    """Each two of three paths through a star's centre share a fibre, but no fibre has all."""
    demands = [("a", "b", 4), ("b", "c", 4), ("c", "a", 4)]
    problem = ar.RSA(network(STAR, demands), guard=0, links="undirected")
    off = {"off": "routing,slot-model"}
    result = ar.solve(problem, parameters=off)
    assert (result.bound, result.cuts) == (12, {"parity": 1})
    assert ar.solve(problem, parameters=off, cuts="none").bound == 8


@pytest.mark.parametrize("seed", range(10))
def test_no_solution_violates_a_parity_row(seed):
    rng = random.Random(seed)
    demands = [ar.Demand(f"d{k}", *rng.sample("abcde", 2), rng.randint(1, 5)) for k in range(4)]
    drawn = replace(tiny(seed).network, demands=demands)
    drawn = replace(drawn, links=[replace(link, capacity=None) for link in drawn.links])
    problem = ar.RSA(drawn, guard=seed % 2, links="undirected")
    result, graph = ar.solve(problem, method="bl4"), Graph(drawn, "undirected")
    load = np.zeros(graph.link_count)
    for each in result.solution.lightpaths:
        load[[drawn.link_index[name] for name in each.links]] += each.slots + problem.guard
    assert not list(violated_parity_rows(problem, load, result.objective))


@pytest.mark.parametrize("off", ["flows", "ejection", "flows,ejection,wavelengths"])
@pytest.mark.parametrize("seed", [1, 3, 4, 8])
def test_the_optimum_stays_with_a_task_off(seed, off):
    problem = tiny(seed)
    result = ar.solve(problem, warm_start="none", parameters={"off": off})
    assert result.objective == brute_force(problem)
    assert not {row["name"] for row in result.statistics} & set(off.split(","))


def test_list_scheduling_alone_meets_the_load_where_first_fit_does_not():
    problem = ar.generate("rsa", "nsfnet", anycast=0, links="undirected", requests=300, seed=1)
    parameters = {"off": "ejection,slot-model", "routing.placements": 0}
    result = ar.solve(problem, parameters=parameters)
    rows = {row["name"]: row for row in result.statistics}
    assert result.status == "optimal" and rows["list-scheduling"]["solutions"]


@pytest.mark.parametrize("seed", range(4))
def test_scheduled_plans_avoid_occupied_slots_and_keep_their_band(seed, monkeypatch):
    monkeypatch.setattr(list_scheduling, "CRITICAL_SLACK", 0.3)  # the band is not tight
    monkeypatch.setattr(list_scheduling, "FILLING_WORK", 200)
    drawn = ar.generate("rsa", "nsfnet", anycast=0.3, requests=120, seed=seed).network
    occupied = [{"link": link.id, "first_slot": 5, "last_slot": 9} for link in drawn.links[::3]]
    problem = ar.RSA(drawn, links="undirected", occupied=occupied)
    band = int(ar.solve(problem, method="bl4").objective)
    requests, scarcity = list_requests(PathLister(problem), 3), np.ones(len(drawn.links))
    plans = list_scheduling.scheduled_plans(requests, band, {}, seed, scarcity)
    verdict = ar.verify(problem, solution_of(problem, next(filter(None, islice(plans, 20)))))
    assert verdict.feasible and verdict.cost <= band


def test_a_large_network_gets_paths_from_its_multipliers(monkeypatch):
    """No list is ever made, so only the greedy routing can use the long way."""
    monkeypatch.setattr(large, "LARGE_FLOWS", 0)
    links = [("a", "b", 1.0), ("a", "c", 5.0), ("c", "b", 5.0)]
    problem = ar.RSA(network(links, [("a", "b", width) for width in (2, 2, 3, 3)]), guard=0)
    result = ar.solve(problem, parameters={"off": "flows,routing"})
    assert result.bound == 5 <= result.objective < 10


def test_unknown_names_and_a_node_limit_are_refused():
    for options in ({"parameters": {"off": "tree"}}, {"parameters": {"x.y": 1}}, {"node_limit": 1}):
        with pytest.raises(ar.InputError):
            ar.solve(tiny(1), **options)
