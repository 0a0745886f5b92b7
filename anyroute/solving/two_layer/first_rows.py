"""The rows with which the master starts. They give it about the first bound, in one LP."""

import numpy as np

from anyroute.solving.mip.rows import Given, Rows
from anyroute.solving.two_layer.first_bound import partitions
from anyroute.solving.two_layer.master import MasterProblem
from anyroute.solving.two_layer.metrics import weighted_lightpaths, weighted_traffic
from anyroute.tolerance import BOUND_SLACK


def price_rows(master: MasterProblem) -> Rows:
    """Each layer's metric inequality whose weights are the prices of a unit of capacity."""
    layout, fibre_price = master.layout, master.matrix.cost[master.first_fibre :]
    per_lightpath = weighted_lightpaths(layout, fibre_price / layout.wavelengths)
    lit = master.lightpaths * per_lightpath[:, None]
    lower, lit_anyway = master.row(-lit * (1 - BOUND_SLACK), fibre_price)
    steps = np.zeros(master.is_column.shape)
    steps[master.is_column] = master.matrix.cost[: master.first_fibre]
    added = master.capacity[:, -1] - master.capacity[:, 0]
    rate = (steps.sum(axis=1) + lit[:, -1] - lit[:, 0]).clip(min=0) / np.where(added, added, 1.0)
    owner = layout.upper.resource_link
    need = weighted_traffic(layout, (rate / np.bincount(owner))[owner]) * (1 - BOUND_SLACK)
    upper, installed = master.row(master.capacity * rate[:, None], 0.0)
    rhs = np.array([need - installed, -lit_anyway])
    return Rows("metric", np.array([upper, lower]), rhs, [Given("metric")] * 2)


def spanning_rows(master: MasterProblem) -> Rows:
    """The connectivity inequalities that give the bound of a spanning tree in each layer."""
    layout, cost = master.layout, master.matrix.cost
    is_optional = (master.capacity[:, 0] == 0) & (master.top > 0)
    opened = np.where(is_optional, master.first_column, -1)
    charge = np.where(is_optional, cost[opened].clip(min=0), np.inf)
    charge[master.capacity[:, 0] > 0] = 0.0
    fibres = np.arange(master.first_fibre, master.width)
    layers = (layout.upper, opened, charge), (layout.lower, fibres, cost[fibres])
    rows, needs = [], []
    for graph, columns, charges in layers:
        source, target = graph.link_ends
        for _, part, need in partitions(layout, graph, charges):
            rows.append(np.isin(np.arange(master.width), columns[part[source] != part[target]]))
            needs.append(need)
    coefficients = np.array(rows, dtype=float).reshape(-1, master.width)
    derivations = [Given("connectivity")] * len(rows)
    return Rows("connectivity", coefficients, np.array(needs, dtype=float), derivations)
