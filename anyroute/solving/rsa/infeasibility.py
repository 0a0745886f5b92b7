"""Why an RSA problem has no solution, in the user's names."""

import math
from dataclasses import replace

from anyroute.budget import Budget
from anyroute.instances.network import Demand
from anyroute.instances.paths import PathFinder
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.formats import fewest_slots
from anyroute.instances.rsa.options import (
    Fibres,
    PathLister,
    destinations,
    list_requests,
    lowest_start,
)
from anyroute.models.rsa.flows import FlowModel
from anyroute.models.rsa.loads import LoadModel
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from anyroute.solving.rsa.routing import whole_bound
from anyroute.tolerance import fits


def screen(problem: RSA, *, servers: bool = True) -> str | None:
    """A request that fits no path, or more work than the data centres can take."""
    if problem.may_block:
        return None
    lister = PathLister(problem)
    for group in list_requests(PathLister(problem, variants=1), 1).groups:
        if not group.options and (reason := _stranded(lister, problem.requests[group.members[0]])):
            return reason
    return _lack_of_servers(problem) if servers else None


def _stranded(lister: PathLister, demand: Demand) -> str | None:
    problem = lister.problem
    if problem.path_count is None and _may_detour(problem, demand):
        return None
    paths, _ = lister.paths(demand, problem.path_count or 1)
    if not paths:
        goal = "a data centre" if demand.anycast else repr(demand.target)
        limits = [f"{demand.max_hops} hops"] if demand.max_hops else []
        limits += ["the reach of a modulation"] if problem.formats else []
        within = f" within {' and '.join(limits)}" if limits else ""
        return f"demand {demand.id!r} has no path from {demand.source!r} to {goal}{within}"

    def shortfall(path: Fibres) -> float:
        return path.slots_for(demand.volume) + problem.guard - path.limit

    best = min(paths, key=shortfall)
    if shortfall(best) <= 0:
        widths = ((path, path.slots_for(demand.volume) + problem.guard) for path in paths)
        if problem.path_count is None or any(
            lowest_start(path.occupied, width) + width <= path.limit for path, width in widths
        ):
            return None
        return f"demand {demand.id!r} finds no block between the occupied slots of its paths"
    link = min(problem.graph.link[list(best.arcs)], key=lambda each: problem.slot_limits[each])
    return (
        f"demand {demand.id!r} needs {best.limit + shortfall(best):g} slots with its guard band, "
        f"and link {problem.network.links[link].id!r} has {best.limit:g}: {shortfall(best):g} short"
    )


def _may_detour(problem: RSA, demand: Demand) -> bool:
    """Whether some path has the slots and the reach, were the best modulation always usable."""
    graph = problem.graph
    width = fewest_slots(problem.formats, demand.volume) + problem.guard
    narrow = {arc for arc, link in enumerate(graph.link) if problem.slot_limits[link] < width}
    source = problem.network.node_index[demand.source]
    for target in destinations(problem, demand):
        arcs = PathFinder(graph).shortest(source, target, avoid_arcs=narrow)
        if arcs and (not problem.formats or problem.best_format(graph.length[list(arcs)].sum())):
            return bool(PathLister(replace(problem, modulation=None)).paths(demand, 1)[0])
    return False


def _lack_of_servers(problem: RSA) -> str | None:
    """Compare the requests that only some data centres may serve with what those have."""
    needed: dict[frozenset[str], float] = {}
    for demand in problem.requests:
        if demand.anycast:
            centres = problem.network.replicas_of(demand)
            own, most = (
                problem.alpha * demand.volume,
                max(map(problem.data_centres.__getitem__, centres)),
            )
            if not fits(own, most):
                return (
                    f"demand {demand.id!r} needs {own:g} servers; no data centre has over {most:g}"
                )
            needed[frozenset(centres)] = needed.get(frozenset(centres), 0.0) + own
    for allowed in needed:
        total = sum(amount for others, amount in needed.items() if others <= allowed)
        held = math.fsum(problem.data_centres[name] for name in allowed)
        if not fits(total, held):
            names = ", ".join(name for name in problem.data_centres if name in allowed)
            return f"the requests need {total:g} servers at {names}, where there are {held:g}"
    return None


def explain(problem: RSA, budget: Budget) -> str | None:
    """Route without the slot limits, to tell a lack of slots from a lack of servers."""
    servers = "the requests cannot be shared out within the data centres' servers"
    if problem.slots is None:
        return servers if problem.servers is not None else None
    requests = list_requests(PathLister(replace(problem, slots=None)), problem.path_count or 1)
    model = LoadModel(requests) if problem.path_count else FlowModel(requests, integral=False)
    mip, most = Mip(compile_model(model.pyomo), mip_max_nodes=100), max(problem.slot_limits)
    outcome = mip.relax(budget.part(0.5))
    if outcome.bound <= most:
        outcome = mip.solve(budget.part(0.5))
    if outcome.status == "infeasible":
        return servers
    if (needed := whole_bound(outcome.bound)) > most:
        return (
            f"every routing puts at least {needed} slots on some link, guard bands included, "
            f"and no link has more than {most:g}: {needed - most:g} short"
        )
    return "no routing and spectrum assignment fits into the links' slots"
