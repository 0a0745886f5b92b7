"""The tasks that raise the bound. Each step of one has more nodes than its last."""

import math
from dataclasses import dataclass

from anyroute.heuristics.rsa.ordering import pack_in_order
from anyroute.instances.rsa.options import Option, Requests
from anyroute.models.model import Model
from anyroute.models.rsa.pairwise import PairwiseModel, row_terms
from anyroute.models.rsa.slots import SlotModel, slot_terms
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount, TaskParameters
from anyroute.solving.mip.plugins import BoundingTask
from anyroute.solving.rsa.context import SearchContext
from anyroute.solving.rsa.large import is_large
from anyroute.solving.rsa.routing import bound_by_flows, work_of
from anyroute.solving.steps import branch, load
from anyroute.tolerance import fits

GROWTH, MOST_GROWTH = 3, 3**12
# The work of giving one request its first fit, and of building one coefficient of a model.
PLACEMENT_WORK, TERM_WORK = 3e-6, 3e-6


class GrowingTask(BoundingTask):
    supports = None

    def __init__(self, context: SearchContext) -> None:
        self._context, self._steps = context, 0

    @property
    def bound(self) -> float:
        return self._context.bound

    @property
    def _growth(self) -> int:
        """The factor on the first step's limits."""
        return min(GROWTH**self._steps, MOST_GROWTH)

    def step(self) -> None:
        run = self._context.run
        bound, nodes = run.bound, run.nodes
        self._work()
        run.statistics.current.bounds += run.bound > bound
        run.statistics.current.nodes += run.nodes - nodes
        self._steps += 1

    def _work(self) -> None:
        raise NotImplementedError


@dataclass(frozen=True)
class FlowParameters(TaskParameters):
    nodes: PositiveCount = 150
    variables: Count = 200_000  # the most that the LP may have...
    integer_variables: Count = 20_000  # ...and the MIP


class Flows(GrowingTask):
    """Under free routing, the least load over all paths: first the LP, and then the MIP."""

    name = "flows"
    Parameters = FlowParameters

    def __init__(self, context: SearchContext, parameters: FlowParameters) -> None:
        super().__init__(context)
        self.parameters: FlowParameters = parameters
        problem = context.run.problem
        arcs, requests = problem.graph.arc_count, problem.requests
        self._lp_size = arcs * len({demand.source for demand in requests})
        self._mip_size = arcs * len({(demand.source, demand.volume) for demand in requests})
        self._is_large, self._is_solved = is_large(problem), False

    def ready(self) -> bool:
        context, loads = self._context, self._context.loads
        if context.run.problem.path_count or (loads and loads.requests.complete):
            return False
        if not self._steps:  # a large network has its multipliers, and needs solutions first
            waits = self._is_large and context.clock.now < 1e-4 * self._lp_size
            return self._lp_size <= self.parameters.variables and not waits
        # No bound on the load can pass the load of a known routing.
        is_met = self._is_solved or (loads and loads.lightest_load <= context.bound)
        return not is_met and self._mip_size <= self.parameters.integer_variables

    def _work(self) -> None:
        context, integral = self._context, self._steps > 0
        nodes, requests = self.parameters.nodes * self._growth, context.shortest_options()
        arguments = context.run, requests, context.pool, context.clock
        self._is_solved = bound_by_flows(*arguments, integral=integral, nodes=nodes) and integral


@dataclass(frozen=True)
class RoutingParameters(TaskParameters):
    nodes: PositiveCount = 50
    clique_rounds: PositiveCount = 20
    placements: Count = 30_000  # by first fit, over all orders of one routing


