"""Reduced-cost fixing: the paths that a routing within some distance of the bound can use."""

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import checkpoint
from anyroute.instances.cfa.layout import FREE, FlowLayout
from anyroute.instances.cfa.spreading import PricedRouter
from anyroute.instances.graph import ArcPath
from anyroute.models.cfa.routing import DemandChoices, Listed, Open


def unfixed_choices(
    layout: FlowLayout, duals: Floats, slack: float, most_paths: int
) -> DemandChoices:
    """Keep what costs a demand at most ``slack`` more than its cheapest routing at the duals.

    A demand with more than ``most_paths`` such paths on a leg keeps a set of arcs instead.
    """
    lister, choices = _Lister(layout, duals, most_paths), DemandChoices()
    for demand in range(layout.demand_count):
        checkpoint()
        rooms = lister.rooms(demand, slack)
        listed = lister.listed(demand, rooms)
        if listed is not None:
            choices.listed[demand] = listed
        else:
            choices.open[demand] = lister.opened(demand, rooms)
    return choices


def unfixed_paths(
    layout: FlowLayout, duals: Floats, slack: float, most_paths: int
) -> dict[int, Listed] | None:
    """Like `unfixed_choices` with paths alone, or None if they are more than ``most_paths``."""
    lister, found = _Lister(layout, duals, most_paths // 10), {}
    for demand in range(layout.demand_count):
        checkpoint()
        listed = lister.listed(demand, lister.rooms(demand, slack))
        if listed is None or (most_paths := most_paths - sum(map(len, listed))) < 0:
            return None
        found[demand] = listed
    return found


class _Lister:
    def __init__(self, layout: FlowLayout, duals: Floats, most_paths: int) -> None:
        self._layout, self._most = layout, most_paths
        self._router = PricedRouter(layout, duals)
        self._price = duals[layout.graph.resource]
        distance = self._router.distance
        # [side][u, v]: the price between u and v, where v is nearer to the client.
        self._between = (distance, distance.T)
        self._onward = (layout.graph.outgoing, layout.graph.incoming)

    def rooms(self, demand: int, slack: float) -> dict[int, list[float]]:
        """For each option that stays, the highest price of a path on each side."""
        layout = self._layout
        volumes = layout.volume[demand, : layout.traffic.sides[demand]].tolist()
        lengths = {
            option: [self._router.leg(demand, option, side)[0] for side in range(len(volumes))]
            for option in layout.options_of(demand)
        }
        costs = {option: float(np.dot(own, volumes)) for option, own in lengths.items()}
        top = min(costs.values()) * (1 + 1e-9) + slack
        return {
            option: [
                length + ((top - costs[option]) / volume if volume else np.inf)
                for length, volume in zip(own, volumes, strict=True)
            ]
            for option, own in lengths.items()
            if costs[option] <= top
        }

    def listed(self, demand: int, rooms: dict[int, list[float]]) -> Listed | None:
        sides: Listed = [[] for _ in range(self._layout.traffic.sides[demand])]
        for option, highest in rooms.items():
            for side, room in enumerate(highest):
                paths = self._paths(demand, option, side, room)
                if paths is None:
                    return None
                sides[side] += [(option, path) for path in paths]
        return sides

    def opened(self, demand: int, rooms: dict[int, list[float]]) -> Open:
        layout, traffic = self._layout, self._layout.traffic
        arcs = []
        for side in range(traffic.sides[demand]):
            between, kept = self._between[side], np.zeros(len(self._price), dtype=bool)
            rest = self._price + between[layout.near[side], traffic.client[demand]]
            for option, highest in rooms.items():
                origin = traffic.origin[option]
                through = between[origin, layout.far[side]] + rest
                kept |= (
                    np.isfinite(through)
                    & (through <= highest[side])
                    & (layout.near[side] != origin)
                )
            arcs.append(np.flatnonzero(kept).tolist())
        return Open(list(rooms), arcs)

    def _paths(self, demand: int, option: int, side: int, room: float) -> list[ArcPath] | None:
        """The leg's simple paths that cost at most ``room``, or None if there are too many."""
        layout = self._layout
        listing = layout.traffic.listing[option, side]
        if layout.volume[demand, side] == 0:
            return [self._router.leg(demand, option, side)[1]]
        if listing != FREE:
            paths = layout.candidates[listing]
            return [path for path in paths if self._price[list(path)].sum() <= room]
        origin, client = int(layout.traffic.origin[option]), int(layout.traffic.client[demand])
        ahead, price = self._between[side][:, client].tolist(), self._price.tolist()
        near = layout.near[side].tolist()
        found: list[ArcPath] = []
        stack: list[tuple[int, ArcPath, float, int]] = [(origin, (), 0.0, 1 << origin)]
        for _ in range(30 * self._most + 2 * len(ahead)):
            if not stack or len(found) > self._most:
                break
            node, path, spent, visited = stack.pop()
            if node == client:
                found.append(path)
                continue
            for arc in self._onward[side][node]:
                other, further = near[arc], spent + price[arc]
                if not visited >> other & 1 and further + ahead[other] <= room:
                    stack.append((other, (*path, arc), further, visited | 1 << other))
        return None if stack or len(found) > self._most else found
