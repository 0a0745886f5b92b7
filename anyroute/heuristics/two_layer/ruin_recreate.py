"""Our own heuristic: ruin and recreate on both layers, from several starts that race."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from anyroute.arrays import Floats2
from anyroute.errors import InputError
from anyroute.heuristics import Search
from anyroute.heuristics.two_layer.arrays import LayerArrays, LayerDesign
from anyroute.heuristics.two_layer.cycles import Cycles
from anyroute.heuristics.two_layer.fibre_topology import with_cheaper_fibres
from anyroute.heuristics.two_layer.generation import in_pool, new_pool, pool_around
from anyroute.heuristics.two_layer.kernels import HUGE
from anyroute.heuristics.two_layer.start import cheapest_types, first_solution, report, top_down
from anyroute.heuristics.two_layer.topology import TopologySearch
from anyroute.instances.two_layer import TwoLayer
from anyroute.solutions.routes import Route
from anyroute.solutions.two_layer.plans import solution_of, with_routes
from anyroute.solutions.two_layer.records import TwoLayerSolution

MOVES_PER_LINK = 20_000
MOST_MOVES = 1_500_000
CYCLE_MOVES_PER_LINK = 200
MOST_CYCLE_MOVES = 30_000
CYCLES_PER_POOL = 3
# A cycle that ends more than so many mean link prices above its line's best design is undone.
DRIFT = 0.5

# A race has so many new starts, and gives each so many cycles at first.
STARTS, FIRST_CYCLES = 4, 3
# The search of a start's topology: its moves for each link of both layers, the fewest that are of
# use, its most work, and the range of its softness.
TOPOLOGY_MOVES, LEAST_TOPOLOGY_MOVES, TOPOLOGY_WORK = 100, 5, 1.5
SOFTNESS = (0.2, 0.9)

# Work, in about seconds, for a move, for each demand in a move, and for a path of a new pool.
MOVE_WORK, DEMAND_WORK, PATH_WORK = 7e-6, 1.1e-8, 3e-5


def search(
    problem: TwoLayer, search: Search, *, moves: int | None = None
) -> TwoLayerSolution | None:
    """Reroute a few demands or lightpaths at a time, and now and then shake the whole design.

    ``moves`` is the work to do: by default 20,000 for each upper link, up to 1.5 million.
    """
    if moves is not None and moves < 1:
        raise InputError(f"search: moves must be at least 1, not {moves}")
    search.offer(first_solution(problem, search.budget))
    moves = moves or min(MOST_MOVES, MOVES_PER_LINK * problem.graph.link_count)
    race = Race(problem, search, moves)
    while race.can_move and race.moves < moves and not search.budget.expired:
        race.step()
    search.details["moves"] = race.moves
    return race.solution


@dataclass
class _Line:
    """One start and what the cycles have made of it. ``cost`` is that of its ``best`` design."""

    arrays: LayerArrays
    design: LayerDesign
    best: tuple[LayerArrays, LayerDesign] | None = None
    cost: float = HUGE
    cycles: int = 0


class Race:
    """Successive halving: of some starts, the better half goes on for twice as many cycles.

    After each race the best design so far gets as many cycles as the winner. ``moves`` are done,
    and took about ``work`` seconds. No step makes more than ``most_moves``.
    """

    def __init__(self, problem: TwoLayer, search: Search, most_moves: int = MOST_MOVES) -> None:
        self.moves, self.work = 0, 0.0
        self._search, self._rng = search, np.random.default_rng(search.seed)
        self._arrays = arrays = LayerArrays(problem.layout)
        self._champion = _Line(arrays, top_down(arrays))
        self.solution = report(arrays, self._champion.design, search)
        self.can_move = bool(arrays.upper.lightpaths.any() and problem.layout.connections)
        links = problem.graph.link_count
        self._cycle_moves = min(most_moves, MOST_CYCLE_MOVES, CYCLE_MOVES_PER_LINK * links)
        self._most_moves = most_moves
        self._guests: list[_Line] = []
        self._steps = self._races()

    def step(self) -> None:
        next(self._steps)

    def adopt(self, solution: TwoLayerSolution, cost: float) -> None:
        """Go on from a design that was found elsewhere, if it is the best."""
        if cost < self._champion.cost * (1 - 1e-9):
            best = in_pool(self._arrays.layout, solution)
            self._champion = _Line(*best, best, cost)

    def follow(self, routings: Sequence[Sequence[Route]], guide: Floats2) -> None:
        """Start from the first of some routings of a relaxation, and from its types.

        The best such start joins the next race.
        """
        arrays, design = self._champion.best or (self._arrays, self._champion.design)
        known = solution_of(arrays.layout, arrays.plan(design))
        built = guide[:, 1:].any(axis=1) | (arrays.upper.lightpaths[:, 0] > 0)
        layout = pool_around(arrays, built, design.used > 0, self._rng)
        for routes in routings[1:]:
            layout = with_routes(layout, routes)
        start = TwoLayerSolution(known.capacities, tuple(routings[0]), known.lightpaths, ())
        line = _Line(*in_pool(layout, start), cycles=1)
        cheapest_types(line.arrays, line.design)
        self.work += PATH_WORK * len(line.arrays.upper.first_resource)
        if line.arrays.fits(line.design):
            self._relight(line)
        self._cycle(line, guide)
        self._guests = [min([*self._guests, line], key=lambda each: each.cost)]

    def _relight(self, line: _Line) -> None:
        """Routes that fit are kept as they are, since a cycle would shake them loose."""
        cycles = Cycles(line.arrays, self._cycle_moves, self._rng, self._search.budget)
        self._note(line, cycles, *cycles.relight(line.design))
        if self._rewire(line):
            cycles = Cycles(line.arrays, self._cycle_moves, self._rng, self._search.budget)
            self._note(line, cycles, *cycles.relight(line.design))

    def _rewire(self, line: _Line) -> bool:
        """Whether other lower links have made the line's design cheaper."""
        if not line.arrays.layout.lower_generated:
            return False
        before = line.design
        line.arrays, line.design, work = with_cheaper_fibres(line.arrays, before, self._rng)
        self.work += work
        return line.design is not before

    def _races(self) -> Iterator[None]:
        topology = TopologySearch(self._arrays)
        while True:
            lines, self._guests = self._guests, []
            for _ in range(STARTS):
                lines.append(self._start(topology))
                yield from self._cycles(lines[-1], FIRST_CYCLES)
            cycles = FIRST_CYCLES
            while len(lines) > 1:
                lines = sorted(lines, key=lambda line: line.cost)[: len(lines) // 2]
                cycles *= 2
                for line in lines:
                    yield from self._cycles(line, cycles)
            yield from self._cycles(self._champion, cycles)

    def _cycles(self, line: _Line, count: int) -> Iterator[None]:
        for _ in range(count):
            self._cycle(line)
            yield

    def _start(self, topology: TopologySearch) -> _Line:
        arrays = self._arrays
        links = len(arrays.upper.top) + len(arrays.lower.price)
        moves = min(TOPOLOGY_MOVES * links, int(TOPOLOGY_WORK / topology.move_work))
        moves = min(moves, self._most_moves // 2)
        if moves < LEAST_TOPOLOGY_MOVES * links:
            return _Line(arrays, top_down(arrays))
        self.moves, self.work = self.moves + moves, self.work + moves * topology.move_work
        softness = self._rng.uniform(*SOFTNESS)
        return _Line(*topology.run(moves, softness, self._rng, self._search.budget))

    def _cycle(self, line: _Line, guide: Floats2 | None = None) -> None:
        if line.arrays.layout.generated and line.cycles % CYCLES_PER_POOL == 0:
            self._rewire(line)
            line.arrays, line.design = new_pool(line.arrays, line.design, self._rng)
            self.work += PATH_WORK * len(line.arrays.upper.first_resource)
        cycles = Cycles(line.arrays, self._cycle_moves, self._rng, self._search.budget)
        self._note(line, cycles, *cycles.run(line.design, guide))

    def _note(self, line: _Line, cycles: Cycles, design: LayerDesign, cost: float) -> None:
        line.design = design
        line.cycles += 1
        self.moves += cycles.moves
        self.work += cycles.moves * (MOVE_WORK + DEMAND_WORK * len(line.design.route))
        is_record = cost < self._champion.cost
        if cost < line.cost:
            line.best, line.cost = (line.arrays, line.design), cost
        elif line.best and cost > line.cost + DRIFT * cycles.link_price:
            line.arrays, line.design = line.best
        if is_record:
            self._champion = line
            self.solution = report(line.arrays, line.design, self._search)
