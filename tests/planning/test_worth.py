"""Demands of different worth: `protect`, `max_length` and `unprotectable`."""

import json
from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.instances.design import short_paths
from tests.differential.checks import examine, weak_start
from tests.differential.planning import OPERATOR_OPTIONS, draw_planning_case
from tests.planning.ring import ring

PROTECTED = ["U-U-L-N-C-A-N-U", "U-U-L-N-C-A-N-S", "U-U-L-N-S-A-N-P"]


@pytest.mark.parametrize(
    ("option", "number"),
    [(option, k) for option in OPERATOR_OPTIONS for k in range(3)]
    + [("operator", k) for k in range(15)],
)
def test_alone_and_mixed_against_the_reference(option, number):
    case = draw_planning_case(0, number, [option])
    for method in ("exact", "plain"):
        finding = examine(case, method, **weak_start(method, 0, number))
        assert not finding.faults, finding.summary
        assert finding.proved, finding.summary


def neighbours(**columns):
    """A unit of capacity costs 10. The demand has a path of one link, and one of three."""
    return replace(ring(), demands=[ar.Demand("d", "A", "B", 8, **columns)])


@pytest.mark.parametrize("method", ["exact", "plain", "search"])
@pytest.mark.parametrize("model", PROTECTED)
def test_only_the_protected_share_takes_the_long_way(model, method):
    problem = ar.Design(neighbours(protect=0.25), model)
    result = ar.solve(problem, method=method)
    # Where traffic splits, the long way's 2 units also serve in normal operation.
    assert result.objective <= 140 + 1e-6
    if method != "search":
        assert result.objective == pytest.approx(140 if model[-1] == "P" else 120)
    assert ar.solve(problem, start=result).status == "optimal"
    assert not ar.verify(ar.Design(neighbours(protect=0.3), model), result.solution).feasible


def with_spur(model, **options):
    network = ring()
    spur = replace(network.links[0], id="spur", source="E", target="A")
    nodes, demands = [*network.nodes, ar.Node("E")], [ar.Demand("d", "E", "B", 8)]
    return ar.Design(ar.Network("spur", nodes, [*network.links, spur], demands), model, **options)


@pytest.mark.parametrize("method", ["exact", "plain", "search"])
@pytest.mark.parametrize("model", PROTECTED)
def test_a_single_homed_site_is_excused_only_where_it_is_cut_off(model, method):
    assert "--unprotectable excuse" in ar.solve(with_spur(model)).message
    result = ar.solve(problem := with_spur(model, unprotectable="excuse"), method=method)
    assert result.objective == pytest.approx(5 * 80)
    assert [(row["demand"], row["failure"]) for row in result.rows["excused"]] == [("d", "spur")]
    assert not ar.verify(with_spur(model), result.solution).feasible
    bare = replace(result.solution, backups=(), restorations=())
    assert not ar.verify(problem, bare).feasible


def test_the_summary_and_the_json_list_what_is_excused(cli, tmp_path):
    ar.save_problem(with_spur(PROTECTED[0]), path := tmp_path / "spur.json")
    command = "solve", "design", path, "--unprotectable", "excuse"
    assert "d (link spur)" in cli(*command)[1]
    assert json.loads(cli(*command, "--json")[1])["excused"][0]["volume"] == 8


def test_a_length_limit_holds_in_failures_too():
    result = ar.solve(ar.Design(neighbours(max_length=150), PROTECTED[0]))
    shorter = ar.Design(neighbours(max_length=149), PROTECTED[0])
    assert result.objective == pytest.approx(320)
    assert "max_length is 149" in ar.verify(shorter, result.solution).violations[0]
    assert "within its max_length of 149 while link 'AB'" in ar.solve(shorter).message


def test_an_exported_model_names_listed_and_free_flows(cli, tmp_path):
    network = replace(ring(), demands=[*neighbours(max_length=150).demands, *ring().demands])
    ar.save_problem(ar.Design(network, PROTECTED[0]), path := tmp_path / "mixed.json")
    assert cli("export", "design", path, "-o", tmp_path / "mixed.lp")[0] == 0
    text = (tmp_path / "mixed.lp").read_text()
    assert "path1" in text
    assert "from_A" in text


def test_what_cannot_work_is_refused_by_name(monkeypatch):
    unmeasured = [replace(link, length=None) for link in ring().links]
    anycast = replace(ring(), demands=[ar.Demand("a", "A", None, 1)])
    monkeypatch.setattr(short_paths, "MAX_PATHS", 1)
    refused = {
        "write 0.5": lambda: neighbours(protect=50),
        "has no length": lambda: ar.Design(replace(neighbours(max_length=9), links=unmeasured)),
        "too many paths": lambda: ar.Design(neighbours(max_length=150)),
        "integer routing": lambda: ar.Design(neighbours(protect=0.5), "U-U-M-N-I-A-N-U"),
        "nothing fails": lambda: ar.Design(ring(), unprotectable="excuse"),
        "unknown rule": lambda: ar.Design(ring(), PROTECTED[0], unprotectable="ignore"),
        "place_replicas": lambda: ar.Design(
            anycast, PROTECTED[0], unprotectable="excuse", place_replicas=1
        ),
    }
    for cause, problem in refused.items():
        with pytest.raises(ar.InputError, match=cause):
            ar.solve(problem())


def test_fixed_paths_take_the_bound_of_free_rerouting():
    problem = ar.Design(neighbours(protect=0.25), PROTECTED[2])
    assert ar.solve(problem, parameters={"fallback": 0}).bound == pytest.approx(120)


@pytest.mark.usefixtures("warm_worker")
def test_a_study_takes_them_all_together(tmp_path):
    """The spur carries 8 units and the short way 6. The long way's three links carry 2."""
    spur = with_spur(PROTECTED[0]).network
    demands = [ar.Demand("d", "E", "B", 8, protect=0.25, max_length=1000)]
    ar.save_problem(ar.Design(replace(spur, demands=demands), PROTECTED[0]), tmp_path / "spur.json")
    instance = '[[instances]]\nfile = "spur.json"\nname = "{}"\noptions = {{{}}}\n'
    (tmp_path / "study.toml").write_text(
        'version = 1\nproblem = "design"\n'
        + instance.format("excused", 'unprotectable = "excuse"')
        + instance.format("frozen", 'unprotectable = "excuse", freeze = "spur"')
    )
    runs = ar.run_study(tmp_path / "study.toml", tmp_path / "out")
    assert list(runs.status) == ["optimal", "infeasible"]
    assert runs.objective[0] == pytest.approx(10 * (8 + 6 + 3 * 2))
