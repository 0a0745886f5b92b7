"""The scheduler's rule, on tasks whose progress is a formula."""

import math
from collections import Counter

import pytest

from anyroute.solving.mip.parameters import TaskParameters
from anyroute.solving.mip.scheduler import SchedulerParameters, WorkScheduler
from anyroute.solving.mip.statistics import Statistics
from anyroute.solving.mip.work import WorkClock


class Search:
    bound, costs = 0.0, (100.0,)

    def __init__(self):
        self.clock, self.work = WorkClock(), Counter()

    def shares(self, bounding, heuristics):
        parameters = SchedulerParameters(floor=0.01)
        scheduler = WorkScheduler(bounding, heuristics, self, self.clock, Statistics(), parameters)
        while self.clock.now < 100:
            assert scheduler.step()
        return {name: work / self.clock.now for name, work in self.work.items()}


class Task:
    """Its own bound rises by ``rise`` whenever its work doubles."""

    role, bound = "task", 0.0

    def __init__(self, search, name, step=0.05, rise=0.0, **parameters):
        self.search, self.name, self.length, self.rise = search, name, step, rise
        self.parameters = TaskParameters(**parameters)

    def ready(self):
        return True

    def least_promise(self):
        return 0.0

    def share_of_leader(self):
        return 0.0

    def step(self):
        self.search.clock.book(self.length)
        self.search.work[self.name] += self.length
        self.bound = self.rise * math.log2(1 + 20 * self.search.work[self.name])
        self.search.bound = max(self.search.bound, self.bound)


def test_fruitless_tasks_share_by_weight_whatever_their_steps():
    search = Search()
    tasks = Task(search, "short", 0.01, weight=3), Task(search, "long", 1.0)
    assert search.shares([Task(search, "tree", weight=4)], tasks) == pytest.approx(
        {"tree": 0.5, "short": 0.375, "long": 0.125}, abs=0.02
    )


def test_the_tree_that_closes_the_gap_gets_most_of_the_work():
    search = Search()
    trees = [Task(search, "slow", rise=4), Task(search, "fast", rise=8)]
    shares = search.shares(trees, [Task(search, "heuristic")])
    assert shares["fast"] > 0.8 and min(shares.values()) > 0.01


def test_a_delayed_task_waits():
    search = Search()
    shares = search.shares([Task(search, "tree")], [Task(search, "late", delay=80)])
    assert shares["late"] == pytest.approx(0.1, abs=0.02)


def test_a_trailing_tree_keeps_its_share_of_the_leaders_promise():
    shares = []
    for share in (0.0, 0.5):
        search = Search()
        trailing = Task(search, "trailing", rise=1)
        trailing.share_of_leader = lambda share=share: share
        shares.append(search.shares([trailing, Task(search, "leader", rise=8)], [])["trailing"])
    assert shares[0] < 0.1 and shares[1] == pytest.approx(1 / 3, abs=0.03)
