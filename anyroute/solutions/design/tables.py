"""A design as tables."""

from collections import defaultdict

from anyroute.instances.design import Design
from anyroute.solutions import Table
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solutions.design.verifier import Audit
from anyroute.solutions.routes import route_row


def tables(problem: Design, solution: DesignSolution) -> dict[str, Table]:
    """Links, routes, modules, the order by module type and the costs; more with some options.

    A backup row with nothing ``failed`` serves every failure that hits its connection.
    """
    network, audit = problem.network, Audit(problem, solution)
    routings = [
        ({"scenario": each.name or None} if problem.scenario else {}, each)
        for each in solution.routings
    ]
    found: dict[str, Table] = {
        "links": _link_rows(problem, solution, audit),
        "routes": [
            scenario | route_row(network, route)
            for scenario, each in routings
            for route in each.routes
        ],
        "modules": [
            {"link": each.link, "capacity": each.capacity, "count": each.count}
            for each in solution.modules
        ],
        "order": _order_rows(solution, audit),
        "costs": _cost_rows(problem, audit),
    }
    if problem.rules.survivable:
        found["backups"] = [
            scenario
            | ({} if problem.only_links_fail else {"kind": kind})
            | {"failed": failed, **route_row(network, route)}
            for scenario, each in routings
            for kind, failed, routes in [(None, None, each.backups), *each.by_failure()]
            for route in routes
        ]
    if problem.unprotectable == "excuse":
        found["excused"] = audit.excused
    if solution.replicas:
        found["replicas"] = _replica_rows(solution)
    return found


def _cost_rows(problem: Design, audit: Audit) -> Table:
    parts = dict(audit.parts)
    if problem.forbidden_cost:
        parts["installed"] += problem.forbidden_cost
        parts["given up"] = -problem.forbidden_cost
    return [{"part": part, "cost": cost} for part, cost in parts.items()]


def _link_rows(problem: Design, solution: DesignSolution, audit: Audit) -> Table:
    bought = defaultdict(list)
    for each in solution.modules:
        bought[each.link].append(f"{each.count:.6g} x {each.capacity:.10g}")
    rows: Table = []
    for link in problem.network.links:
        capacity, (load, state, _) = audit.capacity[link.id], audit.peak[link.id]
        rows.append(
            {"link": link.id, "source": link.source, "target": link.target}
            | {"bought": " + ".join(bought[link.id]), "capacity": capacity, "load": load}
            | {"cost": audit.cost[link.id], "utilisation": load / capacity if capacity else None}
        )
        if problem.several_states:
            rows[-1]["worst_case"] = (state or "normal") if capacity else None
    return rows


def _order_rows(solution: DesignSolution, audit: Audit) -> Table:
    by_size = defaultdict(list)
    for each in solution.modules:
        by_size[each.capacity].append(each)
    return [
        {
            "module": size,
            "count": sum(each.count for each in own),
            "links": len({each.link for each in own}),
            "cost": sum(audit.prices.get(each, 0.0) * each.count for each in own),
        }
        for size, own in sorted(by_size.items())
    ]


def _replica_rows(solution: DesignSolution) -> Table:
    """What each chosen site serves in normal operation, in the matrix where that is most."""
    rows: Table = []
    for site in solution.replicas:
        served = [[r for r in each.routes if r.replica == site] for each in solution.routings]
        routes = max(served, key=lambda own: sum(route.volume for route in own))
        demands, volume = {route.demand for route in routes}, sum(r.volume for r in routes)
        rows.append({"replica": site, "demands": len(demands), "volume": float(volume)})
    return rows
