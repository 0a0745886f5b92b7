"""What the cut families may assume of a design problem's traffic."""

from dataclasses import replace

from anyroute.instances.design import Design
from anyroute.instances.design.failures import list_failures, surviving_demands
from anyroute.instances.design.options import Scenario
from anyroute.instances.network import Demand
from anyroute.models.model import CapacityLayer


def with_traffic(problem: Design, layer: CapacityLayer, factor: float = 1.0) -> CapacityLayer:
    """The layer with every matrix, times a factor."""
    first, *others = (_demands(problem, each.scaled(factor)) for each in problem.matrices)
    return replace(layer, demands=first, scenarios=others)


def surviving_layers(problem: Design, layer: CapacityLayer) -> list[CapacityLayer]:
    """Only the failures of single links are stated, with the weight that their loads have."""
    survives, weight = "links" in problem.failing, problem.failure_weight
    failed = with_traffic(problem, replace(layer, survives_failure=survives), weight)
    if not problem.protects_all:
        of_links = [each for each in list_failures(problem) if each.kind == "link"]
        first, *others = (
            surviving_demands(demands, matrix, of_links)
            for matrix, demands in enumerate([failed.demands, *failed.scenarios])
        )
        failed = replace(failed, demands=first, scenarios=others)
        survives = survives and any([first, *others])
    elif weight == 1:
        return [failed]
    return [with_traffic(problem, layer), *[failed] * survives]


def _demands(problem: Design, matrix: Scenario) -> list[Demand]:
    """While its replicas are not placed, a demand need only cross the cuts before all sites."""
    return [
        replace(demand, replicas=problem.sites) if problem.is_placed(demand) else demand
        for demand in matrix.demands
    ]
