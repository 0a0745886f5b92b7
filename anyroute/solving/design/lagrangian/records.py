"""The arrays of the volume algorithm."""

from typing import NamedTuple

from anyroute.arrays import Bools2, Floats, Floats2, Floats3, Ints
from anyroute.records import Records


class LinkData:
    tail: int  # its nodes
    head: int
    both_ways: int  # whether it also carries from head to tail
    shared: int  # whether its directions share the capacity
    unit_cost: float  # of a unit that crosses it


class DualisedCut:
    rhs: float  # 0 at a free place
    best: float  # its multiplier
    trial: float
    direction: float  # a running mean of the violations
    violation: float


class VolumeAlgorithm(NamedTuple):
    links: Records[LinkData]
    cuts: Records[DualisedCut]
    coefficients: Floats3  # [cut, link, slot]
    cut_pace: float  # how fast the cuts' multipliers move
    bought: Floats3  # [link, choice, slot]: the counts of modules, and the setup
    price: Floats2  # [link, slot]
    net_price: Floats2  # scratch: less what the cuts pay
    size: Floats2  # [link, choice]: the capacity; the first choice is to buy nothing
    allowed: Bools2  # [link, choice]: each link has at least one
    usage: Floats2  # [link, choice]: a running mean of the choices, which nears the LP's solution
    source: Ints  # [commodity]
    target: Ints
    volume: Floats
    need: float  # the paths of a commodity
    whole_up_to: float  # a capacity up to this one carries all of a commodity or none
    pace: Floats  # [commodity]: how fast its potentials move
    best: Floats2  # [node, commodity]: the potentials
    trial: Floats2
    direction: Floats2  # [node, commodity]: a running mean of the imbalances
    imbalance: Floats2
    spare: Floats2  # [4, commodity + 1], scratch
    last_choice: Ints  # [link]
    point: Floats2  # [link, slot]: what those choices buy
    critical: Floats3  # [link, choice, direction]: the last knapsack's critical rate
    order: Ints  # scratch of a 0-1 knapsack
    flow: Floats3  # [2, direction, commodity], scratch: for the last choice tried, and the best
    state: Floats  # by the names below


# The best value, the step's share of the way to the target, the newest imbalance's largest weight,
# and the iterations since the last success.
VALUE, STEP, WEIGHT, FAILURES = range(4)
