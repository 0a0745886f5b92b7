"""The slot-indexed model. It needs no big M, and equal requests share their variables."""

from collections import defaultdict

import pyomo.environ as pyo

from anyroute.budget import checkpoint
from anyroute.instances.rsa.options import Option, Requests
from anyroute.models.model import Model, Row, Values
from anyroute.models.path_selection import linear
from anyroute.models.rsa.rows import add_server_rows, lost_volume, server_covers
from anyroute.solutions.rsa import RSASolution
from anyroute.solutions.rsa.plans import solution_of


def slot_terms(requests: Requests, band: int) -> int:
    """The number of coefficients in the overlap rows of a `SlotModel`."""
    return sum(
        len(_starts(option, band)) * max(1, option.width * len(option.path.arcs))
        for group in requests.groups
        for option in group.options
    )


def _starts(option: Option, band: int) -> range:
    return range(int(min(band, option.path.limit)) - option.width + 1 if option.width else 1)


class SlotModel(Model):
    """``z[g, p, s]`` is 1 if a request of group g takes its option p above the first s slots.

    The model holds the solutions within ``band`` slots. F is known to be at least ``floor``, and
    ``used[s]`` opens each further slot.
    """

    restricted = True

    def __init__(self, requests: Requests, floor: int, band: int) -> None:
        super().__init__(requests.problem)
        self.requests = requests
        self.floor = floor
        model, groups = self.pyomo, requests.groups
        blocks = [
            (g, p, start)
            for g, group in enumerate(groups)
            for p, option in enumerate(group.options)
            for start in _starts(option, band)
            if option.is_free(start)
        ]
        # Not binary, since requests that are served where they start share one empty block.
        model.z = pyo.Var(blocks, domain=pyo.NonNegativeIntegers)
        model.used = pyo.Var(range(floor, band), domain=pyo.Binary)
        self.uses = [(groups[g], groups[g].options[p], z) for (g, p, _), z in model.z.items()]
        highest = floor + linear([(var, 1) for var in model.used.values()])
        blocks_some = requests.problem.may_block
        model.cost = pyo.Objective(expr=lost_volume(self.uses) if blocks_some else highest)
        self.add_group_rows()
        self.add_overlap_rows()
        self.add_band_rows()
        add_server_rows(model, requests, self.uses)

    def add_group_rows(self) -> None:
        """sum_{p, s} z[g, p, s] is the number of requests in group g."""
        terms = defaultdict(list)
        for (g, _, _), variable in self.pyomo.z.items():
            terms[g].append((variable, 1))
        self.pyomo.routed = pyo.ConstraintList()
        for g, group in enumerate(self.requests.groups):
            self.pyomo.routed.add(linear(terms[g]) == len(group.members))

    def add_overlap_rows(self) -> None:
        """The blocks that cover slot s of a fibre sum to at most ``used[s]``, or to 1."""
        model = self.pyomo
        covering = defaultdict(list)
        for (g, p, start), variable in model.z.items():
            option = self.requests.groups[g].options[p]
            for resource in option.path.resources:
                for slot in range(start, start + option.width):
                    covering[resource, slot].append(variable)
        model.no_overlap = pyo.ConstraintList()
        for (_, slot), variables in covering.items():
            checkpoint()
            taken = pyo.quicksum(variables)
            model.no_overlap.add(taken <= (1 if slot < self.floor else model.used[slot]))

    def add_band_rows(self) -> None:
        """used[s] <= used[s - 1], so that F counts the highest slot."""
        model = self.pyomo
        model.band = pyo.ConstraintList()
        for slot in list(model.used)[1:]:
            model.band.add(model.used[slot] <= model.used[slot - 1])

    def encode(self, solution: RSASolution) -> None:
        """The band lies below the best known solution, so there is no start."""

    def broken_rows(self, value: Values) -> list[Row]:
        return server_covers(self.requests, self.uses, value)

    def decode(self, value: Values) -> RSASolution:
        groups = self.requests.groups
        members = [iter(group.members) for group in groups]
        placed = {}
        for (g, p, start), variable in self.pyomo.z.items():
            for _ in range(round(value(variable))):
                placed[next(members[g])] = groups[g].options[p], start
        return solution_of(self.requests.problem, [placed[r] for r in range(len(placed))])
