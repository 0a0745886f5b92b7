"""From a bound that a search has found to a tree that proves it."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

from anyroute.budget import Budget, OutOfTime, within
from anyroute.checker.instance import Instance
from anyroute.checker.relaxation import Relaxation
from anyroute.instances.design import Design
from anyroute.models.design.offers import useful_offer
from anyroute.solving.certificate.columns import Columns
from anyroute.solving.certificate.first_bound import cut_off_demand, linear_bound
from anyroute.solving.certificate.lemmas import Deriver
from anyroute.solving.certificate.offers import declared
from anyroute.solving.certificate.rebuilding import derivable
from anyroute.solving.certificate.roots import cuts_of_blocks, root_run, solve_root
from anyroute.solving.certificate.search import LEAST_STEP, ProofNode, ProofSearch
from anyroute.solving.design.branch_and_cut import BranchAndCut
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.master_search import master_for
from anyroute.solving.result import Result

# The proof aims this share above the search's bound, so that rounding does not leave it below.
# Unless costs are a step apart, it stays below the design's cost, which an LP only nearly reaches.
ABOVE_BOUND, BELOW_COST = 1e-7, 5e-7
# The root may take this share of the time. The tree needs the rest, if only to rebuild its cuts.
ROOT_SHARE = 0.5


class ProofTree(NamedTuple):
    offers: list[Any]
    relaxation: Relaxation
    columns: Columns | None
    root: ProofNode


def relaxed(problem: Design, instance: Instance) -> Design:
    """The problem that the separators get: traffic splits, and is rerouted freely in a failure."""
    rules = replace(problem.rules, routing="continuous", survivability="none")
    changes: dict[str, Any] = {"failures": None, "risk_groups": (), "failure_utilisation": None}
    if instance.failures:
        rules, changes = replace(rules, survivability="unrestricted"), {"failures": problem.failing}
    if "unprotectable" in problem.options_in_use:
        changes["unprotectable"] = "refuse"
    if problem.demand_rules:
        changes["network"] = _without_demand_rules(problem.network)
        changes["scenario"] = tuple(map(_without_demand_rules, problem.scenario))
    problem = replace(problem, model=rules.name, **changes)
    return problem if problem.place_replicas is None else problem.placed(problem.sites)


def _without_demand_rules(holder: Any) -> Any:
    demands = tuple(replace(each, protect=1.0, max_length=None) for each in holder.demands)
    return replace(holder, demands=demands)


def _without_idle_modules(problem: Design, as_given: Relaxation) -> Design:
    """Split traffic could use the modules that hold no whole demand."""
    if not any(offer.idle for offer in as_given.offers):
        return problem
    links = tuple(
        replace(link, modules=problem.modules(link)[offer.idle :])
        for link, offer in zip(problem.network.links, as_given.offers, strict=True)
    )
    return replace(problem, network=replace(problem.network, links=links), prices=())


def target_of(result: Result, step: float) -> float:
    if result.status == "infeasible":
        return math.inf
    cost = math.inf if result.objective is None else result.objective
    most = cost if step > LEAST_STEP * cost else cost * (1 - BELOW_COST)
    return min((result.bound or 0.0) * (1 + ABOVE_BOUND), most)


def prove(
    result: Result, instance: Instance, budget: Budget, earlier: SearchContext | None
) -> ProofTree:
    """A tree that reaches the result's bound if the time allows. It is a proof at every moment."""
    assert isinstance(result.problem, Design)
    as_given = Relaxation(instance, [None] * len(instance.links))
    problem = _without_idle_modules(relaxed(result.problem, instance), as_given)
    presolved = [useful_offer(problem, link) for link in problem.network.links]
    offers = list(map(declared, presolved, as_given.offers))
    relaxation = Relaxation(instance, offers)
    deriver, target = Deriver(relaxation), target_of(result, float(relaxation.step))
    first = cut_off_demand(deriver) if target == math.inf else None
    tree = ProofTree(offers, relaxation, None, ProofNode(first or linear_bound(deriver)))
    pairs = zip(presolved, relaxation.offers, strict=True)
    matches = all(len(ours.modules) in (0, len(exact.sizes)) for ours, exact in pairs)
    if tree.root.multipliers.bound >= target or not matches or budget.expired:
        return tree
    run = root_run(problem, result.settings["seed"], budget.part(ROOT_SHARE))
    run.offer(result.solution, may_fail=True)
    with within(budget), suppress(OutOfTime):
        if (master := master_for(run)) is None:
            return tree
        search = BranchAndCut(run, master)
        if earlier is not None and not instance.ignored:
            _take_cuts(earlier, search.context)
        # One variable for all routing costs ties the blocks together.
        of_blocks = [] if master.has_routing_variable else cuts_of_blocks(run)
        if not of_blocks:
            solve_root(search, target)
        run.budget, columns = budget, Columns(master, relaxation)
        tree = tree._replace(columns=columns)
        proof = ProofSearch(search.context, deriver, columns, tree.root)
        proof.start_with(of_blocks)
        proof.prove(target, budget)
    return tree


def _take_cuts(earlier: SearchContext, context: SearchContext) -> None:
    """Start from those of the search's cuts that can be derived, if it has the same columns."""
    old, new = earlier.master, context.master
    if old.width != new.width or old.model.offers != new.model.offers:
        return
    rows = derivable(earlier.lp.pool.snapshot(), context)
    rows.coefficients[:, new.routing_column] *= new.model.routing_unit / old.model.routing_unit
    context.lp.add_rows(rows)
