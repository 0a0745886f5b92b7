"""How two-layer problems are solved."""

from anyroute.heuristics.two_layer.start import first_solution
from anyroute.models.two_layer.paper import PaperModel
from anyroute.solving.solver import Solver
from anyroute.solving.two_layer.auto_cuts import ALWAYS
from anyroute.solving.two_layer.diagnosis import explain, screen
from anyroute.solving.two_layer.exact import solve_exactly, solve_model

SOLVER = Solver(
    build=PaperModel,
    exact=solve_exactly,
    default_heuristic="search",
    auto_cuts=ALWAYS,
    screen=screen,
    explain=explain,
    solve_model=solve_model,
    takes_cuts=True,
    first_solution=first_solution,
)
