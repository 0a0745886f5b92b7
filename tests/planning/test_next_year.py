"""`installed`, `freeze` and `diff`, on a ring whose optima can be worked out on paper."""

import json
import pickle
from dataclasses import replace
from pathlib import Path

import pytest

import anyroute as ar
from tests.planning.ring import MODEL, ring

FIXTURES = Path(__file__).parent / "fixtures" / "v3"


def line(**options):
    """Without DA the loads are 8, 14 and 6."""
    return ar.Design(ring(), MODEL, forbid="DA", **options)


def test_each_year_pays_only_for_what_it_adds(tmp_path):
    first = ar.solve(line())
    second = ar.solve(line(scale=2, installed=first))
    second.save(path := tmp_path / "second.json")
    assert (first.objective, second.objective) == (400, 300)
    # The third year has the purchases of both, once, whichever instance it starts from.
    assert ar.solve(line(scale=3, installed=path)).objective == 300
    assert ar.solve(ar.load_problem("design", path, scale=3, installed=path)).objective == 300
    assert not ar.verify(line(scale=2), second).feasible


def test_an_opened_link_pays_no_second_setup():
    network = replace(ring(), links=[replace(link, setup_cost=7) for link in ring().links[:3]])
    first = ar.solve(problem := ar.Design(network, "U-U-M-Y-C-A-N-N"))
    assert (first.objective, ar.solve(replace(problem, installed=first)).objective) == (421, 0)


def test_installed_still_gives_a_links_capacity():
    problem = pickle.loads(pickle.dumps(line(installed={"AB": 5, "DA": 5})))
    assert list(map(problem.installed, problem.network.links)) == [5, 0, 0, 0]


def test_a_frozen_link_keeps_what_it_has():
    result = ar.solve(line(installed={"AB": 8}))
    assert ar.solve(line(installed={"AB": 8}, freeze="AB")).objective == 300
    assert ar.solve(line(installed={"AB": 7}, freeze="AB")).status == "infeasible"
    assert "frozen" in ar.verify(line(installed={"AB": 8}, freeze="BC"), result).violations[0]


def test_purchases_for_other_links_are_refused():
    first, links = ar.solve(line()), ring().links
    for other, cause in [
        (links[1:], "no link here"),
        ([replace(links[0], target="C"), *links[1:]], "joined"),
    ]:
        with pytest.raises(ar.InputError, match=cause):
            ar.Design(replace(ring(), links=other), installed=first)
    with pytest.raises(ar.InputError, match="both frozen and forbidden"):
        line(freeze="DA")
    with pytest.raises(ar.InputError, match="required, and frozen"):
        line(freeze="AB", require="AB")


def test_diff_lists_what_differs(cli, tmp_path):
    a, b = tmp_path / "a.json", tmp_path / "b.json"
    ar.solve(line()).save(a)
    ar.solve(line(scale=1.5)).save(b)
    found = json.loads(cli("diff", a, b, "--json", "--tables", tmp_path / "diff.xlsx")[1])
    assert (found["cost_a"], found["cost_b"], found["cost_change"]) == (400, 600, 200)
    changes = [(row["link"], row["count_change"], row["cost_change"]) for row in found["modules"]]
    assert changes == [("AB", 1, 100), ("BC", 1, 100)]
    assert "-2 x 10" in cli("diff", b, a)[1]
    assert ar.diff(a, a).links.empty
    ar.solve(line(freeze="AB")).save(b)
    code, _, err = cli("diff", a, b)
    assert (code, "infeasible" in err) == (2, True)


@pytest.mark.usefixtures("warm_worker")
def test_a_study_finds_the_result_beside_it(tmp_path):
    ar.solve(line()).save(tmp_path / "first.json")
    (tmp_path / "study.toml").write_text(
        'version = 1\nproblem = "design"\n[[instances]]\nfile = "first.json"\n'
        'options = {installed = "first.json", scale = 2}\n'
    )
    assert list(ar.run_study(tmp_path / "study.toml", tmp_path / "out").objective) == [300]


def test_only_files_that_need_it_have_version_3(tmp_path):
    def version(problem):
        ar.save_problem(problem, path := tmp_path / "instance.json")
        assert ar.load_problem(problem.kind, path) == problem
        return json.loads(path.read_text())["version"], "metric" in path.read_text()

    weighted = replace(ring(), links=[replace(link, metric=2.0) for link in ring().links])
    night = {"night": [ar.Demand("n", "A", "B", 1, protect=0.5)]}
    assert version(line()) == (2, False)
    assert version(ar.TwoLayer(ring(), lower=ring())) == (1, False)
    assert version(ar.TwoLayer(ring(), lower=weighted)) == version(ar.Design(weighted)) == (3, True)
    assert version(line(scenario=night)) == version(line(freeze="AB")) == (3, False)


def test_saved_files_of_version_3_open_whole():
    result = ar.Result.load(FIXTURES / "result.json")
    problem = result.problem
    assert problem == ar.load_problem("design", FIXTURES / "instance.json")
    assert problem == ar.Simulation.load(FIXTURES / "failures.json").problem
    assert problem.options_in_use == ["installed", "freeze", "unprotectable"]
    assert problem.demand_rules == ("protect", "max_length")
    assert ar.verify(problem, result).feasible
