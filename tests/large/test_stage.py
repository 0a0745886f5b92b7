"""The stage for large networks, forced on small ones and held against the textbook model."""

import functools
import random
import warnings
from collections import Counter
from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.solving.design import plugins
from anyroute.solving.design.large.search import search_large
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings
from tests.capacity.support import statistics_of

NAMES = [each.name for each in (*plugins.LARGE_BOUNDING, *plugins.LARGE_HEURISTICS)]
QUICK = {
    "large.least_work": 0.03,
    "large.stall_gain": 1,
    "module-search.step_work": 0.005,
    "smoothing.sweeps": 10,
    "sparse-cuts.starts": 40,
}


def ring_with_chords(seed, directed=False, nodes=6):
    rng = random.Random(seed)
    pairs = [(v, (v + 1) % nodes) for v in range(nodes)] + [(v, v + nodes // 2) for v in range(3)]
    pairs += [(b, a) for a, b in pairs if directed]
    links = [
        ar.Link(
            f"L{e}",
            f"n{a}",
            f"n{b}",
            capacity=rng.choice([0, 0, 0, 4]),
            routing_cost=rng.choice([0, 0, 0.2]),
            setup_cost=rng.randint(0, 9),
            modules=(ar.Module(10, cost := rng.randint(5, 20)), ar.Module(45, 2.5 * cost)),
        )
        for e, (a, b) in enumerate(pairs)
    ]
    ends = [rng.sample(range(nodes), 2) for _ in range(9)]
    demands = [
        ar.Demand(f"D{d}", f"n{a}", f"n{b}", rng.randint(2, 7), max_hops=4)
        for d, (a, b) in enumerate(ends)
    ]
    return ar.Network("ring", [ar.Node(f"n{v}") for v in range(nodes)], links, demands)


def with_lists(network):
    """Each demand gets its paths of at most four links."""

    def paths(node, target, seen):
        if node == target:
            yield ()
        for link in network.links if node != target and len(seen) <= 4 else ():
            ends = {link.source, link.target}
            if node in ends and (other := (ends - {node}).pop()) not in seen:
                yield from ((link.id, *rest) for rest in paths(other, target, {*seen, other}))

    listed = [replace(d, paths=(*paths(d.source, d.target, {d.source}),)) for d in network.demands]
    return replace(network, demands=listed)


CASES = [
    ("U-U-M-N-C-A-N-N", {}),
    ("D-B-M-Y-C-A-N-U", {}),
    ("D-D-E-N-C-A-N-U", {}),
    ("U-U-E-Y-C-A-N-U", {"require": "L1,L7"}),
    ("D-B-S-N-C-E-N-U", {}),
    ("U-U-M-Y-C-E-N-U", {"failures": "nodes"}),
    ("U-U-L-N-C-A-N-U", {"scale": 1.37}),
    ("D-B-M-N-S-A-Y-N", {"max_utilisation": 0.8}),
    ("D-B-M-N-C-A-N-S", {"forbid": "L8"}),
    ("U-U-M-N-C-A-N-U", {"failures": "links,nodes", "risk_groups": {"duct": ["L0", "L3"]}}),
    ("U-U-M-N-C-A-N-U", {"forbid": "L0,L6", "unprotectable": "excuse"}),
    ("D-B-L-Y-C-A-N-N", {}),
]


@functools.cache
def case(number):
    model, options = CASES[number]
    network = ring_with_chords(number, model.startswith("D-D"))
    problem = ar.Design(with_lists(network) if model[10] == "E" else network, model, **options)
    return problem, ar.solve(problem, parameters={"off": "large"}, gap=0, time_limit=600).objective


def staged(problem, threads=1, **tuning):
    run = Run(problem, Settings(threads=threads, tuning=QUICK | tuning), Budget())
    run.raise_bound(0.0)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)  # as of a design that the verifier rejects
        search_large(run, lambda: True)
    return run


@pytest.mark.parametrize("number", range(len(CASES)))
def test_the_optimum_lies_between_the_bound_and_a_verified_design(number):
    problem, optimum = case(number)
    run = staged(problem)
    assert not run.contradicted
    assert 0.5 * optimum <= run.bound <= optimum * (1 + 1e-7)
    assert optimum * (1 - 1e-6) <= run.objective <= 1.4 * optimum
    assert run.objective == pytest.approx(min(cost for _, cost, _ in run.trace))


@pytest.mark.parametrize("name", NAMES)
def test_a_plugin_alone_finds_something(name):
    found = Counter()
    for problem, optimum in map(case, range(5)):
        run = staged(problem, off=[other for other in NAMES if other != name])
        assert run.bound <= optimum * (1 + 1e-7) and not run.contradicted
        rows = {row["name"]: row for row in run.statistics.rows()}
        assert set(rows) <= {"start", "link-prices", name}
        found.update({key: rows[name][key] for key in ("bounds", "solutions") if name in rows})
    assert found["bounds" if name in NAMES[:2] else "solutions"] > 0


def test_the_state_prices_come_near_the_optimum_with_linear_capacities():
    network = ring_with_chords(3)
    small = [
        replace(d, id=f"{d.id}.{k}", volume=d.volume / 30)
        for d in network.demands
        for k in range(30)
    ]
    optimum = ar.solve(ar.Design(network, "D-B-L-N-C-A-N-U"), method="plain").objective
    problem = ar.Design(replace(network, demands=small), "D-B-L-N-C-A-N-U")
    run = staged(problem, off=["sparse-cuts"], **{"large.least_work": 0.15})
    assert 0.97 * optimum <= run.bound <= optimum * (1 + 1e-7)
    assert run.objective <= 1.05 * optimum


def test_a_solve_goes_on_to_the_branch_and_cut_and_can_leave_the_stage_out():
    problem, optimum = case(1)
    forced = QUICK | {"large.size": 0}
    result = ar.solve(problem, parameters=forced)
    assert result.status == "optimal" and result.objective == pytest.approx(optimum, rel=1e-4)
    assert {"sparse-cuts", "root"} <= set(statistics_of(result))
    for parameters in ({}, forced | {"off": "large"}):
        assert not set(NAMES) & set(statistics_of(ar.solve(problem, parameters=parameters)))


def test_anycast_is_left_to_the_branch_and_cut():
    network = ring_with_chords(0)
    web = ar.Demand("web", "n1", None, 5, upstream=1)
    network = replace(network, demands=[*network.demands, web], replicas=("n0", "n3"))
    result = ar.solve(ar.Design(network), parameters={"large.nodes": 0})
    assert result.status == "optimal" and not set(NAMES) & set(statistics_of(result))


def test_too_many_failures_and_links_are_refused_at_once():
    count, modules = 3200, (ar.Module(1, 1),)
    links = [ar.Link(f"L{e}", "a", "b", modules=modules) for e in range(count)]
    network = ar.Network("wide", [ar.Node("a"), ar.Node("b")], links, [ar.Demand("D", "a", "b", 1)])
    with pytest.raises(ar.InputError, match=r"3,200 failures and 3,200 links.*at most 10,000,000"):
        ar.solve(ar.Design(network, "U-U-M-N-C-A-N-U"))
