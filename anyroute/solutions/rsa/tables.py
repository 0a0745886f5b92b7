"""A feasible spectrum assignment as tables."""

import math
from collections import defaultdict

from anyroute.instances.rsa import RSA
from anyroute.solutions import Table
from anyroute.solutions.routes import Channel, Route, route_row, walk
from anyroute.solutions.rsa.solution import Lightpath, RSASolution


def tables(problem: RSA, solution: RSASolution) -> dict[str, Table]:
    """``links`` has a row per spectrum, and ``spectrum`` a row per lightpath and link."""
    on_channel: dict[Channel, list[Lightpath]] = defaultdict(list)
    for each in sorted(solution.lightpaths, key=lambda lightpath: lightpath.first_slot):
        ends = each.source, each.target
        for channel in walk(problem.network, problem.link_rule, *ends, each.links, each.demand)[1]:
            on_channel[channel].append(each)
    links: Table = []
    spectrum: Table = []
    for link, limit in zip(problem.network.links, problem.slot_limits, strict=True):
        for forward in (True, False) if problem.link_rule == "bidirected" else (True,):
            source, target = (link.source, link.target) if forward else (link.target, link.source)
            fibre = {"link": link.id, "source": source, "target": target}
            own = on_channel[link.id, forward]
            spectrum += [fibre | {"demand": each.demand} | _block(problem, each) for each in own]
            use = {
                "lightpaths": len(own),
                "load": sum(each.slots + problem.guard for each in own),
                "highest_slot": own[-1].first_slot + own[-1].slots + problem.guard - 1
                if own
                else 0,
            }
            links.append(fibre | use | ({"capacity": limit} if limit < math.inf else {}))
    routes = _routes(problem, solution)
    found = {"links": links, "routes": routes, "spectrum": spectrum}
    if problem.may_block:
        carried = {each.demand for each in solution.lightpaths}
        found["blocked"] = [
            {"demand": each.id, "source": each.source, "target": each.target, "volume": each.volume}
            for each in problem.requests
            if each.id not in carried
        ]
    return found | ({"data_centres": _centres(problem, routes)} if problem.data_centres else {})


def _block(problem: RSA, lightpath: Lightpath) -> dict[str, int | None]:
    if not lightpath.links:
        return {"first_slot": None, "last_slot": None, "slots": 0, "guard": 0}
    first, slots = lightpath.first_slot, lightpath.slots
    return {
        "first_slot": first,
        "last_slot": first + slots - 1,
        "slots": slots,
        "guard": problem.guard,
    }


def _routes(problem: RSA, solution: RSASolution) -> Table:
    demands = {demand.id: demand for demand in problem.requests}
    rows = []
    for each in solution.lightpaths:
        demand = demands[each.demand]
        ends = each.source, each.target
        route = Route(
            demand.id, *ends, each.links, demand.volume, "up" if demand.anycast else "unicast"
        )
        modulation = {"modulation": each.modulation} if problem.formats else {}
        rows.append(route_row(problem.network, route) | _block(problem, each) | modulation)
    return rows


def _centres(problem: RSA, routes: Table) -> Table:
    rows = []
    for name, servers in problem.data_centres.items():
        volumes = [row["volume"] for row in routes if row["replica"] == name]
        use = {"node": name, "requests": len(volumes), "load": problem.alpha * sum(volumes)}
        rows.append(use | ({"capacity": servers} if servers < math.inf else {}))
    return rows