class Routing(GrowingTask):
    """The least load over the paths in play, with clique rows. First fit packs its routings."""

    name = "routing"
    Parameters = RoutingParameters

    def __init__(self, context: SearchContext, parameters: RoutingParameters) -> None:
        super().__init__(context)
        self.parameters: RoutingParameters = parameters

    def ready(self) -> bool:
        return self._context.may_improve or self._context.may_grow

    def _work(self) -> None:
        context, run, parameters = self._context, self._context.run, self.parameters
        if context.may_grow:
            context.grow()
        if (loads := context.loads) is None or loads.infeasible or run.over:
            return
        size = len(run.problem.requests)
        orders = max(3, parameters.placements * self._growth // max(size, 300))
        for _ in range(parameters.clique_rounds):
            loads.raise_floor(parameters.nodes * self._growth)
            noise = float(self._steps > 0)
            routing = None if run.over else loads.short_routing(parameters.nodes, noise)
            if routing is None:
                return
            again = loads.add_cliques(routing)
            with run.phase("packing"):
                tries, seed = 1 if again else orders, run.settings.seed + self._growth
                plan = pack_in_order(routing, loads.floor, tries, seed, run.budget.part(0.2))
                context.clock.book(PLACEMENT_WORK * size * tries)
                if plan is not None and _has_servers(loads.requests, routing):
                    context.routed = plan
                    context.offer(plan)
            if run.over or not again:
                return


def _has_servers(requests: Requests, routing: list[Option]) -> bool:
    """A routing that is rounded from the LP may overfill a data centre."""
    used = dict.fromkeys(requests.servers, 0.0)
    for group, option in zip(requests.group_of, routing, strict=True):
        if option.path.replica is not None:
            used[option.path.replica] += group.servers
    return all(fits(used[node], count) for node, count in requests.servers.items())


@dataclass(frozen=True)
class SlotParameters(TaskParameters):
    weight: Factor = 0.5
    nodes: PositiveCount = 50
    terms: Count = 30_000  # the most coefficients of a model, in the first step...
    most_terms: Count = 3_000_000  # ...and in any


class SlotSearch(GrowingTask):
    """HiGHS searches a model with the spectrum for a better solution, after reduced-cost fixing."""

    name = "slot-model"
    Parameters = SlotParameters

    def __init__(self, context: SearchContext, parameters: SlotParameters) -> None:
        super().__init__(context)
        self.parameters: SlotParameters = parameters
        self._too_large: object = None

    def ready(self) -> bool:
        context = self._context
        if context.loads is None or context.loads.infeasible:
            return False
        if not context.may_improve:  # without a solution, that is a proof of infeasibility
            return context.loads.requests.complete
        # A model is worth its building only once the other tasks have had as much work.
        waits = self._steps and context.clock.now < TERM_WORK * self._terms
        return not waits and self._too_large != (context.loads, context.ceiling)

    @property
    def _terms(self) -> int:
        return min(self.parameters.terms * self._growth, self.parameters.most_terms)

    def _work(self) -> None:
        context, run, loads = self._context, self._context.run, self._context.loads
        assert loads is not None
        floor, band = context.floor, context.ceiling
        requests, bound = loads.within(band), math.inf
        if floor <= band and requests.routable:
            with run.phase("build"):
                model = self._model(requests, floor, band)
            if model is None:
                if self._terms == self.parameters.most_terms:
                    self._too_large = loads, band
                return
            mip = load(run, model, mip_max_nodes=self.parameters.nodes * self._growth)
            before = run.objective
            bound = branch(run, model, mip, budget=run.budget.part(0.6)).bound
            run.statistics.current.solutions += run.objective < before
            context.clock.book(work_of(mip))
        if bound == math.inf and run.solution is None and loads.requests.complete:
            run.prove_infeasible()
        else:
            loads.note(min(bound, band + 1))

    def _model(self, requests: Requests, floor: int, band: int) -> Model | None:
        """The first that is small enough."""
        if slot_terms(requests, band) <= self._terms:
            return SlotModel(requests, floor, band)
        if row_terms(requests, by_fibre=True) > self._terms / 3:
            return None
        model = PairwiseModel(requests, band)
        model.pyomo.F.setlb(floor)
        return model
