"""A solve that is stopped again and again reaches the optimum, and a bad file is left alone."""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

import anyroute as ar
from anyroute.solving.design.branch_and_cut import BranchAndCut
from tests.capacity.instances import random_design, survivable_design, unicast_design
from tests.capacity.support import NO_DELAYS, SMALL_STEPS
from tests.differential.planning import draw_planning_case
from tests.studies.support import wait_until

WEAK = {"cuts": "none", "warm_start": "none", "time_limit": 600, "gap": 0}
SAMPLE = Path(__file__).parent / "fixtures" / "v1" / "checkpoint.zip"


def stopped(problem, path, after, eager=False):
    """A solve that is interrupted after so many steps beyond its root."""
    step, calls = BranchAndCut.step, []

    def counted(self, *shares):
        calls.append(self.context.root.branched)
        if sum(calls) > after:
            self.context.run.budget.cancel()
            return False
        return step(self, *shares)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(BranchAndCut, "step", counted)
        parameters = SMALL_STEPS | (NO_DELAYS if eager else {})
        return ar.solve(problem, checkpoint=path, parameters=parameters, **WEAK)


def tiny():
    return ar.generate("design", preset="tiny", seed=1)


@pytest.mark.parametrize("seed", range(24))
def test_many_short_runs_add_up_to_a_proof(seed, tmp_path):
    if seed % 4 == 3:
        problem = draw_planning_case(1, seed, ["place_replicas"], optimum=lambda _: None).problem
    else:
        problem = (random_design, survivable_design, unicast_design)[seed % 4](seed)
    reference = ar.solve(problem, method="plain", gap=0, time_limit=600)
    results = [
        stopped(problem, tmp_path / "search", after, seed % 4 == 2) for after in (0, 1, 2, 4, 8)
    ]
    results.append(ar.solve(problem, checkpoint=tmp_path / "search", **WEAK))
    assert results[-1].status == reference.status
    if reference.status == "optimal":
        bounds = [result.bound or 0 for result in results]
        assert bounds == pytest.approx(sorted(bounds))
        assert bounds[-1] <= reference.objective * (1 + 1e-7)
        assert results[-1].objective == pytest.approx(reference.objective, rel=1e-4)


def test_the_tree_goes_on_where_it_stopped(tmp_path):
    problem = ar.generate("design", preset="small", seed=1)
    results = [stopped(problem, tmp_path / "search", 20) for _ in range(3)]
    assert results[0].bound < results[1].bound < results[2].bound
    assert results[2].details["resumed_after_nodes"] == results[0].nodes + results[1].nodes
    assert "root" not in results[2].phases or results[2].root_bound_after <= results[0].bound


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGKILL])
def test_the_same_command_goes_on_after_a_signal(number, tmp_path):
    instance, path = tmp_path / "large.json", tmp_path / "search"
    ar.save_problem(ar.generate("design", preset="medium", seed=1), instance)
    command = [sys.executable, "-m", "anyroute", "solve", "design", instance, "--json"]
    command += ["--checkpoint", path, "--gap", "0", "--time-limit", "600"]
    environment = os.environ | {"ANYROUTE_BACKGROUND_COMPILE": "0"}
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as process:
        wait_until(path.exists)
        process.send_signal(number)
        printed = process.communicate()[0]
    result = ar.solve(instance, checkpoint=path, time_limit=0.5)
    assert result.details["resumed_after_seconds"] > 0
    if number != signal.SIGKILL:
        first = json.loads(printed)
        assert first["stop"] == "interrupted"
        assert result.objective <= first["objective"] and result.bound >= first["bound"]


def test_a_checkpoint_of_version_1_is_taken_up(tmp_path):
    path = shutil.copy(SAMPLE, tmp_path)
    result = ar.solve(tiny(), checkpoint=path)
    assert result.details["resumed_after_nodes"] > 0
    assert result.objective == pytest.approx(ar.solve(tiny(), method="plain").objective)


def rewritten(content, tmp_path, **changes):
    (tmp_path / "old").write_bytes(content)
    with zipfile.ZipFile(tmp_path / "old") as old, zipfile.ZipFile(tmp_path / "new", "w") as new:
        for name in old.namelist():
            data = old.read(name)
            if name == "checkpoint.json":
                data = json.dumps(json.loads(data) | changes)
            new.writestr(name, data)
    return (tmp_path / "new").read_bytes()


def test_a_bad_file_is_refused_and_kept(tmp_path):
    good, path = SAMPLE.read_bytes(), tmp_path / "search"
    flipped = good[:200] + bytes([good[200] ^ 1]) + good[201:]
    for content, cause in [
        (b"", "damaged"),
        (good[:-40], "damaged"),
        (flipped, "damaged"),
        (pickle.dumps({"format": "anyroute-checkpoint"}), "no checkpoint"),
        (rewritten(good, tmp_path, version=2), "version 2"),
        (rewritten(good, tmp_path, own_cuts=["mine"]), "other cuts of your own: mine"),
    ]:
        path.write_bytes(content)
        with pytest.raises(ar.InputError, match=cause):
            ar.solve(tiny(), checkpoint=path)
        assert path.read_bytes() == content


def test_another_problems_checkpoint_is_refused_with_the_difference(tmp_path):
    path, network = Path(shutil.copy(SAMPLE, tmp_path)), tiny().network
    for problem, difference in [
        (replace(tiny(), model="U-U-E-N-C-A-N-N"), "model"),
        (replace(tiny(), network=replace(network, demands=network.demands[1:])), "demands"),
    ]:
        with pytest.raises(ar.InputError, match=f"another problem.*differ in {difference}"):
            ar.solve(problem, checkpoint=path)
        assert path.read_bytes() == SAMPLE.read_bytes()
    renamed = replace(tiny(), network=replace(network, name="copy"))
    assert ar.solve(renamed, checkpoint=path).status == "optimal"
