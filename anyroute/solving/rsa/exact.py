"""The exact method: bound by routing alone, pack to meet the bound, and close what is left.

It works in rounds of growing effort. Effort is counted in nodes, orders and insertions, so the
answer depends on the clock only when the time limit cuts in.
"""

import math
from collections.abc import Iterator
from itertools import count

from anyroute.heuristics.rsa.ordering import pack_in_order
from anyroute.instances.rsa.options import Option, PathLister, Requests, SpectrumPlan, list_requests
from anyroute.instances.rsa.problem import PAPER_PATHS
from anyroute.models.model import Model
from anyroute.models.rsa.pairwise import PairwiseModel, row_terms
from anyroute.models.rsa.slots import SlotModel, slot_terms
from anyroute.solutions.rsa import RSASolution
from anyroute.solutions.rsa.plans import plan_of, solution_of
from anyroute.solving.rsa.blocking import block_least
from anyroute.solving.rsa.large import is_large, search_wavelengths, start_large
from anyroute.solving.rsa.routing import (
    LoadSolver,
    PathPool,
    bound_by_flows,
    whole_bound,
)
from anyroute.solving.run import Run
from anyroute.solving.steps import branch, load, run_heuristic
from anyroute.tolerance import fits

# The effort of the first round; each later one has GROWTH times as much.
NODES = 50
PLACEMENTS = 30_000
SLICES = 8
MODEL_TERMS = 30_000
GROWTH = 3
MAX_EFFORT = 3**12

CLIQUE_ROUNDS = 20
MAX_MODEL_TERMS = 3_000_000
MAX_OPTIONS = 20_000
MAX_INTEGER_FLOWS = 20_000


def exact(run: Run) -> None:
    if not run.problem.requests:
        run.offer(solution_of(run.problem, []))
        return
    if run.problem.may_block:
        block_least(run)
        return
    wavelength_search: Iterator[RSASolution | None] = iter(())
    if is_large(run.problem):
        wavelength_search = start_large(run)
    else:
        run_heuristic(run)
    paths = _Paths(run)
    for number in count():
        effort = min(GROWTH**number, MAX_EFFORT)
        search_wavelengths(run, wavelength_search, effort)
        if run.over:
            return
        loads = paths.loads(number, effort)
        if paths.exhausted:
            return
        if loads is not None:
            for step in (_route_and_pack, _close_if_small, _eject, _close):
                if not run.over and not loads.infeasible:
                    step(run, loads, effort)


