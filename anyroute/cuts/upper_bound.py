"""UB: no solution dearer than a known one is of interest (Gładysz 2011, 11)."""

from collections.abc import Iterator

from pyomo.environ import Objective
from pyomo.repn import generate_standard_repn

from anyroute.cuts.family import Cut, CutContext

# Keeps the known solution itself feasible despite rounding.
_SLACK = 1e-6


def ub(context: CutContext) -> Iterator[Cut]:
    """The whole objective <= the heuristic's cost. The paper bounds the upper layer's only."""
    if context.round == 0 and context.upper_bound is not None:
        objective = next(context.model.pyomo.component_data_objects(Objective, active=True))
        cost = generate_standard_repn(objective.expr)
        limit = context.upper_bound + _SLACK * (1 + abs(context.upper_bound)) - cost.constant
        terms = list(zip(cost.linear_vars, map(float, cost.linear_coefs), strict=True))
        yield Cut(terms, upper=limit, permanent=True)
