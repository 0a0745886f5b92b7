import json
from dataclasses import replace

import pytest

import anyroute as ar
from tests.conftest import with_another_hash_seed
from tests.survivable.reference import centrality, network, random_problem

KITE = "h-a h-b h-c h-d a-b b-c c-d"


@pytest.mark.parametrize("seed", range(10))
def test_centrality_agrees_with_counting_paths(seed):
    problem = random_problem(seed)
    assert problem.node_centrality == pytest.approx(list(centrality(problem).values()))


def test_a_length_that_dwarfs_the_others_is_refused():
    ring = network("a-b:1 b-c:2 c-d:1 d-a:1 a-c:1000000000", "a>c")
    with pytest.raises(ar.InputError, match="over 100,000 times as long"):
        ar.solve(ar.Survivable(ring))


def test_centrality_by_length():
    ring = network("a-b:0.1 b-c:0.2 c-d:0.15 d-a:0.15 a-c:9", "a>c")
    assert ar.Survivable(ring).node_centrality == (1, 0, 1, 0)
    assert ar.Survivable(ring, centrality="length").node_centrality == (1, 0.5, 0, 0.5)


def test_each_scheme_places_its_replicas_unless_they_are_named():
    made = network(KITE, "a>*", nodes="z")
    assert ar.Survivable(made, "ra").replicas == ("a", "d")
    assert ar.Survivable(made, "na").replicas == ("h", "b")
    assert ar.Survivable(replace(made, replicas=("c", "h")), "ra").replicas == ("c", "h")


def test_two_leaves_of_one_hub_are_not_both_replicas():
    assert ar.Survivable(network(KITE + " h-x h-y", "b>*")).replicas == ("a", "x")


@pytest.mark.parametrize(
    "options",
    [{"scheme": "x"}, {"channels": -1}, {"replica_count": 1}, {"channel_capacity": 0}],
)
def test_bad_options(options):
    with pytest.raises(ar.InputError):
        ar.Survivable(network(KITE, "a>*"), **options)


@pytest.mark.parametrize(("preset", "nodes", "channels"), [("ba15", 15, 40), ("ba150", 150, 160)])
def test_presets(preset, nodes, channels):
    problem = ar.generate("survivable", preset=preset, seed=4)
    assert (len(problem.network.nodes), problem.channels) == (nodes, channels)
    assert problem.network.has_lengths
    legs = [service.anycast for service in problem.services for _ in service.legs]
    assert sum(legs) / len(legs) == pytest.approx(0.3)
    assert problem == ar.generate("survivable", preset=preset, seed=4)
    assert problem.network.links != ar.generate("survivable", preset=preset, seed=5).network.links


def test_the_generator_leaves_out_what_cannot_be_protected():
    with pytest.warns(ar.InputWarning, match="cannot be protected"):
        problem = ar.generate("survivable", network(KITE + " d-x x-y", ""), anycast=0.1)
    assert {ar.solve(replace(problem, scheme=s)).status for s in ("ra", "na")} == {"optimal"}


def tables(folder, links, demands):
    (folder / "links.csv").write_text(links.replace(" ", "\n"))
    (folder / "demands.csv").write_text("source,target,volume\n" + demands.replace(" ", "\n"))
    return "solve", "survivable", folder / "links.csv", "--demands", folder / "demands.csv"


def test_cut_node_from_tables(cli, tmp_path):
    code, out, _ = cli(*tables(tmp_path, "source,target s,a a,m s,m m,b b,t m,t", "s,t,1"))
    assert code == 3
    assert "node 'm'" in out


def test_trap_from_tables(cli, tmp_path):
    command = tables(tmp_path, "source,target,length s,a,1 a,b,1 b,t,1 s,b,3 a,t,3", "s,t,1")
    assert cli(*command, "--scheme", "na", "-o", tmp_path / "r.json")[0] == 0
    routes = ar.Result.load(tmp_path / "r.json").routes
    assert set(routes.nodes) == {("s", "a", "t"), ("s", "b", "t")}


def test_volumes_and_capacities_count_only_with_a_channel_capacity(cli, tmp_path):
    command = tables(tmp_path, "source,target,capacity A,B,10 A,B,10", "A,B,15")
    code, out, _ = cli(*command, "--json")
    (connection,) = json.loads(out)["solution"]["connections"]
    assert code == 0
    assert connection["working"]["links"] != connection["backup"]["links"]
    code, out, _ = cli(*command, "--set", "channel_capacity=1")
    assert code == 3
    assert "5 short" in out


def test_a_saved_instance_serves_both_schemes_and_named_replicas(cli, tmp_path):
    path = tmp_path / "ba.json"
    assert cli("generate", "survivable", "--preset", "ba15", "--seed", 1, "-o", path)[0] == 0

    def replicas(*options):
        found = json.loads(cli("solve", "survivable", path, "--json", *options)[1])["solution"]
        down = [each for each in found["connections"] if each["working"]["direction"] == "down"]
        return {each["working"]["source"] for each in down}

    assert replicas("--scheme", "ra").isdisjoint(replicas("--scheme", "na"))
    assert replicas("--replicas", "N4,N9") == {"N4", "N9"}


def test_the_hash_seed_changes_nothing(capsys):
    code = (
        "import anyroute as ar; "
        "print(ar.solve(ar.generate('survivable', preset='ba15', seed=1, channels=15)).solution)"
    )
    exec(code, {})
    here = capsys.readouterr().out
    assert here == with_another_hash_seed("-c", code)
    assert "ProtectedConnection" in here
