"""Bounds and routings from the models that leave the spectrum out."""

import math
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from anyroute.arrays import Floats
from anyroute.instances.graph import ArcPath
from anyroute.instances.rsa.options import Option, Requests
from anyroute.models.rsa.cliques import Triple, heavy_triples
from anyroute.models.rsa.flows import FlowModel
from anyroute.models.rsa.loads import LoadModel
from anyroute.models.rsa.parity import has_parity_rows, violated_parity_rows
from anyroute.solving.dual_bound import dual_bound
from anyroute.solving.highs import Mip
from anyroute.solving.mip.work import WorkClock
from anyroute.solving.run import Run
from anyroute.solving.steps import load

CLIQUES_PER_ROUND = 30
PARITY_ROUNDS = 5
TIME_SHARE = 0.25

PathPool = dict[tuple[int, int], list[ArcPath]]


def whole_bound(bound: float) -> int:
    """F is whole, so a bound rounds up, once the solver's tolerance is taken off."""
    return math.ceil(bound * (1 - 1e-7) - 1e-5) if bound > 0 else 0


def hold_occupied(run: Run, block: Any, mip: Mip, floor: int) -> int:
    """Count the occupied slots up to ``floor`` as load, and repeat while that lifts the LP."""
    columns = [mip.matrix.column(variable) for variable in block.held.values()]
    bits, counted = [run.problem.occupied_bits[resource] for resource in block.held], -1
    while bits and floor > counted:
        mip.set_bounds(columns, [(each & (1 << floor) - 1).bit_count() for each in bits], math.inf)
        counted = floor
        lp = mip.relax(run.budget.part(TIME_SHARE))
        if lp.x is not None:
            floor = max(floor, whole_bound(lp.bound))
    return floor


def work_of(mip: Mip) -> float:
    """About the seconds of the last run of HiGHS, from its size and its pivots."""
    size, info = mip.highs.getNumNz(), mip.highs.getInfo()
    pivots = max(0, info.simplex_iteration_count)
    if info.mip_node_count <= 0:
        return 0.005 + 5e-6 * size + 5e-5 * pivots
    return 0.02 + 6e-5 * size + pivots * (3e-4 + 2e-8 * size)


def bound_by_flows(
    run: Run,
    requests: Requests,
    pool: PathPool | None,
    clock: WorkClock | None = None,
    *,
    integral: bool,
    nodes: int,
) -> bool:
    """Raise the bound over all paths, and add the paths of a flow that meets it to a pool.

    Returns whether the model was solved.
    """
    clock = clock or WorkClock()
    with run.phase("build"):
        model = FlowModel(requests, integral=integral)
    mip = load(run, model, mip_max_nodes=nodes)
    highest = [mip.matrix.column(model.pyomo.F)]
    if integral:
        mip.set_bounds(highest, whole_bound(run.bound), math.inf)
    with run.phase("bound"):
        run.raise_bound(hold_occupied(run, model.pyomo, mip, whole_bound(run.bound)))
        if has_parity_rows(run.problem) and model.loads and "none" not in run.settings.cuts:
            _separate_parity(run, model, mip, clock)
        outcome = mip.solve(run.budget.part(TIME_SHARE if integral else 2 * TIME_SHARE))
        clock.book(work_of(mip))
        if outcome.status == "infeasible":
            run.prove_infeasible()
            return True
        run.raise_bound(whole_bound(outcome.bound))
        if (x := outcome.x) is None or pool is None or run.over:
            return outcome.status == "optimal"
        if not integral:  # shortening the MIP's flow would take as long as finding it
            mip.set_bounds(highest, 0, whole_bound(outcome.objective) + 1e-4)
            costs = {mip.matrix.column(var): slots for _, var, slots in model.arc_slots()}
            mip.set_costs([*highest, *costs], [0, *costs.values()])
            shortest = mip.solve(run.budget.part(TIME_SHARE), gap=0.02, start=x)
            clock.book(work_of(mip))
            x = x if shortest.x is None else shortest.x
        for source, target, arcs in model.paths(mip.matrix.values(x)):
            pool.setdefault((source, target), []).append(arcs)
    return outcome.status == "optimal"


def _separate_parity(run: Run, model: FlowModel, mip: Mip, clock: WorkClock) -> None:
    matrix, budget = mip.matrix, run.budget.part(TIME_SHARE)
    loads = matrix.sparse(model.loads[r] for r in range(len(model.loads)))
    highest = matrix.sparse([[(model.pyomo.F, 1.0)]])
    for _ in range(PARITY_ROUNDS):
        lp = mip.relax(budget)
        clock.book(work_of(mip))
        if lp.x is None:
            return
        run.raise_bound(whole_bound(lp.bound))
        found = [] if run.over else violated_parity_rows(run.problem, loads @ lp.x, lp.objective)
        rows = list(found)
        if not rows:
            return
        for row in rows:
            terms = csr_array(row.signs[None]) @ loads[row.fibres] - row.factor * highest
            mip.add_rows(csr_array(terms), -math.inf, row.crossing)
        run.cuts["parity"] += len(rows)
        run.statistics.current.cuts += len(rows)


