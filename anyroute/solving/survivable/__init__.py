"""Survivable routing: the paper's model, and a decomposition by demand."""

from anyroute.heuristics.survivable.fewest_hops import fewest_hops
from anyroute.instances.survivable.obstacles import describe_unprotectable
from anyroute.models.survivable import SurvivableModel
from anyroute.solving.solver import Solver
from anyroute.solving.survivable.exact import exact, explain, solve_model

SOLVER = Solver(
    build=SurvivableModel,
    exact=exact,
    default_heuristic="k-penalty",
    screen=describe_unprotectable,
    explain=explain,
    solve_model=solve_model,
    first_solution=fewest_hops,
)
