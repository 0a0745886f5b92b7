"""The file of a stored design: JSON, compressed with xz. docs/sndlib.md has its format.

It refers to links, module sizes and demands by their places in the network's file, and gives no
demand's volume. So it lists none of SNDlib's numbers, and means nothing without that file.
"""

import json
import lzma
from collections import defaultdict
from dataclasses import dataclass, replace
from pathlib import Path

from anyroute.benchmarks.sndlib.rerouting import Flows, Links, with_restorations
from anyroute.errors import InputError
from anyroute.instances.design import Design
from anyroute.instances.formats.documents import check_header, from_plain
from anyroute.instances.network import Demand, Network, Record
from anyroute.solutions.design.solution import DesignSolution, Installation, Restoration
from anyroute.solutions.design.verifier import Audit
from anyroute.solutions.routes import Route

DESIGN_FORMAT, DESIGN_VERSION = "anyroute-sndlib-design", 1

# A solver leaves a hundredth of the verifier's tolerance unused, and rounding stays within that.
_DIGITS, _NEGLIGIBLE = 13, 1e-12
_LARGEST_BYTES = 2**28
_FILTERS = [{"id": lzma.FILTER_LZMA2, "preset": 6, "dict_size": 2**20, "lc": 4, "pb": 0}]
# The states are normal operation, the backups, and then each link's failure.
_FIRST_FAILURE = 2

# Path, amount, path, amount and so on. A last path without an amount carries the rest.
_Routing = tuple[int | float, ...]


@dataclass(frozen=True)
class Packed(Record):
    """``modules`` holds (link, size, count), and ``peaks`` (link, its largest load).

    For each demand there are its ``paths``, its ``routings`` on them, and for each state the number
    of its routing there, which is 0 if it has none of its own. With ``keeps_intact`` a failure's
    routing comes on top of the working paths that it spares. With ``reroute`` the failures are left
    out, and an LP finds them again within the capacities and the ``peaks``.
    """

    problem: str
    keeps_intact: bool
    reroute: bool
    modules: list[tuple[int, int, int | float]]
    peaks: list[tuple[int, float]]
    paths: list[list[tuple[int, ...]]]
    routings: list[list[_Routing]]
    states: list[list[int]]


def pack(problem: Design, solution: DesignSolution, *, reroute: bool = False) -> bytes:
    """The same design gives the same bytes, in whichever order it lists its routes."""
    network, index = problem.network, problem.network.link_index
    peaks = []
    if reroute:
        peak = Audit(problem, solution).peak
        peaks = [
            (index[each.id], peak[each.id].load) for each in network.links if each.routing_cost
        ]
        solution = replace(solution, backups=(), restorations=())
    modules = sorted(_numbered(network, each) for each in solution.modules)
    name = f"{network.name}--{problem.model}"
    listed = _by_demand_and_state(network, solution)
    keeps_intact = all(_keeps_intact(network, own) for own in listed.values())
    packed = Packed(name, keeps_intact, reroute, modules, peaks, [], [], [])
    for demand in network.demands:
        _add_demand(packed, network, demand, listed[demand.id])
    document = {"format": DESIGN_FORMAT, "version": DESIGN_VERSION} | vars(packed)
    text = json.dumps(document, separators=(",", ":"), allow_nan=False)
    return lzma.compress(text.encode(), filters=_FILTERS)


def unpack(network: Network, content: bytes, path: Path | None = None) -> DesignSolution:
    """The design in a file's content. It is yet to be verified."""
    packed = _parsed(content, path)
    if packed.problem.rpartition("--")[0] != network.name:
        raise InputError(f"is a design for {packed.problem}, not for {network.name}", path)
    try:
        solution = _solution(network, packed)
        peaks = {network.links[link].id: load for link, load in packed.peaks}
    except (IndexError, TypeError, ValueError):
        raise InputError(f"is damaged: its numbers do not fit {network.name}", path) from None
    if not packed.reroute:
        return solution
    return with_restorations(Design(network, packed.problem), solution, peaks)


def _parsed(content: bytes, path: Path | None) -> Packed:
    try:
        document = json.loads(lzma.LZMADecompressor().decompress(content, _LARGEST_BYTES))
    except (lzma.LZMAError, ValueError, RecursionError):
        raise InputError("is damaged, or no stored design", path) from None
    check_header(document, DESIGN_FORMAT, DESIGN_VERSION, path)
    del document["format"], document["version"]
    return from_plain(Packed, document, path)


