"""Online routing of demands that arrive and leave (Walkowiak 2010, section 6)."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product, starmap
from typing import Any

import numpy as np

from anyroute.errors import InputError, unknown
from anyroute.heuristics.cfa.shortest import new_navigator
from anyroute.instances.cfa import CFA
from anyroute.instances.cfa.layout import LARGEST_CAPACITY, FlowLayout, PathTable
from anyroute.instances.generators.cfa import generate
from anyroute.instances.paths import PathFinder
from anyroute.parameters import check_seed
from anyroute.simulation.intervals import (
    HOLDING_TIMES_PER_BATCH,
    MOST_BATCHES,
    batch_count,
    independent_requests,
    mean_interval,
    note_on_short_runs,
    share_interval,
)
from anyroute.simulation.result import Simulation
from anyroute.simulation.routing.kernel import (
    OWN_CHOICE,
    OWN_WEIGHT,
    SELECTIONS,
    WEIGHTS,
    Occupancy,
    Policy,
    offer_requests,
)
from anyroute.simulation.routing.own_rules import OwnRules, Rule
from anyroute.simulation.rows import until_interrupted
from anyroute.solving.settings import name_of

SLICE = 20_000
MOST_LOAD = 1e6


def simulate(
    problem: CFA,
    *,
    selection: tuple[Rule, ...] = SELECTIONS,
    weight: tuple[Rule, ...] = WEIGHTS,
    load: tuple[float, ...] | None = None,
    requests: int | None = None,
    warmup: int | None = None,
    seed: int = 0,
) -> Simulation:
    """One row for each replica ``selection``, link ``weight`` and ``load`` in Erlang.

    Each request is a copy of a random demand, so the default load, one Erlang per demand, offers
    the instance's traffic on average. A network without demands gets generated ones.
    A rule may be a function: ``weight(links, volume)`` or ``selection(demand, replicas, links)``.
    """
    _check(selection, weight, load, requests, warmup, seed)
    problem = _with_traffic(problem, seed)
    if not any(demand.anycast for demand in problem.network.demands):
        selection = selection[-1:]
    loads = load or (float(problem.layout.demand_count),)

    def row(choice: Rule, rule: Rule, erlang: float) -> dict[str, Any]:
        run = _Run(problem.layout, choice, rule, erlang, seed)
        run.offer(max(1000, math.ceil(10 * erlang)) if warmup is None else warmup)
        enough = MOST_BATCHES * math.ceil(HOLDING_TIMES_PER_BATCH * erlang)
        figures = run.measure(requests or max(50_000, enough))
        return {"selection": name_of(choice), "weight": name_of(rule), "load": erlang} | figures

    rows, stop = until_interrupted(starmap(row, product(selection, weight, loads)))
    keys, shown = ("selection", "weight", "load"), ("rejection", "volume_rejection", "utilisation")
    summary = note_on_short_runs(rows) | stop
    settings = {"requests": requests, "warmup": warmup, "seed": seed}
    return Simulation("routing", problem, rows, keys, shown, summary, settings)


def _check(
    selection: Sequence[Rule],
    weight: Sequence[Rule],
    load: Sequence[float] | None,
    requests: int | None,
    warmup: int | None,
    seed: int,
) -> None:
    for what, names, known in (("selection", selection, SELECTIONS), ("weight", weight, WEIGHTS)):
        for name in names or ("",):
            if not callable(name) and name not in known:
                raise InputError(unknown(what, name, known))
    for erlang in load or ():
        if not 0 < erlang <= MOST_LOAD:
            raise InputError(f"a load must be above 0 and at most {MOST_LOAD:,.0f}, not {erlang:g}")
    if requests is not None and requests < MOST_BATCHES:
        raise InputError(f"requests must be at least {MOST_BATCHES}, not {requests}")
    if warmup is not None and warmup < 0:
        raise InputError(f"the warm-up must be zero or more, not {warmup}")
    check_seed(seed)


def _with_traffic(problem: CFA, seed: int) -> CFA:
    problem.check_capacities()
    network = problem.network
    if not network.demands:
        options: dict[str, Any] = {} if network.replicas else {"anycast": 0.0, "replicas": 0}
        options |= {"capacity": problem.capacity, "links": problem.link_rule}
        demands = generate(network, None, seed, **options).network.demands
        problem = replace(problem, network=replace(network, demands=demands))
    elif not problem.demands:
        raise InputError(f"every demand of {network.name} has the volume 0")
    else:
        problem = replace(problem, network=replace(network, demands=problem.demands))
    problem.check_solvable()
    return problem


class _Run:
    """One policy at one load, from an empty network."""

    def __init__(
        self, layout: FlowLayout, selection: Rule, weight: Rule, load: float, seed: int
    ) -> None:
        self._layout = layout
        graph = layout.graph
        finder = PathFinder(graph, [1.0] * graph.arc_count)
        hops = np.array([finder.distances_to(node) for node in range(graph.node_count)])
        choice = OWN_CHOICE if callable(selection) else SELECTIONS.index(selection)
        rule = OWN_WEIGHT if callable(weight) else WEIGHTS.index(weight)
        self._policy = Policy(choice, rule, float(load), hops)
        # More requests than this are active with a probability below 1e-30.
        slots = math.ceil(load + 12 * math.sqrt(load) + 50)
        arcs = np.zeros((slots, 2, max(1, graph.node_count - 1)), np.int32)
        active = PathTable(np.zeros(slots, np.int64), np.zeros((slots, 2), np.int64), arcs)
        # Many copies of a demand may be active, so the layout's lowered capacities will not do.
        capacity = np.array(layout.problem.capacities, dtype=np.float64)[graph.resource_link]
        capacity = capacity.clip(max=LARGEST_CAPACITY)
        requests = active, np.zeros(slots, np.int64), np.zeros(1, np.int64)
        links = capacity, capacity.copy(), np.zeros(len(capacity)), np.zeros(len(capacity))
        random = np.random.default_rng(seed).integers(0, 2**63, 1)
        own = np.zeros((2, len(capacity))), np.zeros(1, np.int64)
        self._state = Occupancy(*requests, *links, np.zeros(graph.node_count), random, *own)
        self._offer = offer_requests
        if callable(selection) or callable(weight):
            self._offer = OwnRules(layout, self._state, selection, weight).offer_requests
        self._navigator = new_navigator(layout)

    def offer(self, requests: int) -> tuple[np.ndarray, float]:
        """Counts by demand, of the requests offered and of those rejected; and the utilisation."""
        layout = self._layout
        counts, flow = np.zeros((2, layout.demand_count)), 0.0
        for done in range(0, requests, SLICE):
            batch = min(SLICE, requests - done)
            flow += self._offer(self._navigator, self._policy, self._state, batch, counts)
        return counts, flow / max(1, requests) / (self._state.capacity.sum() or 1.0)

    def measure(self, requests: int) -> dict[str, Any]:
        layout, load = self._layout, self._policy.load
        count = batch_count(requests, load)
        sizes = [(requests + batch) // count for batch in range(count)]
        batches, utilisation = zip(*map(self.offer, sizes), strict=True)
        offered, rejected = np.stack(batches, axis=1)
        anycast = np.array([demand.anycast for demand in layout.problem.network.demands])
        figures: dict[str, Any] = {"requests": requests}
        for name, worth in (
            ("rejection", np.ones(len(anycast))),
            ("volume_rejection", layout.volume.sum(axis=1)),
            ("anycast_rejection", anycast),
            ("unicast_rejection", ~anycast),
        ):
            trials = independent_requests(float((offered @ (worth > 0)).sum()), load)
            figures |= share_interval(name, rejected @ worth, offered @ worth, trials=trials)
        return figures | mean_interval("utilisation", utilisation)
