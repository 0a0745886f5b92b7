"""What the tasks share that close the gap between a routing and the splittable bound."""

from anyroute.arrays import Floats
from anyroute.heuristics import Search
from anyroute.heuristics.cfa.costs import cost_scale
from anyroute.heuristics.cfa.incumbent import Incumbent
from anyroute.heuristics.cfa.search import Annealer
from anyroute.instances.cfa.layout import FlowLayout, PathTable
from anyroute.solutions.cfa import FlowAssignment
from anyroute.solving.cfa.decomposition import Subproblem
from anyroute.solving.cfa.relaxation import Relaxed
from anyroute.solving.cfa.simple_bounds import objective_step
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.work import WorkClock
from anyroute.solving.run import Run
from anyroute.solving.run_progress import RunProgress


class FlowSearch(RunProgress):
    """It is also the scheduler's `Progress`. ``scale`` turns the kernels' costs into the problem's.

    ``node`` is the last open node of the tree, with a bound for each of its paths. An instance
    that is ``small`` may get that tree, and ``has_tree`` says that it does. The search
    ``has_ended`` once HiGHS has had its turn.
    """

    def __init__(self, run: Run, splittable: Relaxed, start: PathTable, *, small: bool) -> None:
        self.run, self.splittable, self.small = run, splittable, small
        self.layout: FlowLayout = run.problem.layout
        self.scale, self.clock = cost_scale(run.problem), WorkClock()
        self.tuning = Tuning(run.settings.tuning)
        self.best = Incumbent(self.layout, Search(budget=run.budget, offer=self._offer), 0.0)
        self.best.consider(start)
        self.has_tree = self.has_ended = False
        self.node: tuple[Subproblem, Floats] | None = None
        self._annealer = Annealer(self.best, run.settings.seed + 1)

    def slack(self) -> float:
        """How far above the splittable bound a better routing can lie, with room for rounding."""
        best, step = self.run.objective, objective_step(self.layout)
        return max(0.0, best - 0.99 * step - self.splittable.bound) + 1e-6 * best

    def anneal(self, start: PathTable, moves: int, heat: float) -> None:
        run = self.run
        if not run.over:
            with run.phase("heuristic"):
                enough = run.bound / self.scale * (1 + 0.99 * run.settings.gap)
                self._annealer.cool(start, moves, run.budget, heat=heat, enough=enough)

    def raise_bound(self, bound: float) -> None:
        """It is in the kernels' units."""
        run, before = self.run, self.run.bound
        run.raise_bound(bound * self.scale)
        run.statistics.current.bounds += run.bound > before

    def _offer(self, solution: FlowAssignment) -> None:
        run, before = self.run, self.run.objective
        run.offer(solution)
        run.statistics.current.solutions += run.objective < before
