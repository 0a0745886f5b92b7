"""Says why a design problem is infeasible: which demand has no path, or which cut is too small."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

import numpy as np
import pyomo.environ as pyo
from scipy.sparse.csgraph import connected_components

from anyroute.budget import Budget
from anyroute.cuts.crossing import ENUMERATED_NODES, NodeSets, all_subsets
from anyroute.errors import InputError
from anyroute.heuristics.design.shortest import cheapest_option
from anyroute.instances.design import Design
from anyroute.instances.design.failures import Failure, list_failures
from anyroute.instances.design.legs import Leg, list_legs, list_options
from anyroute.instances.design.protection import Protector
from anyroute.instances.design.reach import Reach, adjacency
from anyroute.instances.design.router import Router
from anyroute.instances.graph import Floats
from anyroute.instances.paths import PathFinder
from anyroute.models.design.amounts import FULL_LOAD, Loading, ReplicaShares
from anyroute.models.design.capacity import flow_unit
from anyroute.models.design.mixed_flows import flows_for
from anyroute.models.path_selection import linear
from anyroute.solving.design.bottleneck import Cuts
from anyroute.solving.design.large.admission import check_size
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from anyroute.tolerance import BOUND_SLACK

NAMES_SHOWN = 8


def screen(problem: Design) -> str | None:
    """A demand without a path, or a small cut without the capacity for its traffic."""
    check_size(problem)
    return _in_any_matrix(problem, _screen)


def explain(problem: Design, budget: Budget) -> str | None:
    """Look further, once a model has proved infeasible."""
    if reason := _in_any_matrix(problem, lambda each: _explain(each, budget)):
        return reason
    if budget.expired or np.isinf(_limits(problem)).all():
        return None
    if problem.place_replicas is not None:
        return f"no choice of {problem.place_replicas} sites lets the links carry the traffic"
    return (
        "the links can carry the traffic if it is split freely, but not by the rules of "
        f"model {problem.model} ({problem.rules.in_words()})"
    )


def _in_any_matrix(problem: Design, test: Callable[[Design], str | None]) -> str | None:
    """Capacities can serve each matrix alone, or not all. Replicas to place are at every site."""
    if problem.place_replicas is not None:
        problem = problem.placed(problem.sites)
    if not problem.scenario:
        return test(problem)
    for matrix in problem.matrices:
        network = replace(problem.network, demands=matrix.demands)
        if reason := test(replace(problem, network=network, scale=1.0, scenario=())):
            return f"in scenario {matrix.name!r}, {reason}" if matrix.name else reason
    return None


def _screen(problem: Design) -> str | None:
    legs, limit, count = list_legs(problem), _limits(problem), problem.graph.node_count
    if reason := _stranded_demand(problem, legs, limit):
        return reason
    if problem.rules.path_lists and (reason := _demand_alone(problem, legs, limit)):
        return reason
    if np.isinf(limit).all():
        return None
    if count <= ENUMERATED_NODES:
        sets = all_subsets(count)
    else:
        sets = np.vstack([np.eye(count, dtype=bool), ~np.eye(count, dtype=bool)])
    return _short_cut(problem, limit, sets)


def _explain(problem: Design, budget: Budget) -> str | None:
    legs, limit = list_legs(problem), _limits(problem)
    if reason := _demand_alone(problem, legs, limit) or _unprotected(problem, legs, limit):
        return reason
    for failure in (None, *list_failures(problem)) if np.isfinite(limit).any() else ():
        if budget.expired:
            return None
        if reason := _overload(problem, failure, limit, budget):
            return reason
    return None


def _limits(problem: Design) -> Floats:
    """The most load that each link can take in normal operation."""
    limits = []
    for link in problem.network.links:
        largest = max((module.capacity for module in problem.modules(link)), default=0.0)
        bounded = problem.rules.capacity == "explicit" or not largest
        limits.append(problem.usable(problem.installed(link) + largest) if bounded else math.inf)
    return np.array(limits)


def _stranded_demand(problem: Design, legs: Sequence[Leg], limit: Floats) -> str | None:
    """A demand that has no admissible path, in normal operation or after some failure."""
    survivability = problem.rules.survivability
    by_demand = list_options(legs)
    if not by_demand:
        return None
    options = [option for each in by_demand for option in each]
    first_legs = np.array([option[0] for option in options])
    first_options = np.cumsum([0, *map(len, by_demand[:-1])])
    usable, reach = np.ones(len(options), dtype=bool), Reach(problem.graph, legs)
    moves = survivability == "unrestricted" or (
        survivability == "dedicated" and "nodes" in problem.failing
    )
    for failure in (None, *list_failures(problem)):
        alive = limit > 0
        alive[list(failure.links if failure else ())] = False
        now = kept = np.logical_and.reduceat(reach.has_path(alive), first_legs)
        if failure is not None and failure.may_excuse:
            now = now | [failure.excuses(legs[n]) for n in first_legs]
            kept = now | [failure.takes_replica_of(legs[n]) for n in first_legs]
        # Otherwise a demand leaves its replica only when that has failed.
        usable = now if moves else usable & kept
        reached = np.logical_or.reduceat(now, first_options)
        served = reached & np.logical_or.reduceat(usable, first_options)
        if not served.all():
            leg = legs[by_demand[int(served.argmin())][0][0]]
            others = int((~served).sum()) - 1
            more = f"; the same holds for {others} more" if others else ""
            path = _path_in_words(leg, limit) + " that are not forbidden" * bool(problem.forbid)
            if failure and not reached[served.argmin()]:
                more += "; --unprotectable excuse plans without such demands in such failures"
            return f"{_named(leg)} has no {path}{_while(failure)}{more}"
    return None


def _unprotected(problem: Design, legs: Sequence[Leg], limit: Floats) -> str | None:
    """A demand whose every two paths can fail together, though no one failure cuts it off."""
    if problem.rules.survivability != "dedicated" or problem.only_links_fail:
        return None
    router = Router(problem.graph, [1.0] * problem.graph.arc_count)
    protector, closed = Protector(problem, legs, router), set(np.flatnonzero(limit == 0).tolist())
    for options in list_options(legs):
        if not protector.ways(options, 1, closed):
            leg, paths = legs[options[0][0]], cheapest_option(router, legs, options, [*closed])
            used = {e for arcs in (paths or {}).values() for e in router.links(arcs)}
            hitting = (f for f in list_failures(problem) if used & {*f.links} and f.kind != "link")
            names = [str(failure) for failure in hitting if not failure.excuses(leg)]
            return (
                f"no working path and backup were found for {_named(leg)} that cannot fail "
                f"together; its shortest path is exposed to {', '.join(names) or 'its links'}"
            )
    return None


def _while(failure: Failure | None) -> str:
    return "" if failure is None else f" while {failure} is down"


def _short_cut(problem: Design, limit: Floats, sets: NodeSets) -> str | None:
    """If one of the ``sets`` cannot get its traffic out, the cut that lacks the most."""
    if (cut := Cuts(problem, limit).worst(sets)) is None:
        return None
    network = problem.network
    side = _listed("node", (network.nodes[v].id for v in np.flatnonzero(cut.inside)))
    links = _listed("link", (network.links[e].id for e in np.flatnonzero(cut.room)))
    way = "to and from" if problem.graph.rule == "undirected" else "out of"
    return (
        f"traffic of {cut.traffic:.10g} must pass {way} {side}, and {links} can carry only "
        f"{cut.room.sum():.10g}{_while(cut.failure)}: a shortfall of {cut.shortfall:.10g}"
    )


def _demand_alone(problem: Design, legs: Sequence[Leg], limit: Floats) -> str | None:
    """A demand that single-path routing cannot carry even in an empty network."""
    if problem.rules.routing != "single_path":
        return None
    router = Router(problem.graph, [1.0] * problem.graph.arc_count)
    finder = PathFinder(problem.graph)

    def routable(leg: Leg, protected: bool) -> bool:
        narrow = np.flatnonzero(limit < leg.volume * (1 - BOUND_SLACK)).tolist()
        path = router.path(leg, narrow)
        if path is None or not protected:
            return path is not None
        if router.path(leg, narrow + router.links(path)) is not None:
            return True
        try:
            paths = leg.paths or finder.paths(leg.source, leg.target, None, leg.max_hops)
        except InputError:  # too many to rule out
            return True
        wide = (links for links in map(router.links, paths) if set(links).isdisjoint(narrow))
        return any(router.path(leg, narrow + links) is not None for links in wide)

    for protected in (False, True)[
        : 1 + (problem.rules.survivability == "dedicated" and problem.protects_all)
    ]:
        for options in list_options(legs):
            if protected and "nodes" in problem.failing and legs[options[0][0]].demand.anycast:
                continue  # its backup leads to another replica
            if not any(all(routable(legs[n], protected) for n in option) for option in options):
                leg = legs[options[0][0]]
                what = ("disjoint backup for any " if protected else "") + _path_in_words(leg)
                return f"{_named(leg)} has no {what} that can carry its volume of {leg.volume:.10g}"
    return None


def _overload(
    problem: Design, failure: Failure | None, limit: Floats, budget: Budget
) -> str | None:
    """Route one state's traffic freely with the least capacity added, and report that."""
    rules = replace(problem.rules, routing="continuous", survivability="none")
    free = problem.under(rules)
    legs, unit, graph = list_legs(free), flow_unit(free), free.graph
    model = pyo.ConcreteModel()
    demands = [d for d in list_options(legs) if not (failure and failure.excuses(legs[d[0][0]]))]
    amounts, down = (
        ReplicaShares(model, free, legs, demands).amounts,
        failure.links if failure else (),
    )
    loading = Loading(failure.share) if failure else FULL_LOAD
    flows = flows_for(legs)(model, free, legs, amounts, down, loading)
    room = limit / (problem.failure_weight if failure else 1.0)
    model.added = pyo.Var(range(graph.link_count), domain=pyo.NonNegativeReals)
    model.room = pyo.ConstraintList()
    for e, terms in zip(graph.resource_link.tolist(), flows.loads, strict=True):
        if terms and limit[e] < math.inf:
            load = linear([(var, step / unit) for var, step in terms])
            model.room.add(load <= room[e] / unit + model.added[e])
    model.cost = pyo.Objective(expr=linear([(var, 1.0) for var in model.added.values()]))
    mip = Mip(compile_model(model))
    outcome = mip.relax(budget)
    if outcome.x is None or outcome.objective <= 1e-7:
        return None
    columns = [mip.matrix.column(var) for var in model.added.values()]
    tight = (mip.duals()[1][columns] < 1 - 1e-9) | (limit == 0)
    count, part = connected_components(adjacency(graph, ~tight[graph.link]), directed=False)
    parts = part == np.arange(count)[:, None]
    if count > 1 and (reason := _short_cut(problem, limit, np.vstack([parts, ~parts]))):
        return reason
    links = problem.network.links
    names = _listed("link", (links[e].id for e in np.flatnonzero(outcome.x[columns] > 1e-9)))
    return (
        f"no routing fits the capacities{_while(failure)}: the least shortfall is "
        f"{outcome.objective * unit:.6g} in all, for example on {names}"
    )


def _named(leg: Leg) -> str:
    demand = leg.demand
    if demand.anycast:
        return f"demand {demand.id!r} between {demand.source!r} and its replicas"
    return f"demand {demand.id!r} from {demand.source!r} to {demand.target!r}"


def _path_in_words(leg: Leg, limit: Floats | None = None) -> str:
    words = "listed path" if leg.paths is not None and leg.demand.paths else "path"
    words += f" within its max_length of {leg.demand.max_length:g}" if leg.demand.max_length else ""
    words += "" if leg.max_hops is None else f" within its hop limit of {leg.max_hops}"
    some_dead = limit is not None and not limit.all()
    return words + (" over links with capacity or modules" if some_dead else "")


def _listed(noun: str, names: Iterable[str]) -> str:
    quoted = [repr(name) for name in names]
    if not quoted:
        return f"its {noun}s"
    rest = f" and {len(quoted) - NAMES_SHOWN} more" if len(quoted) > NAMES_SHOWN else ""
    return f"{noun}{'s' * (len(quoted) > 1)} {', '.join(quoted[:NAMES_SHOWN])}{rest}"
