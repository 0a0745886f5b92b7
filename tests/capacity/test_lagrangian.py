"""The Lagrangean relaxation and the tree on its bound, against HiGHS on the textbook model."""

from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.solving.design.incumbents import RelaxedSolution
from anyroute.solving.design.lagrangian.root import LagrangianRoot
from anyroute.solving.design.lagrangian.volume import ascend
from tests.capacity.instances import unicast_design
from tests.capacity.support import (
    NO_DELAYS,
    SMALL_STEPS,
    assert_agrees_with_highs,
    new_search,
    task,
)


@pytest.mark.parametrize("seed", range(18))
def test_the_dual_passes_the_plain_lp_and_stays_below_the_optimum(seed):
    problem = unicast_design(seed)
    plain = ar.solve(problem, method="plain", gap=0, time_limit=600)
    root = new_search(problem).context.shared(LagrangianRoot)
    for margin in (30.0, 10.0, 3.0, 1.0):
        ascend(root.dual, margin, 400)
    if plain.status == "optimal":
        weakest = ar.solve(problem, method="plain", cuts=[lambda context: []]).root_bound_before
        assert 0.97 * weakest <= root.value <= plain.objective * (1 + 1e-9)
    else:  # the value of an infeasible problem passes the cost of buying everything
        assert root.value > root.choices.cost.max(axis=1).sum()


@pytest.mark.parametrize("seed", range(27))
def test_the_tree_on_choices_alone_finds_and_proves_the_optimum(seed):
    problem = unicast_design(seed)
    if seed >= 18:
        first, *others = (link.id for link in problem.network.links)
        problem = replace(problem, forbid=[first], require=others[-2:], max_utilisation=0.9)
    optimum = ar.solve(problem, method="plain", gap=0, time_limit=600).objective
    search = new_search(problem, off="root")
    context, tree = search.context, task(search, "lagrangian-tree")
    ascend(context.shared(LagrangianRoot).dual, 10.0, 200)
    context.run.objective = dearest = 1e4
    context.root.x[:] = 0.5 / context.master.columns.shape[1]
    context.incumbents.adopt(RelaxedSolution(dearest, context.root.x))
    while tree.ready():
        tree.step()
    context.run.settle()
    expected = optimum or dearest
    assert context.run.objective == pytest.approx(expected, rel=2e-6)
    assert expected * (1 - 1e-4) <= context.run.bound <= expected * (1 + 1e-7)


@pytest.mark.parametrize("seed", range(20, 38))
def test_same_optimum_when_all_tasks_run_from_the_start(seed):
    parameters = NO_DELAYS | SMALL_STEPS
    assert_agrees_with_highs(unicast_design(seed), parameters, cuts="none", warm_start="none")
