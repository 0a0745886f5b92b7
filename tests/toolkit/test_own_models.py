"""A user's rows, variables and objective, against enumeration on a network of four nodes."""

import math
import time
from dataclasses import replace
from itertools import permutations, product
from types import SimpleNamespace

import networkx as nx
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import anyroute as ar
from anyroute.report.summary import result_facts

LINKS = {"AB": 1, "BC": 1, "CD": 2, "DA": 2, "AC": 4}
DEMANDS = (ar.Demand("p", "A", "C", 3), ar.Demand("q", "B", "D", 2), ar.Demand("r", "A", "B", 2))
GRAPH = nx.Graph([(*ends, {"id": ends}) for ends in LINKS])
METHODS = ["exact", "plain"]


def network(demands=DEMANDS, **link):
    links = [ar.Link(ends, *ends, length=km, **link) for ends, km in LINKS.items()]
    return ar.Network("kite", tuple(map(ar.Node, "ABCD")), links, demands)


def paths(source, target):
    walks = nx.all_simple_paths(GRAPH, source, target)
    return [tuple(GRAPH.edges[pair]["id"] for pair in nx.utils.pairwise(w)) for w in walks]


def routes(demand, volume=None):
    ends = demand.source, demand.target
    return [ar.Route(demand.id, *ends, path, volume or demand.volume) for path in paths(*ends)]


def load(chosen, link):
    return sum(route.volume for route in chosen if link in route.links)


def verified(problem, solutions):
    verdicts = ((ar.verify(problem, each), each) for each in solutions)
    return [(verdict.cost, each) for verdict, each in verdicts if verdict.feasible]


def check(model, method, costs, unchanged=None, stage=None):
    """``costs`` are the user's objective on every solution that satisfies the user's rows."""
    result = ar.solve(model, method=method)
    assert (result.status, result.objective) == ("optimal", pytest.approx(min(costs), rel=1e-4))
    assert unchanged is None or min(costs) > unchanged * 1.001
    assert ar.verify(model.problem, result).feasible
    objective = next(model.pyomo.component_data_objects(pyo.Objective, active=True))
    assert pyo.value(objective) == pytest.approx(result.objective)
    assert stage is None or result.details["own_model"] == (stage if method == "exact" else "pyomo")
    return result


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("objective", ["del", "lfl", "rcl"])
def test_flow_assignment(objective, method):
    problem = ar.CFA(network(capacity=6), objective, links="undirected")
    known = verified(problem, map(ar.FlowAssignment, product(*map(routes, DEMANDS))))
    model = ar.build(problem)
    model.pyomo.idle = pyo.Constraint(expr=model.flow("AC") <= 1)
    allowed = [(cost, s) for cost, s in known if load(s.routes, "AC") <= 1]
    check(model, method, [cost for cost, _ in allowed], min(cost for cost, _ in known))
    model.pyomo.cost.set_value(2 * model.pyomo.cost.expr - 3 * model.flow("DA") + 1)
    result = check(model, method, [2 * c - 3 * load(s.routes, "DA") + 1 for c, s in allowed])
    assert result.problem_cost == ar.verify(problem, result.solution).cost


@pytest.mark.parametrize("method", METHODS)
def test_survivable_routing(method):
    problem = ar.Survivable(network(DEMANDS[:2]), scheme="na", links="undirected")
    pairs = [
        [ar.ProtectedConnection(*p) for p in permutations(routes(d, 1), 2)] for d in DEMANDS[:2]
    ]
    known = verified(problem, map(ar.ProtectedRouting, product(*pairs)))
    model = ar.build(problem)

    def working(link, variable=model.pyomo.x):
        arcs = (problem.graph.link == list(LINKS).index(link)).nonzero()[0]
        return sum(var for (_, _, arc), var in variable.items() if arc in arcs)

    def uses(solution, link):
        return load([each.working for each in solution.connections], link)

    model.pyomo.both = pyo.Constraint(expr=working("AB") + working("AB", model.pyomo.y) <= 1)
    allowed = [
        (c, s)
        for c, s in known
        if uses(s, "AB") + load([e.backup for e in s.connections], "AB") <= 1
    ]
    check(model, method, [cost for cost, _ in allowed], min(cost for cost, _ in known))
    model.pyomo.cost.deactivate()
    model.pyomo.gain = pyo.Objective(expr=-sum(map(working, LINKS)))
    check(model, method, [-sum(uses(s, link) for link in LINKS) for _, s in allowed])


