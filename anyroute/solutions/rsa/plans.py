"""Converts between lightpaths and the plans that models and heuristics work on."""

from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.options import Requests, SpectrumPlan
from anyroute.solutions.rsa.solution import Lightpath, RSASolution


def solution_of(problem: RSA, plan: SpectrumPlan) -> RSASolution:
    graph = problem.graph
    lightpaths = []
    for demand, (option, start) in zip(problem.requests, plan, strict=True):
        if option.lost:
            continue
        path = option.path
        block = (start + 1, option.width - problem.guard) if path.arcs else (0, 0)
        ends = demand.source, graph.node_name(path.target)
        links = graph.link_ids(path.arcs)
        modulation = path.modulation_for(demand.volume)
        lightpaths.append(Lightpath(demand.id, *ends, links, *block, modulation))
    return RSASolution(tuple(lightpaths))


def plan_of(requests: Requests, solution: RSASolution) -> SpectrumPlan | None:
    """The plan of a feasible solution, or None if one of its paths is not among the options."""
    problem = requests.problem
    by_demand = {lightpath.demand: lightpath for lightpath in solution.lightpaths}
    plan = []
    for demand, group in zip(problem.requests, requests.group_of, strict=True):
        if (lightpath := by_demand.get(demand.id)) is None:
            plan.append((group.options[-1], 0))  # blocked
            continue
        arcs = problem.graph.arcs_along(lightpath.source, lightpath.links)
        option = next((each for each in group.options if each.path.arcs == arcs), None)
        if option is None or option.lost:
            return None
        plan.append((option, lightpath.first_slot - 1 if arcs else 0))
    return plan
