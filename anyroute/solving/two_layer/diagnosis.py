"""Why a two-layer problem has no solution, in words."""

import pyomo.environ as pyo

from anyroute.budget import Budget
from anyroute.instances.two_layer import TwoLayer
from anyroute.models.path_selection import PathSelection, linear
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from anyroute.tolerance import fits

LINKS_NAMED = 3


def screen(problem: TwoLayer) -> str | None:
    """A link or a demand that is impossible by itself."""
    layout = problem.layout
    for link, types in zip(problem.network.links, layout.types, strict=True):
        if not types:
            return (
                f"link {link.id!r} must be built, but no lower-layer path leads from "
                f"{link.source!r} to {link.target!r}"
            )
    largest = [layout.types[link][-1].capacity for link in layout.upper.link]
    for connection in layout.connections:
        owner = f"demand {connection.demand.id!r}"
        if not connection.candidates:
            end = "a replica" if connection.demand.anycast else repr(connection.demand.target)
            return f"{owner}: no path joins {connection.demand.source!r} and {end}"
        narrowest = [
            min(each.arcs, key=largest.__getitem__, default=None) for each in connection.candidates
        ]
        if None not in narrowest:
            arc = max((arc for arc in narrowest if arc is not None), key=largest.__getitem__)
            if not fits(connection.volume, largest[arc]):
                (name,) = layout.upper.link_ids([arc])
                return (
                    f"{owner} needs {connection.volume:g}, and on its widest path link {name!r} "
                    f"offers at most {largest[arc]:g}: {connection.volume - largest[arc]:g} short"
                )
    return None


def explain(problem: TwoLayer, budget: Budget) -> str | None:
    """Fibres never run out, so name the links that the least overloaded routing overloads."""
    layout, block = problem.layout, pyo.ConcreteModel()
    selection = PathSelection(block, layout.upper, layout.connections)
    unit = layout.lightpath_capacity
    block.excess = pyo.Var(range(layout.upper.link_count), domain=pyo.NonNegativeReals)
    block.capacity = pyo.ConstraintList()
    for link, load in zip(layout.upper.resource_link.tolist(), selection.loads(), strict=True):
        terms = [(var, volume / unit) for var, volume in load] + [(block.excess[link], -1.0)]
        block.capacity.add(linear(terms) <= layout.types[link][-1].room / unit)
    block.cost = pyo.Objective(expr=linear([(var, 1.0) for var in block.excess.values()]))
    matrix = compile_model(block)
    x = Mip(matrix).solve(budget.part(0.5, at_most=10.0)).x
    if x is None:
        return None
    value = matrix.values(x)
    excess = sorted((-value(var), link) for link, var in block.excess.items() if value(var) > 1e-6)
    named = [
        f"link {problem.network.links[link].id!r} is {-amount * unit:g} short"
        for amount, link in excess[:LINKS_NAMED]
    ]
    if not named:
        return None
    return "the largest link types are too small: in the best routing found, " + ", ".join(named)
