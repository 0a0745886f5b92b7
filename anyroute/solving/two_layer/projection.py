"""The Benders subproblem of a layer, as a least-squares problem over path flows.

At a point of the master, a resource has the capacity c[l] with the weight y[l]. The shares f[k] of
the connections, of volumes h[k], that cross it must then lie in the polymatroid

    sum_{k in S} h[k] f[k]  <=  sum_l y[l] min(c[l], h(S))      for every set S.

The flow minimises its squared distance to these polymatroids, by an accelerated projected gradient
method, and generates its paths as it goes. The residuals are the *tensions*, from which
`lifting` derives a cut. Any tensions give a valid one, so this method need not converge.
"""

from math import inf
from typing import Annotated, NamedTuple

import numpy as np
from numpy.typing import NDArray

from anyroute.arrays import Bools2, Floats, Floats2, Ints, Ints2
from anyroute.graphs.arrays import Paths, Tree
from anyroute.graphs.shortest import grow_tree, weigh_arcs
from anyroute.heuristics.two_layer.traffic import LayerTraffic, lightest_listed
from anyroute.kernels import entry, strict

STEPS_PER_ROUND = 8
# The step of the gradient method, times the hops of the demand's longest path.
STEP = 0.6
# The rounds end once the cut has this share of the greatest depth that it may still reach.
DEEP_ENOUGH = 0.4
# A demand with no free slot gives up a route that has less than this share.
SMALL_SHARE = 0.03
# Among routes without tension, the one with the fewest hops is generated.
PER_HOP = 1e-7
# That of a connection which crosses a resource without capacity.
HIGHEST_TENSION = 1.0


class Supply(NamedTuple):
    """The point of the master. A connection that is ``unsplittable`` needs a type that holds it."""

    capacity: Floats2  # [resource, type]
    weight: Floats2  # [resource, type]: they sum to 1
    required: Floats  # [demand]: the share of it that must be routed
    unsplittable: bool


class PathFlow(NamedTuple):
    """It lasts from point to point. Connection 2 d + s is side s of demand d."""

    routes: Annotated[NDArray[np.int32], 4]  # [demand, slot, side]: the hops, then the resources
    slots: Ints  # [demand]: how many are in use
    share: Floats2  # [demand, slot]
    previous: Floats2  # [demand, slot]: the share before the last step
    crossing: Floats2  # [connection, resource]
    tension: Floats2  # [connection, resource]
    critical: Floats2  # [resource, type]: the tension of the connection that fills the type
    floor: Floats  # [resource]: a tension up to this adds nothing to the cut's left side
    members: Ints2  # [resource]: the connections with a route over it, the fullest first
    member_count: Ints  # [resource]
    is_member: Bools2  # [connection, resource]
    work: Ints  # [1]: counted operations


class Scratch(NamedTuple):
    by_resource: Floats
    by_arc: Floats
    tree: Tree
    routes: Annotated[NDArray[np.int32], 3]  # [trial or best, side]
    blocks: Floats2  # [4, connection]
    by_type: Floats2  # [2, type]


@entry
def find_tensions(
    traffic: LayerTraffic,
    supply: Supply,
    flow: PathFlow,
    scratch: Scratch,
    rounds: int,
    tolerance: float,
) -> float:
    """Returns by how much the cut of the tensions is violated, or 0.

    The traffic counts as fitting once the squared distance is below ``tolerance``.
    """
    _prepare(traffic, supply, flow, scratch)
    violation, last, run = 0.0, inf, 0
    for _ in range(rounds):
        distance = gain = 0.0
        for _ in range(STEPS_PER_ROUND):
            _extrapolate(flow, run / (run + 3.0))
            distance, gain = _project(traffic, supply, flow, scratch)
            _descend(traffic, supply, flow, scratch)
            run, last = run + 1 if distance <= last else 0, distance
            if distance <= tolerance:
                return 0.0
        violation = _generate(traffic, supply, flow, scratch) - gain
        if violation >= DEEP_ENOUGH * distance:
            break
    return max(0.0, violation)


