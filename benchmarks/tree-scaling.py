"""Estimates what more workers would gain: python benchmarks/tree-scaling.py NETWORK MODEL

It records the tree of a proof on one core, and replays it with the loans of `lending.py`.
"""

import heapq
import sys
import time
from dataclasses import dataclass, field

from anyroute.solving.design.capacity.turns import Turns

import anyroute as ar
from anyroute.solving.design.parallel.coordinator import LONGEST_JOB, SECONDS_PER_WORKER
from anyroute.solving.mip.node_loop import BoxBrancher

# Assumed: a job's way through the scheduler and back, and the first process's time to book it.
LATENCY, BOOKING = 0.03, 0.01


@dataclass(order=True)
class Recorded:
    bound: float
    seconds: float = field(default=0.0, compare=False)
    children: list["Recorded"] = field(default_factory=list, compare=False)


def record(problem: ar.Design) -> tuple[ar.Result, Recorded, float]:
    """The result, the root of the main tree, and the seconds spent in that tree."""
    root, known, total, setup = Recorded(0.0), {}, [0.0], Turns.__init__

    class Recorder(BoxBrancher):
        def expand(self, bound, part, budget):
            node, started = known.pop(id(part), (root, None))[0], time.perf_counter()
            children = super().expand(bound, part, budget)
            node.seconds = time.perf_counter() - started
            total[0] += node.seconds
            for child in (each for each in children if each.part is not None):
                node.children.append(Recorded(child.bound))
                known[id(child.part)] = node.children[-1], child.part
            return children

    def recording(turns, tree, referee):
        setup(turns, tree, referee)
        turns._brancher = Recorder(referee)

    Turns.__init__ = recording
    return ar.solve(problem, time_limit=3600), root, total[0]


def replay(root: Recorded, workers: int, stretch: float) -> float:
    """Seconds for the tree. Each node is stretched by its share of the search for designs."""
    length = min(SECONDS_PER_WORKER * workers, LONGEST_JOB)
    queue, under_way, idle, now, booked = [root], [], [1] * workers, 0.0, 0.0
    while queue or under_way:
        while queue and idle:
            size = min(idle.pop(), -(-len(queue) // workers))
            own, spent = [heapq.heappop(queue) for _ in range(size)], 0.0
            while own and spent < length:
                node = heapq.heappop(own)
                spent += stretch * node.seconds
                for child in node.children:
                    heapq.heappush(own, child)
            loan = max(1, 3 * size // 4) if own else 2 * size
            heapq.heappush(under_way, (now + spent + LATENCY, loan, own))
        arrival, loan, nodes = heapq.heappop(under_way)
        now = booked = max(arrival, booked) + BOOKING
        idle.append(loan)
        for node in nodes:
            heapq.heappush(queue, node)
    return now


def main(network: str, model: str) -> None:
    result, root, in_tree = record(ar.Design(ar.read(network), model))
    search = result.phases["search"]
    print(f"{result.status} in {result.seconds:.1f} s, of which {search:.1f} s after the root")
    for workers in (2, 16, 64):
        seconds = result.seconds - search + replay(root, workers, search / in_tree)
        print(f"{workers} workers: {seconds:.1f} s, {result.seconds / seconds:.1f} times as fast")


if __name__ == "__main__":
    main(*sys.argv[1:])
