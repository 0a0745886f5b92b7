"""Why a two-layer problem has no solution, in words."""

from dataclasses import replace

import pyomo.environ as pyo

from anyroute.budget import Budget
from anyroute.instances.graph import ArcPath
from anyroute.instances.paths import PathFinder
from anyroute.instances.two_layer import TwoLayer
from anyroute.instances.two_layer.layout import TwoLayerLayout
from anyroute.instances.two_layer.problem import shortest_layout
from anyroute.models.path_selection import PathSelection, linear
from anyroute.solving.highs import Mip
from anyroute.solving.matrix import compile_model
from anyroute.tolerance import fits

LINKS_NAMED = 3
# Where the paths are too many to list, the routing that explains has so many candidates.
EXPLAINED_PATHS = 8


def screen(problem: TwoLayer) -> str | None:
    """A link or a demand that is impossible by itself."""
    layout = shortest_layout(problem)
    for link, types in zip(problem.network.links, layout.types, strict=True):
        if not types:
            return (
                f"link {link.id!r} must be built, but no lower-layer path leads from "
                f"{link.source!r} to {link.target!r}"
            )
    largest = [layout.types[link][-1].capacity for link in layout.upper.link]
    for place, connection in enumerate(layout.connections):
        owner = f"demand {connection.demand.id!r}"
        if not connection.candidates:
            end = "a replica" if connection.demand.anycast else repr(connection.demand.target)
            return f"{owner}: no path joins {connection.demand.source!r} and {end}"
        # The other candidates take long to list, and matter only if the shortest is too narrow.
        arc = _narrowest([each.arcs for each in connection.candidates], largest)
        if arc is not None and not fits(connection.volume, largest[arc]):
            arc = _narrowest(_widest_paths(problem.layout, place, largest), largest)
        if arc is not None and not fits(connection.volume, largest[arc]):
            (name,) = layout.upper.link_ids([arc])
            return (
                f"{owner} needs {connection.volume:g}, and on its widest path link {name!r} "
                f"offers at most {largest[arc]:g}: {connection.volume - largest[arc]:g} short"
            )
    return None


def _narrowest(paths: list[ArcPath], width: list[float]) -> int | None:
    """The narrowest arc of the widest path, unless a path has no arc."""
    if not all(paths):
        return None
    return max((min(path, key=width.__getitem__) for path in paths), key=width.__getitem__)


def _widest_paths(layout: TwoLayerLayout, connection: int, width: list[float]) -> list[ArcPath]:
    """Admissible paths of a connection, among which is a widest one."""
    candidates = layout.connections[connection].candidates
    if not layout.upper_generated:
        return [each.arcs for each in candidates]
    finder = PathFinder(layout.upper)
    for least in sorted(set(width), reverse=True):
        narrower = {arc for arc, each in enumerate(width) if each < least}
        found = [finder.shortest(each.source, each.target, (), narrower) for each in candidates]
        if paths := [path for path in found if path is not None]:
            return paths
    raise AssertionError("the candidates are paths")


def explain(problem: TwoLayer, budget: Budget) -> str | None:
    """Fibres never run out, so name the links that the least overloaded routing overloads."""
    layout, block = problem.layout, pyo.ConcreteModel()
    if layout.upper_generated:
        layout = replace(problem, paths=EXPLAINED_PATHS).layout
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