@strict
def _prepare(traffic: LayerTraffic, supply: Supply, flow: PathFlow, scratch: Scratch) -> None:
    """Scale the flow to what is required, and forget idle routes where they are many."""
    for resource in range(len(flow.floor)):
        flow.floor[resource] = 0.0
        for place in range(flow.member_count[resource]):
            connection = flow.members[resource, place]
            flow.is_member[connection, resource], flow.tension[connection, resource] = False, 0.0
    for demand in range(len(flow.slots)):
        share, total = flow.share[demand], 0.0
        for slot in range(flow.slots[demand] - 1, -1, -1):
            total += share[slot]
            if share[slot] <= 0 and 2 * flow.slots[demand] > len(share):
                last = flow.slots[demand] = flow.slots[demand] - 1
                share[slot] = share[last]
                for side in range(2):
                    _copy(flow.routes[demand, last, side], flow.routes[demand, slot, side])
        for slot in range(flow.slots[demand]):
            part = share[slot] / total if total > 0 else 1.0 * (slot == 0)
            share[slot] = flow.previous[demand, slot] = supply.required[demand] * part
            for side in range(2):
                route = flow.routes[demand, slot, side]
                for hop in range(1, route[0] + 1):
                    flow.is_member[2 * demand + side, route[hop]] = True
    for resource in range(len(flow.floor)):
        kept = 0
        for place in range(flow.member_count[resource]):
            connection = flow.members[resource, kept] = flow.members[resource, place]
            kept += flow.is_member[connection, resource]
        flow.member_count[resource] = kept
    for demand in range(len(flow.slots)):
        if not flow.slots[demand] and supply.required[demand] > 0:
            lightest_route(traffic, flow, scratch, demand, 1.0)
            _add_route(flow, demand, scratch.routes[1])
            flow.share[demand, 0] = flow.previous[demand, 0] = supply.required[demand]


@strict
def _extrapolate(flow: PathFlow, momentum: float) -> None:
    for demand in range(len(flow.slots)):
        for slot in range(flow.slots[demand]):
            share = flow.share[demand, slot]
            flow.share[demand, slot] += momentum * (share - flow.previous[demand, slot])
            flow.previous[demand, slot] = share


@strict
def _project(
    traffic: LayerTraffic, supply: Supply, flow: PathFlow, scratch: Scratch
) -> tuple[float, float]:
    """Set the tensions. Returns the squared distance, and the cut's left side at the point."""
    for resource in range(len(flow.floor)):
        for place in range(flow.member_count[resource]):
            flow.crossing[flow.members[resource, place], resource] = 0.0
    for demand in range(len(flow.slots)):
        for slot in range(flow.slots[demand]):
            share = flow.share[demand, slot]
            for side in range(2 if share else 0):
                route = flow.routes[demand, slot, side]
                for hop in range(1, route[0] + 1):
                    flow.crossing[2 * demand + side, route[hop]] += share
    distance = gain = 0.0
    for resource in range(len(flow.floor)):
        _sort_members(traffic, supply, flow, resource, scratch.blocks[0])
        own_distance, own_gain = _project_resource(traffic, supply, flow, scratch, resource)
        distance, gain = distance + own_distance, gain + own_gain
    return distance, gain


@strict
def _rank(supply: Supply, flow: PathFlow, resource: int, volume: float, share: float) -> float:
    """The share at which a connection that fits every type would have the same tension.

    It goes by the critical tensions of the last step.
    """
    rank, critical, weight = share, flow.critical[resource], supply.weight[resource]
    for small in range(len(weight) if supply.unsplittable else 0):
        if volume <= supply.capacity[resource, small]:
            break
        if weight[small] > 0 and share > critical[small]:
            tension = share
            for kind in range(small + 1, len(weight)):
                if volume <= supply.capacity[resource, kind] and critical[kind] <= critical[small]:
                    tension -= weight[kind]
            rank += weight[small] * (tension > critical[small])
    return rank


