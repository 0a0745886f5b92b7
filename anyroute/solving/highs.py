"""The HiGHS adapter: one persistent solver, whose rows and bounds change between runs."""

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import csc_array, csr_array, diags_array

from anyroute.budget import Budget
from anyroute.errors import InputError
from anyroute.instances.graph import Floats
from anyroute.models.model import Assignment
from anyroute.solving.dual_bound import dual_bound
from anyroute.solving.matrix import Matrix
from anyroute.solving.outcome import Hooks, Outcome
from anyroute.solving.scaling import Prices, cost_factor, scale, scale_rows

__all__ = ["Hooks", "Mip", "Outcome", "current_threads"]

_Status = highspy.HighsModelStatus
_INFEASIBLE = (
    _Status.kInfeasible,
    _Status.kUnboundedOrInfeasible,
)  # only a user's may be unbounded
_AT_A_LIMIT = (
    _Status.kTimeLimit,
    _Status.kInterrupt,
    _Status.kIterationLimit,
    _Status.kSolutionLimit,
    _Status.kObjectiveTarget,
    _Status.kObjectiveBound,
)

# Below this size an LP ends sooner than a callback on each simplex iteration pays off.
_WATCHED_NONZEROS = 200_000
# Each search after the first has found a cost that is smaller by orders of magnitude.
_MAX_SEARCHES = 5

# HiGHS fixes its thread count at the first run in each Python thread, and refuses any other after
# that. So every solve has a Python thread of its own, and sets this once for all its programs.
current_threads: ContextVar[int] = ContextVar("current_threads", default=1)

Callbacks = Mapping[Any, Callable[[Any], None]]


