"""A design problem as the record arrays that the kernels work on."""

import math
from collections.abc import Sequence

import numpy as np

from anyroute.arrays import Ints
from anyroute.graphs.arrays import arc_graph, new_scratch
from anyroute.heuristics.design.records import (
    DEDICATED,
    NONE,
    RESTORED,
    CapacityStep,
    CostState,
    DemandRow,
    DemandTables,
    LegRow,
    LinkCost,
    OptionRow,
    PathSearch,
    PieceRouting,
    Scalars,
)
from anyroute.instances.design import Design
from anyroute.instances.design.legs import Leg, list_options
from anyroute.instances.design.prices import Tariff, unit_prices
from anyroute.records import Records, new_records

_PROTECTION = {"none": NONE, "dedicated": DEDICATED, "shared": RESTORED, "unrestricted": RESTORED}

# The search keeps three routings; each stores at most about this many arcs.
_STORED_ARCS = 30_000_000


def make_net(problem: Design, legs: Sequence[Leg]) -> PathSearch:
    graph = arc_graph(problem.graph)
    paths = [path for leg in legs for path in leg.paths or ()]
    listed = np.zeros((len(paths), 1 + max(map(len, paths), default=0)), dtype=np.int32)
    for row, path in zip(listed, paths, strict=True):
        row[: len(path) + 1] = (len(path), *path)
    return PathSearch(graph, new_scratch(graph), np.zeros(len(graph.arcs)), listed)


def make_traffic(problem: Design, legs: Sequence[Leg]) -> DemandTables:
    by_demand = list_options(legs)
    every_option = [option for options in by_demand for option in options]
    demands = new_records(DemandRow, len(by_demand))
    options = new_records(OptionRow, len(every_option))
    rows = new_records(LegRow, len(legs))
    _set_ranges(demands, [len(each) for each in by_demand])
    _set_ranges(options, [len(each) for each in every_option])
    _set_ranges(rows, [len(leg.paths or ()) for leg in legs])
    rows["first"][[leg.paths is None for leg in legs]] = -1
    rows["source"], rows["target"] = [leg.source for leg in legs], [leg.target for leg in legs]
    rows["hops"] = [leg.max_hops or problem.graph.node_count - 1 for leg in legs]
    demands["size"] = [_parts(problem, [legs[n] for n in each[0]]) for each in by_demand]
    demands["volume"] = [sum(legs[n].volume for n in each[0]) for each in by_demand]
    sizes = np.repeat(demands["size"], [sum(map(len, each)) for each in by_demand])
    rows["rate"] = np.array([leg.volume for leg in legs]) / sizes
    return DemandTables(demands, options, rows)


def make_costs(problem: Design, tariffs: Sequence[Tariff], random: Ints) -> CostState:
    graph, network = problem.graph, problem.network
    links = new_records(LinkCost, graph.link_count)
    _set_ranges(links, [len(tariff.steps) for tariff in tariffs])
    links["resources"] = 2 if graph.rule == "bidirected" else 1
    links["resource"] = np.arange(graph.link_count) * links["resources"]
    links["linear"] = [tariff.linear for tariff in tariffs]
    links["bulk"] = [t.modules[t.bulk].capacity if t.repeats else 0.0 for t in tariffs]
    links["bulk_cost"] = [t.modules[t.bulk].cost if t.repeats else 0.0 for t in tariffs]
    setups = zip(map(problem.setup_cost, network.links), tariffs, strict=True)
    links["setup"] = [setup * (not tariff.required) for setup, tariff in setups]
    links["routing"] = [link.routing_cost for link in network.links]
    links["price"] = unit_prices(problem, tariffs)
    links["noise"], links["ceiling"], links["dirty"] = 1.0, np.inf, 1
    steps = new_records(CapacityStep, int(links["last"][-1]))
    steps["capacity"] = [t.installed + step.capacity for t in tariffs for step in t.steps]
    steps["cost"] = [max(0.0, step.cost - t.least_cost) for t in tariffs for step in t.steps]
    common = new_records(Scalars, 1)
    typical = problem.total_volume / max(len(each.demands) for each in problem.matrices)
    dearest = max(steps["cost"].max() + links["setup"].max(), typical * links["price"].sum())
    common["protection"] = _PROTECTION[problem.rules.survivability]
    common["whole"] = problem.rules.routing != "continuous"
    common["best"] = np.inf
    common["slack"], common["typical"] = 1e-12 * problem.total_volume, typical
    common["penalty"] = 10 * dearest
    return CostState(links, steps, np.zeros(graph.resource_count), common, random)


def committed_cost(problem: Design, tariffs: Sequence[Tariff]) -> float:
    """What every design pays, and `make_costs` leaves out: a required link's first step is free."""
    links = zip(problem.network.links, tariffs, strict=True)
    required = (t.least_cost + problem.setup_cost(link) for link, t in links if t.required)
    return problem.fixed_cost + sum(required)


def make_routing(problem: Design, traffic: DemandTables, failures: int) -> PieceRouting:
    """An empty routing. On a huge problem its paths cannot be as long as the graph allows."""
    graph, count = problem.graph, len(traffic.demands)
    protection = _PROTECTION[problem.rules.survivability]
    pieces = 1 if problem.rules.routing == "single_path" else min(16, max(3, 4000 // count))
    ways = int((traffic.options["last"] - traffic.options["first"]).max())
    room = _STORED_ARCS // (count * pieces * ways)
    longest = math.isqrt(room) if protection == RESTORED else room // 2
    length = 1 + min(int(traffic.legs["hops"].max()), max(longest, 12))
    hits = (
        length - 1 + length * ("nodes" in problem.failing) + min(len(problem.risk_groups), length)
    )
    copies = {NONE: 1, DEDICATED: 2, RESTORED: 1 + min(hits, failures)}[protection]
    states = 1 + failures if protection == RESTORED else 1
    return PieceRouting(
        np.zeros(count, dtype=np.int64),
        np.zeros((count, pieces)),
        np.zeros((count, pieces), dtype=np.int64),
        np.zeros((count, pieces, ways, copies, length + 1), dtype=np.int32),
        np.zeros((graph.resource_count * len(problem.matrices), states)),
    )


def _set_ranges(records: Records[object], lengths: Sequence[int]) -> None:
    records["last"] = np.cumsum(lengths)
    records["first"] = records["last"] - lengths


def _parts(problem: Design, legs: Sequence[Leg]) -> int:
    """Into how many equal parts of whole routing units a demand divides; 1 unless that matters."""
    if problem.rules.routing != "integer":
        return 1
    return math.gcd(*(round(leg.volume / leg.demand.routing_unit) for leg in legs))
