import math
import os
import random

import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.heuristics import Search
from anyroute.heuristics.design.local_search import search
from anyroute.solutions.design.sndlib import read_solution, write_solution
from anyroute.solving.design.link_price_bound import raise_link_price_bound
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings
from tests.design.brute_force import optimum
from tests.design.tiny import ALL_MODELS, random_problem


def sample_of_models():
    """Each combination of routing, lists, hops and survivability twice."""
    if os.environ.get("ANYROUTE_ALL_MODELS"):
        return ALL_MODELS
    rng = random.Random(0)
    groups = {}
    for model in ALL_MODELS:
        groups.setdefault(model[8:], []).append(model)
    return [model for models in groups.values() for model in rng.sample(models, 2)]


def check_against_brute_force(problem, folder):
    best = optimum(problem)
    plain = ar.solve(problem, method="plain", gap=0)
    default = ar.solve(problem, gap=0, parameters={"rounds": 20})
    found = search(problem, Search(), rounds=200)
    if best == math.inf:
        assert (plain.status, default.status, found) == ("infeasible", "infeasible", None)
        assert "all constraints" not in default.message
        return
    for result in (plain, default):
        assert result.status == "optimal"
        assert result.objective == pytest.approx(best, rel=1e-6)
    if found is not None:
        verdict = ar.verify(problem, found)
        assert verdict.feasible, verdict.violations
        assert verdict.cost >= best * (1 - 1e-6)
        model = ar.build(problem)
        start = Mip(compile_model(model.pyomo)).complete(model.encode(found), Budget())
        assert best * (1 - 1e-6) <= start.objective <= verdict.cost * (1 + 1e-6)
    run = Run(problem, Settings(), Budget())
    raise_link_price_bound(run, 40, Budget())
    assert not run.infeasible
    assert problem.fixed_cost - 1e-6 <= run.bound <= best * (1 + 1e-6)
    for name in ("solution.txt", "solution.xml"):
        write_solution(problem, plain.solution, folder / name)
        verdict = ar.verify(problem, read_solution(problem, folder / name))
        assert verdict.feasible, verdict.violations
        assert verdict.cost == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("model", sample_of_models())
def test_every_method_agrees_with_brute_force(model, tmp_path):
    check_against_brute_force(random_problem(model, 0), tmp_path)
