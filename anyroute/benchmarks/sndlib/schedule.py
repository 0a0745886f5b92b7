"""Which problem gets the next run, and for how long."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

from anyroute.benchmarks.sndlib.attempt import Goal
from anyroute.benchmarks.sndlib.evidence import Evidence, OwnRuns
from anyroute.benchmarks.sndlib.gathering import join, offers, own_runs
from anyroute.benchmarks.sndlib.siblings import (
    easier_than,
    harder_than,
    model_name,
    network_name,
    strictness,
    twin,
)
from anyroute.benchmarks.sndlib.table import (
    CERTIFICATE_TOLERANCE,
    PUBLISHED_TOLERANCE,
    Entry,
    entries,
)
from anyroute.benchmarks.sndlib.worth import Outlook, Policy
from anyroute.benchmarks.task import RunRecord
from anyroute.instances.design.rules import Rules
from anyroute.instances.official import official_problems
from anyroute.solving.settings import OPTIMALITY_GAP


@dataclass(frozen=True)
class Wish:
    """A run that is worth making. That of the highest ``rank`` is made first."""

    rank: tuple[float, ...]
    problem: str
    time_limit: float
    seed: int = 0
    gap: float = OPTIMALITY_GAP
    goal: Goal = Goal()  # noqa: RUF009
    certifies: bool = False
    was_settled: bool = False


class Schedule:
    """Ranks the runs by what they should add to the ``known`` table, for each second of them.

    What a run finds passes to the siblings at once, and spares their runs. Given time, each problem
    gets a first run unless these runs alone settle it, so the old bounds are proved anew.
    """

    def __init__(
        self, names: Collection[str], known: Evidence, policy: Policy, *, certificates: bool = False
    ) -> None:
        self._names, self._policy = set(map(twin, names)), policy
        self._networks = sorted(set(map(network_name, names)))
        self._certificates = certificates
        self.fresh: dict[str, OwnRuns] = {}
        self.evidence = dict(known)
        self._runs: dict[str, list[RunRecord]] = defaultdict(list)
        self._certified: set[str] = set()
        self._wishes: dict[str, list[Wish]] = {}

    def note(self, record: RunRecord) -> None:
        name = record["instance"]
        self._wishes.pop(network_name(name), None)
        if record["certifies"]:
            self._certified.add(name)
        else:
            self._runs[name].append(record)
        if record["status"] != "failed":
            found = [(other, OwnRuns(stored=design)) for other, design in offers(record)]
            for other, more in [(name, own_runs(record)), *found]:
                join(self.fresh, other, more)
                join(self.evidence, other, more)

    def next(self, seconds: float, busy: Collection[str] = ()) -> Wish | None:
        """The best run that fits into ``seconds``, on a problem that is not ``busy``.

        Siblings of a busy problem come last, since its run may spare theirs.
        """
        near = {name for each in busy for name in (*easier_than(each), *harder_than(each))}
        fitting = (w for w in self.wishes() if w.time_limit <= seconds and w.problem not in busy)
        return max(fitting, key=lambda wish: (wish.problem not in near, wish.rank), default=None)

    def wishes(self) -> Iterator[Wish]:
        for network in self._networks:
            if network not in self._wishes:
                names = official_problems(f"{network}--*")
                rows = {each.problem: each for each in entries(names, self.evidence)}
                wishes = self._to_certify if self._certificates else self._to_solve
                self._wishes[network] = list(wishes(rows))
            yield from self._wishes[network]

    def _to_solve(self, rows: dict[str, Entry]) -> Iterator[Wish]:
        policy = self._policy
        outlook = Outlook(rows, self._runs, policy)
        for fresh in entries(filter(self._names.__contains__, rows), self.fresh):
            name, row, runs = fresh.problem, rows[fresh.problem], self._runs[fresh.problem]
            anew = row.settled and not fresh.settled and not runs
            goal = _goal(fresh if anew else row, row)
            done = not anew and (row.infeasible or goal.is_met(None, None))
            if done or sum(run["status"] == "failed" for run in runs) >= policy.failures:
                continue
            limit = max([policy.first, *(policy.growth * run["time_limit"] for run in runs)])
            # The solver must not stop at the usual gap while a known design is still cheaper.
            gap = 0.0 if goal.wanted < goal.held < math.inf and _is_close(goal) else OPTIMALITY_GAP
            seed = 1 + max((run["seed"] for run in runs), default=-1)
            rank = outlook.worth_per_second(row, limit), -strictness(name)
            yield Wish(rank, name, limit, seed, gap, goal, was_settled=row.settled)

    def _to_certify(self, rows: dict[str, Entry]) -> Iterator[Wish]:
        for name, row in rows.items():
            untried = name in self._names and name not in self._certified
            if not (untried and row.settled and row.bound_by != "certificate"):
                continue
            times = [run["seconds"] for run in self._runs[name] if run["stop"] == "finished"]
            times += [row.settled_in] if row.settled_in else []
            seconds = min(times, default=math.inf)
            if seconds <= self._policy.quick and _is_certifiable(row, rows):
                # The proof must reach the table's bound, which may be above that of a usual stop.
                gap = max((g for g in (1e-6, 1e-5) if g <= (row.gap or 0.0)), default=0.0)
                yield Wish((-seconds,), name, self._policy.certificate, gap=gap, certifies=True)


def _goal(trusted: Entry, row: Entry) -> Goal:
    costs = [row.objective, row.published.value if row.published else None]
    wanted = min((cost for cost in costs if cost is not None), default=math.inf)
    held = math.inf if trusted.stored_objective is None else trusted.stored_objective
    return Goal(trusted.bound or 0.0, held, wanted * (1 + PUBLISHED_TOLERANCE))


def _is_close(goal: Goal) -> bool:
    return goal.held * (1 - OPTIMALITY_GAP) <= goal.wanted


def _is_certifiable(row: Entry, rows: dict[str, Entry]) -> bool:
    """A certificate knows neither whole units nor shared protection, so they must cost nothing."""
    rules = Rules.parse(model_name(row.problem))
    if rules.routing == "integer":
        rules = replace(rules, routing="continuous")
    if rules.survivability == "shared":
        rules = replace(rules, survivability="unrestricted")
    relaxed = rows[f"{network_name(row.problem)}--{rules.name}"]
    if relaxed.infeasible or row.infeasible:
        return relaxed.infeasible
    return (relaxed.bound or 0.0) >= (row.bound or 0.0) * (1 - CERTIFICATE_TOLERANCE)