@strict
def _sort_members(
    traffic: LayerTraffic, supply: Supply, flow: PathFlow, resource: int, keys: Floats
) -> None:
    """By insertion, since the order changes little from step to step."""
    members, shifts = flow.members[resource], 0
    for place in range(flow.member_count[resource]):
        connection, goal = members[place], place
        volume = traffic.volume[connection >> 1, connection & 1]
        key = _rank(supply, flow, resource, volume, flow.crossing[connection, resource])
        while goal and keys[goal - 1] < key:
            keys[goal], members[goal] = keys[goal - 1], members[goal - 1]
            goal -= 1
        keys[goal], members[goal] = key, connection
        shifts += place - goal
    flow.work[0] += shifts + 40 * flow.member_count[resource]


@strict
def _project_resource(
    traffic: LayerTraffic, supply: Supply, flow: PathFlow, scratch: Scratch, resource: int
) -> tuple[float, float]:
    """Fill each type greedily, and pool adjacent violators: an isotonic regression of the rest."""
    members, room, filled_by = flow.members[resource], scratch.by_type[0], scratch.by_type[1]
    blocks, weight, capacity = scratch.blocks, supply.weight[resource], supply.capacity[resource]
    mass, excess, granted, ends, count = blocks[0], blocks[1], blocks[2], blocks[3], 0
    for kind in range(len(room)):
        room[kind], filled_by[kind] = capacity[kind] if weight[kind] > 0 else 0.0, -1.0
        flow.critical[resource, kind] = 0.0 if room[kind] > 0 else HIGHEST_TENSION
    for place in range(flow.member_count[resource]):
        connection, given = members[place], 0.0
        volume = traffic.volume[connection >> 1, connection & 1]
        for kind in range(len(room)):
            if room[kind] > 0 and (volume <= capacity[kind] or not supply.unsplittable):
                given += weight[kind] * min(volume, room[kind])
                room[kind] -= volume
                filled_by[kind] = place if room[kind] <= 0 else -1.0
        over = volume * flow.crossing[connection, resource] - given
        while count and excess[count - 1] * volume < over * mass[count - 1]:
            count -= 1
            volume, over, given = volume + mass[count], over + excess[count], given + granted[count]
        mass[count], excess[count], granted[count], ends[count] = volume, over, given, place + 1
        count += 1
    distance = gain = 0.0
    first = 0
    for block in range(count):
        tension, last = max(0.0, excess[block] / mass[block]), int(ends[block])
        distance += mass[block] * tension * tension
        gain += granted[block] * tension
        for place in range(first, last):
            flow.tension[members[place], resource] = tension
        for kind in range(len(room)):
            if first <= filled_by[kind] < last:
                flow.critical[resource, kind] = tension
        first = last
    flow.floor[resource] = HIGHEST_TENSION
    for kind in range(len(room)):
        flow.floor[resource] = min(flow.floor[resource], flow.critical[resource, kind])
    return distance, gain


@strict
def _descend(traffic: LayerTraffic, supply: Supply, flow: PathFlow, scratch: Scratch) -> None:
    """A gradient step for each demand, projected onto its simplex by Michelot's method."""
    for demand in range(len(flow.slots)):
        share, slots, required = flow.share[demand], flow.slots[demand], supply.required[demand]
        if slots < 2 or required <= 0:
            continue
        slope, longest = scratch.blocks[0], 1.0
        whole = traffic.volume[demand, 0] + traffic.volume[demand, 1]
        for slot in range(slots):
            slope[slot] = hops = 0.0
            for side in range(2):
                route, part = flow.routes[demand, slot, side], traffic.volume[demand, side] / whole
                for hop in range(1, route[0] + 1):
                    slope[slot] += part * flow.tension[2 * demand + side, route[hop]]
                hops += part * route[0]
            longest = max(longest, hops)
        flow.work[0] += int(slots * (20 + 4 * longest))
        for slot in range(slots):
            share[slot] -= STEP / longest * slope[slot]
        level, counted = -inf, slots + 1
        while True:
            total, above = 0.0, 0
            for slot in range(slots):
                if share[slot] > level:
                    total, above = total + share[slot], above + 1
            if above >= counted or not above:
                break
            level, counted = (total - required) / above, above
        for slot in range(slots):
            share[slot] = max(0.0, share[slot] - level)


