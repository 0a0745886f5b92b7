"""The two-layer model as Gładysz (2011) prints it, with one binary per link and type."""

from collections.abc import Iterator
from functools import cached_property, partial
from itertools import groupby
from operator import itemgetter

import pyomo.environ as pyo

from anyroute.errors import InputError
from anyroute.instances.two_layer import TwoLayer
from anyroute.instances.two_layer.layout import TwoLayerLayout, TwoLayerPlan
from anyroute.instances.two_layer.problem import listed_layout
from anyroute.models.covers import Item, minimal_cover
from anyroute.models.model import Assignment, Row, Terms, Values, Variable, check_size
from anyroute.models.path_selection import PathSelection, linear
from anyroute.models.two_layer.capacities import LayerCapacities
from anyroute.solutions.two_layer.plans import plan_of, solution_of
from anyroute.solutions.two_layer.records import TwoLayerSolution
from anyroute.tolerance import fits

# A solver takes a millionth of a type for none of it.
SMALL_SHARE = 1e-5


class PaperModel(LayerCapacities):
    """``y[e, l]`` is 1 if link e has its l-th type, counted by rising capacity. ``z[e][q]`` counts
    the lightpaths of link e on lower path q.

    With a ``layout`` whose lists leave out paths, the model is ``restricted``.
    """

    def __init__(self, problem: TwoLayer, layout: TwoLayerLayout | None = None) -> None:
        super().__init__(problem)
        self.layout = layout = layout or listed_layout(problem)
        self.restricted = layout.generated
        for link, types in zip(problem.network.links, layout.types, strict=True):
            if not types:
                raise InputError(f"link {link.id!r} has no lower-layer path, so no type to choose")
        block = self.pyomo
        self.selection = PathSelection(block, layout.upper, layout.connections)
        self.chosen = self.add_type_variables()
        check_size(sum(map(len, layout.lower_paths)), "use fewer lower_paths")
        pairs = [(e, q) for e, paths in enumerate(layout.lower_paths) for q in range(len(paths))]
        block.z = pyo.Var(pairs, domain=pyo.NonNegativeIntegers)
        block.u = pyo.Var(range(layout.lower.link_count), domain=pyo.NonNegativeIntegers)
        self.z = [
            [block.z[e, q] for q in range(len(paths))] for e, paths in enumerate(layout.lower_paths)
        ]
        self.u = list(block.u.values())
        self.add_capacity_rows()
        self.add_small_connection_rows()
        self.add_lightpath_rows()
        self.add_fibre_rows()
        self.add_cost()
        self.layers = self.capacity_layers()

    def add_type_variables(self) -> list[list[Terms]]:
        counts = list(map(len, self.layout.types))
        pairs = [(link, kind) for link, count in enumerate(counts) for kind in range(count)]
        y = self.pyomo.y = pyo.Var(pairs, domain=pyo.Binary)
        self.add_one_type_rows(counts)
        return [[[(y[e, kind], 1.0)] for kind in range(count)] for e, count in enumerate(counts)]

    def add_one_type_rows(self, counts: list[int]) -> None:
        """sum_l y[e, l] = 1 (Gładysz 2011, 3)."""
        block = self.pyomo
        block.one_type = pyo.Constraint(range(len(counts)))
        for link, count in enumerate(counts):
            block.one_type[link] = linear([(block.y[link, k], 1.0) for k in range(count)]) == 1

    def encode_types(self, types: list[int]) -> Iterator[tuple[Variable, float]]:
        for (link, kind), var in self.pyomo.y.items():
            yield var, float(kind == types[link])

    def type_shares(self, value: Values) -> list[list[float]]:
        """The values of y[e, l]."""
        return [
            [sum(sign * value(var) for var, sign in terms) for terms in link]
            for link in self.chosen
        ]

    @cached_property
    def users(self) -> list[list[Item]]:
        """For each upper resource, each connection's volume with the ``x`` of its paths over it."""
        volumes = [each.volume for each in self.layout.connections]
        return [
            [Item(volumes[c], [x for _, x in own]) for c, own in groupby(pairs, itemgetter(0))]
            for pairs in self.selection.users()
        ]

    @cached_property
    def crossing(self) -> list[dict[int, list[Variable]]]:
        """For each lower link, the ``z`` of the paths that use it, by their upper link."""
        crossing: list[dict[int, list[Variable]]] = [{} for _ in self.u]
        for link, paths in enumerate(self.layout.lower_paths):
            for var, path in zip(self.z[link], paths, strict=True):
                for lower_link in path:
                    crossing[lower_link].setdefault(link, []).append(var)
        return crossing

    def add_capacity_rows(self) -> None:
        """sum_d sum_p delta[e, d, p] h[d] x[d, p] <= sum_l c[e, l] y[e, l] (Gładysz 2011, 2).

        Both sides count lightpath capacities, so the rows do not depend on the unit of traffic.
        """
        unit = self.layout.lightpath_capacity
        self.pyomo.capacity = pyo.Constraint(range(self.layout.upper.resource_count))
        for resource, load in enumerate(self.selection.loads()):
            link = int(self.layout.upper.resource_link[resource])
            terms = [*load, *self.by_type(link, [-t.room for t in self.layout.types[link]])]
            if load:
                self.pyomo.capacity[resource] = linear([(v, w / unit) for v, w in terms]) <= 0

    def add_small_connection_rows(self) -> None:
        """sum_p delta[e, d, p] x[d, p] <= the sum of y[e, l] over the types that hold h[d].

        The capacity rows imply this, but a solver's tolerance hides a very small connection there.
        """
        self.pyomo.small_connection = pyo.ConstraintList()
        for link, items in zip(self.layout.upper.resource_link.tolist(), self.users, strict=True):
            types = self.layout.types[link]
            for volume, variables, _ in items:
                if (
                    not fits(volume, types[0].capacity)
                    and volume < SMALL_SHARE * types[-1].capacity
                ):
                    terms = [(x, 1.0) for x in variables] + self._holding(link, volume)
                    self.pyomo.small_connection.add(linear(terms) <= 0)

    def broken_rows(self, value: Values) -> list[Row]:
        """A cover of each overloaded link's connections, lifted by the types that hold them."""
        layout, chosen = self.layout, self.plan(value).types
        rows: list[Row] = []
        for link, items in zip(layout.upper.resource_link.tolist(), self.users, strict=True):
            fit = partial(fits, capacity=layout.types[link][chosen[link]].capacity)
            if cover := minimal_cover(items, value, fit):
                (terms, most), load = cover
                rows.append(([*terms, *self._holding(link, load)], most))
        return rows

    def _holding(self, link: int, load: float) -> list[tuple[Variable, float]]:
        """Minus the sum of y[e, l] over the types that the load fits."""
        return self.by_type(link, [-float(fits(load, t.capacity)) for t in self.layout.types[link]])

    def add_lightpath_rows(self) -> None:
        """sum_q z[e, q] = sum_l ceil(c[e, l] / M) y[e, l] (Gładysz 2011, 5, which lacks M)."""
        self.pyomo.lightpaths = pyo.Constraint(range(len(self.z)))
        for link, variables in enumerate(self.z):
            needed = self.by_type(link, [-kind.lightpaths for kind in self.layout.types[link]])
            if variables:
                self.pyomo.lightpaths[link] = linear([(z, 1.0) for z in variables] + needed) == 0

    def add_fibre_rows(self) -> None:
        """sum_e sum_q gamma[g, e, q] z[e, q] <= N u[g] (Gładysz 2011, 6)."""
        self.pyomo.fibres = pyo.Constraint(range(len(self.u)))
        for link, by_upper in enumerate(self.crossing):
            terms = [(z, 1.0) for variables in by_upper.values() for z in variables]
            room = (self.u[link], -self.layout.wavelengths[link])
            self.pyomo.fibres[link] = linear([*terms, room]) <= 0

    def add_cost(self) -> None:
        """sum_e sum_l k[e, l] y[e, l] + sum_g kappa[g] u[g]."""
        upper = [
            term
            for link, types in enumerate(self.layout.types)
            for term in self.by_type(link, [kind.cost for kind in types])
        ]
        lower = zip(self.u, self.layout.fibre_cost, strict=True)
        self.pyomo.cost = pyo.Objective(expr=linear([*upper, *lower]))

    def encode(self, solution: TwoLayerSolution) -> Assignment | None:
        plan = plan_of(self.layout, solution)
        if plan is None:
            return None
        values = [*self.selection.encode(plan.choice), *self.encode_types(plan.types)]
        for variables, counts in zip(self.z, plan.lightpaths, strict=True):
            values += zip(variables, counts, strict=True)
        return [*values, *zip(self.u, self.layout.fibres_for(plan.lightpaths), strict=True)]

    def point(self, solution: TwoLayerSolution) -> Assignment:
        """A design may have more fibres than its lightpaths need."""
        index, laid = self.problem.lower_network.link_index, dict.fromkeys(map(id, self.u), 0)
        for each in solution.fibres:
            laid[id(self.u[index[each.link]])] += each.count
        return [(var, laid.get(id(var), value)) for var, value in self.encode(solution) or ()]

    def decode(self, value: Values) -> TwoLayerSolution:
        return solution_of(self.layout, self.plan(value), [round(value(u)) for u in self.u])

    def plan(self, value: Values) -> TwoLayerPlan:
        types = [shares.index(max(shares)) for shares in self.type_shares(value)]
        lightpaths = [[round(value(z)) for z in variables] for variables in self.z]
        return TwoLayerPlan(self.selection.decode(value), types, lightpaths)
