"""How the design problem is solved."""

from anyroute.models.design.textbook import DesignModel
from anyroute.solving.design.diagnosis import explain, screen
from anyroute.solving.design.exact import solve_exactly
from anyroute.solving.design.own_rows import search_own_rows
from anyroute.solving.solver import Solver

SOLVER = Solver(
    DesignModel,
    solve_exactly,
    "search",
    auto_cuts=("cutset", "partition", "connectivity", "survival"),
    screen=screen,
    explain=explain,
    search_own=search_own_rows,
    takes_cuts=True,
)