@strict
def _generate(traffic: LayerTraffic, supply: Supply, flow: PathFlow, scratch: Scratch) -> float:
    """Give each demand its lightest route. Returns the cut's right side at the point."""
    need = 0.0
    for demand in range(len(flow.slots)):
        if supply.required[demand] > 0:
            least = lightest_route(traffic, flow, scratch, demand, PER_HOP)
            need += supply.required[demand] * least
            _add_route(flow, demand, scratch.routes[1])
    return need


@strict
def lightest_route(
    traffic: LayerTraffic, flow: PathFlow, scratch: Scratch, demand: int, per_hop: float
) -> float:
    """The least weighted volume of any of its routes, which goes into ``scratch.routes[1]``.

    A resource weighs the tension, but at least its floor, and ``per_hop`` more to break ties.
    """
    least, weight = inf, scratch.by_resource
    for service in range(traffic.first_service[demand], traffic.first_service[demand + 1]):
        total = 0.0
        for side in range(2):
            route, volume = scratch.routes[0, side], traffic.volume[demand, side]
            route[0] = 0
            if volume:
                for r in range(len(weight)):
                    weight[r] = max(flow.tension[2 * demand + side, r], flow.floor[r]) + per_hop
                total += volume * _lightest_path(traffic, scratch, service, side, route)
                flow.work[0] += len(scratch.by_arc) * (20 if traffic.generated else 2)
        if total < least:
            least = total
            for side in range(2):
                _copy(scratch.routes[0, side], scratch.routes[1, side])
    return least


@strict
def _lightest_path(
    traffic: LayerTraffic, scratch: Scratch, service: int, side: int, route: Paths
) -> float:
    if not traffic.generated:
        least, path = lightest_listed(traffic, service, side, scratch.by_resource)
        for k in range(traffic.first_resource[path], traffic.first_resource[path + 1]):
            route[0] += 1
            route[route[0]] = traffic.resources[k]
        return least
    source, target = traffic.ends[service, side, 0], traffic.ends[service, side, 1]
    weigh_arcs(traffic.graph, scratch.by_resource, scratch.by_arc)
    grow_tree(traffic.graph, scratch.by_arc, scratch.tree, source, target)
    node = target
    while node != source:
        arc = traffic.graph.arcs[scratch.tree[node].via]
        route[0] += 1
        route[route[0]], node = arc.resource, arc.tail
    return scratch.tree[target].distance


@strict
def _add_route(flow: PathFlow, demand: int, route: Paths) -> None:
    """Unless the demand has it, or has no slot to spare."""
    share, slots, emptiest = flow.share[demand], flow.slots[demand], 0
    for slot in range(slots):
        same = True
        for side in range(2):
            for hop in range(route[side, 0] + 1):
                same = same and route[side, hop] == flow.routes[demand, slot, side, hop]
        if same:
            return
        if share[slot] < share[emptiest]:
            emptiest = slot
    if slots < len(share):
        emptiest, flow.slots[demand] = slots, slots + 1
        share[emptiest] = flow.previous[demand, emptiest] = 0.0
    elif share[emptiest] > SMALL_SHARE:
        return
    for side in range(2):
        _copy(route[side], flow.routes[demand, emptiest, side])
        for hop in range(1, route[side, 0] + 1):
            connection, resource = 2 * demand + side, route[side, hop]
            if not flow.is_member[connection, resource]:
                flow.is_member[connection, resource] = True
                flow.members[resource, flow.member_count[resource]] = connection
                flow.member_count[resource] += 1


@strict
def _copy(source: Paths, target: Paths) -> None:
    for hop in range(source[0] + 1):
        target[hop] = source[hop]
