"""Transponder modes, occupied slots and the least blocked volume, against brute force."""

import json
import math
import random
from dataclasses import replace
from itertools import product

import networkx as nx
import pandas as pd
import pytest

import anyroute as ar
from anyroute.instances.rsa import Occupied
from anyroute.instances.rsa.options import PathLister, list_requests
from anyroute.solutions.rsa.plans import solution_of

ENDS = ["AB", "BC", "CD", "DA"]
RING = ar.Network(
    "ring",
    tuple(map(ar.Node, "ABCD")),
    tuple(ar.Link(ends, *ends, length=100.0) for ends in ENDS),
)
MODES = [("long", 1, None, 2), ("short", 3, 150, 3)]


def tiny(seed, **options):
    rng = random.Random(seed)
    demands = [ar.Demand(f"d{k}", *rng.sample("ABCD", 2), rng.randint(1, 3)) for k in range(3)]
    firsts = [rng.randint(1, 5) for _ in range(4)]
    occupied = [Occupied(rng.choice(ENDS), at, at + rng.randint(0, 1)) for at in firsts]
    options = {"guard": seed % 2, "paths": (2, "all")[seed % 3 == 0]} | options
    return ar.RSA(replace(RING, demands=demands), links="undirected", occupied=occupied, **options)


def brute_force(problem, band):
    graph = nx.Graph([(*ends, {"id": ends}) for ends in ENDS])
    held = {(o.link, s) for o in problem.occupied for s in range(o.first_slot, o.last_slot + 1)}
    ways = []
    for demand in problem.requests:
        ways.append([(set(), demand.volume)] if problem.objective == "blocked" else [])
        for nodes in nx.all_simple_paths(graph, demand.source, demand.target):
            links = [graph.edges[pair]["id"] for pair in nx.utils.pairwise(nodes)]
            usable = [m for m in MODES if 100 * len(links) <= (m[2] or math.inf)]
            slots = min(math.ceil(demand.volume / rate) * n for _, rate, _, n in usable)
            width = (slots if problem.modulation else demand.volume) + problem.guard
            for first in range(1, band - width + 2):
                cells = set(product(links, range(first, first + width)))
                ways[-1] += [] if cells & held else [(cells, 0)]
    costs = [math.inf]
    for plan in product(*ways):
        cells = [cell for own, _ in plan for cell in own]
        if len(cells) == len(set(cells)):
            lost, highest = sum(v for _, v in plan), max((s for _, s in cells), default=0)
            costs.append(lost if problem.objective == "blocked" else highest)
    return min(costs)


@pytest.mark.parametrize("method", ["exact", "plain"])
@pytest.mark.parametrize("seed", range(6))
def test_both_objectives_agree_with_brute_force(seed, method):
    modes = pd.DataFrame(MODES, columns=["name", "rate", "reach", "slots"]) if seed > 3 else None
    for options in ({"slots": 6, "objective": "blocked"}, {"slots": 12}):
        problem = tiny(seed, modulation=modes, **options)
        result, best = ar.solve(problem, method=method), brute_force(problem, options["slots"])
        expected = ("optimal", best) if best < math.inf else ("infeasible", None)
        assert (result.status, result.objective) == expected
        if problem.objective == "blocked":
            assert sum(row["volume"] for row in result.rows["blocked"]) == best
            assert ar.solve(problem, method="bl4").objective >= best


def test_the_bound_counts_occupied_slots_and_ejection_avoids_them():
    from anyroute.budget import Budget
    from anyroute.heuristics.rsa.ejection import fit_below

    free = ar.generate("rsa", "nsfnet", requests=60, seed=1)
    best = ar.solve(free).objective
    low = [Occupied(link.id, 1, 20) for link in free.network.links]
    result = ar.solve(replace(free, occupied=low), time_limit=20)
    assert (result.status, result.objective) == ("optimal", best + 20)
    middle = replace(free, occupied=[Occupied(link.id, 12, 14) for link in free.network.links])
    plan = fit_below(list_requests(PathLister(middle), 3), int(best) + 12, None, 20, 0, Budget())
    assert ar.verify(middle, solution_of(middle, plan)).feasible


