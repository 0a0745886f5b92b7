"""The ILP of Zhang and Zhu (2014, section 4.1), which orders every two requests."""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, permutations
from typing import Any

import pyomo.environ as pyo

from anyroute.budget import checkpoint
from anyroute.errors import InputError
from anyroute.instances.candidates import Connection
from anyroute.instances.rsa.options import Option, Requests, highest_slot, runs_of
from anyroute.models.model import Assignment, Model, Row, Terms, Values
from anyroute.models.path_selection import PathSelection, linear
from anyroute.models.rsa.rows import add_load_rows, add_server_rows, server_covers
from anyroute.solutions.rsa import RSASolution
from anyroute.solutions.rsa.plans import plan_of, solution_of

MAX_ROW_TERMS = 6_000_000


class PairwiseModel(Model):
    """``x[i, p]`` picks a path, ``d[i, v]`` a data centre and ``f[i]`` a first slot.

    ``delta[i, j]`` is 1 if request i lies below request j, and ``F`` is the highest slot.
    ``blocked[i]`` exists where requests may be blocked, and is then the last of ``x[i, p]``.
    With a ``band`` the model is tightened for solutions within so many slots: that number replaces
    F_max, each fibre's load bounds F, and overlap is ruled out fibre by fibre.
    """

    def __init__(self, requests: Requests, band: int | None = None) -> None:
        super().__init__(requests.problem)
        self.requests = requests
        self.restricted = band is not None
        self.options = [group.options for group in requests.group_of]
        self.f_max = requests.stacked_width if band is None else band
        # Under free routing there are too many pairs of paths to write a row for each.
        by_fibre = band is not None or requests.problem.path_count is None
        _check_size(requests, by_fibre)
        # These two are in the Pyomo model only where the problem needs them.
        self.above: Any = {}
        self.blocked: Any = {}
        self._add_variables()
        self.uses = uses = [
            (group, option, variable)
            for group, own in zip(requests.group_of, self.x, strict=True)
            for option, variable in zip(group.options, own, strict=True)
        ]
        self.add_highest_slot_rows()
        self.add_data_centre_rows()
        add_server_rows(self.pyomo, requests, uses)
        self.add_slot_limit_rows()
        self.add_occupied_rows()
        self.add_order_rows()
        if by_fibre:
            self.add_fibre_overlap_rows()
        else:
            self.add_path_overlap_rows()
        if band is not None:
            add_load_rows(self.pyomo, requests, uses)

    def _add_variables(self) -> None:
        model, problem = self.pyomo, self.requests.problem
        connections = [
            Connection(demand, "unicast", demand.volume, tuple(each.path for each in options))
            for demand, options in zip(problem.requests, self.options, strict=True)
        ]
        self.selection = PathSelection(model, problem.graph, connections)
        self.x = self.selection.x
        numbers = range(len(connections))
        model.f = pyo.Var(numbers, domain=pyo.PositiveIntegers, bounds=(1, self.f_max + 1))
        model.delta = pyo.Var(list(permutations(numbers, 2)), domain=pyo.Binary)
        model.F = pyo.Var(domain=pyo.NonNegativeIntegers, bounds=(0, self.f_max))
        if not problem.may_block:
            model.cost = pyo.Objective(expr=model.F)
            return
        self.blocked = model.blocked = pyo.Var(numbers, domain=pyo.Binary)
        model.no_path = pyo.Constraint(numbers, rule=lambda _, i: model.blocked[i] == self.x[i][-1])
        lost = [(model.blocked[i], demand.volume) for i, demand in enumerate(problem.requests)]
        model.cost = pyo.Objective(expr=linear(lost))

    def add_highest_slot_rows(self) -> None:
        """F >= f[i] + b[i] + F_G - 1 (equation 3)."""
        model = self.pyomo
        model.highest_slot = pyo.ConstraintList()
        for i in range(len(self.x)):
            model.highest_slot.add(linear([*self._end(i), (model.F, -1)]) <= 1)

    def add_data_centre_rows(self) -> None:
        """d[i, v] is the sum of x[i, p] over the paths to v (equation 5, which implies 4)."""
        model = self.pyomo
        to_centre = defaultdict(list)
        for i, options in enumerate(self.options):
            for option, variable in zip(options, self.x[i], strict=True):
                if option.path.replica is not None:
                    to_centre[i, option.path.replica].append((variable, 1))
        model.d = pyo.Var(list(to_centre), domain=pyo.Binary)
        model.data_centre = pyo.ConstraintList()
        for key, terms in to_centre.items():
            model.data_centre.add(linear([*terms, (model.d[key], -1)]) == 0)

    def add_slot_limit_rows(self) -> None:
        """f[i] + b[i] + F_G - 1 is at most the fewest slots of a link on the chosen path."""
        self.pyomo.slot_limit = pyo.ConstraintList()
        for i, options in enumerate(self.options):
            limits = [min(option.path.limit, self.f_max) for option in options]
            if min(limits, default=math.inf) < self.f_max:
                room = [(var, -limit) for var, limit in zip(self.x[i], limits, strict=True)]
                self.pyomo.slot_limit.add(linear([*self._end(i), *room]) <= 1)

    def add_occupied_rows(self) -> None:
        """A block ends below slot a, or with above[i, a, b] starts above slot b.

        This holds for each run of occupied slots from a to b on the chosen path.
        """
        model, big = self.pyomo, 2 * self.f_max
        crossing = defaultdict(list)
        for i, options in enumerate(self.options):
            for option, variable in zip(options, self.x[i], strict=True):
                for first, last in runs_of(option.path.occupied):
                    crossing[i, first, last].append(variable)
        if not crossing:
            return
        self.above = model.above = pyo.Var(list(crossing), domain=pyo.Binary)
        model.occupied = pyo.ConstraintList()
        for (i, first, last), paths in crossing.items():
            checkpoint()
            above, taken = model.above[i, first, last], linear([(each, 1) for each in paths])
            model.occupied.add(linear(list(self._end(i))) <= first + big * (1 - taken + above))
            model.occupied.add(model.f[i] >= (last + 1) * (above + taken - 1))

    def add_order_rows(self) -> None:
        """delta[i, j] + delta[j, i] = 1, and f[j] - f[i] <= F_max delta[i, j] (equations 6-8)."""
        model = self.pyomo
        model.order = pyo.ConstraintList()
        for pair in combinations(range(len(self.x)), 2):
            checkpoint()
            model.order.add(model.delta[pair] + model.delta[pair[::-1]] == 1)
            for i, j in (pair, pair[::-1]):
                terms = [(model.f[j], 1), (model.f[i], -1), (model.delta[i, j], -self.f_max)]
                model.order.add(linear(terms) <= 0)

    def add_path_overlap_rows(self) -> None:
        """f[i] + b[i] + F_G - f[j] <= F_max (3 - delta[i, j] - x[i, p] - x[j, q]).

        These are equations 9 and 10 for the paths p and q that share a fibre; the others never
        bind.
        """
        self.pyomo.no_overlap = pyo.ConstraintList()
        fibres = [[set(each.path.resources) for each in options] for options in self.options]
        for i, j in permutations(range(len(self.x)), 2):
            checkpoint()
            for p, option in enumerate(self.options[i]):
                for q, others in enumerate(fibres[j]):
                    if not fibres[i][p].isdisjoint(others):
                        both = [(self.x[i][p], self.f_max), (self.x[j][q], self.f_max)]
                        self._add_overlap_row(i, j, both, option.width)

    def add_fibre_overlap_rows(self) -> None:
        """Equations 9 and 10 with x[i, p] summed over the paths that use one fibre."""
        self.pyomo.no_overlap = pyo.ConstraintList()
        on_fibre: list[dict[int, list[tuple[Option, Any]]]] = [defaultdict(list) for _ in self.x]
        for i, options in enumerate(self.options):
            for option, variable in zip(options, self.x[i], strict=True):
                for resource in option.path.resources:
                    on_fibre[i][resource].append((option, variable))
        for i, j in permutations(range(len(self.x)), 2):
            checkpoint()
            for fibre in sorted(on_fibre[i].keys() & on_fibre[j].keys()):
                terms = [(var, self.f_max + option.width) for option, var in on_fibre[i][fibre]]
                terms += [(var, self.f_max) for _, var in on_fibre[j][fibre]]
                self._add_overlap_row(i, j, terms, 0)

    def _add_overlap_row(self, i: int, j: int, paths: Terms, width: int) -> None:
        model = self.pyomo
        terms = [(model.f[i], 1), (model.f[j], -1), (model.delta[i, j], self.f_max), *paths]
        model.no_overlap.add(linear(terms) <= 3 * self.f_max - width)

    def _end(self, i: int) -> Iterator[tuple[Any, float]]:
        """The terms of f[i] + b[i] + F_G. With a modulation, b[i] depends on the path."""
        yield self.pyomo.f[i], 1
        for option, variable in zip(self.options[i], self.x[i], strict=True):
            yield variable, option.width

    def encode(self, solution: RSASolution) -> Assignment | None:
        plan = plan_of(self.requests, solution)
        if plan is None:
            return None
        model = self.pyomo
        choice = [own.index(option) for own, (option, _) in zip(self.options, plan, strict=True)]
        rank = [(start, i) for i, (_, start) in enumerate(plan)]
        return [
            *self.selection.encode(choice),
            *((model.f[i], start + 1) for start, i in rank),
            *((var, float(rank[i] < rank[j])) for (i, j), var in model.delta.items()),
            *((var, float(plan[i][0].path.replica == v)) for (i, v), var in model.d.items()),
            *((var, float(plan[i][1] >= b)) for (i, _, b), var in self.above.items()),
            *((var, float(plan[i][0].lost > 0)) for i, var in self.blocked.items()),
        ]

    def point(self, solution: RSASolution) -> Assignment:
        """Two requests that start in the same slot may be in either order."""
        if (plan := plan_of(self.requests, solution)) is None:
            return
        yield self.pyomo.F, highest_slot(plan)
        tied = {id(var) for (i, j), var in self.pyomo.delta.items() if plan[i][1] == plan[j][1]}
        yield from (pair for pair in self.encode(solution) or () if id(pair[0]) not in tied)

    def broken_rows(self, value: Values) -> list[Row]:
        return server_covers(self.requests, self.uses, value)

    def decode(self, value: Values) -> RSASolution:
        plan = [
            (self.options[i][p], round(value(self.pyomo.f[i])) - 1)
            for i, p in enumerate(self.selection.decode(value))
        ]
        return solution_of(self.requests.problem, plan)


def row_terms(requests: Requests, by_fibre: bool) -> float:
    """Roughly the number of coefficients in the order and overlap rows."""
    count = len(requests.group_of)
    options = [option for group in requests.group_of for option in group.options]
    if by_fibre:
        return count * (10 * count + 3 * sum(len(option.path.arcs) for option in options))
    return 10 * count**2 + 2 * len(options) ** 2


def _check_size(requests: Requests, by_fibre: bool) -> None:
    if (terms := row_terms(requests, by_fibre)) > MAX_ROW_TERMS:
        raise InputError(
            f"the paper's model would have about {terms:,.0f} coefficients, and the limit is "
            f"{MAX_ROW_TERMS:,}; use fewer --paths, or --method exact"
        )
