"""Small random problems of the four papers, and changes to them that have a known effect."""

import math
from dataclasses import replace
from pathlib import Path

import pytest

import anyroute as ar
from tests.cfa import instances as cfa
from tests.rsa import instances as rsa
from tests.survivable import reference as survivable
from tests.two_layer import small as two_layer

FAULTS = Path(__file__).parent / "faults"
KINDS = ("two-layer", "del", "lfl", "rcl", "rsa", "survivable")


def drawn(kind, seed):
    if kind == "two-layer":
        return two_layer.small_problem(seed)
    if kind == "rsa":
        return rsa.tiny(seed)
    if kind == "survivable":
        return survivable.random_problem(seed)
    return cfa.random_problem(seed, kind)


def brute_force(problem):
    """The optimum, or infinity."""
    search = {"two-layer": two_layer.optimum_of, "cfa": cfa.brute_force}
    search |= {"rsa": rsa.brute_force, "survivable": survivable.brute_force}
    found = search[problem.kind](problem)
    return math.inf if found is None else found


def assert_proves(problem, optimum, **options):
    if isinstance(problem, ar.TwoLayer) and options in ({}, {"method": "exact"}):
        options["parameters"] = {"moves": 200}  # the default start takes most of the time
    result = ar.solve(problem, **options)
    if optimum == math.inf:
        assert result.status == "infeasible"
    else:
        assert result.status == "optimal", result.message
        assert result.objective == pytest.approx(optimum, rel=1e-4, abs=0)
    return result


def with_network(problem, **parts):
    return replace(problem, network=replace(problem.network, **parts))


def times(record, factor, *fields):
    values = {name: getattr(record, name) for name in fields}
    return replace(record, **{name: x * factor for name, x in values.items() if x is not None})


def in_traffic_unit(problem, factor):
    """The problem with all traffic times ``factor``, and the factor on its optimum."""
    network = problem.network
    demands = [times(each, factor, "volume", "upstream") for each in network.demands]
    if problem.kind == "rsa":
        formats = problem.formats or (ar.instances.rsa.Modulation("only", 1.0),)
        formats = tuple(times(each, factor, "rate") for each in formats)
        problem = replace(problem, modulation=formats, alpha=problem.alpha / factor)
        return with_network(problem, demands=demands), 1.0
    links = [times(each, factor, "capacity") for each in network.links]
    problem = with_network(problem, demands=demands, links=links)
    if problem.kind == "cfa":
        return problem, {"del": 1 / factor, "lfl": factor, "rcl": 1.0}[problem.objective]
    if problem.kind == "survivable":
        return times(problem, factor, "channel_capacity"), 1.0
    prices = [times(p, factor, "capacity") if p.layer == "upper" else p for p in problem.prices]
    return times(replace(problem, prices=tuple(prices)), factor, "lightpath_capacity"), 1.0


def in_length_unit(problem, factor):
    problem = with_network(
        problem, links=[times(e, factor, "length") for e in problem.network.links]
    )
    if problem.kind == "rsa" and problem.formats:
        return replace(
            problem, modulation=tuple(times(f, factor, "reach") for f in problem.formats)
        )
    return problem


def with_unlimited_links(problem, huge, numbers):
    """In two-layer design a link's largest type becomes unlimited, and takes one lightpath."""
    links = list(problem.network.links)
    if problem.kind != "two-layer":
        links = [replace(e, capacity=huge) if k in numbers else e for k, e in enumerate(links)]
        return with_network(problem, links=links)
    largest = max(price.capacity for price in problem.prices)
    wide = {f"{layer}{k}" for layer in "LF" for k in numbers}
    prices = [
        replace(p, capacity=huge)
        if p.link in wide and (p.layer == "lower" or p.capacity == largest)
        else p
        for p in problem.prices
    ]
    return replace(problem, prices=tuple(prices), lightpath_capacity=huge)
