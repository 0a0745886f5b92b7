"""The program that `process` starts: it solves a request through Pyomo, and doubts the answer."""

import math
import pickle
import signal
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo

from anyroute.instances.graph import Floats
from anyroute.models.path_selection import linear
from anyroute.solving.matrix import Matrix
from anyroute.solving.outcome import Outcome
from anyroute.solving.outside.choice import family_of
from anyroute.solving.outside.request import Answer, Request
from anyroute.solving.settings import OPTIMALITY_GAP

# Each solver's names for the gap, the seed and the threads; any other keeps its defaults. GLPK
# gets no gap, because it reports no bound unless its search is complete.
_OPTIONS = {
    "cbc": ("ratioGap", "randomCbcSeed", "threads"),
    "gurobi": ("MIPGap", "Seed", "Threads"),
    "cplex": ("mip_tolerances_mipgap", "randomseed", "threads"),
    "xpress": ("miprelstop", "randomseed", "threads"),
    "highs": ("mip_rel_gap", "random_seed", "threads"),
    "mosek": ("dparam.mio_tol_rel_gap", "iparam.mio_seed", "iparam.num_threads"),
}
# Most interfaces ignore Pyomo's own time limit, and the others kill a solver that is a second late.
_TIME_OPTIONS = {
    "cbc": "sec",
    "glpk": "tmlim",
    "gurobi": "TimeLimit",
    "cplex": "timelimit",
    "xpress": "timelimit",
    "highs": "time_limit",
    "mosek": "dparam.optimizer_max_time",
}
# Pyomo's direct interfaces report no nodes, so the solver's own model is asked.
_NODE_COUNTS: dict[str, Callable[[Any], Any]] = {
    "gurobi": lambda held: held.NodeCount,
    "cplex": lambda held: held.solution.progress.get_num_nodes_processed(),
    "xpress": lambda held: held.attributes.nodes,
}
_FAILURES = ("error", "licensingProblems", "solverFailure", "internalSolverError", "invalidProblem")

# Some interfaces read their numbers from a log, with six digits.
_PRINTED = 5e-6
_FEASIBLE = 1e-5


def solve(interface: str, request: Request, deadline: float) -> Answer | None:
    """None if the time does not suffice for an answer. ``deadline`` is by `time.time`."""
    model, solver = _pyomo_model(request), pyo.SolverFactory(interface)
    solver.available(exception_flag=False)  # Xpress has no version until this imports it
    family, version = family_of(interface), ".".join(map(str, solver.version() or ())) or "unknown"
    seconds = deadline - time.time()
    if seconds <= 0:
        return None
    if family == "glpk" and math.isfinite(seconds):
        seconds = max(1, math.floor(seconds))
    arguments = _arguments(family, request, seconds)
    capable = getattr(solver, "warm_start_capable", lambda: False)()
    if warm := bool(capable and request.start is not None):
        arguments["warmstart"] = True
    if hasattr(solver, "set_instance"):
        solver.set_instance(model)
    began = time.time()
    try:
        results = solver.solve(model, load_solutions=False, **arguments)
    except subprocess.TimeoutExpired:
        return None
    in_time = time.time() - began < 0.9 * seconds
    ending, nodes = str(results.solver.termination_condition), _nodes(solver, family, results)
    if ending in ("infeasible", "infeasibleOrUnbounded"):
        # CBC says so too when its time runs out early in the search.
        outcome = Outcome("infeasible", bound=math.inf) if in_time else Outcome("stopped")
        return Answer(outcome, version, nodes)
    program = request.program
    x = _point(model, results, program)
    if x is None and in_time and ending in _FAILURES:
        raise SystemExit(f"it ended with the status {ending}")
    objective = math.inf if x is None else float(program.cost @ x + program.offset)
    proved = ending == "optimal" and x is not None
    bound = _bound(results.problem.lower_bound, objective, proved, request, family)
    proved &= bound > -math.inf
    outcome = Outcome("optimal" if proved else "stopped", x, objective, bound, start_accepted=warm)
    return Answer(outcome, version, nodes)


