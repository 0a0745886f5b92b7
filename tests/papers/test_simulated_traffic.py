"""Each simulation sees the traffic that the verifier sees, gives honest intervals, and can stop."""

import json
import math
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import anyroute as ar
from anyroute.budget import Budget, OutOfTime, within
from anyroute.instances.generators.sampling import whole_shares
from tests.cfa.instances import network as flow_network
from tests.differential.planning import OPTIONS, draw_planning_case
from tests.papers.changes import FAULTS, drawn, in_traffic_unit, with_network
from tests.planning.test_failures import least_loss
from tests.rsa.instances import network as rsa_network
from tests.rsa.test_simulation import erlang_b
from tests.survivable.reference import network as protected_network


def one_link(capacity, objective="del"):
    return ar.CFA(flow_network([("A", "B", capacity)], [("A", "B", 1)]), objective)


def test_fixed_replicas_keep_their_traffic(cli, tmp_path):
    files = FAULTS / "triangle.csv", "--demands", FAULTS / "triangle-anycast.csv"
    assert cli("solve", "design", *files, "--replicas", "A", "-o", tmp_path / "r.json")[0] == 0
    _, out, _ = cli("simulate", "failures", tmp_path / "r.json", "--json")
    assert [row["lost"] for row in json.loads(out)["rows"]] == [50, 50, 50]


def with_anycast(problem):
    network = problem.network
    client, *sites = (node.id for node in network.nodes[:3])
    if problem.place_replicas:
        return problem
    anycast = ar.Demand("fixed", client, None, 2.0, 1.0)
    return with_network(
        problem, demands=[*network.demands, anycast], replicas=network.replicas or sites
    )


@pytest.mark.parametrize("option", [*OPTIONS, "only scenarios"])
def test_a_design_is_hit_in_all_the_traffic_that_it_routes(option):
    wanted = "scenario" if option == "only scenarios" else option
    for number in range(20):
        model = f"U-U-M-N-C-A-N-{'N' if 'N' in OPTIONS[wanted] else 'U'}"
        problem = with_anycast(
            draw_planning_case(5, number, [wanted], lambda _: None, model).problem
        )
        if option == "only scenarios":
            problem = with_network(problem, demands=())
        result = ar.solve(problem, gap=0.5)
        if result.solution is not None and any(row["load"] for row in result.rows["links"]):
            break
    everything = {"all": [link.id for link in problem.network.links]}
    rows = ar.simulate("failures", result, failures="links", risk_groups=everything).rows
    carried = [
        math.fsum(route.volume for route in routing.routes if route.links)
        for routing in result.solution.routings
    ]
    assert rows[0]["hit"] == pytest.approx(max(carried)) == rows[0]["lost"]
    assert max(carried) > 0
    for row in (row for row in rows if row["kind"] == "link"):
        losses = [least_loss(result, m.demands, [row["failure"]], None) for m in problem.matrices]
        assert row["lost"] == pytest.approx(max(losses), abs=1e-5)


