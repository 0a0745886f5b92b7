"""The node limit and the statistics, from the options to the saved result."""

import json

import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.cli.options import pairs
from anyroute.report.summary import summarise_result, summarise_statistics
from anyroute.solving.conclusion import conclude
from anyroute.solving.result import STATISTICS_COLUMNS
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings

ROW = dict(zip(STATISTICS_COLUMNS, ("cutset", "separator", 7, 0.25, 31, 0, 0, 0), strict=True))


@pytest.fixture(scope="module")
def solved():
    return ar.solve(ar.generate("design", preset="tiny", seed=1), method="plain")


@pytest.mark.parametrize(
    ("nodes", "share", "stop"), [(5, 0.5, "node_limit"), (4, 0.5, "finished"), (5, 1, "finished")]
)
def test_the_node_limit_is_the_stop_of_an_open_run(solved, nodes, share, stop):
    run = Run(solved.problem, Settings(node_limit=5), Budget())
    run.raise_bound(share * run.offer(solved.solution))
    run.nodes = nodes
    result = conclude(run, None)
    assert (result.stop, result.settings["node_limit"]) == (stop, 5)
    assert ("node limit was reached" in summarise_result(result)) == (stop == "node_limit")


def test_a_node_limit_is_refused_where_nothing_would_keep_it(solved, cli):
    for problem, options in [
        (solved.problem, {"node_limit": 0}),
        (solved.problem, {"node_limit": 1.5}),
        (solved.problem, {"node_limit": 1, "method": "plain"}),
        (ar.build(solved.problem), {"node_limit": 1}),
    ]:
        with pytest.raises(ar.InputError, match="node limit"):
            ar.solve(problem, **options)
    code, _, err = cli("solve", "design", "example", "--node-limit", 0)
    assert (code, "node limit" in err) == (2, True)


def test_statistics_are_shown_saved_and_loaded(solved, tmp_path):
    run = Run(solved.problem, Settings(), Budget())
    run.statistics.add_rows([ROW])
    result = conclude(run, None)
    assert result.table("statistics").to_dict("records") == [ROW]
    assert summarise_statistics(result).split()[8:13] == ["cutset", "separator", "7", "0.25", "31"]
    result.save(path := tmp_path / "result.json")
    assert ar.Result.load(path).statistics == [ROW]
    older = json.loads(path.read_text())
    del older["statistics"]
    path.write_text(json.dumps(older))
    assert ar.Result.load(path).statistics == []


def test_a_list_stays_one_parameter():
    assert pairs(["off=a,b-c", "fallback=0"], "--param") == {"off": "a,b-c", "fallback": "0"}
