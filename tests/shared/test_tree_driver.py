"""The driver's limits on nodes and work, and the end of a root's rounds."""

import math

import pytest

from anyroute.budget import Budget
from anyroute.solving.mip.driving import RootRounds, TreeDriver
from anyroute.solving.mip.statistics import Statistics
from anyroute.solving.mip.tree import Node, Tree
from anyroute.solving.mip.work import WorkClock


class Limits:
    def __init__(self, most):
        self.most, self.nodes, self.budget, self.statistics = most, 0, Budget(), Statistics()

    @property
    def nodes_left(self):
        return self.most - self.nodes


@pytest.mark.parametrize(
    ("limit", "options", "expected"),
    [
        (math.inf, {}, 15),
        (math.inf, {"nodes": 7, "batch": 3}, 7),
        (math.inf, {"work": 4, "batch": 3}, 6),
        (math.inf, {"goes_on": lambda: False, "batch": 2}, 2),
        (5, {"batch": 3}, 5),
        (-1, {}, 0),
    ],
)
def test_the_driver_stops_at_the_first_limit(limit, options, expected):
    limits, clock = Limits(limit), WorkClock()

    class Loop:
        cutoff = math.inf

        def expand(self, bound, depth, _):
            clock.book(1.0)
            return [Node(bound, depth + 1)] * 2 * (depth < 3)

    done = TreeDriver(limits, clock).advance(Tree([Node(0.0, 0)]), Loop(), **options)
    assert done == limits.nodes == limits.statistics.current.nodes == expected


@pytest.mark.parametrize(
    ("most", "window", "settled", "expected"),
    [(99, 2, 0.0, 4), (99, 2, 0.85, 7), (99, math.inf, 0.0, None), (2, 2, 0.0, 3)],
)
def test_rounds_end_when_they_tail_off(most, window, settled, expected):
    rounds, ends = RootRounds(most, Budget(), window, 0.05, settled), []
    for bound in (1, 100, 101, 102, 103, 103, 103):
        rounds.note(bound)
        ends += [rounds.count] * rounds.tail_off()
    assert (min(ends, default=None), rounds.best) == (expected, 103)