def _arguments(family: str, request: Request, seconds: float) -> dict[str, Any]:
    # CBC takes the seed 0 from the clock, and Gurobi's seeds end at 2e9.
    values = request.gap, 1 + request.seed % 10**9, request.threads
    options: dict[str, Any] = dict(zip(_OPTIONS.get(family, ()), values, strict=False))
    if family == "cbc":
        options["timeMode"] = "elapsed"
        if request.program.many_digits:  # else it drops a node whose point is nearly whole
            options |= {"integerT": 1e-10, "primalT": 1e-10}
        if request.threads == 1:
            del options["threads"]  # even 1 starts its parallel search
    if math.isinf(seconds):
        return {"options": options}
    if family in _TIME_OPTIONS:
        return {"options": options | {_TIME_OPTIONS[family]: seconds}}
    return {"options": options, "timelimit": seconds}


def _nodes(solver: Any, family: str, results: Any) -> int | None:
    count = _number(results.solver.statistics.branch_and_bound.number_of_created_subproblems)
    if count is None and family in _NODE_COUNTS:
        with suppress(Exception):  # an interface that runs a program holds no model
            count = _number(_NODE_COUNTS[family](solver._solver_model))
    unfinished = family == "glpk" and not count  # its count is read from a finished tree only
    return None if count is None or unfinished else int(count)


def _pyomo_model(request: Request) -> Any:
    program, model = request.program, pyo.ConcreteModel()
    model.x = pyo.Var(range(len(program.cost)))
    x = list(model.x.values())
    for column, variable in enumerate(x):
        variable.domain = pyo.Integers if program.integer[column] else pyo.Reals
        variable.bounds = float(program.lower[column]), float(program.upper[column])
        if request.start is not None:
            value = float(request.start[column])
            variable.set_value(round(value) if program.integer[column] else value, True)
    # With every variable in it, the objective is never empty and no column is left out.
    model.cost = pyo.Objective(
        expr=linear(list(zip(x, program.cost, strict=True))) + program.offset
    )
    model.rows = pyo.ConstraintList()
    rows = program.rows
    for row, sides in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        span = slice(rows.indptr[row], rows.indptr[row + 1])
        terms = [(x[j], a) for j, a in zip(rows.indices[span], rows.data[span], strict=True)]
        lower, upper = (float(side) if math.isfinite(side) else None for side in sides)
        if terms and (lower, upper) != (None, None):
            body = linear(terms)
            model.rows.add(body == lower if lower == upper else (lower, body, upper))
    return model


def _point(model: Any, results: Any, program: Matrix) -> Floats | None:
    """The solution, if it is one: at a limit some solvers return their LP's point."""
    if not len(results.solution):
        return None
    for variable in model.x.values():
        variable.set_value(None)
    results.solver.status = pyo.SolverStatus.ok  # or Pyomo refuses what a stopped search has found
    model.solutions.load_from(results)
    x = np.array([variable.value or 0.0 for variable in model.x.values()], dtype=float)
    x = x.clip(program.lower, program.upper)
    sides, room = program.rows @ x, _FEASIBLE * (1 + abs(program.rows) @ np.abs(x))
    fits = (program.row_lower - room <= sides) & (sides <= program.row_upper + room)
    whole = np.abs(x - x.round())[program.integer] <= 10 * _FEASIBLE
    return x if fits.all() and whole.all() else None


def _bound(reported: Any, objective: float, proved: bool, request: Request, family: str) -> float:
    """What the solver has reported, or what its stop at our gap implies."""
    value = _number(reported)
    bound = -math.inf if value is None else value - _PRINTED * abs(value)
    if value is not None and math.isclose(value, objective, rel_tol=1e-7):
        # After a stop at the gap, an interface may give the objective for the bound.
        trusted = proved and (request.gap <= OPTIMALITY_GAP or family == "glpk")
        bound = min(value, objective) if trusted else -math.inf
    if proved and family in _OPTIONS:
        return max(bound, objective - request.gap * abs(objective))
    return bound


def _number(value: Any) -> float | None:
    try:
        return float(value) if abs(float(value)) < 1e20 else None
    except (TypeError, ValueError):
        return None


def main(asked: str, answered: str) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the caller's, who then ends this
    answer = solve(*pickle.loads(Path(asked).read_bytes()))
    Path(answered).write_bytes(pickle.dumps(answer))


if __name__ == "__main__":
    main(*sys.argv[1:])
