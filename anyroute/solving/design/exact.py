"""The exact method: one search over capacities, for every routing and survivability rule."""

from anyroute.instances.design import Design
from anyroute.instances.design.legs import list_legs
from anyroute.models.design.textbook import DesignModel, variable_count
from anyroute.solving.design.capacity import search_capacities
from anyroute.solving.design.decomposition.blocks import solve_by_blocks, solve_split_blocks
from anyroute.solving.design.decomposition.sites import place_replicas
from anyroute.solving.design.link_price_bound import raise_link_price_bound
from anyroute.solving.run import Run
from anyroute.solving.steps import cut_and_branch, run_heuristic

QUICK_ITERATIONS, THOROUGH_ITERATIONS = 5, 300
# Flow variables of a textbook model that stays well within 4 GB.
LARGEST_MODEL = 400_000


def solve_exactly(run: Run) -> None:
    if solve_by_blocks(run, solve_exactly):
        return
    problem: Design = run.problem
    if problem.place_replicas is not None:
        _solve_with_sites(run)
        return
    legs = list_legs(problem)
    # A design and a bound come before any kernel, which a first solve may have to compile.
    if run.solution is None:
        run_heuristic(run, rounds=0)
    if legs:
        with run.phase("bound"):
            raise_link_price_bound(run, QUICK_ITERATIONS, run.budget)
    with run.phase("bound"):
        guide = None if run.over else solve_split_blocks(run, solve_exactly)
    if run.over or search_capacities(run, guide):
        return
    if legs:
        with run.phase("bound"):
            raise_link_price_bound(run, THOROUGH_ITERATIONS, run.budget.part(0.2))
    _solve_textbook_model(run)


def _solve_with_sites(run: Run) -> None:
    """A user's cut generator expects the textbook model of the whole problem."""
    if any(map(callable, run.settings.cuts)):
        _solve_textbook_model(run)
    else:
        place_replicas(run, solve_exactly)


def _solve_textbook_model(run: Run) -> None:
    problem: Design = run.problem
    if not run.over:
        run_heuristic(run)
    if not run.over and variable_count(problem, list_legs(problem)) <= LARGEST_MODEL:
        with run.phase("build"):
            model = DesignModel(problem, run.solution)
        cut_and_branch(run, model)
