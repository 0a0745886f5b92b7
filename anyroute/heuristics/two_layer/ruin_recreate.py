"""Our own heuristic: ruin and recreate on both layers, in many short runs of annealing."""

import numpy as np

from anyroute.arrays import Floats
from anyroute.errors import InputError
from anyroute.heuristics import Search
from anyroute.heuristics.annealing import cooled, random_state, stages
from anyroute.heuristics.two_layer.arrays import (
    LayerArrays,
    LayerDesign,
    LowerLayer,
    MoveScratch,
    UpperLayer,
)
from anyroute.heuristics.two_layer.kernels import HUGE
from anyroute.heuristics.two_layer.moves import AnnealedDesigns, anneal
from anyroute.heuristics.two_layer.repacking import repack
from anyroute.heuristics.two_layer.start import report, top_down
from anyroute.heuristics.two_layer.upper_moves import MOST_REMOVED
from anyroute.instances.two_layer import TwoLayer
from anyroute.solutions.two_layer.records import TwoLayerSolution

MOVES_PER_LINK = 20_000
MOST_MOVES = 1_500_000
CYCLE_MOVES_PER_LINK = 200
MOST_MOVES_PER_SLICE = 2000
REPACKING_PER_PATH = 600
MOST_REPACKING = 1_000_000

# A cycle shakes the design for some steps under disturbed prices, and then cools it in some more.
SHAKE_STEPS = 2
COOLING_STEPS = 10
REPACKING_STEPS = (2, 7)
SHAKEN_LINKS = (4, 20)

# In mean link prices. A cycle that ends more than `DRIFT` above the best design is undone.
TEMPERATURES = (0.1, 0.01)
DRIFT = 0.5

# The price of overload, in mean prices of capacity. A cycle's last step squeezes it out.
PENALTIES = (8.0, 40.0)
LAST_PENALTY = 1000.0


def search(
    problem: TwoLayer, search: Search, *, moves: int | None = None
) -> TwoLayerSolution | None:
    """Reroute a few demands or lightpaths at a time, and now and then shake the whole design.

    ``moves`` is the work to do: by default 20,000 for each upper link, up to 1.5 million.
    """
    if moves is not None and moves < 1:
        raise InputError(f"search: moves must be at least 1, not {moves}")
    arrays = LayerArrays(problem.layout)
    best, best_cost = top_down(arrays), HUGE
    solution = report(arrays, best, search)
    if not len(arrays.lower.links) or not problem.layout.connections:
        return solution
    links = len(best.level)
    moves = moves or min(MOST_MOVES, MOVES_PER_LINK * links)
    cycles = _Cycles(arrays, best, search, min(moves, CYCLE_MOVES_PER_LINK * links))
    design, done = best, 0
    while done < moves and not search.budget.expired:
        design, cost = cycles.run(design)
        done += cycles.moves
        if cost < best_cost:
            best, best_cost = design, cost
            solution = report(arrays, best, search)
        elif cost > best_cost + DRIFT * cycles.link_price:
            design = best
    search.details["moves"] = done
    return solution


class _Cycles:
    def __init__(self, arrays: LayerArrays, start: LayerDesign, search: Search, moves: int) -> None:
        self._arrays, self._budget = arrays, search.budget
        self._rng = np.random.default_rng(search.seed)
        upper, links = arrays.upper, len(start.level)
        self._step_moves = max(2, moves // (SHAKE_STEPS + COOLING_STEPS))
        self.moves = self._step_moves * (SHAKE_STEPS + COOLING_STEPS)
        self.link_price = float(upper.estimate[np.arange(links), start.level].mean())
        self._unit_price = float(upper.unit_price.mean()) or upper.overload_price
        self._work = MoveScratch(
            np.empty(MOST_REMOVED, np.int64),
            np.empty(MOST_REMOVED),
            np.empty(links, np.int64),
            random_state(search.seed),
        )

    def run(self, start: LayerDesign) -> tuple[LayerDesign, float]:
        """The cycle's best design and its cost; its last one and `HUGE` if all were overloaded."""
        arrays = self._arrays
        designs = AnnealedDesigns(*(start.copy() for _ in AnnealedDesigns._fields))
        designs.current.load[:] = arrays.load_of(start.route)  # sums drift over many moves
        penalty = self._unit_price * float(np.exp(self._rng.uniform(*np.log(PENALTIES))))
        shaken = self._shaken_prices()
        for _ in range(SHAKE_STEPS):
            self._step(*shaken, designs, -1.0, TEMPERATURES[0], penalty)
        cost = HUGE
        for step, progress in enumerate(stages(COOLING_STEPS, self._budget), start=1):
            if step in REPACKING_STEPS:
                self._repack(designs)
            if step == COOLING_STEPS:
                penalty = max(LAST_PENALTY * self._unit_price, arrays.upper.overload_price)
            temperature = cooled(*TEMPERATURES, progress)
            cost = self._step(arrays.upper, arrays.lower, designs, cost, temperature, penalty)
        return designs.best if cost < HUGE else designs.current, cost

    def _step(
        self,
        upper: UpperLayer,
        lower: LowerLayer,
        designs: AnnealedDesigns,
        best_cost: float,
        temperature: float,
        penalty: float,
    ) -> float:
        heat = float(temperature * self.link_price)
        for done in range(0, self._step_moves, MOST_MOVES_PER_SLICE):
            if not self._budget.expired:
                moves = min(MOST_MOVES_PER_SLICE, self._step_moves - done)
                best_cost = anneal(
                    upper, lower, designs, self._work, best_cost, heat, penalty, moves
                )
        return best_cost

    def _repack(self, designs: AnnealedDesigns) -> None:
        lower = self._arrays.lower
        moves = min(MOST_REPACKING, REPACKING_PER_PATH * len(lower.owner), 100 * self._step_moves)
        price = float(lower.price.mean())
        repack(lower, designs.current, designs.spare.lit, self._work.rng, price, moves)

    def _shaken_prices(self) -> tuple[UpperLayer, LowerLayer]:
        upper, lower = self._arrays.upper, self._arrays.lower
        share = self._rng.uniform(*SHAKEN_LINKS) / len(upper.top)

        def factors(count: int) -> Floats:
            return self._rng.lognormal(size=count) ** (self._rng.random(count) < share)

        factor = factors(len(upper.top))
        upper = upper._replace(
            price=upper.price * factor[:, None],
            estimate=upper.estimate * factor[:, None],
            unit_price=upper.unit_price * factor,
        )
        return upper, lower._replace(price=lower.price * factors(len(lower.price)))
