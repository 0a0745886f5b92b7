"""`assess` against shortest paths and an LP that are both taken from lists of all simple paths."""

import json
import math
import random
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
import pytest
from scipy.optimize import linprog

import anyroute as ar
from anyroute.assessment import states
from tests.design.brute_force import simple_paths
from tests.planning.ring import ring


def drawn(seed):
    """Parallel, unbuilt and one-way links, ties, anycast, a scenario and every kind of failure."""
    rng, nodes = random.Random(seed), list("ABCDE")
    rule = ("D-B", "U-U", "D-D")[seed % 3]
    pairs = [*pairwise(nodes)]
    pairs += [rng.sample(nodes, 2) for _ in range(8 if rule == "D-D" else 4)]
    links = [
        ar.Link(f"L{e}", *ends, rng.choice([0.1, 0.2, 0.3]), rng.choice([0, 7, 10, 10, 20, 30]))
        for e, ends in enumerate(pairs)
    ]

    def matrix():
        own = [ar.Demand(f"d{k}", *rng.sample(nodes, 2), rng.randint(1, 9)) for k in range(4)]
        own += [ar.Demand(v, v, None, rng.randint(1, 9), rng.choice([0, 2])) for v in "ACE"]
        limits = [None, None, 0.4] if seed % 2 else [None]
        return [
            replace(d, protect=rng.choice([1, 1, 0.5, 0]), max_length=rng.choice(limits))
            for d in own
        ]

    network = ar.Network("drawn", [*map(ar.Node, nodes)], links, matrix(), ("A", "D"))
    options = {"failures": "links,nodes", "risk_groups": {"duct": ["L1", "L5"]}}
    options |= {"max_utilisation": 0.5, "failure_utilisation": 0.8, "scale": 1.5}
    return ar.Design(network, f"{rule}-M-N-C-A-N-U", scenario={"night": matrix()}, **options)


def each_state(problem):
    """Its name, its limit, the links that are up, and each demand with its factor."""
    network = problem.network
    failures = [("", set(), None), ("risk group duct", {"L1", "L5"}, None)]
    failures += [(f"link {link.id}", {link.id}, None) for link in network.links]
    for v in network.node_index:
        failures.append(
            (f"node {v}", {k.id for k in network.links if v in (k.source, k.target)}, v)
        )
    matrices = {"": network.demands, "scenario night": problem.scenario[0].demands}
    for (matrix, demands), (name, down, node) in product(matrices.items(), failures):
        links = [link for link in network.links if link.capacity and link.id not in down]
        kept = [d for d in demands if node is None or node not in (d.source, d.target)]
        factors = [(d, 1.5 * (d.protect if name else 1)) for d in kept]
        yield (
            ", ".join(filter(None, (matrix, name))) or "normal",
            0.8 if name else 0.5,
            links,
            factors,
        )


def ways(problem, links, demand):
    """For each replica or the target: the volume, start and paths of each direction in use."""
    client = demand.source
    ends = [[(demand.volume, client, demand.target)]]
    if demand.anycast:
        replicas = problem.network.replicas_of(demand)
        ends = [[(demand.upstream, client, r), (demand.volume, r, client)] for r in replicas]
    rule = problem.link_rule
    return [[(v, [*simple_paths(links, rule, a, b)]) for v, a, b in own if v] for own in ends]


def length(problem, path):
    network = problem.network
    return round(sum(network.links[network.link_index[name]].length for name, _ in path), 9)


def split(paths, volume, load):
    """Evenly over the first steps of these paths, and so on from there."""
    steps = {path[0] for path in paths if path}
    for step in steps:
        load[step] += volume / len(steps)
        split([path[1:] for path in paths if path[0] == step], volume / len(steps), load)


def by_ecmp(problem, links, factors):
    load, lost = Counter(), 0.0
    for demand, factor in factors:
        usable = [way for way in ways(problem, links, demand) if all(paths for _, paths in way)]
        lost += factor * (demand.volume + demand.upstream) * (not usable)
        distances = [min(length(problem, path) for path in way[0][1]) for way in usable]
        nearest = [way for way, d in zip(usable, distances, strict=True) if d == min(distances)]
        for volume, paths in (direction for way in nearest for direction in way):
            least = min(length(problem, path) for path in paths)
            shortest = [path for path in paths if length(problem, path) == least]
            split(shortest, factor * volume / len(nearest), load)
    capacity = {link.id: link.capacity for link in links}
    return max((x / capacity[name] for (name, _), x in load.items()), default=0.0), lost


def by_lp(problem, links, factors):
    columns, lost = [], 0.0
    for d, (demand, factor) in enumerate(factors):
        before, limit = len(columns), demand.max_length or math.inf
        for way in ways(problem, links, demand):
            short = [[(v, p) for p in paths if length(problem, p) <= limit] for v, paths in way]
            columns += [(d, [(factor * v, p) for v, p in choice]) for choice in product(*short)]
        lost += factor * (demand.volume + demand.upstream) * (len(columns) == before)
    capacity = {link.id: link.capacity for link in links}
    rows, groups = (defaultdict(lambda: np.zeros(len(columns) + 1)) for _ in range(2))
    for j, (d, paths) in enumerate(columns):
        groups[d][j] = 1
        for volume, step in ((volume, step) for volume, path in paths for step in path):
            rows[step][j] += volume / capacity[step[0]]
            rows[step][-1] = -1
    if not rows:
        return 0.0, lost
    cost = [0] * len(columns) + [1]
    found = linprog(cost, [*rows.values()], [0] * len(rows), [*groups.values()], [1] * len(groups))
    return found.fun, lost


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize(("routing", "reference"), [("ecmp", by_ecmp), ("optimal", by_lp)])
def test_every_state_agrees_with_the_reference(seed, routing, reference):
    problem = drawn(seed)
    answer = ar.assess(problem, routing=routing, metric="length" if routing == "ecmp" else None)
    found = {row["state"]: (row["utilisation"], row["lost"]) for row in answer.rows["states"]}
    growth = math.inf
    for name, limit, links, factors in each_state(problem):
        expected = reference(problem, links, factors)
        assert found.pop(name) == pytest.approx(expected), name
        growth = 0 if expected[1] else min(growth, limit / (expected[0] or 1e-9))
    assert not found
    assert answer.growth == pytest.approx(growth)
    assert answer.proved == (routing == "optimal")
    worst = answer.links.set_index("link").loc[answer.link]
    assert worst.utilisation == pytest.approx(answer.utilisation)