def test_packing_blocks_less_than_first_fit():
    problem = ar.generate("rsa", "nsfnet", requests=60, seed=1, slots=20, objective="blocked")
    result = ar.solve(problem, gap=0.2, time_limit=20, parameters={"off": "slot-model"})
    solutions = {row["name"]: row["solutions"] for row in result.statistics}
    assert solutions["ejection"] and "slot-model" not in solutions
    assert 0.8 * result.objective <= result.bound
    assert result.objective < ar.solve(problem, method="bl4").objective


def test_the_verifier_knows_directions_guards_and_whole_transponders():
    network = replace(RING, demands=[ar.Demand("d", "A", "B", 4)])

    def faults(first, slots=4, name=None, **options):
        lightpath = ar.Lightpath("d", "A", "B", ("AB",), first, slots, name)
        return ar.verify(ar.RSA(network, **options), ar.RSASolution((lightpath,))).violations

    assert "'d' takes the occupied slot 5" in faults(1, occupied=[Occupied("AB", 5, 5)])[0]
    assert not faults(6, occupied=[Occupied("AB", 5, 5)])
    assert not faults(1, occupied=[Occupied("AB", 1, 9, source="B")])
    assert faults(1, occupied=[Occupied("AB", 1, 9, source="B")], links="undirected")
    mode = [{"name": "m", "rate": 3, "slots": 3}]
    assert faults(1, 5, "m", modulation=mode)
    assert not faults(1, 6, "m", modulation=mode)


def test_tables_are_read_and_saved(tmp_path):
    (tmp_path / "m.csv").write_text("name,rate,reach,slots\n400G,400,1000,6\n100G,100,,4\n")
    (tmp_path / "o.csv").write_text("link,first_slot,last_slot\nAB,1,3\n")
    network = replace(RING, demands=[ar.Demand("d", "A", "B", 500)])
    files = {"modulation": str(tmp_path / "m.csv"), "occupied": tmp_path / "o.csv"}
    problem = ar.load_problem("rsa", network, paths=1, servers="inf", **files)
    assert problem == ar.RSA(network, paths=1, servers=math.inf, **files)
    result = ar.solve(problem)
    assert result.solution.lightpaths == (ar.Lightpath("d", "A", "B", ("AB",), 4, 12, "400G"),)
    result.save(tmp_path / "r.json")
    assert ar.Result.load(tmp_path / "r.json").problem == problem
    after = replace(problem, occupied=result.table("spectrum").drop(columns=["demand", "slots"]))
    assert after.occupied == (Occupied("AB", 4, 16, "A"),)
    for formats, version in (([{"name": "a", "rate": 1}], 1), (problem.modulation, 3)):
        ar.save_problem(ar.RSA(network, modulation=formats), tmp_path / "p.json")
        saved = json.loads((tmp_path / "p.json").read_text())
        assert (saved["version"], "slots" in saved["modulation"][0]) == (version, version == 3)


@pytest.mark.parametrize(
    ("option", "text", "cause"),
    [
        ("occupied", "link,first_slot,last_slot\nAB,4,3", "2: the occupied slots of link 'AB'"),
        ("occupied", "link,first_slot,last_slot\nAB,0,3", "2: the first_slot"),
        ("occupied", "link,first_slot,last_slot\nAX,1,3", "2: unknown link 'AX'"),
        ("occupied", "link,first_slot,last_slot\nAB,1,11", "the link has 10 slots"),
        ("modulation", "name,rate,reach\nQPSK,0,5", "2: the rate of modulation 'QPSK'"),
        ("modulation", "name,rate,reach,slots\na,1,5,2\nb,1,5,", "3: the slots is missing"),
    ],
)
def test_a_bad_table_is_refused_at_its_line(tmp_path, option, text, cause):
    (tmp_path / "t.csv").write_text(text)
    with pytest.raises(ar.InputError, match=cause):
        ar.RSA(RING, slots=10, **{option: tmp_path / "t.csv"})
