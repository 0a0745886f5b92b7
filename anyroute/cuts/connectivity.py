"""Connectivity inequalities: k parts that exchange traffic need k - 1 links between them."""

from collections.abc import Iterator
from itertools import compress

import numpy as np

from anyroute.cuts.capacity import LayerCapacity, LinkSets, layers_of
from anyroute.cuts.derivations import Connectivity
from anyroute.cuts.family import Cut, CutContext
from anyroute.cuts.shrinking import components, contractions
from anyroute.instances.graph import Floats, Ints

SHRINKINGS = 6
PER_SHRINKING = 8


def connectivity(context: CutContext) -> Iterator[Cut]:
    """Links in use between the parts >= parts - groups of parts that traffic joins.

    To survive a failure, a group needs as many links as it has parts. A link is in use by its
    setup variable, or else by its number of modules. Links that can carry traffic without either
    lie within a part, and so do all replicas, since a client may use any of them.
    """
    rng = np.random.default_rng([context.seed, context.round])
    for capacity in layers_of(context):
        opened = capacity.layer.opened or [None] * capacity.graph.link_count
        charged = np.array([var is not None for var in opened])
        use = capacity.counts.sum(axis=1)
        use[charged] = [context.value(var) for var in opened if var is not None]
        free = (capacity.installed > 0) | ~(charged | capacity.layer.integral)
        for links, need, part in _violated(capacity, use, free, rng):
            terms = [(var, 1.0) for var in compress(opened, links) if var is not None]
            terms += capacity.terms(links & ~charged, np.ones(len(capacity.sizes)))
            if terms:
                yield Cut(terms, lower=need, derivation=Connectivity(capacity.position, part))


def _violated(
    capacity: LayerCapacity, use: Floats, free: LinkSets, rng: np.random.Generator
) -> Iterator[tuple[LinkSets, int, Ints]]:
    block, group = _blocks_and_groups(capacity, free)
    source, target = block[capacity.source], block[capacity.target]
    for attempt in range(SHRINKINGS):
        weight = use * (rng.uniform(0.5, 1.0, len(use)) if attempt else 1.0) * (source != target)
        found = []
        for part in contractions(source, target, weight, len(group)):
            links = part[source] != part[target]
            need = _links_needed(part, group, capacity.layer.survives_failure)
            if (shortfall := need - use[links].sum()) > 1e-4:
                found.append(
                    (-shortfall / np.sqrt(max(1, links.sum())), (links, need, part[block]))
                )
        found.sort(key=lambda each: each[0])
        yield from (row for _, row in found[:PER_SHRINKING])


def _blocks_and_groups(capacity: LayerCapacity, free: LinkSets) -> tuple[Ints, Ints]:
    """Each node's block, which no partition splits, and each block's group under the traffic."""
    traffic, count = capacity.traffic, capacity.graph.node_count
    glued = list(zip(capacity.source[free], capacity.target[free], strict=True))
    talking = list(zip(*np.nonzero(traffic.unicast), strict=True))
    for replicas, down, up in traffic.anycast:
        glued += [(replicas[0], replica) for replica in replicas]
        talking += [(replicas[0], client) for client in np.flatnonzero(down + up)]
    block = components(np.array(glued, dtype=int).reshape(-1, 2), count)
    pairs = block[np.array(talking, dtype=int).reshape(-1, 2)]
    return block, components(pairs, block.max() + 1)


def _links_needed(part: Ints, group: Ints, survives_failure: bool) -> int:
    parts = int(part.max()) + 1
    if not group.any():  # traffic joins all blocks
        return parts if survives_failure and parts > 1 else parts - 1
    leader = list(range(parts))

    def find(item: int) -> int:
        while leader[item] != item:
            item = leader[item]
        return item

    first_part: dict[int, int] = {}
    joined = set()
    for own_part, own_group in zip(part.tolist(), group.tolist(), strict=True):
        other = first_part.setdefault(own_group, own_part)
        if other != own_part:
            leader[find(own_part)] = find(other)
            joined |= {own_part, other}
    if survives_failure:
        return len(joined)
    return sum(leader[item] != item for item in range(parts))
