"""1+1 protection against nodes and risk groups, in a form that the kernels know.

Both paths of a pair are always loaded, so the two in a row act as one listed path. Each demand gets
a short list of such pairs. That leaves out routings, so it serves designs only, never a bound.
"""

from dataclasses import replace

from anyroute.heuristics.design.shortest import cheap_router
from anyroute.instances.design import Design
from anyroute.instances.design.legs import Flows, Leg, list_legs, list_options
from anyroute.instances.design.prices import list_tariffs
from anyroute.instances.design.protection import ProtectedWay, Protector
from anyroute.instances.graph import ArcPath
from anyroute.solutions.design.plan import Plan
from anyroute.solving.design.routing.commodities import Commodities

LISTED_PAIRS = 8


class ListedPairs(Commodities):
    """Its ``legs`` stand in for the problem's, and `real_plan` leads back to those."""

    def __init__(self, problem: Design) -> None:
        self._real = real = list_legs(problem)
        tariffs = list_tariffs(problem)
        protector = Protector(problem, real, cheap_router(problem, tariffs))
        closed = {e for e, tariff in enumerate(tariffs) if tariff.limit == 0}
        self._sides: list[dict[ArcPath, ProtectedWay]] = []
        legs = []
        for options in list_options(real):
            routes = protector.ways(options, LISTED_PAIRS, closed)
            # Two directions keep to their replicas only if each route is an option of its own.
            groups = [[route] for route in routes] if len(options[0]) > 1 and routes else [routes]
            for number, group in enumerate(groups):
                for position, n in enumerate(options[0]):
                    legs.append(self._stand_in(real[n], number, position, group, problem))
        super().__init__(problem, legs)

    def _stand_in(
        self, leg: Leg, option: int, position: int, routes: list[ProtectedWay], problem: Design
    ) -> Leg:
        sides = [
            ProtectedWay(*(dict([*side.items()][position : position + 1]) for side in route))
            for route in routes
        ]
        joined = {
            sum((*route.working.values(), *route.backup.values()), ()): route for route in sides
        }
        self._sides.append(joined)
        longest = 2 * (problem.graph.node_count - 1)
        return replace(leg, replica=option, max_hops=longest, paths=tuple(joined))

    def real_plan(self, plan: Plan) -> Plan:
        normal: Flows = {}
        backup: Flows = {}
        for stand_in, paths in plan.normal.items():
            for arcs in paths:
                for flows, side in zip((normal, backup), self._sides[stand_in][arcs], strict=True):
                    flows |= {n: {path: self._real[n].volume} for n, path in side.items()}
        return Plan(normal, backup)
