"""The Lagrangean relaxation and the tree on its bound, against HiGHS on the textbook model."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import anyroute as ar
from anyroute.graphs.knapsack import zero_one_knapsack
from anyroute.solving.design.incumbents import RelaxedSolution
from anyroute.solving.design.lagrangian.root import LagrangianRoot
from anyroute.solving.design.lagrangian.volume import ascend
from tests.capacity.debug_solution import DebugSolution
from tests.capacity.instances import bulky, unicast_design
from tests.capacity.support import (
    NO_DELAYS,
    SMALL_STEPS,
    assert_agrees_with_highs,
    new_search,
    task,
    textbook_optimum,
)


@pytest.mark.parametrize("seed", range(18))
def test_the_dual_passes_the_plain_lp_and_stays_below_the_optimum(seed):
    problem = unicast_design(seed)
    plain = textbook_optimum(problem)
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
    optimum = textbook_optimum(problem).objective
    search = new_search(problem, off="root", **{"volume.lead": 0})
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


def large_modules(seed):
    """Modules that may be mixed or come in a run, and demands of which a module holds few."""
    problem = bulky(seed)
    letters = problem.model.split("-")
    letters[4] = "SCS"[seed // 3 % 3]
    letters[7] = "P" if letters[4] == "S" and seed % 4 == 3 else "N"
    links = problem.network.links
    if letters[2] == "E" and seed % 2:
        runs = [[ar.Module(8 + 3 * k, e.modules[0].cost + k) for k in range(9)] for e in links]
        links = [replace(e, modules=run) for e, run in zip(links, runs, strict=True)]
    return ar.Design(replace(problem.network, links=links), "-".join(letters))


@pytest.mark.parametrize("seed", range(12))
def test_with_dualised_cuts_and_whole_demands_the_tree_keeps_the_optimum(seed, monkeypatch):
    problem = large_modules(seed)
    best = textbook_optimum(problem)
    search = new_search(problem, best.objective, **{"volume.modules": 99})
    context, root = search.context, task(search, "root")
    debug = DebugSolution(search, best, monkeypatch)
    while root.ready():
        root.step()
    context.incumbents.adopt(RelaxedSolution(2 * best.objective, context.root.x))
    dual, tree = task(search, "lagrangian"), task(search, "lagrangian-tree")
    while dual.ready():
        dual.step()
    assert dual.bound <= best.objective * (1 + 1e-9)
    while context.incumbents.cutoff() > tree.bound:
        tree.step()
    context.run.settle()
    assert context.run.objective == pytest.approx(best.objective) and debug.rows > 0


def dual_value(problem, **tuning):
    search = new_search(problem, off=["lagrangian"], **tuning)
    while (root := task(search, "root")).ready():
        root.step()
    lagrangian = search.context.shared(LagrangianRoot)
    for margin in np.repeat([3.0, 1.0, 0.3, 0.1], 10).tolist():
        ascend(lagrangian.dual, margin, 50)
        lagrangian.cuts.renew()
    return lagrangian.value


def test_dualised_cuts_close_the_gap_of_a_triangle():
    """Half of each link meets the linking rows, and a design needs two links."""
    links = [ar.Link(ends, *ends, modules=[ar.Module(10, 10)]) for ends in ("ab", "bc", "ac")]
    demands = [ar.Demand(ends, *ends, 1) for ends in ("ab", "bc", "ac")]
    problem = ar.Design(ar.Network("triangle", map(ar.Node, "abc"), links, demands))
    assert dual_value(problem, **{"volume.cuts": 0}) == pytest.approx(15, rel=0.02)
    assert dual_value(problem) == pytest.approx(20, rel=0.02)


def test_whole_demands_raise_the_dual_where_no_two_fit_a_module():
    """Three demands of 6 cross the cut a-b, whose modules of 10 hold one each."""
    links = [ar.Link(f"ab{e}", "a", "b", modules=[ar.Module(10, 10)]) for e in range(3)]
    links += [ar.Link(end, "b", end, capacity=99) for end in "xyz"]
    demands = [ar.Demand(end, "a", end, 6) for end in "xyz"]
    network = ar.Network("bins", map(ar.Node, "abxyz"), links, demands)
    values = [
        dual_value(ar.Design(network, f"U-U-E-N-{each}-A-N-N"), **{"volume.cuts": 0})
        for each in "CS"
    ]
    assert values == pytest.approx([18, 30], rel=0.02)


@pytest.mark.parametrize("seed", range(5))
def test_the_knapsack_of_whole_items_agrees_with_enumeration(seed):
    rng, solve = np.random.default_rng(seed), zero_one_knapsack.py_func
    for count in range(1, 9):
        rate, size, room = rng.normal(1, 0.6, count), rng.uniform(1, 9, count), rng.uniform(1, 25)
        gain, taken = solve(rate, size, room, order := np.zeros(count, dtype=np.int64))
        chosen = order[[bool(taken >> i & 1) for i in range(count)]]
        sets = np.array(list(product((0, 1), repeat=count)))
        assert gain == pytest.approx((sets @ (rate * size))[sets @ size <= room].max())
        assert gain == pytest.approx(rate[chosen] @ size[chosen]) and size[chosen].sum() <= room
    assert solve(np.ones(3), np.ones(3), 2.0, np.zeros(2, dtype=np.int64))[1] == -1
