"""Ways to run the branch and cut without the safety nets that would hide its faults."""

import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.models.design.capacity_only import CapacityModel
from anyroute.solving.design import plugins
from anyroute.solving.design.branch_and_cut import BranchAndCut
from anyroute.solving.design.catalogue import default_parameters
from anyroute.solving.design.features import ROUTING_RULES, features_of
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings

# Small problems end before most tasks would begin.
NO_DELAYS = {name: 0 for name in default_parameters() if name.endswith("delay")}
SMALL_STEPS = {"tree.step_work": 0, "tree.batch": 2}
NO_HEURISTICS = [each.name for each in plugins.HEURISTICS]


def new_search(problem, typical_cost=100.0, cuts=("auto",), node_limit=None, **tuning):
    settings = Settings(cuts=cuts, gap=0, node_limit=node_limit, tuning=tuning)
    run = Run(problem, settings, Budget())
    run.raise_bound(0.0)
    return BranchAndCut(run, MasterProblem(CapacityModel(problem, typical_cost)))


def task(search, name):
    (found,) = (each for each in (*search.bounding, *search.heuristics) if each.name == name)
    return found


def textbook_optimum(problem):
    """HiGHS on the textbook model, with no start from our heuristics."""
    return ar.solve(problem, method="plain", warm_start="none", gap=0, time_limit=600)


def assert_agrees_with_highs(problem, parameters=(), **options):
    """Where the tree is exact, it gets no help from the textbook model."""
    parameters = {"fallback": bool(features_of(problem) & ROUTING_RULES), **dict(parameters)}
    ours = ar.solve(problem, gap=0, time_limit=600, parameters=parameters, **options)
    theirs = textbook_optimum(problem)
    assert ours.status == theirs.status
    if ours.status == "optimal":
        assert ours.objective == pytest.approx(theirs.objective, rel=2e-6)
        assert ours.bound <= theirs.objective * (1 + 1e-7)
        assert ours.root_bound_before is None or ours.root_bound_before <= ours.objective + 1e-6
    return ours


def point_of_design(master, result):
    """A result's design in the master's variables, the continuous ones included."""
    loads = result.links["load"].to_numpy()
    x = master.point_for(loads)
    if master.has_routing_variable:
        x[master.routing_column] = master.load_cost(loads) / master.model.routing_unit
    return x


def statistics_of(result):
    return {row["name"]: row for row in result.statistics}