def _numbered(network: Network, each: Installation) -> tuple[int, int, int | float]:
    link = network.link_index[each.link]
    size = [module.capacity for module in network.links[link].modules].index(each.capacity)
    return link, size, float(each.count) if each.count % 1 else int(each.count)


def _by_demand_and_state(network: Network, solution: DesignSolution) -> dict[str, dict[int, Flows]]:
    states = [(0, solution.routes), (1, solution.backups)]
    states += [
        (_FIRST_FAILURE + network.link_index[r.link], r.routes) for r in solution.restorations
    ]
    listed: dict[str, dict[int, Flows]] = defaultdict(dict)
    for state, routes in states:
        for route in (route for route in routes if route.volume > 0):
            flows, links = listed[route.demand].setdefault(state, {}), tuple(route.links)
            flows[links] = flows.get(links, 0.0) + float(route.volume)
    return listed


def _keeps_intact(network: Network, own: dict[int, Flows]) -> bool:
    return all(
        flows.get(links, 0.0) >= volume * (1 - _NEGLIGIBLE)
        for state, flows in own.items()
        for links, volume in _spared(network, own.get(0, {}), state).items()
    )


def _add_demand(packed: Packed, network: Network, demand: Demand, own: dict[int, Flows]) -> None:
    paths: dict[Links, int] = {}
    routings: dict[_Routing, int] = {}
    states = [0] * (max(own, default=-1) + 1)
    for state, flows in sorted(own.items()):
        kept = _spared(network, own.get(0, {}), state) if packed.keeps_intact else {}
        added = {links: volume - kept.get(links, 0.0) for links, volume in flows.items()}
        parts = sorted((v, links) for links, v in added.items() if v > _NEGLIGIBLE * flows[links])
        routing: list[int | float] = []
        for volume, links in parts:
            routing += [paths.setdefault(links, len(paths)), _amount(volume, demand)]
        # The largest part can take the rounding of the others, unless the kept paths dwarf it.
        whole = abs(sum(flows.values()) - demand.volume) <= _NEGLIGIBLE * demand.volume
        if parts and whole and parts[-1][0] > demand.volume / 20:
            routing.pop()
        states[state] = routings.setdefault(tuple(routing), len(routings) + 1)
    packed.paths.append([tuple(network.link_index[name] for name in links) for links in paths])
    packed.routings.append(list(routings))
    packed.states.append(states)


def _amount(volume: float, demand: Demand) -> int | float:
    """An integer counts units, and a float is a share of the demand."""
    if volume % 1 == 0 and volume != demand.volume:
        return int(volume)
    return float(f"{volume / demand.volume:.{_DIGITS}g}")


def _spared(network: Network, working: Flows, state: int) -> Flows:
    if state < _FIRST_FAILURE:
        return {}
    down = network.links[state - _FIRST_FAILURE].id
    return {links: volume for links, volume in working.items() if down not in links}


def _solution(network: Network, packed: Packed) -> DesignSolution:
    names = [link.id for link in network.links]
    routes: list[list[Route]] = [[] for _ in range(_FIRST_FAILURE + len(names))]
    for demand, numbered, routings, states in zip(
        network.demands, packed.paths, packed.routings, packed.states, strict=True
    ):
        paths, working = [tuple(names[link] for link in path) for path in numbered], Flows()
        ends = demand.id, demand.source, str(demand.target)
        for state, number in enumerate(states):
            if number:
                kept = _spared(network, working, state) if packed.keeps_intact else {}
                flows = _flows(demand, paths, routings[number - 1], kept)
                working = working if state else flows
                routes[state] += [Route(*ends, *flow) for flow in flows.items()]
    modules = [
        Installation(names[link], network.links[link].modules[size].capacity, float(count))
        for link, size, count in packed.modules
    ]
    failures = zip(names, map(tuple, routes[_FIRST_FAILURE:]), strict=True)
    restorations = [Restoration(name, own) for name, own in failures if own]
    return DesignSolution((*modules,), (*routes[0],), (*routes[1],), (*restorations,))


def _flows(demand: Demand, paths: list[Links], routing: _Routing, kept: Flows) -> Flows:
    volumes = [each * (1.0 if isinstance(each, int) else demand.volume) for each in routing[1::2]]
    if len(routing) % 2:
        volumes.append(demand.volume - sum(volumes) - sum(kept.values()))
    flows = dict(kept)
    for path, volume in zip(routing[::2], volumes, strict=True):
        flows[paths[int(path)]] = flows.get(paths[int(path)], 0.0) + volume
    return flows