class _Paths:
    """The paths in play. Under free routing they grow each round, until they are all there."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self._lister = PathLister(run.problem)
        self._pool: PathPool = {}
        self._count = run.problem.path_count or PAPER_PATHS
        self._loads: LoadSolver | None = None
        # The paths in play hold no better solution, and there is no room for more.
        self.exhausted = False

    def loads(self, number: int, effort: int) -> LoadSolver | None:
        run, known = self._run, self._loads
        if known and known.requests.complete:
            return known
        if known and known.requests.option_count > MAX_OPTIONS:
            if not known.infeasible and _floor(run, known) <= _ceiling(run, known):
                return known
            self.exhausted = known.requests.option_count > 10 * MAX_OPTIONS
            if self.exhausted:
                return None
        if number:
            self._count *= 2 if known and known.requests.option_count > 2000 else 4
        requests = self._list()
        if not requests.complete and (number == 0 or self._whole_flows_may_help(requests)):
            bound_by_flows(run, requests, self._pool, integral=number > 0, nodes=NODES * effort)
            requests = self._list()
        if not requests.routable and requests.complete:
            run.prove_infeasible()
        if requests.routable and not run.over:
            self._loads = LoadSolver(run, requests)
        return self._loads

    def _list(self) -> Requests:
        with self._run.phase("paths"):
            return list_requests(self._lister, self._count, self._pool)

    def _whole_flows_may_help(self, requests: Requests) -> bool:
        """They cannot raise a bound that some routing already meets."""
        if self._loads and self._loads.lightest_load <= self._run.bound:
            return False
        demands = requests.problem.requests
        commodities = len({(demand.source, demand.volume) for demand in demands})
        return commodities * requests.problem.graph.arc_count <= MAX_INTEGER_FLOWS


def _route_and_pack(run: Run, loads: LoadSolver, effort: int) -> None:
    """Pack routings of the lightest load by first fit, and add the clique rows that they break."""
    size = len(run.problem.requests)
    orders = max(3, PLACEMENTS * effort // max(size, 300))
    for _ in range(CLIQUE_ROUNDS):
        loads.raise_floor(NODES * effort)
        routing = None if run.over else loads.short_routing(NODES, noise=float(effort > 1))
        if routing is None:
            return
        again = loads.add_cliques(routing)
        with run.phase("packing"):
            seed = run.settings.seed + effort
            plan = pack_in_order(
                routing, loads.floor, 1 if again else orders, seed, run.budget.part(0.2)
            )
            if _has_servers(loads.requests, routing):
                _offer(run, plan)
        if run.over or not again:
            return


def _has_servers(requests: Requests, routing: list[Option]) -> bool:
    """A routing that is rounded from the LP may overfill a data centre."""
    used = dict.fromkeys(requests.servers, 0.0)
    for group, option in zip(requests.group_of, routing, strict=True):
        if option.path.replica is not None:
            used[option.path.replica] += group.servers
    return all(fits(used[node], count) for node, count in requests.servers.items())


def _eject(run: Run, loads: LoadSolver, effort: int) -> None:
    """Aim at the floor; after each miss, aim halfway between that and the best solution."""
    from anyroute.heuristics.rsa.ejection import fit_below  # most solves end without Numba

    missed = _floor(run, loads) - 1
    band = missed + 1
    with run.phase("packing"):
        while band <= _ceiling(run, loads) and not run.over:
            start = None if run.solution is None else plan_of(loads.requests, run.solution)
            seed = run.settings.seed + effort
            plan = fit_below(
                loads.within(band), band, start, SLICES * effort, seed, run.budget.part(0.3)
            )
            if plan is None or not _offer(run, plan):
                missed = band
            band = max(missed + 1, (missed + 1 + _ceiling(run, loads) + 1) // 2)


def _close_if_small(run: Run, loads: LoadSolver, effort: int) -> None:
    """HiGHS settles a small model in less time than it takes to load the ejection kernel."""
    if effort == 1:
        _search_model(run, loads, MODEL_TERMS, NODES)


def _close(run: Run, loads: LoadSolver, effort: int) -> None:
    if effort > 1:
        _search_model(run, loads, min(MODEL_TERMS * effort, MAX_MODEL_TERMS), NODES * effort)


def _search_model(run: Run, loads: LoadSolver, terms: int, nodes: int) -> None:
    """Search for a better solution with the first model that has at most so many ``terms``."""
    floor, band = _floor(run, loads), _ceiling(run, loads)
    requests = loads.within(band)
    bound = math.inf
    if floor <= band and requests.routable:
        model: Model
        with run.phase("build"):
            if slot_terms(requests, band) <= terms:
                model = SlotModel(requests, floor, band)
            elif row_terms(requests, by_fibre=True) <= terms / 3:
                model = PairwiseModel(requests, band)
                model.pyomo.F.setlb(floor)
            else:
                return
        mip = load(run, model, mip_max_nodes=nodes)
        bound = branch(run, model, mip, budget=run.budget.part(0.6)).bound
    if bound == math.inf and run.solution is None and loads.requests.complete:
        run.prove_infeasible()
    else:
        loads.note(min(bound, band + 1))


def _floor(run: Run, loads: LoadSolver) -> int:
    return max(loads.floor, whole_bound(run.bound))


def _ceiling(run: Run, loads: LoadSolver) -> int:
    """The highest F that would be news."""
    most = min(loads.requests.stacked_width, max(run.problem.slot_limits, default=0))
    return int(min(most, run.objective - 1))


def _offer(run: Run, plan: SpectrumPlan | None) -> bool:
    solution = None if plan is None else solution_of(run.problem, plan)
    return run.offer(solution) is not None
