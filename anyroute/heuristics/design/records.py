"""The records that the design kernels work on. `arrays` fills them."""

from typing import Annotated, NamedTuple

from anyroute.arrays import Floats, Floats2, Ints, Ints2
from anyroute.graphs.arrays import ArcGraph, Paths, PathScratch
from anyroute.records import Records

NONE, DEDICATED, RESTORED = range(3)


class PathSearch(NamedTuple):
    """What it takes to find a leg's cheapest admissible path."""

    graph: ArcGraph
    scratch: PathScratch
    weight: Floats  # [arc], for the next search
    listed: Annotated[Paths, 2]  # [path]: the admissible paths of all legs that have a list


class DemandRow:
    first: int  # its options are range(first, last)
    last: int
    touched: int  # whether the running move has changed it
    stale: int  # whether it has changed since the best routing was stored
    order: int  # not about this demand: the touched demand at this position
    size: float  # into how many equal parts it divides
    pending: float  # the parts that wait to be routed
    volume: float


class OptionRow:
    """One way to serve a demand, such as from one replica."""

    first: int  # its legs are range(first, last)
    last: int


class LegRow:
    source: int
    target: int
    hops: int  # the most arcs on a path
    first: int  # its listed paths are range(first, last); first is -1 if any path will do
    last: int
    rate: float  # the volume of one part of the demand


class DemandTables(NamedTuple):
    demands: Records[DemandRow]
    options: Records[OptionRow]
    legs: Records[LegRow]


class CapacityStep:
    """One step of a link's `Tariff`."""

    capacity: float  # with what is installed
    cost: float


class LinkCost:
    """A link's tariff, the running move's terms for it, and what its present load costs."""

    first: int  # its steps are range(first, last)
    last: int
    resource: int  # its resources are range(resource, resource + resources)
    resources: int
    linear: int  # whether capacity comes in any amount
    dirty: int  # whether its load has changed since `settle`
    changed: int  # whether the running move has changed its load
    bulk: float  # the capacity and cost of the module that repeats beyond the last step, or 0
    bulk_cost: float
    setup: float
    routing: float  # the cost per unit of load
    price: float  # a mean cost per unit of load, above zero

    noise: float  # a factor on the link's weights
    ceiling: float  # the load above which the link is penalised
    prepaid: float  # the load up to which capacity counts as free

    peak: float  # the largest load over its resources and the states
    value: float  # what the search follows: the cost less a discount
    cost: float
    low: float  # the step that holds the peak, as `stair_of` returns it
    high: float
    base: float
    jump: float
    slope: float
    next_high: float  # the step above
    next_base: float
    next_jump: float
    next_slope: float


class Scalars:
    protection: int  # NONE, DEDICATED or RESTORED
    whole: int  # whether only whole parts of a demand may be routed
    searches: int  # the path searches so far, which count the work
    touched: int  # how many demands the running move has changed
    slack: float  # loads that differ by less count as equal
    penalty: float  # the cost of a typical volume beyond a link's largest capacity
    typical: float  # the mean volume of a demand
    softness: float  # a step's discount is its rise times straight x + softness x^2,
    straight: float  # where x is its empty share
    thrift: float  # the share of its price that free capacity costs
    temperature: float
    value: float  # the sums over the links
    cost: float
    accepted: float  # the value before the running move; infinite until all is routed
    best: float  # the cost of the best routing


class CostState(NamedTuple):
    links: Records[LinkCost]
    steps: Records[CapacityStep]
    top: Floats  # [resource]: the largest load over the states
    common: Records[Scalars]  # [1]
    random: Ints  # [1]: the state of the random numbers


class PieceRouting(NamedTuple):
    """Each demand is cut into pieces, and each piece has paths of its own."""

    used: Ints  # [demand]: the number of pieces
    amount: Floats2  # [demand, piece], in parts
    option: Ints2  # [demand, piece]
    # [demand, piece, leg, k]: the working path, then its one backup or one for each failure
    paths: Annotated[Paths, 5]
    load: Floats2  # [resource, 0] is the load, and [resource, 1 + f] its change in failure f
