"""Attacks on single nodes, in proportion to their centrality, under RA beside NA."""

from contextlib import suppress
from dataclasses import asdict, dataclass
from itertools import accumulate
from typing import Any, Literal

import numpy as np

from anyroute.budget import DEFAULT_TIME_LIMIT, Budget, OutOfTime, counted_like, within
from anyroute.errors import InputError
from anyroute.heuristics.survivable.k_penalty import CONFLICT_LIMIT, PenaltyRouter
from anyroute.instances.graph import Floats, Ints
from anyroute.instances.network import check_amount
from anyroute.instances.survivable import Scheme, Survivable
from anyroute.instances.survivable.obstacles import describe_unprotectable
from anyroute.parameters import check_seed, check_time_limit
from anyroute.simulation.given import accepted
from anyroute.simulation.intervals import bounded_mean_interval, mean_interval, ratio_interval
from anyroute.simulation.result import Simulation
from anyroute.simulation.rows import until_interrupted
from anyroute.solutions import Table, verify
from anyroute.solutions.survivable import ProtectedRouting
from anyroute.solutions.survivable.plans import to_routing
from anyroute.solutions.survivable.tables import route_rows

MAX_ATTACKS = 10_000_000
# Each scheme takes this share of the time that is left.
TIME_SHARES: dict[Scheme, float] = {"ra": 0.5, "na": 1.0}
GIVEN = "given"
OUT_OF_TIME = {"status": "no_solution", "message": "the time limit was reached"}
FIGURES = (
    "broken",
    "broken_expected",
    "restored",
    "lost",
    "restoration_ms",
    "working_length",
    "backup_length",
    "channels_per_connection",
)


@dataclass(frozen=True)
class Timing:
    """Microseconds to detect a failure, to cross a km of fibre, and to pass a node."""

    detection_us: float
    propagation_us_per_km: float
    processing_us: float

    def restoration_ms(self, alarm_km: float, alarm_hops: int, km: float, hops: int) -> float:
        """An alarm travels to the demand's home, and a set-up goes along the backup and back."""
        distance, nodes = alarm_km + 2 * km, alarm_hops + 1 + 2 * (hops + 1)
        travel = distance * self.propagation_us_per_km + nodes * self.processing_us
        return (self.detection_us + travel) / 1000


@dataclass(frozen=True)
class Damage:
    """For each node: the connections that its failure breaks, and those that then recover."""

    broken: Floats
    restored: Floats
    restoration_ms: Floats  # the sum over the restored connections