def built_ring(**changes):
    network = ring()
    links = [replace(link, capacity=10.0, **changes) for link in network.links]
    return replace(network, links=links, demands=network.demands[:1])


def test_large_problems_begin_with_ecmp_and_claim_no_proof_without_time(monkeypatch):
    proved = ar.assess(drawn(0))
    monkeypatch.setattr(states, "_MANY", 0)
    assert ar.assess(drawn(0)).utilisation == pytest.approx(proved.utilisation)
    for problem in (drawn(0), drawn(1)):
        hurried = ar.assess(problem, time_limit=1e-9)
        assert not hurried.proved
        assert hurried.bound <= ar.assess(problem).utilisation <= hurried.utilisation * (1 + 1e-9)


def test_an_option_about_failures_makes_links_fail():
    assert ar.assess(built_ring()).utilisation == pytest.approx(0.4)
    assert ar.assess(built_ring(), failures="links").utilisation == pytest.approx(0.8)
    protected = ar.Design(built_ring(), "U-U-M-N-C-A-N-U")
    assert ar.assess(protected, failures="none").utilisation == pytest.approx(0.4)
    for in_failures, growth in ((0.6, 0.75), (1.0, 1.0)):
        limits = {"max_utilisation": 0.4, "failure_utilisation": in_failures}
        assert ar.assess(protected, **limits).growth == pytest.approx(growth)
    cut_off = ar.assess(protected, forbid="AB")
    assert (cut_off.lost, cut_off.growth) == (8, 0)
    excused = ar.assess(protected, forbid="AB", unprotectable="excuse")
    assert (excused.lost, excused.table("states").excused.max()) == (0, 8)
    assert excused.growth == pytest.approx(1.25)


def test_ecmp_reports_traffic_beyond_its_length():
    network = built_ring()
    links = [replace(network.links[0], length=90.0), *network.links[1:]]
    demands = [replace(network.demands[0], max_length=100.0)]
    network = replace(network, links=links, demands=demands)
    assert ar.assess(network, metric="hops").too_long == 8
    assert ar.assess(network, metric="length").too_long == 0
    assert ar.assess(network, optimise_metrics=True).too_long == 0


def test_found_metrics_give_the_figure_when_they_are_read_back(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "links.csv").write_text("source,target,capacity\nA,B,10\nA,C,10\nC,B,10\n")
    (tmp_path / "demands.csv").write_text("source,target,volume\nA,B,12\n")
    common = "--demands", "demands.csv", "--routing", "ecmp", "--json"
    outputs = "--tables", "out", "--report", "report.html"
    code, out, _ = cli("assess", "links.csv", *common, "--optimise-metrics", *outputs)
    found = json.loads(out)
    assert (code, found["utilisation_before"], found["utilisation"]) == (0, 1.2, 0.6)
    assert found["bound"] == pytest.approx(0.6)
    assert json.loads(cli("assess", "out/links.csv", *common)[1])["utilisation"] == 0.6
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "<img" in page
    assert "A-C" in page


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"routing": "ospf"}, "unknown routing"),
        ({"routing": "optimal", "metric": "hops"}, "no meaning unless"),
        ({"metric": "metric"}, "link 'AB' has none"),
        ({"forbid": "AB,BC,CD,DA"}, "has capacity installed"),
        ({"demands": [ar.Demand("a", "A", None, 1)], "place_replicas": 1}, "cannot place"),
    ],
)
def test_what_cannot_be_assessed_is_refused_by_name(options, cause):
    with pytest.raises(ar.InputError, match=cause):
        ar.assess(built_ring(), **options)


def test_a_plan_is_assessed_only_if_it_is_installed():
    result = ar.solve(ar.Design(built_ring(), scale=5))
    with pytest.warns(ar.InputWarning, match="what this result bought is left out"):
        assert ar.assess(result).utilisation == pytest.approx(2)
    assert ar.assess(result, installed=result).utilisation == pytest.approx(1)


def test_the_backbone_today(data):
    folder = data / "backbone"
    tables = {
        "demands": [folder / "uni.csv", folder / "cdn.csv"],
        "risk_groups": folder / "ducts.csv",
    }
    answer = ar.assess(
        folder / "links.csv", replicas="Frankfurt,Berlin", max_utilisation=0.7, **tables
    )
    assert (round(answer.growth, 2), answer.proved) == (0.56, True)
    by_length = ar.assess(answer.problem, metric="length", prices=folder / "prices.csv")
    assert by_length.upgrade_cost == 508_530


def test_failures_without_a_model_take_the_columns_and_groups_of_the_files(tmp_path):
    (tmp_path / "demands.csv").write_text("source,target,volume,protect\nA,C,8,0.75\n")
    answer = ar.assess(
        built_ring(), demands=tmp_path / "demands.csv", failures="links", strict=True
    )
    assert answer.utilisation == pytest.approx(0.6)
