"""One run of a study or a comparison: what defines it, and what is recorded of it."""

import hashlib
import json
import tempfile
import time
import traceback
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from anyroute.benchmarks.measuring import CpuClock, compile_clock, machine
from anyroute.benchmarks.official import official_name
from anyroute.benchmarks.own_code import Attachment, load_function
from anyroute.errors import InputError
from anyroute.instances.design import Design
from anyroute.instances.formats.documents import problem_to_document, to_plain
from anyroute.instances.problem import Problem
from anyroute.parameters import checked, keyword_names
from anyroute.simulation import SIMULATIONS, simulate, simulated_problem
from anyroute.solving.settings import OPTIMALITY_GAP, Settings
from anyroute.version import source_digest, versions

if TYPE_CHECKING:
    from anyroute.solving.result import Result

RunRecord = dict[str, Any]

PEERS = ("highs", "scip")

# At these defaults a run has the identity that it has in folders which lack the fields.
_LATER_FIELDS = {"start": None, "solver": "highs", "node_limit": None, "certificate": None}

_RESULT_FIELDS = (
    "status",
    "stop",
    "objective",
    "bound",
    "gap",
    "scope",
    "bound_all_paths",
    "seconds",
    "message",
    "phases",
    "cuts",
    "root_bound_before",
    "root_bound_after",
    "start_cost",
    "nodes",
    "settings",
    "versions",
    "trace",
    "statistics",
)


@dataclass(frozen=True)
class Task:
    """The arguments of a solve, or of the simulation named ``simulate``. Memory is in GB."""

    problem: Problem
    method: Any = "exact"
    cuts: tuple[Any, ...] | None = None
    warm_start: Any = None
    time_limit: float = 60.0
    gap: float = OPTIMALITY_GAP
    seed: int = 0
    threads: int = 1
    parameters: Mapping[str, Any] = field(default_factory=dict)
    simulate: str | None = None
    memory_limit: float = float("inf")
    start: Any = None
    solver: str = "highs"
    node_limit: int | None = None
    certificate: Path | None = None

    @property
    def hard_time_limit(self) -> float:
        """When the process is killed. A solve has room to return by itself before that."""
        return self.time_limit if self.simulate else 1.1 * self.time_limit + 5.0

    def look(self, incumbent: float | None, bound: float | None) -> None:
        """Called as a solve goes on. A subclass may end it here, by a KeyboardInterrupt."""

    def kept_of(self, result: "Result") -> RunRecord:
        """What a subclass adds to the record of a solve."""
        return {}

    def identity(self, problem_digest: str) -> str:
        """A hash of all that defines the run. Names, paths and the place in a study do not."""
        settings = {each.name: getattr(self, each.name) for each in fields(self)}
        for name, default in _LATER_FIELDS.items():
            if settings[name] == default:
                del settings[name]
        if self.certificate is not None:  # a run that has written another file is another run
            settings["certificate"] = self.certificate.name
        return _digest(settings | {"problem": problem_digest})


def digest_of(problem: Problem) -> str:
    return _digest(problem_to_document(problem))


def digests_of(problems: Iterable[Problem]) -> Iterator[str]:
    """As `digest_of`, but a network is converted once for the models that follow each other."""
    last: Problem | None = None
    document: dict[str, Any] = {}
    for problem in problems:
        if (
            isinstance(problem, Design)
            and isinstance(last, Design)
            and problem.network is last.network
            and problem == replace(last, model=problem.model)
        ):
            document = document | {"model": problem.model}
        else:
            last, document = problem, problem_to_document(problem)
        yield _digest(document)


def _digest(document: Any) -> str:
    text = json.dumps(document, sort_keys=True, default=lambda each: getattr(each, "identity", ""))
    return hashlib.sha256(text.encode()).hexdigest()[:20]


def check(task: Task) -> None:
    """Refuse unknown names and parameters now, rather than in the middle of a study."""
    with tempfile.TemporaryDirectory() as scratch:
        task = _unpacked(task, Path(scratch))
        if task.simulate:
            _check_simulation(task, task.simulate)
        else:
            _check_solve(task)


