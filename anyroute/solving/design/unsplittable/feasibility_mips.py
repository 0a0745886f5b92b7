"""Asks HiGHS whether a small MIP has a solution, and counts the work."""

from anyroute.arrays import Floats
from anyroute.budget import Budget
from anyroute.solving.design.unsplittable.packing import FITS, REFUTED, UNDECIDED
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import Matrix

# Work for a solve, and for each column in a solve and in a node. For a pivot, for each binary.
CALL_WORK, SOLVE_WORK, NODE_WORK, PIVOT_WORK = 0.015, 3e-6, 1e-6, 6e-8
# Any solution will do. Restarts and these two searches cost more than they save on so small a MIP.
OPTIONS = {
    "mip_max_improving_sols": 1,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_heuristic_run_feasibility_jump": False,
}
# Where the local search looks for solutions, plain branching refutes about twice as soon.
TO_REFUTE = {
    "mip_heuristic_effort": 0.0,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}
# HiGHS counts nodes in 32 bits.
MOST_NODES = 10**9


class FeasibilityMips:
    def __init__(self, seed: int, budget: Budget, *, to_refute: bool = False) -> None:
        self.work = 0.0
        self._seed, self._budget = seed, budget
        self._options = {**OPTIONS, **(TO_REFUTE if to_refute else {})}

    def solve(self, matrix: Matrix, nodes: int) -> tuple[int, Floats | None]:
        """`FITS` with a solution, `REFUTED`, or `UNDECIDED` after so many ``nodes``."""
        mip = Mip(matrix, seed=self._seed, mip_max_nodes=min(nodes, MOST_NODES), **self._options)
        outcome = mip.solve(self._budget)
        pivots = max(0, mip.highs.getInfo().simplex_iteration_count)
        self.work += CALL_WORK + PIVOT_WORK * pivots * int(matrix.integer.sum())
        self.work += (SOLVE_WORK + NODE_WORK * outcome.nodes) * len(matrix.cost)
        if outcome.x is None:
            return REFUTED if outcome.status == "infeasible" else UNDECIDED, None
        return FITS, outcome.x
