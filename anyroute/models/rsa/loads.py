"""Routing alone over listed paths: no spectrum assignment ends below the heaviest fibre's load."""

import pyomo.environ as pyo

from anyroute.budget import checkpoint
from anyroute.instances.rsa.options import Option, Requests
from anyroute.models.model import Terms, Values, check_size
from anyroute.models.path_selection import linear
from anyroute.models.rsa.cliques import Triple, in_clique
from anyroute.models.rsa.rows import Use, add_load_rows, add_server_rows, lost_volume


class LoadModel:
    """``y[g, p]`` counts the requests of group g on its option p; equal requests share it."""

    def __init__(self, requests: Requests) -> None:
        check_size(requests.option_count, "use fewer --paths")
        self.requests = requests
        model = self.pyomo = pyo.ConcreteModel(name="rsa loads")
        groups = requests.groups
        pairs = [(g, p) for g, group in enumerate(groups) for p in range(len(group.options))]
        model.y = pyo.Var(pairs, domain=pyo.NonNegativeIntegers)
        model.F = pyo.Var(domain=pyo.NonNegativeIntegers)
        self.uses: list[Use] = [(groups[g], groups[g].options[p], model.y[g, p]) for g, p in pairs]
        blocks = requests.problem.may_block
        model.cost = pyo.Objective(expr=lost_volume(self.uses) if blocks else model.F)
        self.add_group_rows()
        add_load_rows(model, requests, self.uses)
        add_server_rows(model, requests, self.uses)

    def add_group_rows(self) -> None:
        """sum_p y[g, p] is the number of requests in group g (equations 4 and 5, summed)."""
        model = self.pyomo
        model.routed = pyo.ConstraintList()
        for g, group in enumerate(self.requests.groups):
            checkpoint()
            terms = [(model.y[g, p], 1) for p in range(len(group.options))]
            model.routed.add(linear(terms) == len(group.members))

    def clique_row(self, triple: Triple) -> Terms:
        """The widths of the paths on two or more of three fibres, less F, are at most 0."""
        inside = [(var, option.width) for _, option, var in self.uses if in_clique(option, triple)]
        return [*inside, (self.pyomo.F, -1)]

    def routing(self, value: Values) -> list[Option]:
        """Each request's option. Fractional counts are rounded by largest remainder."""
        chosen = {}
        for g, group in enumerate(self.requests.groups):
            shares = [value(self.pyomo.y[g, p]) for p in range(len(group.options))]
            for member in group.members:
                p = max(range(len(shares)), key=shares.__getitem__)
                shares[p] -= 1
                chosen[member] = group.options[p]
        return [chosen[request] for request in range(len(chosen))]
