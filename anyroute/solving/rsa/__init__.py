"""How routing and spectrum assignment is solved."""

from anyroute.budget import Budget
from anyroute.errors import InputError
from anyroute.heuristics import Search
from anyroute.heuristics.rsa.shortest_path import shortest_path
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.options import PathLister, list_requests
from anyroute.models.rsa.pairwise import PairwiseModel
from anyroute.solutions.rsa import RSASolution
from anyroute.solving.rsa.exact import exact
from anyroute.solving.rsa.infeasibility import explain, screen
from anyroute.solving.rsa.own_rows import route_and_pack
from anyroute.solving.solver import Solver


def build(problem: RSA) -> PairwiseModel:
    if reason := screen(problem, servers=False):
        raise InputError(f"no model can be built: {reason}")
    return PairwiseModel(list_requests(PathLister(problem), problem.path_count))


def first_solution(problem: RSA, budget: Budget) -> RSASolution | None:
    return shortest_path(problem, Search(budget=budget))


SOLVER = Solver(
    build,
    exact,
    "bl4",
    screen=screen,
    explain=explain,
    search_own=route_and_pack,
    first_solution=first_solution,
)