def simulate(
    problem: Survivable,
    *,
    attacks: int = 10_000,
    method: Literal["exact", "plain", "k-penalty"] = "exact",
    solution: Any = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
    conflict_limit: int = CONFLICT_LIMIT,
    seed: int = 0,
    detection_us: float = 10.0,
    propagation_us_per_km: float = 5.0,
    processing_us: float = 10.0,
) -> Simulation:
    """Route the demands under each scheme, then let the same attacks hit both routings.

    Each attack fails one node, which is repaired before the next. ``time_limit`` is for routing
    both schemes. A scheme that has no routing gets a row with its status and no figures.
    A ``solution``, a result or its file gets a third row, whose scheme is ``given``.
    """
    timing = Timing(detection_us, propagation_us_per_km, processing_us)
    _check(problem, attacks, time_limit, seed, timing)
    budget = Budget(time_limit)
    given = None if solution is None else _given(problem, solution)
    rows: dict[str, dict[str, Any]] = {}
    damage: dict[str, Damage] = {}
    stop: dict[str, str] = {}
    if (chance := _chances(problem, budget)) is None:
        rows = {scheme: {"scheme": scheme, "replicas": "", **OUT_OF_TIME} for scheme in TIME_SHARES}
    else:
        targets = np.random.default_rng(seed).choice(len(chance), attacks, p=chance)

        def attack(scheme: Any) -> tuple[str, dict[str, Any]]:
            if given is not None and scheme == GIVEN:
                own, routing = given
                cost = verify(own, routing).cost
                facts = {"status": "feasible", "cost": cost, "blocked": 0, "message": None}
            else:
                own, part = problem.under(scheme), budget.part(TIME_SHARES[scheme])
                routing, facts = _route(own, method, part, time_limit, conflict_limit, seed)
            row = {"scheme": scheme, "replicas": ", ".join(own.replicas), **facts}
            if routing is not None and routing.connections:
                routes = route_rows(own, routing)
                damage[scheme] = assess(own, routes, timing)
                row |= _attack_figures(damage[scheme], targets, chance) | _path_figures(routes)
            return scheme, row

        finished, stop = until_interrupted(map(attack, [*TIME_SHARES, *[GIVEN] * bool(given)]))
        rows = dict(finished)
    summary: dict[str, Any] = {"attacks": attacks, "routed_by": method}
    summary |= _notes(problem, rows) | stop
    if {"ra", "na"} <= damage.keys():
        summary |= _compare(rows["ra"], rows["na"], damage["ra"], damage["na"], targets)
    if {GIVEN, "na"} <= damage.keys():
        ratios = _compare(rows[GIVEN], rows["na"], damage[GIVEN], damage["na"], targets)
        summary |= {f"{GIVEN}_{name}": value for name, value in ratios.items()}
    settings = {"attacks": attacks, "method": method, "time_limit": time_limit, "seed": seed}
    settings |= {"conflict_limit": conflict_limit, **asdict(timing)}
    return Simulation("attacks", problem, [*rows.values()], ("scheme",), FIGURES, summary, settings)


def assess(problem: Survivable, routes: Table, timing: Timing) -> Damage:
    """Fail every node in turn. ``routes`` holds each working route followed by its backup."""
    network = problem.network
    known = network.has_lengths
    length = {link.id: (link.length or 0.0) if known else 1.0 for link in network.links}
    damage = Damage(*np.zeros((3, len(network.nodes))))
    for working, backup in zip(routes[::2], routes[1::2], strict=True):
        step = -1 if working["direction"] == "down" else 1
        from_home = [0.0, *accumulate(length[link] for link in working["links"][::step])]
        for position, name in enumerate(working["nodes"][::step]):
            node = network.node_index[name]
            damage.broken[node] += 1
            if name not in backup["nodes"]:
                # The failed node's neighbour on the way home raises the alarm.
                alarm = from_home[position - 1], position - 1
                damage.restored[node] += 1
                delay = timing.restoration_ms(*alarm, backup["length"], backup["hops"])
                damage.restoration_ms[node] += delay
    return damage


def _check(problem: Survivable, attacks: int, time_limit: float, seed: int, timing: Timing) -> None:
    problem.check_solvable()
    if not 1 <= attacks <= MAX_ATTACKS:
        raise InputError(f"attacks must be from 1 to {MAX_ATTACKS:,}, not {attacks}")
    check_time_limit(time_limit)
    check_seed(seed)
    for name, value in asdict(timing).items():
        check_amount(value, name)


def _given(problem: Survivable, solution: Any) -> tuple[Survivable, ProtectedRouting | None]:
    """The routing, and the problem under the scheme whose replicas it uses."""
    try:
        return problem, accepted(problem, solution)
    except InputError:
        other = problem.under("na" if problem.scheme == "ra" else "ra")
        with suppress(InputError):
            return other, accepted(other, solution)
        raise


def _chances(problem: Survivable, budget: Budget) -> Floats | None:
    """Each node's chance to be attacked, or None if time runs out."""
    try:
        with within(budget):
            centrality = np.array(problem.node_centrality)
    except OutOfTime:
        return None
    weights = centrality if centrality.any() else np.ones(len(centrality))
    return weights / weights.sum()


