"""Cuts from an LP that holds the flows beside the capacities.

With hundreds of links, the capacity LP needs thousands of metric cuts before its point carries the
traffic, and until then the other families cut at points that say little. This LP's point always
carries it. The LP only proposes cuts: the bound stays that of the capacity LP.
"""

from collections.abc import Iterator

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array

from anyroute.arrays import Floats
from anyroute.solving.design.capacity.referee import DesignReferee
from anyroute.solving.design.routing.path_master import PathMaster, load_unit
from anyroute.solving.matrix import Matrix
from anyroute.solving.path_lp import PathLP
from anyroute.solving.root import deepest_unlike

CUTS_PER_ROUND = 60


def cut_with_flows(referee: DesignReferee) -> Iterator[Floats]:
    """Yield each round's point. The pool then has the cuts that support it. For one state."""
    metric, (state,) = referee.metric, referee.router.states
    ways = PathMaster(referee.router, state, _with_loads(referee))
    rows = metric.optimality_cuts if metric.priced else metric.feasibility_cuts
    while (lengths := ways.optimise(referee.run.budget)) is not None:
        x = ways.lp.own[: referee.relaxation.size].copy()
        referee.pool("metric", rows(x, lengths))
        yield x
        if not sum(_separate(referee, ways.lp, family, x) for family in referee.generators):
            return


def _separate(referee: DesignReferee, lp: PathLP[bytes], family: str, x: Floats) -> bool:
    rows, needs = referee.generate(family, x)
    chosen = deepest_unlike(csr_array(rows), needs - rows @ x, CUTS_PER_ROUND)
    own = csr_array(rows[chosen])
    own.resize((len(chosen), len(lp.own)))
    lp.add_rows(own, needs[chosen], np.inf)
    return referee.pool(family, (rows[chosen], needs[chosen]))


def _with_loads(referee: DesignReferee) -> Matrix:
    """The capacity model, and for each link a load between its flows and its capacity."""
    graph, metric, model = referee.router.graph, referee.metric, referee.matrix
    links, resources, width = graph.link_count, graph.resource_count, len(model.cost)
    unit = load_unit(referee.router)
    capacity = np.zeros((links, width + 1))
    capacity[np.arange(links)[:, None], metric.columns[:, :-1]] = metric.sizes / unit
    # The other rows are sums that are there to be branched on.
    binds = (model.row_lower > 0) | (model.row_upper < np.inf) | ((model.rows < 0).sum(axis=1) > 0)
    rows = [
        [None, -eye_array(links, format="csr")[graph.resource_link]],
        [csr_array(-capacity[:, :-1]), eye_array(links)],
        [model.rows[binds], None],
    ]
    return Matrix(
        cost=np.append(model.cost, metric.toll * unit),
        offset=model.offset,
        rows=block_array(rows, format="csr"),
        row_lower=np.append(np.full(resources + links, -np.inf), model.row_lower[binds]),
        row_upper=np.concatenate([np.zeros(resources), metric.free / unit, model.row_upper[binds]]),
        lower=np.append(model.lower, np.zeros(links)),
        upper=np.append(model.upper, np.full(links, 2.0 * links)),
        integer=np.zeros(width + links, dtype=bool),
    )