@pytest.mark.parametrize("method", METHODS)
def test_spectrum(method):
    problem = ar.RSA(network(), guard=0, links="undirected", paths=4)
    ways = [
        [
            ar.Lightpath(d.id, d.source, d.target, path, first, d.volume)
            for path, first in product(paths(d.source, d.target), (1, 3, 4, 6))
        ]
        for d in DEMANDS
    ]
    known = verified(problem, map(ar.RSASolution, product(*ways)))
    model = ar.build(problem)
    crossing = {
        link: [var for _, o, var in model.uses if link in problem.graph.link_ids(o.path.arcs)]
        for link in LINKS
    }
    model.pyomo.dark = pyo.Constraint(expr=sum(crossing["AC"]) + sum(crossing["DA"]) == 0)

    def lit(solution):
        return {link for each in solution.lightpaths for link in each.links}

    allowed = [cost for cost, s in known if not lit(s) & {"AC", "DA"}]
    check(model, method, allowed, min(cost for cost, _ in known), "search")
    model.pyomo.dark.deactivate()
    model.pyomo.on = pyo.Var(list(LINKS), domain=pyo.Binary)
    model.pyomo.power = pyo.Constraint(
        list(LINKS), rule=lambda m, link: sum(crossing[link]) <= 3 * m.on[link]
    )
    model.pyomo.cost.expr += 2.5 * sum(model.pyomo.on.values())
    result = check(model, method, [cost + 2.5 * len(lit(s)) for cost, s in known])
    assert {link for link in LINKS if model.pyomo.on[link].value} == lit(result.solution)
    model.pyomo.f[0].fix(3)
    late = [cost + 2.5 * len(lit(s)) for cost, s in known if s.lightpaths[0].first_slot == 3]
    check(model, method, late)


