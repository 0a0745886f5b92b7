import json

import pytest

import anyroute as ar
from tests.formats.samples import DEMANDS, JSON, LINKS, NATIVE, traffic


def test_a_saved_problem_is_compact_and_states_its_options(read, tmp_path):
    problem = ar.Design(read(NATIVE))
    ar.save_problem(problem, tmp_path / "saved.json")
    text = (tmp_path / "saved.json").read_text(encoding="utf-8")
    assert '{"id": "D2", "source": "NA", "target": "Köln", "volume": 4.0, "max_hops": 3}' in text
    assert json.loads(text)["model"] == "U-U-M-N-C-A-N-N"
    assert ar.load_problem("design", tmp_path / "saved.json") == problem


def test_the_defaults_that_saved_files_rely_on(read):
    network = read(JSON)
    assert network.nodes[0] == ar.Node("Köln", None, None)
    assert network.links[0] == ar.Link("L1", "Köln", "NA", None, 10, 0, 0, 0, ())
    assert network.demands[0] == ar.Demand("D1", "NA", "Köln", 4, 0, (), 1, None, ())


def test_another_kind_of_problem_gives_its_network_and_link_rule(read, tmp_path):
    ar.save_problem(ar.Design(read(NATIVE), links="directed"), tmp_path / "saved.json")
    problem = ar.load_problem("rsa", tmp_path / "saved.json")
    assert (problem.kind, problem.link_rule, len(problem.network.links)) == ("rsa", "directed", 2)


def test_options_and_traffic_override_a_saved_problem(read, tmp_path):
    saved = tmp_path / "saved.json"
    ar.save_problem(ar.Design(read(NATIVE), model="D-B-M-N-C-A-N-N"), saved)
    problem = ar.load_problem("design", saved, demands=read.file(DEMANDS), replicas="007")
    assert (problem.model, problem.network.replicas) == ("D-B-M-N-C-A-N-N", ("007",))
    assert problem.network.demands[1].anycast
    assert ar.load_problem("design", saved, links="directed").link_rule == "directed"


def test_a_saved_problem_serves_as_demands(read):
    assert traffic(read(LINKS, demands=JSON)) == [("NA", "Köln", 4)]


def test_a_saved_result_serves_as_an_instance(read, cli, tmp_path):
    instance = read.file(NATIVE)
    out = cli("solve", "design", instance, "--method", "plain", "--json", "-o", tmp_path / "r")[1]
    assert ar.load_problem("design", tmp_path / "r") == ar.load_problem("design", instance)
    assert "save results with -o" in read.refusal(out).cause


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"version": 1', '"version": 4', "upgrade"),
        ('"version": 1', '"version": true', "whole number"),
        ('"design"', '"desing"', "did you mean 'design'"),
        ('"volume"', '"volumen"', "demands.0: unknown key 'volumen'; did you mean 'volume'?"),
        ('"problem"', '"colour": 1, "problem"', "unknown key 'colour'"),
        (', "volume": 4', "", "the key 'volume' is missing"),
        ('"volume": 4', '"volume": 4, "volume": 5', "appears twice"),
        ('"volume": 4', '"volume": -4', "zero or more"),
        ('"volume": 4', '"volume": NaN', "finite"),
        ('"volume": 4', '"volume": 1e308', "cannot be"),
        ('"volume": 4', '"volume": true', "cannot be"),
        pytest.param('"volume": 4', '"volume": ' + "9" * 5000, "too large", id="digits"),
        ('"source": "NA"', '"source": "N"', "did you mean 'NA'"),
        ("}}", "}", "line 7: is not valid JSON"),
    ],
)
def test_faults(read, old, new, cause):
    assert cause in str(read.refusal(JSON.replace(old, new)))
