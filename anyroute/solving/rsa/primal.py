"""The tasks that search for better spectrum assignments."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from anyroute.arrays import Floats
from anyroute.instances.rsa.options import Requests, SpectrumPlan
from anyroute.solutions.rsa import RSASolution
from anyroute.solutions.rsa.plans import plan_of
from anyroute.solving.mip.parameters import Count, Factor, PositiveCount, Share, TaskParameters
from anyroute.solving.mip.plugins import PrimalHeuristic
from anyroute.solving.rsa.context import SearchContext
from anyroute.solving.rsa.routing import whole_bound

# The work of one slice of either kernel, and of handing one option to the ejection kernel.
SLICE_WORK, OPTION_WORK = 0.05, 1e-5
# What a slot costs on any fibre, beside 1 on the scarcest.
HOP_PRICE = 0.1


@dataclass(frozen=True)
class EjectionParameters(TaskParameters):
    weight: Factor = 3.0
    slices: PositiveCount = 6  # an attempt has so many times a term of Luby's sequence
    options: PositiveCount = 24  # of each request, the cheapest at the duals
    generated: Count = 12  # paths for each pair at each new set of duals, under free routing
    surcharge: Share = 0.3  # on dear paths, in half of the attempts


class Ejection(PrimalHeuristic):
    """Attempts to fit all requests into a band, each from another start or with other weights."""

    name = "ejection"
    supports = None
    Parameters = EjectionParameters

    def __init__(self, context: SearchContext, parameters: EjectionParameters) -> None:
        self.parameters: EjectionParameters = parameters
        self._context, self._slices = context, self._attempts()
        self._priced_at: set[bytes] = set()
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
        """They aim halfway to the floor, and nearer to the incumbent after each miss."""
        context, stride, misses = self._context, 0.5, 0
        for number in count():
            band = context.ceiling - int(stride * (context.ceiling - self._floor))
            slices, before = self.parameters.slices * _luby(misses + 1), context.run.objective
            for _ in islice(
                self._attempt(band, misses, context.run.settings.seed + number), slices
            ):
                yield
                if not self._floor <= band <= context.ceiling:
                    break
            if context.run.objective < before:
                continue
            if band < context.ceiling:
                stride /= 2
            else:
                misses += 1

    def _attempt(self, band: int, misses: int, seed: int) -> Iterator[None]:
        # Most solves end without Numba.
        from anyroute.heuristics.rsa.ejection import fullness, partial_plans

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
        if is_free and (key := scarcity.round(1).tobytes()) not in self._priced_at:
            self._priced_at.add(key)
            context.generate_paths(scarcity + HOP_PRICE, self.parameters.generated)
            listed = context.generated_options()
        requests = listed if is_free else loads.within(band)
        requests = _cheapest(requests, scarcity, self.parameters.options, start)
        context.clock.book(OPTION_WORK * listed.option_count)
        surcharge = self.parameters.surcharge * (misses % 4 > 1)
        for placed in partial_plans(
            requests, band, held, seed, scarcity=scarcity, surcharge=surcharge
        ):
            if len(placed) == len(requests.group_of):
                context.offer(list(placed.values()))
            yield
        yield  # also an attempt that cannot start is a step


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
