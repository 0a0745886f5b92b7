"""Routes every matrix in every failure, and sums up the loads by state and by link."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from anyroute.arrays import Floats
from anyroute.assessment.optimal import OptimalRouting, Routed
from anyroute.budget import Budget
from anyroute.instances.design import Design
from anyroute.instances.design.failures import Failure, failures_of
from anyroute.instances.design.legs import list_legs
from anyroute.instances.design.prices import list_tariffs
from anyroute.solutions import Table
from anyroute.solving.buying import cheapest_cover

if TYPE_CHECKING:
    from anyroute.heuristics.design.ecmp import Ecmp

# Figures that differ by less than this share are the same but for an LP's tolerances.
SAME = 1e-6
# With more demands times states, ECMP first finds the states that are worth an LP's time.
_MANY = 20_000


class States:
    """A list of `Routed` has an entry for each matrix and, within it, for each of ``failures``.

    The first of those is None, for normal operation. ``limit`` is the utilisation allowed in each.
    """

    def __init__(self, problem: Design) -> None:
        self.problem, network = problem, problem.network
        self.capacity: Floats = np.array([problem.installed(link) for link in network.links])
        self.failures: list[Failure | None] = [None]
        self.failures += failures_of(network, problem.failing, problem.risk_groups)
        self.limit = np.full(len(self.failures), problem.max_utilisation / problem.failure_weight)
        self.limit[0] = problem.max_utilisation
        self._room = np.where(self.capacity > 0, self.capacity, 1.0)[problem.graph.resource_link]

    @cached_property
    def ecmp(self) -> list["Ecmp"]:
        from anyroute.heuristics.design.ecmp import Ecmp  # this loads Numba

        problem = self.problem
        return [Ecmp(problem, m.demands, self.capacity, self.failures) for m in problem.matrices]

    def by_ecmp(self, metric: Floats) -> list[Routed]:
        return [
            Routed(load, *amounts.tolist())
            for each in self.ecmp
            for load, amounts in zip(
                *each.route(metric, np.arange(len(self.failures))), strict=True
            )
        ]

    def by_optimum(self, budget: Budget) -> list[Routed]:
        """States for which there is no time keep a routing by hops."""
        problem, count, legs = self.problem, len(self.failures), list_legs(self.problem)
        routers = [
            OptimalRouting(problem.graph, [leg for leg in legs if leg.matrix == k], self.capacity)
            for k in range(len(problem.matrices))
        ]
        is_free = all(leg.paths is None and leg.max_hops is None for leg in legs)
        if not is_free or len(legs) * count <= _MANY:
            return [each.route(failure, budget) for each in routers for failure in self.failures]
        routed = self.by_ecmp(np.ones(len(self.capacity)))
        for n in np.argsort(-self.utilisations(routed), kind="stable").tolist():
            if budget.expired:
                break
            found = routers[n // count].route(self.failures[n % count], budget)
            new, old = self.utilisations([found, routed[n]])
            routed[n] = found if new <= old * (1 + SAME) else found._replace(load=routed[n].load)
        return routed

    def utilisations(self, routed: list[Routed]) -> Floats:
        return np.array([(each.load / self._room).max() for each in routed])

    def fill(self, utilisations: Floats) -> float:
        """The largest share of its limit that a state reaches; the inverse of the growth."""
        return float((utilisations.reshape(-1, len(self.limit)) / self.limit).max())

    def case(self, n: int) -> str:
        """A state in the words of a design's ``worst_case``."""
        matrix, failure = self._state(n)
        parts = matrix and f"scenario {matrix}", f"{failure.kind} {failure.name}" if failure else ""
        return ", ".join(filter(None, parts)) or "normal"

    def state_rows(self, routed: list[Routed]) -> Table:
        """The fullest state first. Its ``link`` is, if known, one that no routing can relieve."""
        problem, rows = self.problem, []
        for n, each in enumerate(routed):
            matrix, failure = self._state(n)
            share = each.load / self._room
            fullest = share >= share.max() * (1 - SAME)
            resource = (fullest * (1 + (0 if each.price is None else each.price))).argmax()
            link = problem.network.links[problem.graph.resource_link[resource]]
            lost, excused = each.lost, each.excused
            if problem.unprotectable == "excuse" and not routed[n - n % len(self.failures)].lost:
                lost, excused = 0.0, excused + lost
            row: dict[str, Any] = {"state": self.case(n), "scenario": matrix or None}
            row |= {"kind": failure and failure.kind, "failure": failure and failure.name}
            row |= {"utilisation": float(share.max()), "link": link.id if share.any() else None}
            rows.append(row | {"lost": lost, "excused": excused, "too_long": each.too_long})
        return sorted(rows, key=lambda row: -float(f"{row['utilisation']:.7g}"))

    def link_rows(self, routed: list[Routed], metric: Floats | None) -> Table:
        """Each link's busier direction, in normal operation and in its worst state."""
        links = self.problem.network.links
        loads = np.array([each.load for each in routed]).reshape(len(routed), len(links), -1)
        loads, rows = loads.max(axis=2), []
        for e, link in enumerate(links):
            capacity, load = float(self.capacity[e]), float(loads[:, e].max())
            normal = float(loads[:: len(self.failures), e].max())
            row: dict[str, Any] = {"link": link.id, "source": link.source, "target": link.target}
            if metric is not None:
                row["metric"] = float(metric[e]) if capacity else None
            row |= {"capacity": capacity, "normal_load": normal, "load": load}
            worst = self.case(int((loads[:, e] >= load * (1 - 1e-9)).argmax()))
            row |= {"utilisation": load / capacity if capacity else None}
            rows.append(row | {"worst_case": worst if capacity else None})
        return rows

    def upgrades(self, routed: list[Routed]) -> list[dict[str, Any]]:
        """For each link, the cheapest modules that keep these loads within the limits."""
        problem, links = self.problem, self.problem.network.links
        weight = np.tile(problem.max_utilisation / self.limit, len(problem.matrices))
        loads = (weight[:, None] * [each.load for each in routed]).max(axis=0)
        rows: Table = []
        peaks = loads.reshape(len(links), -1).max(axis=1).tolist()
        for link, tariff, load in zip(links, list_tariffs(problem), peaks, strict=True):
            cover = cheapest_cover(tariff, load) if load else ()
            bought = [(n, m) for n, m in zip(cover or (), problem.modules(link), strict=False) if n]
            words = " + ".join(f"{n:.6g} x {module.capacity:.10g}" for n, module in bought)
            cost = None if cover is None else float(sum(n * module.cost for n, module in bought))
            rows.append({"upgrade": "impossible" if cover is None else words, "upgrade_cost": cost})
        return rows

    def _state(self, n: int) -> tuple[str, Failure | None]:
        matrix, failure = divmod(n, len(self.failures))
        return self.problem.matrices[matrix].name, self.failures[failure]
