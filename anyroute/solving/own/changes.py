"""What a user has changed in a model since `build`, as linear rows and an objective."""

import math
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo
from pyomo.core.base.component import ActiveComponent
from pyomo.repn import generate_standard_repn

from anyroute.errors import InputError
from anyroute.models.model import LinearRow, Model, Terms, Variable

_LINEAR_KINDS = (pyo.Block, pyo.Constraint, pyo.Objective, pyo.Suffix)


@dataclass(frozen=True)
class NewObjective:
    """``share`` times the problem's cost, plus the ``terms`` and the ``constant``."""

    share: float
    terms: Terms
    constant: float

    def at_least(self, cost: float) -> float:
        """A bound from one on the problem's cost, and from the variables' own bounds."""
        least = (weight * bounds_of(var)[weight < 0] for var, weight in self.terms)
        return self.share * cost + self.constant + sum(least)


@dataclass(frozen=True)
class _AsBuilt:
    """It holds objects and no ids, so that a copy of the model has its own."""

    rows: list[tuple[Any, Any]]
    variables: list[tuple[Any, tuple[Any, ...]]]
    components: list[Any]
    cost: Any


def note_as_built(model: Model) -> None:
    block = model.pyomo
    block.as_built = _AsBuilt(
        [(row, row.expr) for row in block.component_data_objects(pyo.Constraint, active=True)],
        [(var, _state(var)) for var in block.component_data_objects(pyo.Var)],
        list(block.component_objects(pyo.Var)),
        block.cost.expr,
    )


class Changes:
    """``rows`` are the user's, with one for each of our variables that has new bounds.

    Rows that were removed need no note: the verifier still asks for them. ``added`` are the user's
    variables, and ``whole`` those of ours that must now be integer. ``unused`` were made by a look
    at an index that our variable lacks, and are 0 in every solution.
    """

    def __init__(self, model: Model) -> None:
        self._block = block = model.pyomo
        built: _AsBuilt = block.as_built
        for component in block.component_objects(active=True):
            if isinstance(component, ActiveComponent) and component.ctype not in _LINEAR_KINDS:
                kind = component.ctype.__name__
                raise InputError(f"{component.name} is a {kind}; write it as linear constraints")
        states = {id(var): state for var, state in built.variables}
        families = set(map(id, built.components))
        self.rows: list[LinearRow] = []
        self.added: list[Variable] = []
        self.whole: list[Variable] = []
        self.unused: list[Variable] = []
        self._known = set()
        for var in block.component_data_objects(pyo.Var):
            self._known.add(id(var))
            state = states.get(id(var))
            if state is None and id(var.parent_component()) not in families:
                self.added.append(var)
            elif state != _state(var):
                self.rows.append(LinearRow([(var, 1.0)], *bounds_of(var)))
                self.whole += [var] * var.is_integer()
                self.unused += [var] * (state is None)
        ours = {id(row): expr for row, expr in built.rows}
        for row in block.component_data_objects(pyo.Constraint, active=True):
            if ours.get(id(row)) is row.expr:
                del ours[id(row)]
            else:
                terms, constant = self._linear(row.body, f"the constraint {row.name}")
                lower, upper = _sides(row.lb, row.ub)
                self.rows.append(LinearRow(terms, lower - constant, upper - constant))
        self.cost = self._linear(built.cost, "the cost")
        self.objective = self._new_objective()
        self.any = bool(self.rows or self.added or ours or self.objective)

    def _new_objective(self) -> NewObjective | None:
        active = list(self._block.component_data_objects(pyo.Objective, active=True))
        if len(active) != 1:
            names = ", ".join(each.name for each in active) or "none"
            raise InputError(f"the model needs one active objective, and has {names}")
        if not active[0].is_minimizing():
            raise InputError(f"the objective {active[0].name} is maximised; minimise its negative")
        terms, constant = self._linear(active[0].expr, f"the objective {active[0].name}")
        cost, fixed = self.cost
        rest = {id(var): (var, weight) for var, weight in terms}
        ratios = (rest.get(id(var), (var, 0.0))[1] / price for var, price in cost)
        share = max(0.0, min(ratios, default=1.0))
        for var, price in cost:
            weight = rest.pop(id(var), (var, 0.0))[1] - share * price
            if abs(weight) > 1e-12 * share * abs(price):
                rest[id(var)] = var, weight
        if (share, rest, constant) == (1, {}, fixed):
            return None
        return NewObjective(share, list(rest.values()), constant - share * fixed)

    def _linear(self, expression: Any, owner: str) -> tuple[Terms, float]:
        form = generate_standard_repn(expression, quadratic=False)
        if not form.is_linear():
            raise InputError(f"{owner} is not linear, and HiGHS solves linear models only")
        for var in form.linear_vars:
            if id(var) not in self._known:
                raise InputError(f"{owner} uses {var.name}, which is no variable of this model")
        numbers = [float(form.constant), *map(float, form.linear_coefs)]
        if not all(map(math.isfinite, numbers)):
            raise InputError(f"{owner} has a number that is not finite")
        pairs = zip(form.linear_vars, numbers[1:], strict=True)
        return [(var, weight) for var, weight in pairs if weight], numbers[0]


def bounds_of(var: Variable) -> tuple[float, float]:
    return _sides(*((var.value, var.value) if var.fixed else var.bounds))


def _sides(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper


def _state(var: Any) -> tuple[Any, ...]:
    return var.bounds, var.is_integer(), var.fixed and (var.value,)
