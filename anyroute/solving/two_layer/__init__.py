"""How two-layer problems are solved."""

from anyroute.models.two_layer.paper import PaperModel
from anyroute.solving.solver import Solver
from anyroute.solving.two_layer.diagnosis import explain, screen
from anyroute.solving.two_layer.exact import search_own_model, solve_exactly

SOLVER = Solver(
    build=PaperModel,
    exact=solve_exactly,
    default_heuristic="search",
    auto_cuts=("hull", "link-knapsack", "fibre-knapsack"),
    screen=screen,
    explain=explain,
    search_own=search_own_model,
    takes_cuts=True,
)
