"""The cheapest fibres for given link types, over the listed lower paths."""

import numpy as np
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import block_array, csr_array

from anyroute.budget import Budget
from anyroute.heuristics.two_layer.arrays import LayerArrays, LayerDesign

MOST_NODES = 2000


def lay_exactly(arrays: LayerArrays, design: LayerDesign, budget: Budget) -> None:
    """Gładysz's equations 5 and 6 as a MIP. The design takes its lightpaths if they cost less."""
    lower, paths, links = arrays.lower, len(design.lit), len(design.used)
    if not design.lit.any() or budget.expired:
        return
    each = np.arange(paths)
    serves = csr_array((np.ones(paths), (lower.owner, each)), shape=(len(design.level), paths))
    entries = lower.links, np.repeat(each, np.diff(lower.first_link))
    crosses = csr_array((np.ones(len(lower.links)), entries), shape=(links, paths))
    rows = block_array([[serves, None], [crosses, csr_array(-np.diag(lower.wavelengths))]]).tocsc()
    rows.indices, rows.indptr = rows.indices.astype(np.int32), rows.indptr.astype(np.int32)
    needed = serves @ design.lit
    sides = np.append(needed, np.full(links, -np.inf)), np.append(needed, np.zeros(links))
    found = milp(
        np.append(np.zeros(paths), lower.price / (lower.price.mean() or 1.0)),
        constraints=LinearConstraint(rows, *sides),
        integrality=1,
        options={"node_limit": MOST_NODES, "time_limit": 0.9 * budget.remaining},
    )
    if found.x is None:
        return
    lit = found.x[:paths].round()
    before, after = (np.ceil(crosses @ each / lower.wavelengths) for each in (design.lit, lit))
    if (serves @ lit == needed).all() and lower.price @ after < lower.price @ before:
        design.lit[:], design.used[:] = lit, crosses @ lit
