"""The tasks that search for better spectrum assignments."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count, islice
from typing import TYPE_CHECKING

import numpy as np

from anyroute.arrays import Floats
from anyroute.instances.rsa.options import Requests, SpectrumPlan
from anyroute.solutions.rsa import RSASolution
from anyroute.solutions.rsa.plans import plan_of
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount, Share, TaskParameters
from anyroute.solving.mip.plugins import PrimalHeuristic
from anyroute.solving.rsa.context import SearchContext
from anyroute.solving.rsa.routing import whole_bound

if TYPE_CHECKING:
    from anyroute.heuristics.rsa.ejection import Placed

# The work of one slice of either kernel, and of handing one option to the ejection kernel.
SLICE_WORK, OPTION_WORK = 0.05, 1e-5
# The further work of one routing of list scheduling, for each request.
ROUTING_WORK = 5e-5
# What a slot costs on any fibre, beside 1 on the scarcest.
HOP_PRICE = 0.1


@dataclass(frozen=True)
class PackingParameters(TaskParameters):
    weight: Factor = 3.0
    slices: PositiveCount = 6  # an attempt has so many times a term of Luby's sequence
    options: PositiveCount = 24  # of each request, the cheapest at the duals
    generated: Count = 12  # paths for each pair at each new set of duals, under free routing


class _Packing(PrimalHeuristic):
    """Attempts to fit all requests into a band. A step is one slice of an attempt."""

    supports = None

    def __init__(self, context: SearchContext, parameters: PackingParameters) -> None:
        self.parameters: PackingParameters = parameters
        self._context, self._slices = context, self._attempts()
        self._steps = 0

    def ready(self) -> bool:
        loads = self._context.loads
        return loads is not None and self._floor <= self._context.ceiling

    @property
    def _floor(self) -> int:
        """Under free routing it is not confined to the paths in play."""
        context = self._context
        return context.floor if context.run.problem.path_count else whole_bound(context.bound)

    def least_promise(self) -> float:
        """Its first attempts may aim too low, and then say nothing of the next."""
        return 1 / (1 + self._steps * SLICE_WORK)

    def step(self) -> None:
        self._steps += 1
        with self._context.run.phase("packing"):
            next(self._slices)
        self._context.clock.book(SLICE_WORK)

    def _attempts(self) -> Iterator[None]:
        raise NotImplementedError

    def _while_open(self, attempt: Iterator[None], band: int, misses: int) -> Iterator[None]:
        """The slices of an attempt, for as long as its band would be news and may be met."""
        for _ in islice(chain(attempt, [None]), self.parameters.slices * _luby(misses + 1)):
            yield  # also an attempt that cannot start is a step
            if not self._floor <= band <= self._context.ceiling:
                return

    def _prepared(self, band: int, misses: int) -> tuple[Requests, "Placed", Floats]:
        """The options, the start and each fibre's scarcity. All vary with the ``misses``."""
        from anyroute.heuristics.rsa.ejection import fullness  # most solves end without Numba

        context, loads = self._context, self._context.loads
        assert loads is not None
        is_free, solution = not loads.requests.complete, context.run.solution
        listed = context.generated_options() if is_free else loads.requests
        start = None if solution is None else plan_of(listed, solution)
        if context.routed and (start is None or misses % 3 == 2):
            start = context.routed
        held = dict(enumerate(start or ()))
        # The duals know the bottleneck of the LP, and the start also those that packing adds.
        scarcity = loads.scarcity
        if misses % 2 or not scarcity.any():
            scarcity = np.maximum(scarcity, fullness(listed, held))
        if is_free and (key := scarcity.round(1).tobytes()) not in context.priced_at:
            context.priced_at.add(key)
            context.generate_paths(scarcity + HOP_PRICE, self.parameters.generated)
            listed = context.generated_options()
        requests = listed if is_free else loads.within(band)
        context.clock.book(OPTION_WORK * listed.option_count)
        return _cheapest(requests, scarcity, self.parameters.options, start), held, scarcity


@dataclass(frozen=True)
class EjectionParameters(PackingParameters):
    surcharge: Share = 0.3  # on dear paths, in half of the attempts


