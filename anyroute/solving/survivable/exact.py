"""The exact method: each demand alone, then Dantzig-Wolfe, then reduced-cost fixing."""

import math

import numpy as np

from anyroute.budget import Budget, OutOfTime
from anyroute.instances.survivable import Service, Survivable
from anyroute.models.survivable import SurvivableModel
from anyroute.solutions.survivable.plans import (
    Protection,
    arc_costs,
    shorter_first,
    to_plans,
    to_routing,
)
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from anyroute.solving.run import Run
from anyroute.solving.solver import chosen_cuts
from anyroute.solving.steps import branch, cut_and_branch, load, run_heuristic, start_vector
from anyroute.solving.survivable.columns import Certificate, ColumnGeneration
from anyroute.solving.survivable.master import choose, columns_of, fits, master_lp
from anyroute.solving.survivable.pricing import Priced, Pricer

# A pruned model of this size stays within about 1.5 GB.
MAX_PRUNED_VARIABLES = 400_000


class Unprotectable(Exception):
    """A demand has no plan even when it is alone."""


def exact(run: Run) -> None:
    problem: Survivable = run.problem
    if not problem.demands:
        _offer(run, [])
        return
    run_heuristic(run)
    if chosen_cuts(problem.kind, run.settings.cuts):  # these need the whole model
        with run.phase("build"):
            model = SurvivableModel(problem)
        solve_model(run, model)
        return
    _note_start(run)
    try:
        with run.phase("alone"):
            alone, plans = _each_alone(problem, run.budget)
    except Unprotectable as reason:
        run.prove_infeasible(str(reason))
        return
    if fits(problem, plans):
        _offer(run, plans)
    run.raise_bound(alone.bound)
    if not run.over:
        _couple(run, alone, plans)


def solve_model(run: Run, model: SurvivableModel) -> None:
    _note_start(run)
    # A user's constraints may tell the working path from the backup path.
    model.shorter_first, model.forbids_cycles = not run.extended, run.extended
    cut_and_branch(run, model)


def explain(problem: Survivable, budget: Budget) -> str | None:
    """Name the demand or the links that make a model infeasible, if the problem itself is."""
    try:
        alone, plans = _each_alone(problem, budget)
        if fits(problem, plans):
            return None
        return ColumnGeneration(problem, master_lp(problem, plans), alone, budget).shortage()
    except Unprotectable as reason:
        return str(reason)
    except OutOfTime:
        return None


def _note_start(run: Run) -> None:
    """Demands that the warm start blocked are no part of the answer."""
    for name in ("message", "blocking", "conflicts", "conflict_limit"):
        run.details.pop(name, None)
    if "blocked" in run.details:
        run.details["start_blocked"] = len(run.details.pop("blocked"))


def _offer(run: Run, plans: list[Protection]) -> None:
    with run.phase("verify"):
        run.offer(to_routing(run.problem, shorter_first(run.problem, plans)))


def _each_alone(problem: Survivable, budget: Budget) -> tuple[Certificate, list[Protection]]:
    """Give every demand its cheapest plan, as if the others took no channels."""
    pricer = Pricer(problem, arc_costs(problem))
    answers: dict[Service, Priced] = {}
    floors, plans = [], []
    for demand, service in enumerate(problem.services):
        if service not in answers:
            found = pricer.price(service)
            settled = found.proved or found.bound == math.inf
            answers[service] = found if settled else _by_model(problem, demand, found, budget)
        found = answers[service]
        if found.plan is None:  # and so its bound is infinite
            raise Unprotectable(
                f"demand {problem.demands[demand].id!r} cannot be protected: "
                "no two replicas have disjoint paths both to and from its client"
            )
        floors.append(found.bound)
        plans.append(found.plan)
    return Certificate(pricer, floors, math.fsum(floors)), plans


def _by_model(problem: Survivable, demand: int, found: Priced, budget: Budget) -> Priced:
    """The rare demand whose conflicts are too many to branch on goes to HiGHS."""
    model = SurvivableModel(problem, [demand])
    mip = Mip(compile_model(model.pyomo))
    outcome = mip.solve(budget, gap=1e-7)
    if outcome.status == "infeasible":
        return Priced(math.inf)
    if outcome.x is None:
        if found.plan is None:
            raise OutOfTime
        return found  # its bound holds, though it is not proved
    (plan,) = model.plans(mip.matrix.values(outcome.x))
    cost = plan.cost(problem.services[demand], arc_costs(problem))
    return Priced(min(cost, max(found.bound, outcome.bound)), plan, cost)


def _couple(run: Run, alone: Certificate, plans: list[Protection]) -> None:
    problem, gap, seed = run.problem, run.settings.gap, run.settings.seed
    lp = master_lp(problem, plans, seed)
    lp.add(columns_of(problem, enumerate(to_plans(problem, run.start) if run.start else ())))
    generation = ColumnGeneration(problem, lp, alone, run.budget.part(0.7))
    try:
        with run.phase("prices"):
            if reason := generation.run(gap / 20, run.raise_bound):
                run.prove_infeasible(reason)
    except OutOfTime:
        pass  # the plans so far may still make a solution
    run.details.update(pricing_rounds=generation.rounds, binding_arcs=generation.binding)
    if not run.over:
        with run.phase("choose"):
            chosen = choose(lp, seed, run.budget.part(0.5), gap / 5, run.bound * (1 + 0.9 * gap))
        if chosen is not None:
            _offer(run, chosen)
    _close_gap(run, generation.best)


def _close_gap(run: Run, certificate: Certificate) -> None:
    """Solve the model on the arcs that a solution within ``slack`` of the bound can use.

    Whatever it leaves out costs more than that, and the slack grows until that settles the matter.
    """
    if run.over:
        return
    reduced_costs = {
        (demand, position): np.array(certificate.pricer.floors_via_arcs(service, position)) - floor
        for demand, (service, floor) in enumerate(
            zip(run.problem.services, certificate.floors, strict=True)
        )
        for position in range(len(service.legs))
    }
    slack = 0.05
    while not run.over:
        slack = min(slack, run.objective - certificate.bound)
        kept = {key: each <= slack + 1e-6 for key, each in reduced_costs.items()}
        if sum(int(each.sum()) for each in kept.values()) > MAX_PRUNED_VARIABLES:
            run.details["message"] = "the channels are tight, and the model is too large to decide"
            return
        left_out = min(
            float(reduced_costs[key][~each].min(initial=np.inf)) for key, each in kept.items()
        )
        elsewhere = certificate.bound + left_out
        _solve_pruned(run, kept, elsewhere)
        if elsewhere >= run.objective:
            return
        slack = max(4 * slack, left_out) if run.solution is None else math.inf


def _solve_pruned(run: Run, kept: dict[tuple[int, int], np.ndarray], elsewhere: float) -> None:
    """Solutions off the ``kept`` arcs cost at least ``elsewhere``."""

    def arcs(demand: int, position: int) -> tuple[list[int], list[int]]:
        working, backup = kept[demand, position]
        return np.flatnonzero(working).tolist(), np.flatnonzero(backup).tolist()

    def close_enough() -> bool:
        return run.incumbent - run.bound <= 0.99 * run.settings.gap * run.incumbent < math.inf

    with run.phase("build"):
        model = SurvivableModel(run.problem, arcs=arcs)
        model.shorter_first = True
        model.restricted = False  # its bound counts, up to that of the solutions left out
    mip = load(run, model)
    start = start_vector(run, model, mip)
    branch(run, model, mip, start, outside=elsewhere, is_enough=close_enough)
    if run.infeasible:
        run.message = "the channels are too few: the demands fit only if their paths may be split"
