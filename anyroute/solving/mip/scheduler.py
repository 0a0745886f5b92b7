"""Divides the work among trees, dual methods and primal heuristics, by one rule.

A task's *promise* is the part of the gap that it is forecast to close if it got as much work again
as the whole search has had. Among the tasks that are ready, each gets work in proportion to

    weight * (floor + promise).

A task that has not run yet promises the whole gap. Work is counted, not timed.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from anyroute.solving.mip.forecast import Forecast
from anyroute.solving.mip.parameters import Factor
from anyroute.solving.mip.plugins import BoundingTask, PrimalHeuristic, Task
from anyroute.solving.mip.statistics import Statistics
from anyroute.solving.mip.work import WorkClock

# What a step costs even if the task counts nothing.
LEAST_WORK = 1e-4
# A task is chosen by what it will be owed after so much more work.
LOOK_AHEAD = 0.02


@dataclass(frozen=True)
class SchedulerParameters:
    floor: Factor = 0.015


class Progress(Protocol):
    @property
    def bound(self) -> float: ...

    @property
    def costs(self) -> Sequence[float]:
        """What heuristics try to lower: the incumbent's cost, and then any further costs."""


@dataclass
class _Account:
    task: Task
    bounding: BoundingTask | None = None
    forecast: Forecast = field(default_factory=Forecast)
    gain: float = 0.0  # by how much a heuristic has lowered a cost
    credit: float = 0.0  # the work that it is owed; negative after a long step


class WorkScheduler:
    """``shares`` are those of the last step, by the tasks' names."""

    def __init__(
        self,
        bounding: Sequence[BoundingTask],
        heuristics: Sequence[PrimalHeuristic],
        progress: Progress,
        clock: WorkClock,
        statistics: Statistics,
        parameters: SchedulerParameters,
    ) -> None:
        self.shares: Mapping[str, float] = {}
        accounts = [_Account(task, bounding=task) for task in bounding]
        accounts += [_Account(task) for task in heuristics]
        self._accounts = {account.task.name: account for account in accounts}
        self._progress, self._clock = progress, clock
        self._statistics, self._floor = statistics, parameters.floor

    def step(self, shares: Mapping[str, float] | None = None) -> bool:
        """Give one step to the task that is owed most, by these shares or else by the rule.

        False if no task is ready.
        """
        if shares is None:
            shares = self._shares(self._ready())
        else:
            shares = {name: shares[name] for name in shares if self._accounts[name].task.ready()}
        self.shares = shares
        if not shares:
            return False
        total = sum(shares.values())
        chosen = max(
            shares, key=lambda name: self._accounts[name].credit + LOOK_AHEAD * shares[name] / total
        )
        work = self._run(self._accounts[chosen])
        self._accounts[chosen].credit -= work
        for name, account in self._accounts.items():
            if name in shares:
                account.credit += work * shares[name] / total
            else:  # nobody saves up while not ready
                account.credit = min(0.0, account.credit)
        return True

    def _ready(self) -> list[_Account]:
        """Delays are for the benefit of the other bounding tasks, and end when none is ready."""
        now = self._clock.now
        started = [each for each in self._accounts.values() if now >= each.task.parameters.delay]
        ready = [each for each in started if each.task.ready()]
        if any(each.bounding for each in ready):
            return ready
        delayed = (each for each in self._accounts.values() if each.bounding)
        return ready + [each for each in delayed if each.task.ready()]

    def _shares(self, ready: list[_Account]) -> dict[str, float]:
        promises = [self._promise(account) for account in ready]
        best = max(
            (own for each, own in zip(ready, promises, strict=True) if each.bounding), default=0.0
        )
        shares = {}
        for account, promise in zip(ready, promises, strict=True):
            if account.bounding:
                promise = max(promise, account.bounding.share_of_leader() * best)
            shares[account.task.name] = account.task.parameters.weight * (self._floor + promise)
        return shares

    def _promise(self, account: _Account) -> float:
        bound, incumbent = self._progress.bound, self._progress.costs[0]
        level = account.forecast.after(self._clock.now)
        if level is None or not bound < incumbent < math.inf:
            return 1.0
        expected = level - (bound if account.bounding else account.gain)
        return min(1.0, max(account.task.least_promise(), expected / (incumbent - bound)))

    def _run(self, account: _Account) -> float:
        started, costs = self._clock.now, self._progress.costs
        with self._statistics.running(account.task):
            account.task.step()
        work = self._clock.now - started + LEAST_WORK
        if account.bounding:
            account.forecast.note(work, account.bounding.bound)
        else:
            pairs = zip(costs, self._progress.costs, strict=True)
            account.gain += max((old - new for old, new in pairs if old < math.inf), default=0.0)
            if account.forecast.work:
                account.forecast.note(work, account.gain)
            else:  # one step says enough of a heuristic, since it starts from no gain
                account.forecast.note(work / 2, 0.0)
                account.forecast.note(work / 2, account.gain)
        return work
