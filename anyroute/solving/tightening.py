"""From a design that was read with SNDlib's tolerance to one that a solve may hold."""

import warnings
from dataclasses import replace
from typing import Any

from anyroute.budget import Budget, current_budget
from anyroute.instances.design import Design
from anyroute.instances.design.legs import Flows, list_legs
from anyroute.instances.design.prices import list_tariffs
from anyroute.solutions import verify
from anyroute.solutions.design.plan import Plan, equip, plan_of
from anyroute.solutions.design.solution import DesignSolution, ImportedDesign, as_own

# Routing again gets this share of the time, and a model of at most so many variables.
_TIME_SHARE = 0.3
_LARGEST_MODEL = 200_000


def tightened(problem: Any, solution: Any) -> Any:
    """The design if it fits, else with other flows, else with more capacity, else None.

    Any solution but an `ImportedDesign` is returned as it is.
    """
    if not isinstance(solution, ImportedDesign):
        return solution
    own = as_own(solution)
    if not (violations := verify(problem, own).violations):
        return own
    candidates = filter(None, (_routed_again(problem, own), _bought_again(problem, own)))
    verdicts = ((verify(problem, each), each) for each in candidates)
    if fitting := {verdict.cost: each for verdict, each in verdicts if verdict.feasible}:
        return fitting[min(fitting)]
    cause = f"the start fits only within SNDlib's tolerance, and is left out: {violations[0]}"
    warnings.warn(cause, RuntimeWarning, stacklevel=2)
    return None


def _routed_again(problem: Design, solution: DesignSolution) -> DesignSolution | None:
    from anyroute.models.design.textbook import DesignModel, variable_count
    from anyroute.solving.design_polishing import DesignPolisher, with_slack
    from anyroute.solving.highs import Mip
    from anyroute.solving.matrix import compile_model

    if variable_count(problem, list_legs(problem)) > _LARGEST_MODEL:
        return None
    budget = (current_budget.get() or Budget()).part(_TIME_SHARE)
    model = DesignModel(problem, solution)
    mip, assignment = Mip(with_slack(model, compile_model(model.pyomo))), model.encode(solution)
    if assignment is None or (x := mip.complete(assignment, budget).x) is None:
        return None
    return DesignPolisher(model, mip, Mip, extended=False).polish(x, budget).solution


def _bought_again(problem: Design, solution: DesignSolution) -> DesignSolution | None:
    """The same paths, with each demand scaled to its volume, and the modules for their loads."""
    legs = list_legs(problem)
    plan = plan_of(problem, legs, solution)

    def scaled(flows: Flows) -> Flows:
        keys = {n: (legs[n].matrix, legs[n].demand.id, legs[n].direction) for n in flows}
        carried = dict.fromkeys(keys.values(), 0.0)
        for n, paths in flows.items():
            carried[keys[n]] += sum(paths.values())
        return {
            n: {arcs: legs[n].volume * (x / carried[keys[n]]) for arcs, x in paths.items()}
            for n, paths in flows.items()
        }

    failures = {number: scaled(flows) for number, flows in plan.failures.items()}
    plan = Plan(scaled(plan.normal), scaled(plan.backup), failures)
    bought = equip(problem, legs, plan, list_tariffs(problem))
    return bought and replace(bought, replicas=solution.replicas)