def execute(task: Task) -> RunRecord:
    """Do a run in this process. An exception is recorded, not raised."""
    started = time.perf_counter()
    with (
        tempfile.TemporaryDirectory() as scratch,
        warnings.catch_warnings(record=True) as caught,
        compile_clock() as compiling,
    ):
        warnings.simplefilter("always", RuntimeWarning)
        try:
            # A fresh problem, so that no run profits from what an earlier one has cached.
            task = replace(_unpacked(task, Path(scratch)), problem=replace(task.problem))
            cpu = CpuClock()
            record = _simulate(task, task.simulate) if task.simulate else _solve(task, cpu)
            record["cpu_seconds"] = cpu.read()
            record["versions"] |= {"source": source_digest()}
        except Exception as error:
            kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
            stop = "memory_limit" if isinstance(error, MemoryError) else "error"
            record = failure(stop, f"{kind}{error}", time.perf_counter() - started)
            record["traceback"] = traceback.format_exc()
    said = list(dict.fromkeys(str(each.message) for each in caught))
    return record | {"warnings": said, "compile_seconds": compiling.seconds, "machine": machine()}


def failure(stop: str, message: str, seconds: float) -> RunRecord:
    return {"status": "failed", "stop": stop, "message": message, "seconds": seconds}


def _unpacked(task: Task, scratch: Path) -> Task:
    def function(choice: Any) -> Any:
        return choice.unpack(scratch) if isinstance(choice, Attachment) else load_function(choice)

    return replace(
        task,
        method=function(task.method),
        cuts=None if task.cuts is None else tuple(map(function, task.cuts)),
        warm_start=function(task.warm_start),
        start=task.start.unpack(scratch) if isinstance(task.start, Attachment) else task.start,
        parameters={name: function(value) for name, value in task.parameters.items()},
    )


def _settings(task: Task) -> Settings:
    return Settings.of(**_solve_arguments(task))


def _solve_arguments(task: Task) -> dict[str, Any]:
    names = (each.name for each in fields(Settings) if hasattr(task, each.name))
    return {name: getattr(task, name) for name in names}


def _check_solve(task: Task) -> None:
    from anyroute.benchmarks.peers import check_peer
    from anyroute.solving.certificate.checking import check_certifiable
    from anyroute.solving.pipeline import check_settings
    from anyroute.solving.start import checked_start

    (check_peer if task.method in PEERS else check_settings)(task.problem, _settings(task))
    if task.certificate is not None:
        if task.method in PEERS:
            raise InputError(f"{task.method} writes no certificate")
        check_certifiable(task.problem, None)
    if task.start is not None:
        checked_start(task.problem, task.start)


def _check_simulation(task: Task, kind: str) -> None:
    wanted = simulated_problem(kind)
    if task.problem.kind != wanted:
        raise InputError(f"the simulation {kind} needs a problem of kind {wanted}")
    if "seed" in task.parameters:
        raise InputError("a simulation takes its seed from seeds, not from its parameters")
    checked(simulator(kind), task.parameters, f"simulate {kind}")


def simulator(kind: str) -> Any:
    return resolve_name(f"anyroute.simulation.{SIMULATIONS[kind][1]}")


def _solve(task: Task, cpu: CpuClock) -> RunRecord:
    from anyroute.benchmarks.peers import solve_with_peer
    from anyroute.solving.pipeline import solve

    def look(_: float, __: str, incumbent: float | None, bound: float | None) -> None:
        cpu.look()
        task.look(incumbent, bound)

    if task.method in PEERS:
        result = solve_with_peer(task.problem, _settings(task))
    else:
        if task.certificate is not None:
            task.certificate.parent.mkdir(parents=True, exist_ok=True)
        arguments = _solve_arguments(task)
        result = solve(task.problem, **arguments, certificate=task.certificate, progress=look)
    record = {name: getattr(result, name) for name in _RESULT_FIELDS}
    record["settings"] = result.settings | {"parameters": scalars(task.parameters)}
    if result.details.get("solver_failed"):  # its time and gap say nothing about that solver
        record |= {"status": "failed", "stop": "error"}
    record["official"] = official_name(task.problem)
    return to_plain(record | {"details": scalars(result.details)}) | task.kept_of(result)


def _simulate(task: Task, kind: str) -> RunRecord:
    takes_seed = "seed" in keyword_names(simulator(kind))
    seeded: dict[str, Any] = {"seed": task.seed} if takes_seed else {}
    simulation = simulate(kind, task.problem, **task.parameters, **seeded)
    record = {name: getattr(simulation, name) for name in ("seconds", "keys", "figures")}
    record |= {"rows": [scalars(row) for row in simulation.rows], "versions": versions()}
    record |= {"summary": scalars(simulation.summary), "settings": scalars(simulation.settings)}
    stop = "interrupted" if simulation.summary.get("stop") == "interrupted" else "finished"
    return to_plain({"status": "finished", "stop": stop} | record)


def scalars(values: Mapping[str, Any]) -> dict[str, Any]:
    """The entries that fit into one cell of a table."""
    return {
        name: value
        for name, value in values.items()
        if isinstance(value, str | int | float | None) or getattr(value, "shape", None) == ()
    }
