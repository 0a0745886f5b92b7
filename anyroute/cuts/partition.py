"""k-partition inequalities: the rounded cut-sets of three or more parts, added and halved."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from anyroute.cuts.capacity import LayerCapacity, LinkSets, layers_of
from anyroute.cuts.derivations import Partition, SurvivingPartition
from anyroute.cuts.family import Cut, CutContext
from anyroute.cuts.rounding import round_by, with_spare
from anyroute.cuts.shrinking import contractions
from anyroute.instances.graph import Floats, Ints

MAX_PARTS = 5
SHRUNK_PARTS = 6
SHRINKINGS = 4
SEARCH_STEPS = 3
SEARCH_WORK = 1500
KEPT = 60


def partition(context: CutContext) -> Iterator[Cut]:
    """Each link between two parts lies in the cuts of both, so the sum of all can be halved.

    The halved sum is then rounded once more (Magnanti, Mirchandani and Vachani's three-partition
    inequality, for any number of parts and module sizes). Directed links lie in one cut only.
    Where traffic must survive a failure, each part has inequality (1) of `survival`.
    """
    rng = np.random.default_rng([context.seed, context.round])
    for position, capacity in enumerate(layers_of(context)):
        count = capacity.graph.node_count
        if not capacity.roundable or capacity.graph.rule == "directed" or count < 3:
            continue
        known = context.memory.get(("partition", position), np.zeros((0, count), dtype=np.int64))
        best = _deepest(capacity, np.vstack([known, *_seeds(capacity, rng)]))
        for _ in range(SEARCH_STEPS):
            if context.budget.expired:
                break
            beam = best[: max(2, SEARCH_WORK // (count * MAX_PARTS))]
            best = _deepest(capacity, np.vstack([best, _moves(beam)]))
        context.memory["partition", position] = np.vstack([best, known])[: 10 * KEPT]
        links, weights, need, depth, divisors = _inequalities(capacity, best)
        for row in np.flatnonzero(depth > 1e-6):
            if terms := capacity.terms(links[row], weights[row]):
                first, second = divisors[row].tolist()
                kind = (
                    SurvivingPartition if first and capacity.layer.survives_failure else Partition
                )
                derivation = kind(position, best[row], first or None, second)
                yield Cut(terms, lower=float(need[row]), derivation=derivation)


def _seeds(capacity: LayerCapacity, rng: np.random.Generator) -> Iterator[Ints]:
    """Partitions of shrunk graphs, and the two ends of each link against the rest."""
    count = capacity.graph.node_count
    ends = np.zeros((len(capacity.source), count), dtype=np.int64)
    ends[np.arange(len(ends)), capacity.source] = 1
    ends[np.arange(len(ends)), capacity.target] = 2
    yield ends
    for _ in range(SHRINKINGS):
        weight = capacity.capacity * rng.uniform(0.1, 1, len(capacity.capacity))
        for part in contractions(capacity.source, capacity.target, weight, count):
            if part.max() + 1 == min(SHRUNK_PARTS, count):
                yield _all_partitions(int(part.max()) + 1)[:, part]


@cache
def _all_partitions(count: int) -> Ints:
    """Every way to split ``count`` items into 3 to MAX_PARTS parts."""
    labels = [[0]]
    for _ in range(count - 1):
        labels = [[*row, new] for row in labels for new in range(min(max(row) + 2, MAX_PARTS))]
    return np.array([row for row in labels if max(row) >= 2], dtype=np.int64)


def _moves(partitions: Ints) -> Ints:
    """Every partition that differs from one of these in a single node."""
    count = partitions.shape[1]
    moved = np.repeat(partitions, count * MAX_PARTS, axis=0)
    rows = np.arange(len(moved))
    moved[rows, rows // MAX_PARTS % count] = rows % MAX_PARTS
    return moved


def _deepest(capacity: LayerCapacity, partitions: Ints) -> Ints:
    links = partitions[:, capacity.source] != partitions[:, capacity.target]
    packed = np.ascontiguousarray(np.packbits(links, axis=1))
    partitions = partitions[np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1]]
    sizes = (partitions[:, :, None] == np.arange(MAX_PARTS)).any(axis=1).sum(axis=1)
    partitions = partitions[sizes >= 3]
    depth = _inequalities(capacity, partitions)[3]
    return partitions[np.argsort(-depth, kind="stable")[:KEPT]]


def _inequalities(
    capacity: LayerCapacity, partitions: Ints
) -> tuple[LinkSets, Floats, Floats, Floats, Floats]:
    """Each partition's links, and the weights, need, depth and divisors of its deepest row."""
    rows, count = partitions.shape
    links = partitions[:, capacity.source] != partitions[:, capacity.target]
    bought = links @ capacity.counts
    width = np.sqrt(np.maximum(1, links.sum(axis=1)))
    parts = (partitions[:, None, :] == np.arange(MAX_PARTS)[:, None]).reshape(-1, count)
    traffic = capacity.traffic.must_cross(parts)
    if not capacity.traffic.shared:
        traffic = np.maximum(traffic, capacity.traffic.must_cross(~parts))
    needs = capacity.need(traffic, capacity.graph.links_leaving(parts))
    best = np.zeros_like(bought), np.zeros(rows), np.full(rows, -np.inf)
    used = np.zeros((rows, 2))
    for weights, need, divisors in _halved_sums(capacity, needs):
        depth = np.where(need > 0, (need - (weights * bought).sum(axis=1)) / width, -np.inf)
        deeper = depth > best[2]
        for kept, new in zip(best, (weights, need, depth), strict=True):
            kept[deeper] = new[deeper]
        used[deeper] = divisors
    return links, *best, used


def _halved_sums(
    capacity: LayerCapacity, needs: Floats
) -> Iterator[tuple[Floats, Floats, tuple[float, float]]]:
    """``needs`` has MAX_PARTS entries per partition; a part with no need adds nothing.

    Last come the sizes that the parts and their sum are rounded by, or 0.
    """
    sizes = capacity.sizes
    active = needs > 0
    safe = np.where(active, needs, 1.0)
    capped = capacity.capped(safe)
    forms = [round_by(capped, safe, capped[:, first]) for first in capacity.divisors]
    firsts = [*sizes[capacity.divisors], 0.0]
    if capacity.layer.survives_failure:
        forms = [with_spare(*each) for each in forms]
    for (weights, steps), first in zip([*forms, (capped, safe)], firsts, strict=True):
        by_part = (weights * active[:, None]).reshape(-1, MAX_PARTS, len(sizes))
        # A link counts with the weights of its two parts, which are at most the two largest.
        weight = np.sort(by_part, axis=1)[:, -2:].mean(axis=1).clip(min=1e-9)
        need = (steps * active).reshape(-1, MAX_PARTS).sum(axis=1) / 2
        positive = np.where(need > 0, need, 1.0)
        weight = np.minimum(weight, positive[:, None])
        for second in capacity.divisors:
            rounded, rounded_need = round_by(weight, positive, weight[:, second])
            yield rounded, np.where(need > 0, rounded_need, 0.0), (first, sizes[second])
