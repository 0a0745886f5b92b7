"""Knapsacks: what a link of some capacity can gain from the traffic that wants to cross it."""

from anyroute.arrays import Floats, Ints
from anyroute.kernels import inner

# Of the branch and bound for one knapsack.
MOST_NODES = 1000


@inner
def fractional_knapsack(
    rate: Floats, size: Floats, items: int, room: float
) -> tuple[float, float, float]:
    """Fill a finite ``room`` from the first ``items``, each of which gains ``rate`` > 0 a unit.

    Returns the gain, the critical rate and a share. The best filling takes all of the items above
    that rate, and that share of each at it. The rate is 0 if all fit. The items are reordered, by
    three-way partitioning in linear time.
    """
    gain, start, end = 0.0, 0, items
    while start < end:
        pivot = rate[(start + end) // 2]
        higher, position, lower = start, start, end
        higher_size = higher_gain = equal_size = 0.0
        while position < lower:
            value, amount, other = rate[position], size[position], position
            if value > pivot:
                higher_size += amount
                higher_gain += amount * value
                other = higher
                higher += 1
            elif value < pivot:
                other = lower = lower - 1
            else:
                equal_size += amount
            rate[position], size[position] = rate[other], size[other]
            rate[other], size[other] = value, amount
            position += value >= pivot
        if higher_size > room:
            end = higher
            continue
        gain, room = gain + higher_gain, room - higher_size
        if equal_size > room:
            return gain + pivot * room, pivot, room / equal_size
        gain, room, start = gain + pivot * equal_size, room - equal_size, lower
    # Only rounding can leave items beyond the end. Their best rate then fills what room is left.
    critical = 0.0
    for position in range(end, items):
        critical = max(critical, rate[position])
    return gain + critical * room, critical, 0.0


@inner
def zero_one_knapsack(rate: Floats, size: Floats, room: float, order: Ints) -> tuple[float, int]:
    """The best gain from whole items, each of which gains ``rate`` a unit; by branch and bound.

    Returns it with a bit set: bit i says that item ``order[i]`` is taken. The set is -1 if the
    items of positive rate are more than ``order`` holds, or the search takes too long.
    """
    count = 0
    for item in range(len(rate)):
        if rate[item] > 0 and size[item] <= room:
            if count == len(order):
                return 0.0, -1
            place, count = count, count + 1
            while place > 0 and rate[order[place - 1]] < rate[item]:
                order[place], place = order[place - 1], place - 1
            order[place] = item
    best, best_set, gain, taken, first = 0.0, 0, 0.0, 0, 0
    for _ in range(MOST_NODES):
        # The items before ``first`` are fixed. The LP takes the next ones up to the critical item.
        more, left, critical = 0.0, room, first
        while critical < count and size[order[critical]] <= left:
            item, critical = order[critical], critical + 1
            more, left = more + rate[item] * size[item], left - size[item]
        greedy = taken | ((1 << critical) - (1 << first))
        if gain + more > best:
            best, best_set = gain + more, greedy
        if critical < count and gain + more + left * rate[order[critical]] > best:
            gain, room, taken, first = gain + more, left, greedy, critical + 1
            continue
        if taken == 0:
            return best, best_set
        while not taken >> (first - 1) & 1:
            first -= 1
        item, taken = order[first - 1], taken ^ (1 << (first - 1))
        gain, room = gain - rate[item] * size[item], room + size[item]
    return 0.0, -1
