"""Further workers against HiGHS. The first process searches no node, so they get all of them."""

import pickle
import random
import threading
from contextlib import closing, nullcontext
from dataclasses import replace
from types import SimpleNamespace

import psutil
import pytest

import anyroute as ar
from anyroute.processes import Helpers, Lost
from anyroute.solving import pipeline
from anyroute.solving.design.parallel import worker
from anyroute.solving.mip.tree import Node, Tree
from anyroute.solving.worker_pool import Worker, WorkerPool
from tests.capacity.instances import random_design, survivable_design
from tests.capacity.support import NO_HEURISTICS, assert_agrees_with_highs

LENDING = {
    "off": ["root", "lagrangian", "lagrangian-tree", *NO_HEURISTICS],
    "tree.batch": 0,
    "parallel.watch": 0.01,
    "parallel.job_per_worker": 1e-4,
    "fallback": 0,
}
WEAK = {"cuts": "none", "warm_start": "none", "parameters": LENDING}
PERSISTENT = WEAK | {"parameters": LENDING | {"parallel.attempts": 10**6}}
losses_are_expected = pytest.mark.filterwarnings("ignore:a worker was lost")


class FlakyPool:
    """Three members in this process. One report in five is lost after the work was done."""

    def __init__(self, *_):
        self._rng, self._lock = random.Random(0), threading.Lock()

    def members(self):
        return [Worker(None, slot) for slot in range(3)]

    def ask(self, member, request, patience=None):
        with self._lock:
            reply = pickle.dumps(worker.answer(pickle.loads(pickle.dumps(request))))
            if isinstance(request, worker.Job) and self._rng.random() < 0.2:
                raise Lost("by chance")
        return pickle.loads(reply)

    def close(self):
        worker._WORKERS.clear()


@losses_are_expected
@pytest.mark.parametrize("seed", range(24))
def test_same_optimum_although_reports_get_lost(seed, monkeypatch):
    monkeypatch.setattr(pipeline, "WorkerPool", FlakyPool)
    monkeypatch.setattr(worker, "SEARCHES_KEPT", 20)
    if seed % 2:
        monkeypatch.setattr(Tree, "full", True)
    problem = survivable_design(seed) if seed % 3 == 0 else random_design(seed, nodes=6)
    assert_agrees_with_highs(problem, threads=2, **PERSISTENT)


def test_a_process_proves_the_optimum_and_ends_with_the_solve():
    problem, before = ar.generate("design", preset="tiny", seed=1), set(psutil.Process().children())
    result = ar.solve(problem, threads=2, time_limit=600, **WEAK)
    assert (result.status, result.details["workers"]) == ("optimal", 2)
    assert result.nodes > 0
    assert result.objective == pytest.approx(ar.solve(problem, method="plain").objective)
    assert set(psutil.Process().children()) <= before


@losses_are_expected
def test_a_cluster_searches_a_killed_workers_nodes_again(cluster, monkeypatch):
    address, workers = cluster
    ask, asked, killed = WorkerPool.ask, set(), []

    def ask_and_kill(pool, member, request, *patience):
        """The first one to be lent nodes dies."""
        if isinstance(request, worker.Job) and request.nodes is not None and not killed:
            killed.append(member)
            pids = pool._client.run(lambda: __import__("os").getpid(), workers=[member.address])
            next(each for each in workers if each.pid == pids[member.address]).kill()
        asked.add(member.address)
        return ask(pool, member, request, *patience)

    monkeypatch.setattr(WorkerPool, "ask", ask_and_kill)
    problem = ar.generate("design", preset="tiny", seed=1)
    result = ar.solve(problem, scheduler=address, time_limit=600, **WEAK)
    assert (result.status, len(asked)) == ("optimal", 2)
    assert result.details["workers_lost"] >= 1
    assert result.objective == pytest.approx(ar.solve(problem, method="plain").objective)


def test_a_lent_node_holds_the_bound_until_its_children_are_back():
    tree = Tree([Node(1.0, "a"), Node(2.0, "b"), Node(9.0, "c")])
    assert tree.check_out("first", 5, cutoff=8.0, among=1) == [Node(2.0, "b"), Node(1.0, "a")]
    assert (tree.bound(), tree.finished(8.0)) == (1.0, False)
    tree.check_in("first")
    assert tree.check_out("second", 1, cutoff=8.0, among=1) == [Node(1.0, "a")]
    tree.check_in("second", [Node(3.0, "a1"), Node(1.5, None)])
    assert sorted(node.bound for node in tree.snapshot()) == [1.5, 2.0, 3.0, 9.0]


@pytest.mark.parametrize("option", ["scheduler", "checkpoint"])
@pytest.mark.parametrize(("kind", "method"), [("cfa", "exact"), ("design", "plain")])
def test_they_are_refused_where_there_is_no_such_tree(option, kind, method, tmp_path):
    with pytest.raises(ar.InputError, match=f"a {option} is for a design problem"):
        ar.solve(ar.generate(kind, preset="small"), method=method, **{option: str(tmp_path / "x")})


def test_a_local_worker_that_hangs_is_given_up():
    helpers = Helpers("tests.long_proofs.test_workers:hang")
    with closing(helpers), pytest.raises(Lost):
        helpers.ask(0, None, patience=0.2)


def hang(*_):
    threading.Event().wait()


def test_a_workers_false_bound_and_rejected_design_are_reported(monkeypatch):
    do = worker._Worker.do

    def faulty(self, job):
        return replace(do(self, job), contradicted=True, warnings=["the verifier rejected it"])

    monkeypatch.setattr(pipeline, "WorkerPool", FlakyPool)
    monkeypatch.setattr(worker._Worker, "do", faulty)
    # The members share this process, so one that is still at work would catch the solve's warnings.
    deaf = SimpleNamespace(catch_warnings=lambda **_: nullcontext([]), simplefilter=lambda *_: None)
    monkeypatch.setattr(worker, "warnings", deaf)
    with pytest.warns(RuntimeWarning) as caught:
        problem = ar.generate("design", preset="tiny", seed=1)
        result = ar.solve(problem, threads=2, time_limit=600, **PERSISTENT)
    said = " ".join({str(each.message) for each in caught})
    assert "the verifier rejected it" in said
    assert "contradicts" in said
    assert (result.status, result.stop) == ("feasible", "finished")