@pytest.mark.parametrize("seed", range(1, 13))
def test_failures_see_each_load_of_a_flow_assignment(seed):
    problem = drawn(("del", "lfl", "rcl")[seed // 3 % 3], seed)
    roomy = [replace(link, capacity=1.5 * link.capacity) for link in problem.network.links]
    problem = with_network(problem, links=roomy)
    result, load = ar.solve(problem, gap=0.5), Counter()
    for route in result.solution.routes:
        load.update(dict.fromkeys(route.links, route.volume))
    found = ar.simulate("failures", problem, solution=result)
    assert found.summary[problem.objective] == ar.verify(problem, result).cost
    for row in found.rows:
        assert row["restored"] + row["lost"] == pytest.approx(load[row["link"]])


@pytest.mark.parametrize("factor", [1, 0.1, 1e-13 / 3])
def test_a_flow_that_just_fits_its_detour_is_restored(factor):
    links = [("A", "B", 3), ("A", "C", 7), ("C", "B", 7)]
    problem = ar.CFA(flow_network(links, [("A", "B", 3), ("A", "C", 4)]), "lfl", paths=1)
    first, *_ = ar.simulate("failures", in_traffic_unit(problem, factor)[0], method="exact").rows
    assert first["lost"] == 0 < first["load"]


@pytest.mark.parametrize("seed", range(10))
def test_attacks_see_each_channel_of_a_routing(seed):
    problem = replace(drawn("survivable", seed), centrality=("hops", "length")[seed % 2])
    for row in ar.simulate("attacks", problem, attacks=10).rows:
        result = ar.solve(replace(problem, scheme=row["scheme"]))
        assert row["status"] == result.status
        if result.solution is not None:
            assert row["connections"] == len(result.solution.connections)
            assert row["channels_used"] == sum(link["load"] for link in result.rows["links"])


@pytest.mark.parametrize("objective", ["del", "lfl"])
@pytest.mark.parametrize("anycast_model", ["standard", "reduced"])
@pytest.mark.parametrize("links", ["bidirected", "undirected"])
def test_online_routing_offers_the_instances_traffic(objective, anycast_model, links):
    """On links that never fill, the mean flow is that of the shortest paths."""
    demands = [("A", "C", 2), ("A", None, 3, 1), ("B", "C", 0)]
    network = flow_network([("A", "B", 1e6), ("B", "C", 1e6)], demands, ("C",))
    problem = ar.CFA(network, objective, links, anycast_model=anycast_model)
    table = ar.solve(problem).rows["links"]
    share = sum(row["load"] for row in table) / sum(row["capacity"] for row in table)
    for row in ar.simulate("routing", problem, weight="mha", requests=10_000).rows:
        assert row["utilisation"] == pytest.approx(share, rel=0.06)


@pytest.mark.parametrize("guard", [0, 1])
@pytest.mark.parametrize("modulation", [None, (ar.instances.rsa.Modulation("only", 0.5),)])
@pytest.mark.parametrize("target", ["B", None])
def test_online_requests_are_as_wide_as_the_verifier_finds(guard, modulation, target):
    network = rsa_network([("A", "B")], [("A", target, 3), ("B", "A", 0)], ("B",))
    problem = ar.RSA(network, guard, slots=28, modulation=modulation, servers=1e30)
    (row,) = ar.simulate("rsa", problem, load=6, requests=20_000).rows
    servers = int(28 // ar.solve(problem).objective)
    assert row["blocking"] == pytest.approx(erlang_b(servers, 6), abs=0.02)


def blocking_interval(kind, servers, load, requests, seed):
    options = {"load": load, "requests": requests, "seed": seed}
    if kind == "routing":
        (row,) = ar.simulate(kind, one_link(servers), weight="mha", **options).rows
        return row["rejection_low"], row["rejection_high"]
    problem = ar.RSA(rsa_network([("A", "B")]), guard=0, slots=servers, links="undirected")
    (row,) = ar.simulate(kind, problem, **options).rows
    return row["path_blocking_low"], row["path_blocking_high"]


@pytest.mark.parametrize("kind", ["routing", "rsa"])
@pytest.mark.parametrize(
    ("servers", "load", "requests"),
    [(20, 6, 2000), (20, 10, 2000), (125, 100, 3000), (100, 100, 1000)],
)
def test_intervals_cover_rare_and_bursty_blocking(kind, servers, load, requests):
    intervals = np.array([blocking_interval(kind, servers, load, requests, s) for s in range(60)])
    truth = erlang_b(servers, load)
    assert np.mean((intervals[:, 0] <= truth) & (truth <= intervals[:, 1])) >= 0.9
    assert np.median(intervals[:, 1]) < max(10 * truth, 0.02)


@pytest.mark.parametrize("kind", ["routing", "rsa"])
def test_a_run_of_two_holding_times_has_no_interval(kind):
    assert blocking_interval(kind, 2500, 2500, 5000, 23) == (None, None)


def test_the_summary_says_how_many_requests_an_interval_takes():
    found = ar.simulate("routing", one_link(9), weight="mha", load=(1, 8), requests=79)
    assert found.summary == {"intervals": "none at load 8, where they take 80 requests"}


def test_attacks_that_miss_everything_do_not_prove_safety():
    ring = " ".join(f"n{k}-n{(k + 1) % 30}" for k in range(30))
    problem = ar.Survivable(protected_network(ring, "n0>n1"))
    row = ar.simulate("attacks", problem, attacks=5, seed=1).rows[0]
    assert row["broken"] == 0 < row["broken_expected"] < row["broken_high"]


def interrupt_call(monkeypatch, owner, name, number):
    original, calls = getattr(owner, name), iter(range(1, 1000))

    def interrupted(*arguments):
        if next(calls) == number:
            raise KeyboardInterrupt
        return original(*arguments)

    monkeypatch.setattr(owner, name, interrupted)


@pytest.mark.parametrize("kind", ["rsa", "routing", "failures", "design", "attacks"])
def test_ctrl_c_keeps_the_finished_rows(kind, cli, tmp_path, monkeypatch):
    from anyroute.simulation import attacks, design_failures, failures, routing
    from anyroute.simulation.rsa import sweep

    triangle = flow_network([(a, b, 9) for a, b in ("AB", "BC", "AC")], [("A", "B", 1)])
    sweeping = "--load", "5,6,7", "--requests", 500
    make, options, owner, name = {
        "rsa": (lambda: ar.RSA(triangle, slots=9), sweeping, sweep, "_engine"),
        "routing": (lambda: ar.CFA(triangle), sweeping, routing, "_Run"),
        "failures": (lambda: ar.CFA(triangle), (), failures, "_utilisation"),
        "design": (lambda: ar.solve(ar.Design(triangle)), (), design_failures, "_row"),
        "attacks": (lambda: ar.Survivable(triangle), (), attacks, "_route"),
    }[kind]
    given, path = make(), tmp_path / "given.json"
    given.save(path) if kind == "design" else ar.save_problem(given, path)
    interrupt_call(monkeypatch, owner, name, 2)
    command = "simulate", kind.replace("design", "failures"), path, *options
    code, out, _ = cli(*command, "-o", tmp_path / "out.json")
    saved = ar.Simulation.load(tmp_path / "out.json")
    assert code == 130 and "interrupted" in out
    assert saved.interrupted and len(saved.rows) == 1


def test_deeply_nested_json_is_refused(cli, tmp_path):
    (tmp_path / "deep.json").write_text("[" * 100_000)
    code, _, error = cli("simulate", "failures", tmp_path / "deep.json")
    assert code == 2 and "nested" in error


def test_the_centrality_counts_against_the_time_limit():
    problem = replace(ar.generate("survivable", preset="ba15"))
    problem.check_solvable()
    with within(Budget(0.0)), pytest.raises(OutOfTime):
        _ = problem.node_centrality
    rows = ar.simulate("attacks", problem, time_limit=1e-9).rows
    assert [row["status"] for row in rows] == ["no_solution"] * 2


@pytest.mark.parametrize(
    ("kind", "preset", "options", "what"),
    [
        ("survivable", "ba15", {"nodes": 10**6}, "10,000 nodes"),
        ("survivable", "ba15", {"nodes": 5000, "attachments": 4000}, "100,000 links"),
        ("survivable", "ba15", {"nodes": 5000, "anycast": 0}, "1,000,000 demands"),
        ("survivable", "ba15", {"nodes": 5000, "anycast": 1e-320}, "1,000,000 demands"),
        ("cfa", "small", {"unicast_demands": 10**8}, "1,000,000 demands"),
        ("cfa", "small", {"anycast_demands": 10**30}, "1,000,000 demands"),
        ("design", "tiny", {"demands": 10**6}, "1,000,000 demands"),
        ("rsa", "nsfnet-5", {"requests": 10**8}, "1,000,000"),
    ],
)
def test_generators_keep_the_readers_limits(kind, preset, options, what):
    with pytest.raises(ar.InputError, match=what):
        ar.generate(kind, preset=preset, **options)


def test_whole_shares_go_to_the_largest_remainders():
    assert whole_shares([2.6, 3.7, 1.2, 2.5], 10) == [3, 4, 1, 2]