class LoadSolver:
    """The load model over one list of paths, with the clique rows found so far.

    ``scarcity`` has the last LP's dual of each fibre, as a share of the greatest.
    """

    def __init__(self, run: Run, requests: Requests, clock: WorkClock | None = None) -> None:
        self.run, self._clock = run, clock or WorkClock()
        self.requests, self.stacked_width = requests, requests.stacked_width
        with run.phase("build"):
            self.model = LoadModel(requests)
        self.mip = load(run, self.model)
        matrix = self.mip.matrix
        self._highest = [matrix.column(self.model.pyomo.F)]
        self._columns = {key: matrix.column(var) for key, var in self.model.pyomo.y.items()}
        self._area = np.zeros(len(matrix.cost))
        for _, option, variable in self.model.uses:
            self._area[matrix.column(variable)] = option.width * len(option.path.arcs) ** 1.5
        self._cliques: list[Triple] = []
        row_of = {id(row): number for number, row in enumerate(matrix.constraints)}
        self._load_rows = {r: row_of[id(row)] for r, row in self.model.pyomo.load_row.items()}
        self.scarcity = np.zeros(run.problem.graph.resource_count)
        self._rng = np.random.default_rng(run.settings.seed)
        self._lightest: Floats | None = None
        self._proved = False
        self._forced = np.zeros(len(matrix.cost))
        # No solution over these paths ends below this slot.
        self.floor = max(min(each.lowest_end for each in g.options) for g in requests.groups)
        self.infeasible = False

    @property
    def lightest_load(self) -> float:
        """The heaviest load of the best routing found, but no less than the floor."""
        if self._lightest is None:
            return math.inf
        return max(self.floor, whole_bound(self._lightest[self._highest[0]]))

    def raise_floor(self, nodes: int) -> None:
        """Minimise the heaviest load. That bounds the run too if no path is missing."""
        if self._proved:
            return
        mip, run = self.mip, self.run
        with run.phase("bound"):
            mip.set_costs(range(len(self._area)), mip.matrix.cost)
            mip.set_bounds(self._highest, 0, math.inf)
            self.note(hold_occupied(run, self.model.pyomo, mip, self.floor))
            lp = mip.relax(run.budget.part(2 * TIME_SHARE))
            if lp.x is not None:
                self._forced, self.scarcity = self._forced_loads(), self._fibre_duals()
                self.note(lp.bound)
            mip.set_bounds(self._highest, self.floor, math.inf)
            mip.set_options(mip_max_nodes=nodes)
            if run.over:
                return
            gap = min(run.settings.gap, 1e-4)
            outcome = mip.solve(run.budget.part(TIME_SHARE), gap=gap)
        self._clock.book(work_of(mip))
        run.nodes += outcome.nodes
        self._proved = outcome.status != "stopped"
        self._lightest = lp.x if outcome.x is None else outcome.x
        if outcome.status == "infeasible":
            self.infeasible, self._lightest = True, None
            if self.requests.complete:
                run.prove_infeasible()
        else:
            self.note(outcome.bound)

    def _forced_loads(self) -> Floats:
        """For each column, a Lagrangean bound on the routings that use it, from the last LP."""
        program, duals = self.mip.snapshot(), self.mip.duals()[0]
        duals[np.isinf(np.where(duals > 0, program.row_lower, program.row_upper))] = 0.0
        reduced = program.cost - duals @ program.rows
        return dual_bound(program, duals, self.stacked_width) + np.maximum(reduced, 0.0)

    def _fibre_duals(self) -> Floats:
        """A path in a clique takes two of its fibres, so each bears half of the clique's dual."""
        duals, found = np.abs(self.mip.duals()[0]), np.zeros(len(self.scarcity))
        found[list(self._load_rows)] = duals[list(self._load_rows.values())]
        for triple, dual in zip(
            self._cliques, duals[len(duals) - len(self._cliques) :], strict=True
        ):
            found[list(triple)] += dual / 2
        return found / (found.max(initial=0.0) or 1.0)

    def short_routing(self, nodes: int, noise: float = 0.0) -> list[Option] | None:
        """A routing on few links that keeps the lightest load, with costs shaken by ``noise``."""
        x, mip = self._lightest, self.mip
        if x is None:
            return None
        band = self.lightest_load
        with self.run.phase("bound"):
            shaken = self._area * (1 + noise * self._rng.random(len(x)))
            mip.set_costs(range(len(x)), shaken)
            mip.set_bounds(self._highest, band, band)
            mip.set_options(mip_max_nodes=nodes)
            start = x.copy()
            start[self._highest] = band
            outcome = mip.solve(self.run.budget.part(TIME_SHARE / 2), gap=0.02, start=start)
        self._clock.book(work_of(mip))
        return self.model.routing(mip.matrix.values(x if outcome.x is None else outcome.x))

    def add_cliques(self, routing: list[Option]) -> bool:
        """Add the clique rows that a routing breaks. Returns whether there were any."""
        if "none" in self.run.settings.cuts:
            return False
        heavy = heavy_triples(routing, self.lightest_load)
        found = [each for each in heavy if each not in self._cliques]
        if not found:
            return False
        found = found[:CLIQUES_PER_ROUND]
        self._cliques += found
        self.mip.add_rows(self.mip.matrix.sparse(map(self.model.clique_row, found)), -math.inf, 0)
        self.run.cuts["clique"] += len(found)
        self.run.statistics.current.cuts += len(found)
        self._proved = False
        return True

    def within(self, band: int) -> Requests:
        """Drop the options whose reduced cost shows that they lift the load above ``band``."""
        groups, forced = self.requests.groups, self._forced.tolist()

        def possible(g: int, p: int) -> bool:
            fits = groups[g].options[p].lowest_end <= band
            return fits and whole_bound(forced[self._columns[g, p]]) <= band

        return self.requests.keeping(possible)

    def note(self, bound: float) -> None:
        """Take a bound for the solutions over these paths."""
        self.floor = max(self.floor, whole_bound(bound))
        if self.requests.complete:
            self.run.raise_bound(self.floor)
