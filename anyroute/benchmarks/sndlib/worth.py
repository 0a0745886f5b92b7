"""What a run is expected to add to the table, and how long it is expected to take."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from anyroute.benchmarks.sndlib.siblings import easier_than, model_name, network_name, twin
from anyroute.benchmarks.sndlib.table import PUBLISHED_TOLERANCE, Entry
from anyroute.benchmarks.task import RunRecord
from anyroute.instances.design.rules import Rules
from anyroute.solving.result import relative_gap
from anyroute.solving.settings import OPTIMALITY_GAP


@dataclass(frozen=True)
class Policy:
    """Times are in seconds, and a worth of 1 is that of settling a problem.

    The weights are estimates. They order the runs, and change no figure.
    """

    first: float = 5.0  # the time limit of a problem's first run
    growth: float = 4.0  # each further run starts anew, with this many times the last limit
    failures: int = 2  # after so many a problem is left alone
    untried: float = 0.1  # the chance that a first run settles what the table has open
    luck: float = 0.15  # the chance that a small gap closes although it has stood still
    small_gap: float = 0.005
    per_gap: float = 2.0  # the worth of closing a gap of 100 %, apart from settling anything
    per_sibling: float = 0.25  # for each open problem that has its bound from this one
    behind_sibling: float = 0.3  # a factor, where a relaxation is still open
    best_design: float = 0.3  # for each problem whose best known design would be stored
    any_design: float = 0.1  # for each problem that would get its first stored design
    published: float = 1.0  # of reaching a published value with a stored design
    new_proof: float = 0.02  # of proving again what the table has settled
    quick: float = 10.0  # a problem that is settled so soon is tried with a certificate
    certificate: float = 60.0  # the time limit of that


class Outlook:
    """For the ``rows`` of one network, after the ``runs`` on each of its problems."""

    def __init__(
        self, rows: Mapping[str, Entry], runs: Mapping[str, Sequence[RunRecord]], policy: Policy
    ) -> None:
        self._rows, self._runs, self._policy = rows, runs, policy
        open_rows = (row for row in rows.values() if not row.settled)
        self._heirs = Counter(twin(row.proof.problem) for row in open_rows if row.proof)
        self._first_runs: dict[tuple[str, bool, bool], list[RunRecord]] = defaultdict(list)
        for name in rows:
            for run in (each for each in runs[name] if each["seed"] == 0):
                self._first_runs[_kind(name, run["was_settled"])].append(run)

    def worth_per_second(self, row: Entry, limit: float) -> float:
        worth = self._of_storing(row, limit)
        worth += self._policy.new_proof if row.settled else self._of_settling(row)
        return worth / self._seconds(row, limit)

    def _like(self, row: Entry) -> list[RunRecord]:
        return self._first_runs[_kind(row.problem, row.settled)]

    def _seconds(self, row: Entry, limit: float) -> float:
        """A run on an open problem takes its limit. A settled one takes as long as its like."""
        if not row.settled:
            return limit
        if self._runs[row.problem]:
            return limit / 2
        times = [limit / 3, *(run["seconds"] for run in self._like(row))]
        return sum(times) / len(times)

    def _of_storing(self, row: Entry, limit: float) -> float:
        """A design serves all easier siblings, and is the best of those that cost as much."""
        policy = self._policy
        if row.infeasible:
            return 0.0
        served = [self._rows[name] for name in easier_than(row.problem)]
        cost = (row.objective or math.inf) * (1 - PUBLISHED_TOLERANCE)
        best = sum(_lack(each) for each in served if (each.objective or math.inf) >= cost)
        # A design that took a longer run, or that is not proved, is less sure to be found again.
        took = (row.design and row.design.figure.setup.time_limit) or limit
        chance = min(1.0, math.sqrt(limit / took)) * (1.0 if row.settled else 0.5)
        worth = policy.best_design * best * chance
        worth += policy.any_design * sum(each.stored is None for each in served)
        if row.published and (row.against_published == "worse" or not row.best_is_stored):
            worth += policy.published
        return worth

    def _of_settling(self, row: Entry) -> float:
        """The gap is taken to shrink in each doubling of the time as it did in the last one.

        Before a first run, the share that is settled of like problems corrects the chance.
        """
        policy, gap = self._policy, 1.0 if row.gap is None else row.gap
        chance, hoped = policy.luck / (1 + gap / policy.small_gap), 0.0
        last = max(self._runs[row.problem], key=lambda run: run["seed"], default=None)
        if last is None:
            wins = [self._rows[run["instance"]].settled for run in self._like(row)]
            chance = (sum(wins) + 2 * (chance + policy.untried)) / (len(wins) + 2)
        elif last["status"] != "failed":
            closed = _gap_after(last, last["seconds"] / 2) - _gap_after(last, math.inf)
            hoped = max(0.0, closed) * math.log2(policy.growth)
            chance += hoped**2 / (hoped**2 + gap**2)
        narrowing = policy.per_gap * min(gap / 2, hoped + gap / 20)
        return (min(1.0, chance) + narrowing) * self._reach(row)

    def _reach(self, row: Entry) -> float:
        split = replace(Rules.parse(model_name(row.problem)), routing="continuous")
        relaxations = {f"{network_name(row.problem)}--{split.name}"}
        relaxations.add(twin(row.proof.problem) if row.proof else row.problem)
        others = (self._rows.get(name) for name in relaxations - {row.problem})
        if any(each and not each.settled for each in others):
            return self._policy.behind_sibling
        return 1 + self._policy.per_sibling * max(0, self._heirs[row.problem] - 1)


def _kind(problem: str, settled: bool) -> tuple[str, bool, bool]:
    rules = Rules.parse(model_name(problem))
    return rules.survivability, rules.routing == "single_path", settled


def _lack(row: Entry) -> float:
    """How much the best design is missed: little, if the stored one is within the usual gap."""
    if row.best_is_stored:
        return 0.0
    held = math.inf if row.stored_objective is None else row.stored_objective
    return 0.2 if held * (1 - OPTIMALITY_GAP) <= (row.objective or 0.0) else 1.0


def _gap_after(run: RunRecord, seconds: float) -> float:
    """A run's first design and bound are no progress that it could repeat."""
    gaps = [(when, relative_gap(cost, bound)) for when, cost, bound in run["trace"]]
    known = [(when, gap) for when, gap in gaps if gap is not None] or [(0.0, 1.0)]
    return min((gap for when, gap in known if when <= seconds), default=known[0][1])
