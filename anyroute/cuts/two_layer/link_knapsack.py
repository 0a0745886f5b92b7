"""Link-knapsack cuts: what some unsplittable connections can put on an upper link of each type."""

from collections.abc import Iterator
from typing import cast

import numpy as np

from anyroute.arrays import Floats
from anyroute.cuts.family import Cut, CutContext
from anyroute.models.two_layer.paper import PaperModel
from anyroute.tolerance import NOISE

MIN_DEPTH = 1e-3


def link_knapsack(context: CutContext) -> Iterator[Cut]:
    """sum_{d in S} h[d] x[d, e] <= sum_l min(c[e, l], h(S, l)) y[e, l] for a set S of connections.

    x[d, e] is 1 if d crosses link e, and h(S, l) is the volume of those in S that each fit into
    type l. For one connection this says that its link needs a type that holds it. The right side
    is concave in the volume, so the sets to try are those that the LP routes most fully over e.
    """
    model = cast(PaperModel, context.model)
    layout = model.layout
    shares = model.type_shares(context.value)
    for link, users in zip(layout.upper.resource_link, model.users, strict=True):
        used = [
            (share, volume, variables)
            for volume, variables, _ in users
            if volume and (share := sum(map(context.value, variables))) > 1e-6
        ]
        used.sort(key=lambda each: (-round(each[0], 6), -each[1]))
        if not used:
            continue
        crossing, volume = np.array([each[:2] for each in used]).T
        capacity = np.array([kind.room for kind in layout.types[link]])
        for members, room in _violated(crossing, volume, capacity, np.array(shares[link])):
            unit = volume[members].max()
            load = [(var, volume[k] / unit) for k in members for var in used[k][2]]
            yield Cut(load + model.by_type(link, (-room / unit).tolist()), upper=0.0)


def _violated(
    crossing: Floats, volume: Floats, capacity: Floats, share: Floats
) -> Iterator[tuple[list[int], Floats]]:
    """Single connections and the best leading set, each with its room on every type."""
    fitting = volume[:, None] * (volume[:, None] <= capacity * (1 + NOISE))
    for single in np.flatnonzero(crossing - fitting @ share / volume > MIN_DEPTH):
        yield [int(single)], fitting[single]
    room = np.minimum(fitting.cumsum(axis=0), capacity)
    norm = np.sqrt((volume**2).cumsum() + (room**2).sum(axis=1))
    depth = ((volume * crossing).cumsum() - room @ share) / norm
    if depth[last := int(depth.argmax())] > MIN_DEPTH:
        yield list(range(last + 1)), room[last]
