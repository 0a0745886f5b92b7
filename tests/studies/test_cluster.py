import socket

import psutil
import pytest

import anyroute as ar
from anyroute import processes
from anyroute.benchmarks import pools
from anyroute.benchmarks.study import conduct
from tests.studies.support import calls, has_ended, logged_variant, wait_until

pytestmark = pytest.mark.usefixtures("only_loopback")


def test_a_study_survives_a_killed_worker_and_needs_no_shared_files(study, folder, cluster):
    address, workers = cluster
    path = study(logged_variant(folder, 6, hold=1))
    killed = []

    def meddle(done, total, ended):
        if ended is None:
            (folder / "triangle.txt").unlink()
            (folder / "own.py").unlink()
        elif not killed:
            wait_until((folder / "held").exists)
            killed.append(dict(calls(folder))[1])
            ancestors = {each.pid for each in psutil.Process(killed[0]).parents()}
            next(worker for worker in workers if worker.pid in ancestors).kill()

    findings = conduct(path, folder / "out", scheduler=address, progress=meddle)
    assert [(row["seed"], row["objective"]) for row in findings.rows] == [(s, 13) for s in range(6)]
    assert sorted(seed for seed, _ in calls(folder)) == [0, 1, 1, 2, 3, 4, 5]
    wait_until(lambda: has_ended(killed[0]))


def test_ctrl_c_stops_the_runs_and_other_versions_are_refused(study, folder, cluster, monkeypatch):
    """One test, because a cluster takes seconds to start."""
    address, _ = cluster
    path, out = study(logged_variant(folder, 1, hold=0)), folder / "out"

    def interrupt(*_, **__):
        wait_until((folder / "held").exists)
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("anyroute.benchmarks.study.wait", interrupt)
        assert conduct(path, out, scheduler=address).interrupted
    wait_until(lambda: has_ended(calls(folder)[0][1]))

    with monkeypatch.context() as patch:  # as a worker that joins later sees it
        patch.setattr(pools, "source_digest", lambda: "another")
        with pytest.raises(ar.InputError, match="another version of anyroute"):
            conduct(path, out, scheduler=address)
    assert len(calls(folder)) == 1 and not any((out / "runs").iterdir())

    with processes.connect(address) as client:
        client.run(exec, "import anyroute.version as v; v.source_digest = lambda: 'another'")
    with pytest.raises(ar.InputError, match=r"worker at tcp://127.* another version"):
        ar.solve(ar.Design("example"), scheduler=address)


def test_an_address_without_a_scheduler_is_bad_input(study, folder, monkeypatch):
    monkeypatch.setattr(processes, "CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unused.getsockname()[1]}"
        with pytest.raises(ar.InputError, match="no Dask scheduler answers at"):
            ar.run_study(study('[[variants]]\nmethod = "plain"'), folder / "out", scheduler=address)
