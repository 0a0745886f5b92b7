"""Rounded cut-set inequalities over any node set, found by shrinking and local search."""

from collections.abc import Callable, Iterator

import numpy as np

from anyroute.arrays import Floats
from anyroute.cuts.capacity import LayerCapacity, layers_of
from anyroute.cuts.crossing import NodeSets
from anyroute.cuts.family import Cut, CutContext
from anyroute.cuts.node import single_nodes
from anyroute.cuts.shrinking import contractions

ENUMERATED_NODES = 12
SHRUNK_PARTS = 9
SHRINKINGS = 3
SEARCH_STEPS = 4
SEARCH_WORK = 1200
KEPT_SETS = 120
REMEMBERED_SETS = 2000


# How far the best inequality of each node set cuts off the LP solution.
Depth = Callable[[NodeSets], Floats]


def cutset(context: CutContext) -> Iterator[Cut]:
    """Capacity across a cut >= the traffic that must cross it, after mixed-integer rounding."""
    rng = np.random.default_rng([context.seed, context.round])
    for capacity in layers_of(context):
        if capacity.roundable and not context.budget.expired:
            sets = promising_sets(context, "cutset", capacity, capacity.depth, rng)
            yield from capacity.rounded(sets)


def promising_sets(
    context: CutContext,
    family: str,
    capacity: LayerCapacity,
    depth: Depth,
    rng: np.random.Generator,
) -> NodeSets:
    """The deepest that a search finds. The family's next search starts from them."""
    count, key = capacity.graph.node_count, (family, capacity.position)
    if count <= ENUMERATED_NODES:
        return _deepest(capacity, depth, all_subsets(count))
    known = context.memory.get(key, np.zeros((0, count), dtype=bool))
    seeds = np.vstack([known, single_nodes(capacity), *_shrunk_sets(capacity, rng)])
    best = _improve(capacity, depth, seeds)
    context.memory[key] = _distinct(np.vstack([best, known]))[:REMEMBERED_SETS]
    return best


def all_subsets(count: int) -> NodeSets:
    """Every subset of ``count`` items but the empty and the full one."""
    return (np.arange(1, 2**count - 1)[:, None] >> np.arange(count) & 1).astype(bool)


def _shrunk_sets(capacity: LayerCapacity, rng: np.random.Generator) -> Iterator[NodeSets]:
    """Every part that arises while shrinking, and every union of the last few parts."""
    modules = capacity.counts.sum(axis=1) + (capacity.installed > 0)
    for attempt in range(SHRINKINGS):
        weight = (modules if attempt % 2 else capacity.capacity) * rng.uniform(0.2, 1, len(modules))
        ends = capacity.source, capacity.target
        formed = []
        for part in contractions(*ends, weight, capacity.graph.node_count):
            formed.append(part == np.arange(part.max() + 1)[:, None])
            if part.max() + 1 == SHRUNK_PARTS:
                yield all_subsets(SHRUNK_PARTS)[:, part]
        parts = _distinct(np.vstack(formed))
        yield np.vstack([parts, ~parts])


def _improve(capacity: LayerCapacity, depth: Depth, sets: NodeSets) -> NodeSets:
    """A beam search that moves one node at a time across the deepest cuts."""
    count = capacity.graph.node_count
    beam = max(4, SEARCH_WORK // count)
    best = _deepest(capacity, depth, sets)
    expanded: set[bytes] = set()
    for _ in range(SEARCH_STEPS):
        fresh = [row for row in best if row.tobytes() not in expanded][:beam]
        if not fresh:
            break
        expanded.update(row.tobytes() for row in fresh)
        moved = (np.array(fresh)[:, None, :] ^ np.eye(count, dtype=bool)).reshape(-1, count)
        best = _deepest(capacity, depth, np.vstack([best, moved]))
    return best


def _deepest(capacity: LayerCapacity, depth: Depth, sets: NodeSets) -> NodeSets:
    if capacity.traffic.shared:
        sets = sets ^ sets[:, :1]  # a set and its complement give the same inequality
    sets = _distinct(sets)
    return sets[np.argsort(-depth(sets), kind="stable")[:KEPT_SETS]]


def _distinct(sets: NodeSets) -> NodeSets:
    packed = np.ascontiguousarray(np.packbits(sets, axis=1))
    _, first = np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)
    return sets[np.sort(first)]
