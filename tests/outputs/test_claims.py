"""What a result may claim beside a user's cuts and constraints, and what `verify` makes of it."""

import json
from dataclasses import replace
from pathlib import Path

import pyomo.environ as pyo
import pytest
from pyomo.repn import generate_standard_repn

import anyroute as ar
from anyroute.report.summary import result_facts
from tests.research.problems import KINDS, small

pytestmark = pytest.mark.filterwarnings("ignore:the (solver's bound|cut family)")

PATIENT = {"time_limit": 600}


def modules_at_nodes(network, modules):
    for node in network.nodes:
        ends = [(link.source, link.target) for link in network.links]
        yield [variable for (e, _), variable in modules.items() if node.id in ends[e]]


@pytest.mark.parametrize("permanent", [True, False])
def test_a_design_with_too_many_modules_at_a_node_is_not_optimal(permanent):
    def limit(context):
        for modules in modules_at_nodes(problem.network, context.model.pyomo.modules):
            yield ar.Cut([(each, 1) for each in modules], upper=2, permanent=permanent)

    problem = ar.generate("design", preset="tiny", seed=1, anycast=0)
    for _ in range(2):  # the checkpoint must not bring the bound back
        result = ar.solve(problem, cuts=limit, checkpoint="search", **PATIENT)
        if result.status == "optimal":
            assert result.objective == 1220  # the optimum with the limit; without, it is 1037
        else:
            assert result.status == "feasible" and (result.bound or 0) <= 1037
            assert "limit" in result.details["removed_solutions"]
        assert ar.verify(problem, result).feasible


@pytest.mark.parametrize("method", ["exact", "plain"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_dear_start_is_not_proved_by_a_row_that_it_breaks(kind, method):
    """The rows lift the bound to just the start's cost, and one of them rules the start out."""
    problem = small(kind)
    optimum = ar.solve(problem, method="plain", **PATIENT)
    model = ar.build(problem)
    taken = [(v, x) for v, x in model.encode(optimum.solution) if v.is_integer() and x > 0.5]
    for variable, value in taken:
        variable.setub(value - 1)
        start = ar.solve(model, **PATIENT)
        variable.setub(value)
        if start.objective and start.objective > 1.001 * optimum.objective:
            break
    else:
        assert kind == "rsa"  # one lightpath has the optimum's width, so move all by a slot
        moved = [replace(p, first_slot=p.first_slot + 1) for p in optimum.solution.lightpaths]
        start = replace(optimum, solution=replace(optimum.solution, lightpaths=tuple(moved)))
    cost = ar.verify(problem, start.solution).cost

    def rows(context):
        objective = generate_standard_repn(context.model.pyomo.cost.expr)
        terms = list(zip(objective.linear_vars, objective.linear_coefs, strict=True))
        yield ar.Cut(terms, lower=cost - objective.constant, permanent=True)
        own = [(v, 1) for v, x in context.model.encode(start.solution) if v.is_integer() and x]
        size = sum(x for v, x in context.model.encode(start.solution) if v.is_integer())
        yield ar.Cut(own, upper=size - 1, permanent=True)

    result = ar.solve(problem, method=method, cuts=rows, start=start.solution, **PATIENT)
    assert result.status != "optimal" or result.solution != start.solution


@pytest.mark.parametrize("method", ["exact", "plain"])
def test_a_family_that_breaks_a_symmetry_keeps_its_proof(method):
    """Either of two equal links will do, the start takes the first, and the family the second."""
    links = [ar.Link(name, "A", "B", modules=(ar.Module(10, 7),)) for name in ("first", "second")]
    nodes, demands = (ar.Node("A"), ar.Node("B")), [ar.Demand("d", "A", "B", 15)]
    network = ar.Network("twins", nodes, links, demands)
    start = ar.solve(ar.Design(network, forbid=["second"]), method="plain")

    def second_only(context):
        modules = context.model.pyomo.modules
        yield ar.Cut([(modules[0, 0], 1)], upper=0, permanent=True)
        yield ar.Cut([(modules[1, 0], 1)], lower=2, permanent=True)

    result = ar.solve(ar.Design(network), method=method, cuts=second_only, start=start, **PATIENT)
    assert (result.status, result.objective) == ("optimal", 14)
    if method == "plain":  # our tree may round the bound up before it asks for any cut
        assert [each.link for each in result.solution.modules] == ["second"]


@pytest.mark.parametrize("change", ["none", "row", "fixed", "bound"])
def test_a_changed_model_is_named_in_the_result_its_summary_and_its_file(change):
    model = ar.build(small("design"))
    module = model.pyomo.modules[4, 1]
    if change == "row":
        model.pyomo.own = pyo.Constraint(expr=module <= 0)
    elif change == "fixed":
        module.fix(0)
    elif change == "bound":
        module.setub(0)
    ar.solve(model).save("result.json")
    result, extended = ar.Result.load("result.json"), change != "none"
    assert (result.extended, result.objective) == (extended, 32 if extended else 27)
    description = json.loads(Path("result.json").read_text())["description"]
    for text in (result_facts(result)["status"], repr(result), description):
        assert ("extended" in text) == extended


@pytest.mark.parametrize(
    ("edit", "fault"),
    [
        ({"bound": 270}, "bound 270 is above the objective 27"),
        ({"bound": 270, "status": "feasible"}, "bound 270 is above"),
        ({"root_bound_after": 30}, "root bound after 30 is above"),
        ({"bound": 20}, "optimal, but the bound leaves a gap"),
        ({"bound": None}, "optimal, but no bound"),
        ({"objective": None}, "optimal, but no objective"),
        ({"status": "infeasible"}, "infeasible, but the result holds a solution"),
        ({"status": "feasible", "bound": 20}, "gap"),
    ],
)
def test_verify_rejects_a_result_that_contradicts_itself(cli, best, edit, fault):
    best.save(path := Path("result.json"))
    code, out, _ = cli("verify", "design", path, path)
    assert code == 0 and "not the bound" in out
    path.write_text(json.dumps(json.loads(path.read_text()) | edit))
    code, out, _ = cli("verify", "design", path, path)
    assert code == 1 and fault in out
    if fault != "gap":  # which a loaded result computes
        assert fault in ar.verify(best.problem, ar.Result.load(path)).violations[0]


@pytest.mark.parametrize(
    ("before", "after", "line"),
    [
        (20, 25, "20 before cuts, 25 after"),
        (20, 20 + 1e-9, None),
        (20, None, None),
        (None, 25, None),
    ],
)
def test_root_bounds_are_shown_only_if_they_can_be_compared(best, before, after, line):
    result = replace(best, cuts={"cutset": 9}, root_bound_before=before, root_bound_after=after)
    assert result_facts(result).get("root bound") == line
