import gc
import os
import signal
import subprocess
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent

# No test leaves a process behind, unless it asks for one.
os.environ["ANYROUTE_BACKGROUND_COMPILE"] = "0"


def pytest_configure():
    """A shell's background jobs inherit an ignored SIGINT, and the tests of Ctrl-C would hang."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:
        signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.set_threshold(20_000)  # the default scans Numba's and Pyomo's objects again and again


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session")
def data():
    """The folder of outside data. Without it a test skips, except in CI."""
    folder = Path(os.environ.get("ANYROUTE_DATA", ROOT.parent / "shared" / "data")).resolve()
    if not (folder / "sndlib").is_dir():
        reason = f"no outside data in {folder}; set ANYROUTE_DATA"
        if os.environ.get("CI"):
            pytest.fail(reason)
        pytest.skip(reason)
    return folder


@pytest.fixture
def cli(capfd):
    """Runs the command line in this process: ``code, out, err = cli("info", path)``."""
    from anyroute.cli import run

    def invoke(*arguments):
        capfd.readouterr()
        code = run([str(argument) for argument in arguments])
        out, err = capfd.readouterr()
        return code, out, err

    return invoke


def with_another_hash_seed(*arguments):
    """What Python prints for these arguments where texts hash otherwise than in this process."""
    seed = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    environment = os.environ | {"PYTHONHASHSEED": seed}
    return subprocess.check_output([sys.executable, *arguments], env=environment, text=True)


@pytest.fixture(scope="session")
def lasting_helpers():
    from anyroute.benchmarks import pools

    with closing(pools.Helpers(pools._WORKER)) as helpers:
        yield helpers


@pytest.fixture
def warm_worker(lasting_helpers, monkeypatch):
    """Studies fork their runs from one lasting process, since a new one takes seconds to start.

    That process keeps its first folder and environment, and an interrupt does not end its run.
    """

    class Shared:
        def __init__(self, _function): ...

        def ask(self, _thread, task):
            return lasting_helpers.ask(0, task)

        def close(self): ...

    monkeypatch.setattr("anyroute.benchmarks.pools.Helpers", Shared)


@pytest.fixture
def only_loopback(monkeypatch):
    pytest.importorskip("distributed")
    from tests.studies import cluster_node

    monkeypatch.setattr("distributed.utils._get_ip", cluster_node.loopback)


@pytest.fixture
def cluster(tmp_path_factory, only_loopback):
    """The scheduler's address and two worker processes, each in an empty folder."""
    from tests.studies import cluster_node

    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, cluster_node.__file__, *arguments]
            folder = tmp_path_factory.mktemp("node")
            node = subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True)
            stack.enter_context(node)
            stack.callback(node.kill)
            return node

        address = start().stdout.readline().strip()
        workers = [start(address), start(address)]
        assert all(each.stdout.readline().startswith("tcp://127.0.0.1:") for each in workers)
        yield address, workers


ADVICE = """
This check spans the whole run: the fault is in the kernels above, not in the test that came last.
`anyroute compile` compiles an entry kernel from its annotations, so a call with other types would
compile it again. Correct the annotation with a type from anyroute.arrays (Floats has one axis,
Floats2 two), or convert at the call: float(x), int(x), or x.copy() for a strided or readonly array.
"""


@pytest.fixture(scope="session", autouse=True)
def kernels_get_their_declared_types():
    """Makes every test also a test that nothing compiles after ``anyroute compile``."""
    yield
    if (kernels := sys.modules.get("anyroute.kernels")) is None:
        return
    from anyroute.compiling.signatures import mismatches

    calls = [(kernel, types) for kernel in kernels.ENTRIES for types in list(kernel.overloads)]
    faults = sorted({fault for call in calls for fault in mismatches(*call)})
    if faults:
        pytest.fail("\n".join([*faults, ADVICE]), pytrace=False)
