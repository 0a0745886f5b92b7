"""Tabu Search over the upper layer's routes (Gładysz 2011, section 4.2)."""

from collections import deque
from itertools import product

import numpy as np

from anyroute.arrays import Floats, Ints, Ints2
from anyroute.errors import InputError
from anyroute.heuristics import Search
from anyroute.heuristics.two_layer.arrays import LayerArrays, LayerDesign, LowerLayer, UpperLayer
from anyroute.heuristics.two_layer.exact_lower import lay_exactly
from anyroute.heuristics.two_layer.flow_deviation import NOISE, deviate_lightpaths, evaluate
from anyroute.heuristics.two_layer.generation import first_pool, new_pool
from anyroute.heuristics.two_layer.kernels import HUGE, carry, fit_types
from anyroute.heuristics.two_layer.start import report, top_down
from anyroute.instances.two_layer import TwoLayer
from anyroute.kernels import entry, inner
from anyroute.solutions.two_layer.records import TwoLayerSolution

MOVES_PER_SLICE = 2000
ITERATIONS_PER_POOL = 40


def tabu(
    problem: TwoLayer,
    search: Search,
    *,
    iterations: int = 1000,
    tabu_length: int = 10,
    patience: int = 200,
    concave_ties: bool = False,
    exact_lower: bool = False,
) -> TwoLayerSolution | None:
    """Take the best change of one demand's route, even a worse one, and then leave it alone.

    The first parameters are the paper's R, L and K: the most iterations, the number of demands on
    the tabu list, and the most iterations without a new best design. Many moves change no type, and
    tie. The seed breaks such ties, or with ``concave_ties`` a concave cost of the loads does. With
    ``exact_lower``, a MIP lays the lightpaths of the final design.
    """
    if min(iterations, patience) < 1 or tabu_length < 0:
        raise InputError("tabu: iterations and patience must be at least 1, and tabu_length 0")
    rng = np.random.default_rng(search.seed)
    arrays = first_pool(problem)
    design = top_down(arrays)
    report(arrays, design, search)
    arrays, design = new_pool(arrays, design, rng)
    best_cost, best = evaluate(arrays, design), (arrays, design.copy())
    moves = _all_moves(arrays.upper)
    movable = int((np.bincount(moves[:, 0]) > 1).sum())
    forbidden: deque[int] = deque(maxlen=max(0, min(tabu_length, movable - 1)))
    done = improved_at = 0
    while done < iterations and done - improved_at < patience:
        changes = (design.route[moves[:, 0]] != moves[:, 1:]).any(axis=1)
        allowed = moves[changes & ~np.isin(moves[:, 0], forbidden)]
        tied = _best_moves(arrays, design, allowed, search)
        if not len(tied):
            break
        move = tied[_least_concave(arrays, design, tied) if concave_ties else rng.choice(len(tied))]
        done += 1
        design.route[move[0]] = move[1:]
        forbidden.append(int(move[0]))
        if (cost := evaluate(arrays, design)) < best_cost * (1 - NOISE):
            best_cost, best, improved_at = cost, (arrays, design.copy()), done
        if arrays.layout.generated and done % ITERATIONS_PER_POOL == 0:
            arrays, design = new_pool(arrays, design, rng)
            evaluate(arrays, design)
            moves = _all_moves(arrays.upper)
    search.details["iterations"] = done
    if exact_lower:
        report(*best, search)
        lay_exactly(*best, search.budget)
    return report(*best, search)


def _all_moves(upper: UpperLayer) -> Ints:
    """Rows of a demand and a path for each side, both at the same replica."""
    demands = np.repeat(np.arange(len(upper.volume)), np.diff(upper.first_service)).tolist()
    moves = [
        (demand, *pair)
        for demand, (down, up) in zip(demands, upper.span.tolist(), strict=True)
        for pair in product(range(*down), range(*up))
    ]
    return np.array(moves, dtype=np.int64).reshape(-1, 3)


def _best_moves(arrays: LayerArrays, design: LayerDesign, moves: Ints2, search: Search) -> Ints2:
    """All that lead to the least cost; none if time is up."""
    costs, scratch = np.empty(len(moves)), np.empty((2, len(design.level)), np.int64)
    for first in range(0, len(moves), MOVES_PER_SLICE):
        if search.budget.expired:
            return moves[:0]
        part = slice(first, first + MOVES_PER_SLICE)
        _price_moves(arrays.upper, arrays.lower, design.copy(), moves[part], costs[part], scratch)
    return moves[costs <= costs.min(initial=np.inf) * (1 + NOISE)]


def _least_concave(arrays: LayerArrays, design: LayerDesign, moves: Ints2) -> int:
    """The place of the move that comes nearest to emptying some types."""
    costs = np.empty(len(moves))
    _price_loads(arrays.upper, design.copy(), moves, costs)
    return int(costs.argmin())


@entry
def _price_loads(upper: UpperLayer, design: LayerDesign, moves: Ints2, costs: Floats) -> None:
    """After each move, the sum of each link's last step in price times the root of its filling."""
    for k in range(len(moves)):
        demand = moves[k, 0]
        down, up = design.route[demand, 0], design.route[demand, 1]
        _reroute(upper, design, demand, moves[k, 1], moves[k, 2])
        fit_types(upper, design, HUGE)
        costs[k] = 0.0
        for link in range(len(upper.top)):
            level = design.level[link]
            if level:
                load = max(design.load[upper.sides[link, 0]], design.load[upper.sides[link, 1]])
                smaller = upper.capacity[link, level - 1]
                filled = max(0.0, load - smaller) / (upper.capacity[link, level] - smaller)
                step = upper.estimate[link, level] - upper.estimate[link, level - 1]
                costs[k] += step * filled**0.5
        _reroute(upper, design, demand, down, up)


@entry
def _price_moves(
    upper: UpperLayer,
    lower: LowerLayer,
    design: LayerDesign,
    moves: Ints2,
    costs: Floats,
    scratch: Ints2,
) -> None:
    """The cost after each move. The lower layer is routed again only if a link's type changed."""
    known_level, paths = scratch[0], scratch[1]
    for link in range(len(known_level)):
        known_level[link] = design.level[link]
    fibres = deviate_lightpaths(upper, lower, design, paths)
    for k in range(len(moves)):
        demand = moves[k, 0]
        down, up = design.route[demand, 0], design.route[demand, 1]
        _reroute(upper, design, demand, moves[k, 1], moves[k, 2])
        price, overload = fit_types(upper, design, HUGE)
        same = True
        for link in range(len(known_level)):
            same &= known_level[link] == design.level[link]
        lower_cost = fibres if same else deviate_lightpaths(upper, lower, design, paths)
        costs[k] = price + upper.overload_price * overload + lower_cost
        _reroute(upper, design, demand, down, up)


@inner
def _reroute(upper: UpperLayer, design: LayerDesign, demand: int, down: int, up: int) -> None:
    carry(upper, design, demand, -1.0)
    design.route[demand, 0], design.route[demand, 1] = down, up
    carry(upper, design, demand, 1.0)
