"""What a finished run may claim, as a result."""

import math
import warnings

from anyroute.solving.result import Result, Status, Stop, relative_gap
from anyroute.solving.run import SOLVER, Run
from anyroute.solving.settings import OPTIMALITY_GAP
from anyroute.version import versions


def conclude(run: Run, stop: Stop | None) -> Result:
    with run.phase("verify"):
        run.settle()
    solution, objective, bound = run.snapshot()
    infeasible = run.infeasible
    for cause in dict.fromkeys(run.later_warnings):
        warnings.warn(cause, RuntimeWarning, stacklevel=3)
    if run.contradicted:
        cause = "the solver's bound contradicts a verified solution, and was discarded"
        warnings.warn(cause, RuntimeWarning, stacklevel=3)
        run.message = cause
    # The bound 0 is news only when a solution reaches it.
    informative = not infeasible and math.isfinite(bound) and (bound != 0 or objective == 0)
    known_bound = min(bound, objective) if informative else None
    gap = relative_gap(objective, known_bound)
    status: Status = "infeasible" if infeasible else "no_solution"
    if solution is not None:
        status = "optimal" if gap is not None and gap <= OPTIMALITY_GAP else "feasible"
    details = dict(run.details)
    if run.separation.seconds:
        details["separation_seconds"] = run.separation.seconds
    message = details.pop("message", None)
    nodes = run.nodes if details.pop("nodes_reported", True) else None
    trace = [(seconds, if_finite(cost), if_finite(low) or None) for seconds, cost, low in run.trace]
    seconds = run.budget.elapsed
    return Result(
        run.problem,
        status,
        stop or _stop(run, status, gap),
        if_finite(objective),
        known_bound,
        solution,
        seconds,
        run.message or _default_message(run, status, message),
        run.phases,
        dict(run.cuts),
        *_root_bounds(run),
        run.start_cost,
        run.start_accepted,
        nodes,
        details,
        run.settings.to_dict(),
        versions("pyomo", "highspy"),
        (*trace, (seconds, if_finite(objective), known_bound)),
        run.statistics.rows(),
    )


def _root_bounds(run: Run) -> tuple[float | None, float | None]:
    """The bound before cuts still holds after them, also where the limit has ended the root."""
    before, after = (
        None if bound is None or run.refutes(bound) or run.distrusts(SOLVER) else if_finite(bound)
        for bound in (run.root_bound_before, run.root_bound_after)
    )
    return before, after if before is None or after is None else max(before, after)


def _stop(run: Run, status: Status, gap: float | None) -> Stop:
    if gap is not None and gap <= run.settings.gap:
        return "finished" if status == "optimal" else "gap_limit"
    node_limit = run.settings.node_limit
    if node_limit is not None and run.nodes >= node_limit and status != "infeasible":
        return "node_limit"
    # A search that paces itself by the clock leaves some time for the verifier.
    out_of_time = run.budget.spent >= 0.9 * run.allowed
    return "time_limit" if out_of_time and status != "infeasible" else "finished"


def _default_message(run: Run, status: Status, from_heuristic: str | None) -> str | None:
    if status == "infeasible":
        return "no solution satisfies " + ("the model" if run.extended else "all constraints")
    if status == "no_solution":
        return from_heuristic or run.caveat or "no solution was found, and none was ruled out"
    return None if status == "optimal" or run.closed else run.caveat


def if_finite(value: float) -> float | None:
    return value if math.isfinite(value) else None