class Ejection(_Packing):
    """Each attempt is from another start, or with other weights."""

    name = "ejection"
    Parameters = EjectionParameters
    parameters: EjectionParameters

    def _attempts(self) -> Iterator[None]:
        """They aim halfway to the floor, and nearer to the incumbent after each miss."""
        context, stride, misses = self._context, 0.5, 0
        for seed in count(context.run.settings.seed):
            band = context.ceiling - int(stride * (context.ceiling - self._floor))
            before = context.run.objective
            yield from self._while_open(self._attempt(band, misses, seed), band, misses)
            if context.run.objective < before:
                continue
            if band < context.ceiling:
                stride /= 2
            else:
                misses += 1

    def _attempt(self, band: int, misses: int, seed: int) -> Iterator[None]:
        from anyroute.heuristics.rsa.ejection import partial_plans

        requests, held, scarcity = self._prepared(band, misses)
        surcharge = self.parameters.surcharge * (misses % 4 > 1)
        for placed in partial_plans(
            requests, band, held, seed, scarcity=scarcity, surcharge=surcharge
        ):
            if len(placed) == len(requests.group_of):
                self._context.offer(list(placed.values()))
            yield


@dataclass(frozen=True)
class SchedulingParameters(PackingParameters):
    slices: PositiveCount = 12
    options: PositiveCount = 6
    blocks: Count = 20  # it runs only if the band holds so many blocks of the mean width


class ListScheduling(_Packing):
    """For many narrow requests. Its attempts aim in turn at the floor, and at a band above it."""

    name = "list-scheduling"
    Parameters = SchedulingParameters
    parameters: SchedulingParameters

    def ready(self) -> bool:
        loads = self._context.loads
        if loads is None or loads.requests.server_limits or not super().ready():
            return False
        size = len(loads.requests.group_of)
        return self._floor * size >= self.parameters.blocks * loads.stacked_width

    def _attempts(self) -> Iterator[None]:
        context = self._context
        rng = np.random.default_rng(context.run.settings.seed)
        for number in count():
            band = self._floor
            if number % 2:
                band = int(rng.integers(band, context.ceiling, endpoint=True))
            attempt = self._attempt(band, number // 2, int(rng.integers(2**31)))
            yield from self._while_open(attempt, band, 0)

    def _attempt(self, band: int, misses: int, seed: int) -> Iterator[None]:
        from anyroute.heuristics.rsa.list_scheduling import scheduled_plans

        requests, held, scarcity = self._prepared(band, misses)
        for plan in scheduled_plans(requests, band, held, seed, scarcity):
            if plan is not None:
                self._context.offer(plan)
            self._context.clock.book(ROUTING_WORK * len(requests.group_of))
            yield


def _cheapest(
    requests: Requests, scarcity: Floats, most: int, start: SpectrumPlan | None
) -> Requests:
    """Each group keeps its options that take the least scarce spectrum, and those of the start."""
    price, kept = (scarcity + HOP_PRICE).tolist(), []
    for group in requests.groups:
        costs = [each.width * sum(price[r] for r in each.path.resources) for each in group.options]
        # With too few servers, a dear path to some data centre may be needed.
        count = len(costs) if group.servers and requests.server_limits else most
        kept.append(set(np.argsort(costs, kind="stable")[:count].tolist()))
    used = {option.path.arcs for option, _ in start or ()}
    return requests.keeping(
        lambda g, p: p in kept[g] or requests.groups[g].options[p].path.arcs in used
    )


def _luby(position: int) -> int:
    """1, 1, 2, 1, 1, 2, 4, ..."""
    while position & (position + 1):
        position -= (1 << position.bit_length() - 1) - 1
    return (position + 1) // 2


@dataclass(frozen=True)
class WavelengthParameters(TaskParameters):
    weight: Factor = 20.0


class Wavelengths(PrimalHeuristic):
    """On a large network, an ejection search for blocks of one width that finds its own paths."""

    name = "wavelengths"
    supports = None
    Parameters = WavelengthParameters

    def __init__(self, context: SearchContext, parameters: WavelengthParameters) -> None:
        self.parameters, self._context = parameters, context
        self.search: Iterator[RSASolution | None] | None = None

    def ready(self) -> bool:
        return self.search is not None

    def step(self) -> None:
        assert self.search is not None
        run, before = self._context.run, self._context.run.objective
        with run.phase("packing"):
            try:
                run.offer(next(self.search))
            except StopIteration:
                self.search = None
        run.statistics.current.solutions += run.objective < before
        self._context.clock.book(SLICE_WORK)