class Mip:
    """A mixed-integer program held by HiGHS. ``options`` are HiGHS's own.

    All that goes in or comes out is in the matrix's units; `highs` itself holds those of `scale`.
    If ``loosened``, HiGHS holds a relaxation: bounds hold, but a solution may miss a row or be
    fractional. If ``fragile``, its tree proves nothing, and only LPs give bounds.
    """

    def __init__(self, matrix: Matrix, *, seed: int = 0, **options: Any) -> None:
        self.matrix = matrix
        scaled = scale(matrix)
        held = scaled.matrix
        self.loosened, self.fragile = scaled.loosened, scaled.fragile
        self._unit, self._row_factor, self._reach = scaled.unit, scaled.row_factor, scaled.reach
        self._nonnegative = held.lower >= 0
        self._whole = np.flatnonzero(held.integer).astype(np.int32)
        self._integral = False
        self._factor = cost_factor(held.cost)
        self.highs = highspy.Highs()
        self.set_options(log_to_console=False, output_flag=False, random_seed=seed, **options)
        rows = held.rows
        shape = rows.shape[1], rows.shape[0], rows.nnz
        form = highspy.MatrixFormat.kRowwise, highspy.ObjSense.kMinimize
        costs = self._factor * held.offset, self._factor * held.cost
        ranges = held.lower, held.upper, held.row_lower, held.row_upper
        continuous = np.zeros(rows.shape[1], dtype=np.int32)
        status = self.highs.passModel(*shape, *form, *costs, *ranges, *_packed(rows), continuous)
        _check(status, "the model")

    @property
    def row_count(self) -> int:
        return self.highs.getNumRow()

    @property
    def kept_whole(self) -> NDArray[np.bool_]:
        """The integer columns, without those whose values are too large for the solver."""
        return np.isin(np.arange(len(self._unit)), self._whole)

    def tighten_tolerance(self) -> None:
        """HiGHS allows nothing below 1e-10, and sums of large values are less exact than that."""
        self.set_options(primal_feasibility_tolerance=1e-10 if self._reach <= 1e4 else 1e-9)

    def set_options(self, **options: Any) -> None:
        for name, value in options.items():
            if self.highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                raise ValueError(f"HiGHS refuses the option {name} = {value!r}")

    def add_rows(self, rows: csr_array, lower: ArrayLike, upper: ArrayLike) -> None:
        count = rows.shape[0]
        low, high = (np.broadcast_to(np.asarray(side, float), count) for side in (lower, upper))
        new = scale_rows(rows, low.copy(), high.copy(), self._unit, self._nonnegative)
        status = self.highs.addRows(count, new.lower, new.upper, rows.nnz, *_packed(new.rows))
        _check(status, "new rows")
        self._row_factor = np.concatenate([self._row_factor, new.factor])
        self.loosened |= new.loosened
        self.fragile |= new.fragile

    def delete_rows(self, rows: ArrayLike) -> None:
        indices = np.sort(np.asarray(rows, dtype=np.int32))
        _check(self.highs.deleteRows(len(indices), indices), "to delete rows")
        self._row_factor = np.delete(self._row_factor, indices)

    def add_columns(self, columns: csc_array, cost: ArrayLike = 0.0) -> None:
        """Append continuous, non-negative columns. `matrix` does not list them."""
        count = columns.shape[1]
        starts, rows, values = _packed(columns)
        entries = columns.nnz, starts, rows, values * self._row_factor[rows]
        zeros, unbounded = np.zeros(count), np.full(count, np.inf)
        costs = zeros + self._factor * np.asarray(cost, float)
        _check(self.highs.addCols(count, costs, zeros, unbounded, *entries), "new columns")
        self._unit = np.concatenate([self._unit, zeros + 1])
        self._nonnegative = np.concatenate([self._nonnegative, zeros == 0])

    def set_bounds(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        indices = np.asarray(columns, dtype=np.int32)
        ends = (np.asarray(end, float) / self._unit[indices] for end in (lower, upper))
        _check(self.highs.changeColsBounds(len(indices), indices, *ends), "new bounds")

    def set_costs(self, columns: ArrayLike, costs: ArrayLike) -> None:
        indices = np.asarray(columns, dtype=np.int32)
        scaled = self._factor * self._unit[indices] * np.asarray(costs, float)
        _check(self.highs.changeColsCost(len(indices), indices, scaled), "new costs")

    @contextmanager
    def bounded(self, columns: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> Iterator[None]:
        """Change some bounds for a while, then restore those of the matrix."""
        indices = np.asarray(columns, dtype=int)
        self.set_bounds(indices, lower, upper)
        try:
            yield
        finally:
            self.set_bounds(indices, self.matrix.lower[indices], self.matrix.upper[indices])

    def snapshot(self) -> Matrix:
        """The matrix with the rows that the solver holds now."""
        held, factor = _as_matrix(self.highs.getLp()), self._row_factor
        rows = csr_array(diags_array(1 / factor) @ held.rows @ diags_array(1 / self._unit))
        lower, upper = held.row_lower / factor, held.row_upper / factor
        return replace(self.matrix, rows=rows, row_lower=lower, row_upper=upper)

    def duals(self) -> tuple[Floats, Floats]:
        """The row duals and the reduced costs of the last LP."""
        solution = self.highs.getSolution()
        return (
            np.array(solution.row_dual) * (self._row_factor / self._factor),
            np.array(solution.col_dual) / (self._unit * self._factor),
        )

    def row_values(self) -> Floats:
        """Each row's left side in the last LP."""
        return np.array(self.highs.getSolution().row_value) / self._row_factor

    def relax(self, budget: Budget) -> Outcome:
        """Solve the LP relaxation, from the last basis if there is one."""
        return self._relax(budget, self._factor)

    def solve(
        self,
        budget: Budget,
        *,
        gap: float = 1e-4,
        start: Floats | None = None,
        hooks: Hooks | None = None,
    ) -> Outcome:
        """Branch and cut. It starts again at other `Prices` if a solution is too cheap for them."""
        if not len(self._unit):
            return self._without_columns()
        held = self.highs.getLp()
        cost, lower = np.array(held.col_cost_) / self._factor, np.array(held.col_lower_)
        value = _Valuation(cost, self.matrix.offset, lower, self._whole, self._unit)
        best = Outcome("stopped", start, math.inf if start is None else value(start))
        outcomes = []
        for _ in range(_MAX_SEARCHES):
            known = None if best.x is None else best.objective
            prices = Prices.around(known, cost, self._factor, lower, self._reach)
            with self._priced(prices, cost):
                if len(self._whole):
                    last = self._search(budget, gap, best.x, hooks or Hooks(), prices, value)
                else:
                    last = self._relax(budget, prices.factor)
            outcomes.append(last)
            if last.x is None:
                break
            objective = value(last.x)
            if len(outcomes) == 1 or objective <= best.objective:
                best = replace(last, objective=objective)
            if not objective or prices.resolve(objective) or budget.expired:
                break
        if len(outcomes) == 1 and last.x is None:
            return last
        bound = max(each.bound if each.status != "infeasible" else -math.inf for each in outcomes)
        nodes = sum(each.nodes for each in outcomes)
        status = last.status if last.x is not None else "stopped"
        accepted = start is not None and outcomes[0].start_accepted
        return Outcome(status, best.x, best.objective, bound, nodes, accepted)

    def complete(self, assignment: Assignment, budget: Budget) -> Outcome:
        """The cheapest solution with the given values; ``infeasible`` if the rows forbid them."""
        given = {self.matrix.column(variable): value for variable, value in assignment}
        columns = np.array(sorted(given), dtype=int)
        values = np.array([given[column] for column in columns], dtype=float)
        outside = np.maximum(
            self.matrix.lower[columns] - values, values - self.matrix.upper[columns]
        )
        if (outside > 1e-6).any():
            return Outcome("infeasible")
        free_integers = not np.isin(self._whole, columns).all()
        with self.bounded(columns, values, values):
            outcome = self.solve(budget) if free_integers else self.relax(budget)
        self._clear()
        return replace(outcome, bound=-math.inf)

    def _relax(self, budget: Budget, factor: float) -> Outcome:
        if not len(self._unit):
            return self._without_columns()
        self._set_integral(False)
        watched = self.highs.getNumNz() > _WATCHED_NONZEROS
        events = (self.highs.cbSimplexInterrupt, self.highs.cbIpmInterrupt) if watched else ()
        status = self._run(budget, dict.fromkeys(events, lambda e: e.interrupt(budget.expired)))
        if status != _Status.kOptimal:
            return self._without_solution(status)
        program, solution = self.highs.getLp(), self.highs.getSolution()
        objective = self.highs.getObjectiveValue()

        def bound() -> float:
            return dual_bound(_as_matrix(program), np.array(solution.row_dual), objective) / factor

        return Outcome("optimal", self._unit * solution.col_value, objective / factor, bound)

    def _search(
        self,
        budget: Budget,
        gap: float,
        start: Floats | None,
        hooks: Hooks,
        prices: Prices,
        value: "_Valuation",
    ) -> Outcome:
        first_incumbent: list[float] = []
        too_cheap = False

        def poll(event: Any) -> None:
            if not first_incumbent:
                first_incumbent.append(event.data_out.mip_primal_bound / prices.factor)
            bound = event.data_out.mip_dual_bound / prices.factor
            if hooks.on_bound and math.isfinite(bound) and not self.fragile:
                hooks.on_bound(prices.safe(bound))
            stop = too_cheap or budget.expired or (hooks.should_stop and hooks.should_stop())
            event.interrupt(bool(stop))

        def improve(event: Any) -> None:
            nonlocal too_cheap
            x = self._unit * event.data_out.mip_solution
            cost = value(x)
            too_cheap = bool(cost) and not prices.resolve(cost)
            if hooks.on_solution:
                hooks.on_solution(cost, x)

        self._set_integral(True)
        self._clear()  # else HiGHS tries to repair the last LP solution into a start
        if start is not None:
            solution = highspy.HighsSolution()
            solution.col_value = start / self._unit
            _check(self.highs.setSolution(solution), "the start")
        # A little inside the target, so that rounding cannot leave the final gap outside it.
        self.set_options(mip_rel_gap=0.99 * gap, mip_abs_gap=1e-9)
        callbacks = {self.highs.cbMipInterrupt: poll, self.highs.cbMipImprovingSolution: improve}
        outcome = self._tree_outcome(self._run(budget, callbacks), prices)
        if start is None:
            return outcome
        held, cost = first_incumbent[0] if first_incumbent else outcome.objective, value(start)
        slack = 1e-6 * (1 / prices.factor + abs(cost))
        return replace(outcome, start_accepted=bool(held <= cost + slack))

    def _tree_outcome(self, status: Any, prices: Prices) -> Outcome:
        info = self.highs.getInfo()
        nodes = max(0, info.mip_node_count)
        if status in _INFEASIBLE:
            return replace(self._without_solution(status), nodes=nodes)
        trusted = info.valid and not self.fragile and status in (_Status.kOptimal, *_AT_A_LIMIT)
        bound = prices.safe(info.mip_dual_bound / prices.factor) if trusted else -math.inf
        if info.primal_solution_status != highspy.kSolutionStatusFeasible:
            return Outcome("stopped", bound=bound, nodes=nodes)
        x = self._unit * self.highs.getSolution().col_value
        objective = info.objective_function_value / prices.factor
        proved = trusted and status == _Status.kOptimal
        return Outcome("optimal" if proved else "stopped", x, objective, bound, nodes)

    def _without_solution(self, status: Any) -> Outcome:
        if status in _INFEASIBLE and not self.fragile:
            return Outcome("infeasible", bound=math.inf)
        return Outcome("stopped")

    def _run(self, budget: Budget, callbacks: Callbacks) -> Any:
        """After a numerical failure, HiGHS gets one more try from nothing, without presolve."""
        status = self._run_once(budget, callbacks)
        if status == _Status.kMemoryLimit:
            raise MemoryError("HiGHS ran out of memory")
        if status not in (_Status.kOptimal, *_INFEASIBLE, *_AT_A_LIMIT):
            self._clear()
            self.set_options(presolve="off")
            status = self._run_once(budget, callbacks)
        return status

    def _run_once(self, budget: Budget, callbacks: Callbacks) -> Any:
        # For an LP, HiGHS compares its limit with the time of all its runs together.
        spent = 0.0 if self._integral else self.highs.getRunTime()
        self.set_options(threads=current_threads.get(), time_limit=spent + budget.remaining)
        for event, callback in callbacks.items():
            event.subscribe(callback)
        try:
            failed = self.highs.run() == highspy.HighsStatus.kError
        finally:
            for event, callback in callbacks.items():
                event.unsubscribe(callback)
        status = self.highs.getModelStatus()
        return _Status.kSolveError if failed and status != _Status.kMemoryLimit else status

    @contextmanager
    def _priced(self, prices: Prices, cost: Floats) -> Iterator[None]:
        def install(costs: Floats, factor: float) -> None:
            every = np.arange(len(costs), dtype=np.int32)
            _check(self.highs.changeColsCost(len(costs), every, costs), "new costs")
            _check(self.highs.changeObjectiveOffset(factor * self.matrix.offset), "new costs")

        usual = self._factor * cost
        if prices.factor == self._factor and np.array_equal(prices.cost, usual):
            yield
            return
        install(prices.cost, prices.factor)
        try:
            yield
        finally:
            install(usual, self._factor)

    def _clear(self) -> None:
        _check(self.highs.clearSolver(), "to forget its basis")

    def _set_integral(self, integral: bool) -> None:
        if integral != self._integral:
            kinds = np.full(len(self._whole), int(integral), dtype=np.uint8)
            status = self.highs.changeColsIntegrality(len(kinds), self._whole, kinds)
            _check(status, "integer variables")
            self._integral = integral

    def _without_columns(self) -> Outcome:
        held = self.highs.getLp()
        if max(held.row_lower_, default=0) > 0 or min(held.row_upper_, default=0) < 0:
            return Outcome("infeasible", bound=math.inf)
        return Outcome("optimal", np.zeros(0), self.matrix.offset, self.matrix.offset)


class _Valuation:
    """A point's true cost, without the solver's noise, which a prohibitive cost would blow up."""

    def __init__(
        self, cost: Floats, offset: float, lower: Floats, whole: ArrayLike, unit: Floats
    ) -> None:
        self._cost, self._offset, self._lower, self._unit = cost, offset, lower, unit
        self._whole = np.asarray(whole)

    def __call__(self, x: Floats) -> float:
        point = np.maximum(x / self._unit, self._lower)
        point[self._whole] = point[self._whole].round()
        total = float(self._cost @ point + self._offset)
        return total if abs(total) > 1e-9 * np.abs(self._cost * point).sum() else 0.0


def _check(status: Any, what: str) -> None:
    """A warning is no failure: it tells of empty ranges, or of zeros that were dropped."""
    if status == highspy.HighsStatus.kError:
        raise InputError(
            f"HiGHS refused {what}; the problem's numbers may be too large or too far apart"
        )


def _packed(entries: csr_array | csc_array) -> tuple[Any, Any, Floats]:
    starts, indices = entries.indptr.astype(np.int32), entries.indices.astype(np.int32)
    return starts, indices, np.asarray(entries.data, float)


def _as_matrix(program: Any) -> Matrix:
    held = program.a_matrix_
    arrays = np.array(held.value_, float), np.array(held.index_, int), np.array(held.start_)
    form = csc_array if held.format_ == highspy.MatrixFormat.kColwise else csr_array
    rows = csr_array(form(arrays, shape=(program.num_row_, program.num_col_)))
    sides = np.array(program.row_lower_), np.array(program.row_upper_)
    ends = np.array(program.col_lower_), np.array(program.col_upper_)
    cost = np.array(program.col_cost_)
    return Matrix(cost, program.offset_, rows, *sides, *ends, np.zeros(len(cost), dtype=bool))
