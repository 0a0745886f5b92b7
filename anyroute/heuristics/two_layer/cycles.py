"""One cycle of ruin and recreate on both layers: shake a design, and cool it."""

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.budget import Budget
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
from anyroute.heuristics.two_layer.upper_moves import MOST_REMOVED

MOST_MOVES_PER_SLICE = 2000
REPACKING_PER_PATH = 600
MOST_REPACKING = 1_000_000

# A cycle shakes the design for some steps under disturbed prices, and then cools it in some more.
SHAKE_STEPS = 2
COOLING_STEPS = 10
REPACKING_STEPS = (2, 7)
RELIGHTING_STEPS = 6
SHAKEN_LINKS = (4, 20)

# In mean link prices.
TEMPERATURES = (0.1, 0.01)

# The price of overload, in mean prices of capacity. A cycle's last step squeezes it out.
PENALTIES = (8.0, 40.0)
LAST_PENALTY = 1000.0

# Under a guide, a step to the next type costs these shares of its price if the guide takes it
# wholly, and not at all.
GUIDED_PRICES = (0.3, 2.0)


class Cycles:
    def __init__(
        self, arrays: LayerArrays, moves: int, rng: np.random.Generator, budget: Budget
    ) -> None:
        self._arrays, self._rng, self._budget = arrays, rng, budget
        upper, links = arrays.upper, len(arrays.upper.top)
        self._step_moves = max(2, moves // (SHAKE_STEPS + COOLING_STEPS))
        self.moves = self._step_moves * (SHAKE_STEPS + COOLING_STEPS)
        self.link_price = 0.0
        self._unit_price = float(upper.unit_price.mean()) or upper.overload_price
        self._work = MoveScratch(
            np.empty(MOST_REMOVED, np.int64),
            np.empty(MOST_REMOVED),
            np.empty(links, np.int64),
            random_state(int(rng.integers(2**31))),
        )

    def run(self, start: LayerDesign, guide: Floats2 | None = None) -> tuple[LayerDesign, float]:
        """The cycle's best design and its cost; its last one and `HUGE` if all were overloaded.

        ``guide[e, l]`` is the share to which a relaxation gives link e type l or a larger one.
        """
        arrays = self._arrays
        designs = self._begin(start)
        penalty = self._unit_price * float(np.exp(self._rng.uniform(*np.log(PENALTIES))))
        shaken = self._shaken_prices() if guide is None else (self._guided(guide), arrays.lower)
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

    def relight(self, start: LayerDesign) -> tuple[LayerDesign, float]:
        """Like `run`, but cold and with no overload, so that mostly the lightpaths change."""
        upper, lower, designs, cost = (
            self._arrays.upper,
            self._arrays.lower,
            self._begin(start),
            HUGE,
        )
        penalty = max(LAST_PENALTY * self._unit_price, upper.overload_price)
        for _ in range(RELIGHTING_STEPS):
            cost = self._step(upper, lower, designs, cost, TEMPERATURES[1], penalty)
            self._repack(designs)
        return designs.best if cost < HUGE else designs.current, cost

    def _begin(self, start: LayerDesign) -> AnnealedDesigns:
        prices = self._arrays.upper.estimate[np.arange(len(start.level)), start.level]
        self.link_price = float(prices.sum() / max(1, np.count_nonzero(prices)))
        designs = AnnealedDesigns(*(start.copy() for _ in AnnealedDesigns._fields))
        designs.current.load[:] = self._arrays.load_of(start.route)  # sums drift over many moves
        return designs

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

    def _guided(self, guide: Floats2) -> UpperLayer:
        upper = self._arrays.upper
        taken = np.take_along_axis(guide, self._arrays.types, axis=1)
        factor = GUIDED_PRICES[1] + (GUIDED_PRICES[0] - GUIDED_PRICES[1]) * taken
        extra = (np.diff(upper.estimate, prepend=upper.estimate[:, :1]) * (factor - 1)).cumsum(1)
        return upper._replace(price=upper.price + extra, estimate=upper.estimate + extra)
