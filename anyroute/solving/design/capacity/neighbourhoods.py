"""Large neighbourhood search: small trees around a good design, sharing the pool of cuts."""

import numpy as np

from anyroute.budget import Budget
from anyroute.instances.graph import Floats, Graph
from anyroute.solving.design.capacity.referee import DesignReferee
from anyroute.solving.mip.node_loop import BoxBrancher, box_tree

NODES = 50
FIRST_SHARE = 0.4
RESIZE = 1.1
# A free link may gain or lose this many modules of each size.
REACH = 2
# This share of the trees must do without one of the design's modules, and may cost a little more:
# on average WARMTH modules more than the design, and at most DRIFT more than the best one.
KICKED_SHARE = 0.6
WARMTH = 0.15
DRIFT = 1.0


class _Nearby:
    """A referee with a cutoff of its own, which remembers the last design that it accepted."""

    def __init__(self, referee: DesignReferee, cutoff: float) -> None:
        self.relaxation = referee.relaxation
        self.tighten = referee.tighten
        self.cutoff = cutoff
        self.found: tuple[Floats, float] | None = None
        self._referee = referee

    def accept(self, x: Floats) -> bool | None:
        verdict = self._referee.accept(x)
        if verdict:
            matrix = self._referee.matrix
            cost = float(matrix.cost @ x + matrix.offset)
            self.found = np.where(matrix.integer, x.round(), 0.0), cost
            self.cutoff = self._referee.below(cost)
        return verdict


class Neighbourhoods:
    """Walks from design to design, freeing some links and keeping the others as they are.

    The number of free links adapts to what a tree can finish.
    """

    def __init__(self, referee: DesignReferee) -> None:
        self.referee = referee
        self._rng = np.random.default_rng(referee.seed)
        self._kinds = [self._around_node, self._along_links, self._unlike_relaxation]
        self._share = [FIRST_SHARE] * len(self._kinds)
        self._turn = 0
        self._centre = np.zeros(len(referee.matrix.cost))
        self._cost = self._best = np.inf

    def search(self, guide: Floats, budget: Budget) -> None:
        """Try one neighbourhood. ``guide`` is a fractional point."""
        self._follow_best()
        referee, centre = self.referee, self._centre
        kind = self._turn = (self._turn + 1) % len(self._kinds)
        order = np.argsort(self._kinds[kind](centre, guide), kind="stable")
        links = np.split(order, [max(3, round(self._share[kind] * len(order)))])
        free, kept = (c[c < len(centre)] for c in (referee.metric.columns[e, :-1] for e in links))
        box = referee.relaxation.box.copy()
        box[:, free] = (centre[free] + [[-REACH], [REACH]]).clip(*box[:, free])
        box[:, kept] = centre[kept]
        steps = referee.metric.columns[referee.metric.steps]
        box[:, steps] = referee.relaxation.box[:, steps]
        nearby = _Nearby(referee, referee.below(self._cost))
        bought = free[centre[free] > 0]
        if len(bought) and self._rng.random() < KICKED_SHARE:
            dropped = self._rng.choice(bought[: 1 + len(bought) // 2])
            box[1, dropped] = centre[dropped] - 1
            module = referee.matrix.cost @ centre / centre.sum()
            leeway = self._cost + WARMTH * module * self._rng.exponential()
            nearby.cutoff = min(leeway, self._best + DRIFT * module)
        tree, brancher = box_tree(box, plunge_share=1.0), BoxBrancher(nearby)
        referee.run.nodes += tree.advance(brancher, NODES, budget)
        factor = RESIZE if tree.finished(nearby.cutoff) else 1 / RESIZE
        self._share[kind] = min(0.9, max(0.05, self._share[kind] * factor))
        if nearby.found:
            self._centre, self._cost = nearby.found

    def _follow_best(self) -> None:
        best = self.referee.best
        if best.x is not None and best.cost < self._best:
            self._cost = self._best = best.cost
            self._centre = best.x

    def _around_node(self, centre: Floats, guide: Floats) -> Floats:
        return around_node(self.referee.run.problem.graph, self._rng)

    def _along_links(self, centre: Floats, guide: Floats) -> Floats:
        """Rank links at random, those in use in the design or the relaxation first."""
        metric = self.referee.metric
        idle = metric.capacity(centre + guide) <= metric.free + 1e-9
        return self._rng.random(len(idle)) + 0.3 * idle

    def _unlike_relaxation(self, centre: Floats, guide: Floats) -> Floats:
        """Rank links by how far the relaxation is from the design, as RINS does."""
        apart = self.referee.metric.by_slot(np.abs(centre - guide))[:, :-1].sum(axis=1)
        return -(np.minimum(apart, 1.0) + 0.1) * self._rng.uniform(0.3, 1.0, len(apart))


def around_node(graph: Graph, rng: np.random.Generator) -> Floats:
    """Rank links by their distance from a random node, under random lengths."""
    length = rng.uniform(0.3, 1.0, graph.link_count)[graph.link]
    distance = np.full(graph.node_count, np.inf)
    distance[rng.integers(graph.node_count)] = 0
    for _ in range(min(graph.node_count, 20)):
        np.minimum.at(distance, graph.head, distance[graph.tail] + length)
        np.minimum.at(distance, graph.tail, distance[graph.head] + length)
    rank = np.zeros(graph.link_count)
    rank[graph.link] = distance[graph.tail] + distance[graph.head]
    return rank
