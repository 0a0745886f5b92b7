"""What the tasks of the exact method share: the paths in play, and the load model over them."""

from anyroute.arrays import Floats
from anyroute.instances.graph import ArcPath
from anyroute.instances.paths import PathFinder
from anyroute.instances.rsa.options import (
    PathLister,
    Requests,
    SpectrumPlan,
    destinations,
    list_requests,
)
from anyroute.instances.rsa.problem import PAPER_PATHS
from anyroute.solutions.rsa.plans import solution_of
from anyroute.solving.mip.work import WorkClock
from anyroute.solving.rsa.routing import LoadSolver, PathPool, whole_bound
from anyroute.solving.run import Run
from anyroute.solving.run_progress import RunProgress

# Under free routing the lists stop growing at this many options, unless they hold no better
# solution. Then they stop at ten times as many.
MAX_OPTIONS = 20_000
# The work of listing one option and of putting it into the load model.
OPTION_WORK = 1e-4
# A generated route comes in so many variants over parallel fibres.
PRICED_VARIANTS = 3


class SearchContext(RunProgress):
    """Under free routing the ``pool`` has the paths that the relaxations have generated.

    ``routed`` is first fit's last plan on a routing of the lightest load.
    """

    def __init__(self, run: Run) -> None:
        self.run, self.clock = run, WorkClock()
        self.pool: PathPool = {}
        self.loads: LoadSolver | None = None
        self.routed: SpectrumPlan | None = None
        self.priced_at: set[bytes] = set()  # the duals at which paths have been generated
        self._lister = PathLister(run.problem)
        self._count = 0
        self._priced: dict[tuple[int, int], dict[ArcPath, None]] = {}

    @property
    def floor(self) -> int:
        """No solution over the paths in play ends below this slot."""
        return max(self.loads.floor if self.loads else 0, whole_bound(self.run.bound))

    @property
    def ceiling(self) -> int:
        """The highest F that would be news."""
        assert self.loads is not None
        most = min(self.loads.stacked_width, max(self.run.problem.slot_limits, default=0))
        return int(min(most, self.run.objective - 1))

    @property
    def may_improve(self) -> bool:
        """Whether the paths in play may hold a better solution."""
        return self.loads is not None and not self.loads.infeasible and self.floor <= self.ceiling

    @property
    def may_grow(self) -> bool:
        if self.loads is None:
            return True
        requests, most = self.loads.requests, MAX_OPTIONS if self.may_improve else 10 * MAX_OPTIONS
        return not requests.complete and requests.option_count <= most

    def shortest_options(self) -> Requests:
        """One path to each destination, for a model that needs only the groups of requests."""
        with self.run.phase("paths"):
            return list_requests(self._lister, 1)

    def grow(self) -> None:
        """List the candidates, or under free routing the pool and ever more shortest paths."""
        run, many = self.run, self.loads is not None and self.loads.requests.option_count > 2000
        self._count = self._count * (2 if many else 4) or run.problem.path_count or PAPER_PATHS
        with run.phase("paths"):
            requests = list_requests(self._lister, self._count, self.pool)
        self.clock.book(OPTION_WORK * requests.option_count)
        if not requests.routable and requests.complete:
            run.prove_infeasible()
        if requests.routable and not run.over:
            self.loads = LoadSolver(run, requests, self.clock)

    def generate_paths(self, price: Floats, most: int) -> None:
        """Note up to so many cheapest paths to each destination, for `generated_options`."""
        problem, graph = self.run.problem, self.run.problem.graph
        finder, index = (
            PathFinder(graph, price[graph.resource].tolist()),
            problem.network.node_index,
        )
        trips = dict.fromkeys(
            (index[demand.source], target, demand.max_hops)
            for demand in problem.requests
            for target in destinations(problem, demand)
        )
        count = min(most, MAX_OPTIONS // len(trips))
        with self.run.phase("paths"):
            for source, target, hops in trips if count else ():
                found = finder.routes(source, target, count, hops, PRICED_VARIANTS)
                self._priced.setdefault((source, target), {}).update(dict.fromkeys(found))
        self.clock.book(OPTION_WORK * count * len(trips))

    def generated_options(self) -> Requests:
        """The paths in play and the generated ones, which the load model goes without."""
        ends = self.pool.keys() | self._priced.keys()
        extra = {each: [*self.pool.get(each, ()), *self._priced.get(each, ())] for each in ends}
        with self.run.phase("paths"):
            return list_requests(self._lister, self._count, extra)

    def offer(self, plan: SpectrumPlan) -> bool:
        """Whether the verifier takes the plan."""
        run, before = self.run, self.run.objective
        feasible = run.offer(solution_of(run.problem, plan)) is not None
        run.statistics.current.solutions += run.objective < before
        return feasible
