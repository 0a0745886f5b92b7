"""From committed states to a design in the user's names, with as few routes as will do."""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_array

from anyroute.arrays import Floats, Ints
from anyroute.instances.design.failures import list_failures
from anyroute.instances.design.legs import list_legs
from anyroute.instances.design.prices import list_tariffs
from anyroute.solutions.design.plan import Plan, name_solution
from anyroute.solutions.design.solution import DesignSolution, Outage, Restoration
from anyroute.solutions.routes import Route
from anyroute.solving.design.large.arrays import EXCUSED, UNROUTED, Places, demand_order
from anyroute.solving.design.large.routing import Routing, StateCopy, incidence

# Routes are named in batches of so many, which bounds the memory.
BATCH = 20_000


def name_design(routing: Routing, states: list[StateCopy], peak: Floats) -> DesignSolution | None:
    """A failure lists the demands that take neither their normal path nor their backup."""
    problem, flows, namer = routing.problem, routing.flows, _Namer(routing, states)
    counts = [t.cover(load) for t, load in zip(list_tariffs(problem), peak.tolist(), strict=True)]
    if None in counts:
        return None
    modules = name_solution(problem, [], Plan({}), [each or () for each in counts]).modules
    normal, everyone = states[0].place, np.arange(routing.demands)
    routes = namer.routes(0, everyone, normal)
    if len(states) == 1:
        return DesignSolution(modules, routes)
    backed = (normal == flows.working) & (flows.backup != UNROUTED)
    backups = namer.routes(0, everyone[backed], flows.backup)
    crossing = csr_array(incidence(flows.store, flows.working, len(routing.net.length)).T)
    own_normal = np.flatnonzero(normal >= flows.begin[0])
    normal_paths = dict(zip(own_normal.tolist(), namer.paths(0, normal[own_normal]), strict=True))
    restorations, outages = [], []
    for state, failure in enumerate(list_failures(problem), 1):
        place, usual = states[state].place, normal.copy()
        hit = crossing[np.flatnonzero(routing.net.down[state])].indices
        usual[hit] = np.where(backed[hit], flows.backup[hit], normal[hit])
        moved = np.flatnonzero((place != usual) & (place != EXCUSED))
        if own := namer.routes(state, moved, place, normal_paths):
            if failure.kind == "link":
                restorations.append(Restoration(failure.name, own))
            else:
                outages.append(Outage(failure.kind, failure.name, own))
    return DesignSolution(modules, routes, backups, tuple(restorations), tuple(outages))


class _Namer:
    def __init__(self, routing: Routing, states: list[StateCopy]) -> None:
        problem, legs = routing.problem, list_legs(routing.problem)
        self._order = demand_order(problem)
        self._legs = [legs[n] for n in self._order.tolist()]
        names = np.array([link.id for link in problem.network.links], dtype=object)
        self._names, self._states = names[problem.graph.resource_link], states
        self._begin = routing.flows.begin
        # The shared paths never change. A state's region is copied in behind them.
        shared, longest = self._begin[0], max(len(each.region) for each in states)
        self._store = np.pad(routing.flows.store[:shared], (0, longest))

    def routes(
        self,
        state: int,
        demands: Ints,
        place: Places,
        unless: dict[int, tuple[str, ...]] | None = None,
    ) -> tuple[Route, ...]:
        """In the order of the problem's demands, without those whose path is in ``unless``."""
        demands = demands[np.argsort(self._order[demands])]
        pairs = zip(demands.tolist(), self.paths(state, place[demands]), strict=True)
        return tuple(
            Route(demand.id, demand.source, str(demand.target), links, float(demand.volume))
            for d, links in pairs
            if not unless or unless.get(d) != links
            for demand in [self._legs[d].demand]
        )

    def paths(self, state: int, places: Places) -> Iterator[tuple[str, ...]]:
        shared, region = self._begin[0], self._states[state].region
        self._store[shared : shared + len(region)] = region
        places = np.where(places < shared, places, places - self._begin[state] + shared)
        for first in range(0, len(places), BATCH):
            paths = incidence(self._store, places[first : first + BATCH], len(self._names))
            names, starts = tuple(self._names[paths.indices].tolist()), paths.indptr.tolist()
            yield from map(names.__getitem__, map(slice, starts, starts[1:]))
