"""With path lists: the load that a link must carry, since some demands cannot avoid it."""

import numpy as np
from scipy.sparse import csr_array, eye_array, vstack

from anyroute.solving.design.large.arrays import EXCUSED
from anyroute.solving.design.large.routing import Routing, incidence
from anyroute.solving.design.large.sparse_lp import SparseLP, SparseRows
from anyroute.tolerance import BOUND_SLACK


def forced_rows(routing: Routing, lp: SparseLP) -> SparseRows:
    """u[e] is at least that load, and z[e] is 1 where the load is above what is installed."""
    net, resources = routing.net, len(routing.net.length)
    forced, down = np.zeros(net.down.shape), net.down.astype(np.float32)
    for d, own in enumerate(net.demands if len(net.listed) else ()):
        places = net.listed[net.lists[d, 1] : net.lists[d + 1, 1], 1].astype(np.int32)
        uses = incidence(net.paths, places, resources)
        used = np.unique(uses.indices)
        uses = uses.toarray()[:, used].astype(np.float32)
        alive = down[:, used] @ uses.T == 0
        unavoidable = alive @ uses == alive.sum(axis=1, keepdims=True)
        forced[:, used] += own.volume * unavoidable * (routing.flows.place[:, [d]] != EXCUSED)
    load = routing.by_link(forced).max(axis=0) * (1 - BOUND_SLACK)
    each = csr_array(eye_array(routing.links))
    loaded, opened = np.flatnonzero(load), np.flatnonzero((load > lp.installed) & lp.whole)
    rows = vstack([lp.on_loads(each[loaded]), lp.on_openings(each[opened])])
    sides = np.append(load[loaded], np.ones(len(opened)))
    return SparseRows(csr_array(rows), sides, [None] * len(sides))