def _route(
    problem: Survivable, method: str, budget: Budget, limit: float, conflict_limit: int, seed: int
) -> tuple[ProtectedRouting | None, dict[str, Any]]:
    """As in the paper, k-penalty's routing is attacked even if it lacks some demands."""
    if budget.expired:
        return None, OUT_OF_TIME
    if method != "k-penalty":
        from anyroute.solving.pipeline import solve

        seconds = counted_like(limit, max(budget.remaining, 1e-3))
        result = solve(problem, method=method, time_limit=seconds, seed=seed)
        if result.stop == "interrupted":
            raise KeyboardInterrupt
        proof = {"cost": result.objective, "gap": result.gap, "blocked": 0}
        return result.solution, {"status": result.status, **proof, "message": result.message}
    if reason := describe_unprotectable(problem):
        return None, {"status": "infeasible", "message": reason}
    plans = PenaltyRouter(problem, conflict_limit).route_all(budget)
    if plans is None:
        return None, OUT_OF_TIME
    blocked = plans.count(None)
    message = f"{blocked} of {len(plans)} demands are blocked, and the figures leave them out"
    status = "no_solution" if 0 < blocked == len(plans) else "partial" if blocked else "feasible"
    facts = {"status": status, "blocked": blocked, "message": message if blocked else None}
    return to_routing(problem, plans), facts


def _attack_figures(damage: Damage, targets: Ints, chance: Floats) -> dict[str, float | None]:
    """Connections per attack, sampled and exact, and the time to restore one."""
    figures: dict[str, float | None] = {}
    lost = damage.broken - damage.restored
    for name, counts in (("broken", damage.broken), ("restored", damage.restored), ("lost", lost)):
        possible = counts[chance > 0].tolist()
        figures |= bounded_mean_interval(name, counts[targets], min(possible), max(possible))
        figures[f"{name}_expected"] = float(chance @ counts)
    delays, restored = damage.restoration_ms, damage.restored
    figures |= ratio_interval("restoration_ms", delays[targets], restored[targets], at_most=np.inf)
    figures["restoration_ms_expected"] = _ratio(chance @ delays, chance @ restored)
    return figures


def _path_figures(routes: Table) -> dict[str, float | None]:
    """Means over the connections, whose intervals take these as a sample of the traffic."""
    channels = np.array([row["volume"] * row["hops"] for row in routes]).reshape(-1, 2).sum(axis=1)
    return {
        "connections": len(channels),
        **mean_interval("working_length", [row["length"] for row in routes[::2]]),
        **mean_interval("backup_length", [row["length"] for row in routes[1::2]]),
        **mean_interval("channels_per_connection", channels),
        "channels_used": int(channels.sum()),
    }


def _notes(problem: Survivable, rows: dict[str, dict[str, Any]]) -> dict[str, str]:
    notes = {}
    for scheme, row in rows.items():
        replicas = f", replicas {row['replicas']}" if row["replicas"] else ""
        reason = f": {row['message']}" if row["message"] else ""
        notes[f"{scheme}_routing"] = f"{row['status']}{replicas}{reason}"
    return notes | ({} if problem.network.has_lengths else {"lengths": "none given; 1 km a link"})


def _compare(
    ra: dict[str, Any], na: dict[str, Any], ra_damage: Damage, na_damage: Damage, targets: Ints
) -> dict[str, float | None]:
    """Ratios between the schemes. Both suffer the same attacks, so the samples are paired."""
    broken = na_damage.broken[targets], ra_damage.broken[targets]
    capacity = _ratio(ra["channels_per_connection"], na["channels_per_connection"])
    return {
        **ratio_interval("times_fewer_broken", *broken, at_most=np.inf),
        "times_fewer_broken_expected": _ratio(na["broken_expected"], ra["broken_expected"]),
        "times_fewer_restored_expected": _ratio(na["restored_expected"], ra["restored_expected"]),
        "extra_capacity": None if capacity is None else capacity - 1,
    }


def _ratio(top: Any, bottom: Any) -> float | None:
    return float(top / bottom) if bottom else None