@pytest.mark.parametrize("method", METHODS)
def test_two_layers(method):
    """Each link is its own fibre, so it costs its type and, with any capacity, one fibre."""
    types = {0: 0, 3: 5, 6: 8, 9: 10}
    prices = [ar.Price("upper", *each) for each in types.items()] + [ar.Price("lower", 4, 0, 1)]
    problem = ar.TwoLayer(network(), prices=prices, links="undirected", lower_paths=1)
    model = ar.build(problem)
    via = {link: (link,) for link in LINKS} | {"AC": ("AB", "BC")}
    known = []
    for chosen, sizes in product(product(*map(routes, DEMANDS)), product(types, repeat=5)):
        size = dict(zip(LINKS, sizes, strict=True))
        if all(load(chosen, link) <= size[link] for link in LINKS):
            lit = {g: sum(size[e] // 3 for e in LINKS if g in via[e]) for g in LINKS}
            fibres = sum(LINKS[g] * math.ceil(lit[g] / 4) for g in LINKS)
            known.append((sum(map(types.get, sizes)) + fibres, size))
    model.pyomo.y[0, 0].fix(1)
    model.pyomo.large = pyo.Constraint(expr=model.pyomo.y[2, 3] >= 1)
    allowed = [cost for cost, size in known if (size["AB"], size["CD"]) == (0, 9)]
    check(model, method, allowed, min(cost for cost, _ in known), "pyomo")
    model.pyomo.spare = pyo.Constraint(expr=model.pyomo.u[4] >= 2)
    check(model, method, [min(allowed) + 2 * LINKS["AC"]])


def carries(capacity):
    """Whether split traffic fits, by an LP over all paths."""
    every = [route for demand in DEMANDS for route in routes(demand)]
    served = [[route.demand == demand.id for route in every] for demand in DEMANDS]
    used = [[route.volume * (link in route.links) for route in every] for link in LINKS]
    return linprog([0] * len(every), used, capacity, served, [1] * len(DEMANDS)).success


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("routing", ["C", "S"])
def test_design(routing, method):
    """The module of capacity 2 costs more than a larger one, so no reduction would keep it."""
    modules = (ar.Module(2, 6), ar.Module(3, 5))
    problem = ar.Design(network(modules=modules), f"U-U-M-N-{routing}-A-N-N")
    model = ar.build(problem)
    count = model.pyomo.modules
    model.pyomo.few = pyo.Constraint(expr=sum(count[e, 1] for e in range(5)) <= 1)
    model.pyomo.spare = pyo.Constraint(expr=model.capacity("CD") >= 3)
    singles = [[load(c, link) for link in LINKS] for c in product(*map(routes, DEMANDS))]
    designs = [
        (6 * sum(small) + 5 * (large < 5), [2 * n + 3 * (e == large) for e, n in enumerate(small)])
        for small, large in product(product(range(4), repeat=5), range(6))
    ]
    best = next(
        cost
        for cost, sizes in sorted(designs)
        if sizes[2] >= 3 and sum(sizes) >= 9
        if (
            carries(sizes)
            if routing == "C"
            else any(all(map(int.__le__, s, sizes)) for s in singles)
        )
    )
    result = check(model, method, [best], ar.solve(problem).objective, "search")
    assert method == "plain" or "textbook" not in {row["name"] for row in result.statistics}


@pytest.mark.parametrize("method", METHODS)
def test_a_row_on_flows_holds_for_the_routes_of_the_result(method):
    problem = ar.Design(network(modules=(ar.Module(4, 5),), routing_cost=0.1), "U-U-M-N-C-A-N-N")
    model = ar.build(problem)
    model.pyomo.quiet = pyo.Constraint(expr=model.flow("AB") + model.flow("AC") <= 1.5)
    result = ar.solve(model, method=method)
    assert result.status == "optimal"
    assert load(result.solution.routes, "AB") + load(result.solution.routes, "AC") <= 1.5 + 1e-6
    assert pyo.value(model.pyomo.cost) == pytest.approx(result.objective)


def test_a_row_that_forbids_nothing_needs_no_model():
    problem = ar.generate("rsa", "nsfnet", requests=10, seed=1)
    model = ar.build(problem)
    model.pyomo.loose = pyo.Constraint(expr=model.pyomo.F <= 1000)
    result, best = ar.solve(model), ar.solve(problem)
    assert (result.status, result.objective) == ("optimal", best.objective)
    assert "without your rows" in result_facts(result)["your model"]
    called = []
    with_cuts = ar.solve(problem, cuts=[lambda context: called.append(context.model.pyomo.F) or ()])
    assert (with_cuts.status, with_cuts.objective, len(called)) == ("optimal", best.objective, 1)
    assert result_facts(with_cuts)["own cuts"] == "in no search"


def test_a_relaxation_whose_solution_is_ruled_out_gives_way(monkeypatch):
    from anyroute.solving.own import relaxation, strategy

    problem = ar.CFA(network(capacity=9), links="undirected")
    ruled_out, stopped = ar.solve(problem).solution, []
    model = ar.build(problem)
    model.pyomo.idle = pyo.Constraint(expr=model.flow("AC") <= 1)

    def endless(run):
        run.offer(ruled_out)
        for _ in range(600):
            if run.budget.expired:
                stopped.append(True)
                return
            time.sleep(0.05)

    monkeypatch.setattr(strategy, "MOST_SECONDS", 0.01)
    monkeypatch.setattr(relaxation, "solver_of", lambda kind: SimpleNamespace(exact=endless))
    result = ar.solve(model, time_limit=100)
    assert stopped
    assert (result.status, result.details["own_model"]) == ("optimal", "pyomo")
    assert load(result.solution.routes, "AC") == 0


def test_a_start_is_repaired():
    from anyroute.budget import Budget
    from anyroute.solving.own.repair import repair
    from anyroute.solving.own.run import OwnRun
    from anyroute.solving.settings import Settings

    problem = ar.CFA(network(capacity=9), links="undirected")
    start = ar.solve(problem).solution
    model = ar.build(problem)
    model.pyomo.idle = pyo.Constraint(expr=model.flow("AC") <= 1)
    run = OwnRun(model, Settings(), Budget())
    assert run.offer(start) is None
    repair(run, start)
    assert load(run.solution.routes, "AC") == 0
    assert {route for route in start.routes if "AC" not in route.links} < set(run.solution.routes)


def test_a_two_layer_cut_may_use_y():
    problem = ar.TwoLayer(network(), links="undirected")

    def one_type(context):
        chosen = [var for (link, _), var in context.model.pyomo.y.items() if link == 0]
        yield ar.Cut([(var, 1) for var in chosen], 1, 1, permanent=True)

    result = ar.solve(problem, cuts=["auto", one_type])
    assert (result.status, result.objective) == ("optimal", ar.solve(problem).objective)
    assert result.cuts["one_type"] == 1


def test_both_figures_are_saved_and_verified(tmp_path):
    problem = ar.RSA(network(), paths=2)
    model = ar.build(problem)
    model.pyomo.cost.expr -= 10
    ar.solve(model).save(tmp_path / "r.json")
    result, best = ar.Result.load(tmp_path / "r.json"), ar.solve(problem).objective
    assert (result.objective, result.bound, result.problem_cost) == (best - 10, best - 10, best)
    assert ar.verify(problem, tmp_path / "r.json").feasible
    replace(result, problem_cost=1.0).save(tmp_path / "r.json")
    assert not ar.verify(problem, tmp_path / "r.json").feasible


@pytest.mark.parametrize("method", METHODS)
def test_an_unbounded_objective_is_not_called_infeasible(method):
    model = ar.build(ar.RSA(network(), paths=2))
    model.pyomo.gain = pyo.Var(domain=pyo.NonNegativeIntegers)
    model.pyomo.cost.expr -= model.pyomo.gain
    result = ar.solve(model, method=method)
    assert (result.status in ("feasible", "no_solution"), result.bound) == (True, None)
    assert "unbounded" in result.message
    model.pyomo.never = pyo.Constraint(expr=model.pyomo.F <= 1)
    assert ar.solve(model, method=method).status == "infeasible"


@pytest.mark.parametrize("method", METHODS)
def test_a_row_that_only_slack_satisfies_gives_no_proof(method):
    model = ar.build(ar.RSA(network(DEMANDS[:1]), paths=1, slots=4))
    model.pyomo.F.setub(9)
    model.pyomo.high = pyo.Constraint(expr=model.pyomo.F >= 9)
    result = ar.solve(model, method=method)
    assert result.status == "no_solution"
    assert "above its true value" in result.message


def test_what_cannot_be_evaluated_is_refused_by_name():
    problem = ar.RSA(network(), paths=2)
    other = ar.build(problem).pyomo
    for make, cause in (
        (lambda m: pyo.Constraint(expr=m.F * m.f[0] <= 3), "constraint mine is not linear"),
        (lambda m: pyo.Constraint(expr=other.F <= 3), "no variable of this model"),
        (lambda m: pyo.SOSConstraint(var=m.f, sos=1), "mine is a SOSConstraint"),
        (lambda m: pyo.Objective(expr=m.F), "one active objective, and has cost, mine"),
    ):
        model = ar.build(problem)
        model.pyomo.mine = make(model.pyomo)
        with pytest.raises(ar.InputError, match=cause):
            ar.solve(model)
