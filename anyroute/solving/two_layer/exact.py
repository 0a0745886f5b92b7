"""The exact method: a first design and bound, a warm start, and then Benders branch and cut."""

from anyroute.heuristics import Search
from anyroute.heuristics.two_layer.ruin_recreate import MOST_MOVES, Race
from anyroute.models.two_layer.paper import PaperModel
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.root import separate_at_root
from anyroute.solving.run import Run
from anyroute.solving.solver import chosen_cuts
from anyroute.solving.steps import ROOT_SHARE, cut_and_branch, load, run_heuristic
from anyroute.solving.two_layer.auto_cuts import cuts_for
from anyroute.solving.two_layer.branch_and_cut import branch_and_cut, has_master
from anyroute.solving.two_layer.context import RESOLUTION
from anyroute.solving.two_layer.enumeration import can_enumerate
from anyroute.solving.two_layer.first_bound import first_bound
from anyroute.solving.two_layer.primal import Annealing

# The branch and cut goes on with the annealing, so the warm start is short.
START_MOVES_PER_LINK, START_MOVES = 1500, 40_000


def solve_exactly(run: Run) -> None:
    layout = run.problem.layout
    run.raise_bound(first_bound(layout))
    run_heuristic(run, moves=min(START_MOVES, START_MOVES_PER_LINK * layout.upper.link_count or 1))
    has_fallback = Tuning(run.settings.tuning).fallback and not layout.generated
    if run.has_own_cuts:
        if not can_enumerate(layout):
            _solve_textbook(run)
            return
        _separate_own_cuts(run)
    if run.over:
        return
    if has_master(layout):
        branch_and_cut(run, has_fallback=has_fallback)
    else:
        _anneal(run)
    if has_fallback and run.bound < run.objective * (1 - RESOLUTION):
        _solve_textbook(run)


def solve_model(run: Run, model: PaperModel) -> None:
    cut_and_branch(run, model, cuts_for(run))


def _anneal(run: Run) -> None:
    """For a network that is too large for the master problem."""
    if Annealing.name in Tuning(run.settings.tuning).off:
        return
    with run.phase("heuristic"), run.statistics.record(Annealing.name, Annealing.role):
        race = Race(run.problem, Search(run.settings.seed + 1, run.budget, run.offer))
        if run.solution is not None:
            race.adopt(run.solution, run.objective)
        while race.can_move and race.moves < MOST_MOVES and not run.over:
            race.step()


def _solve_textbook(run: Run) -> None:
    if not run.over and run.nodes_left > 0:
        with run.statistics.record("textbook", "fallback"):
            with run.phase("build"):
                model = PaperModel(run.problem)
            solve_model(run, model)


def _separate_own_cuts(run: Run) -> None:
    """They speak of routes and lightpaths, so they need the root of the paper's model."""
    with run.phase("build"):
        model = PaperModel(run.problem)
    generators = chosen_cuts(run.problem.kind, cuts_for(run), run.separation.timed)
    known = None if run.solution is None else run.objective
    separate_at_root(run, model, load(run, model), generators, run.budget.part(ROOT_SHARE), known)
