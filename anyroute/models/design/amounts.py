"""How much each leg carries in one state: all of a unicast demand, or a replica's share."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from anyroute.instances.design import Design
from anyroute.instances.design.legs import Leg
from anyroute.models.design.decomposition import NEGLIGIBLE, apportion
from anyroute.models.model import Terms, Values, Variable
from anyroute.models.path_selection import linear


@dataclass(frozen=True)
class Amount:
    """A volume in capacity units: a constant plus linear terms."""

    constant: float = 0.0
    terms: Terms = ()


@dataclass(frozen=True)
class Loading:
    """A leg's flow loads its links by the ``share`` of its volume, and its ``spared`` ones not."""

    share: Callable[[Leg], float] = lambda _: 1.0
    spared: Callable[[Leg], Collection[int]] = lambda _: ()


FULL_LOAD = Loading()


def flow_domain(problem: Design) -> Any:
    domains = {"integer": pyo.NonNegativeIntegers, "single_path": pyo.Binary}
    return domains.get(problem.rules.routing, pyo.NonNegativeReals)


def flow_step(problem: Design, leg: Leg, unit: float) -> float:
    """The volume that a flow variable of 1 stands for."""
    steps = {"integer": float(leg.demand.routing_unit), "single_path": leg.volume}
    return steps.get(problem.rules.routing, unit)


class ReplicaShares:
    """Adds ``share[d, r]``, the part of anycast demand d that its r-th replica serves.

    ``demands`` are some of `list_options`, and ``amounts`` maps their legs to their volumes. One
    share sets both directions. With ``parts``, only that share of each demand is to be served.
    """

    def __init__(
        self,
        block: Any,
        problem: Design,
        legs: Sequence[Leg],
        demands: Sequence[list[list[int]]],
        sites: Mapping[int, Variable] | None = None,
        parts: Sequence[Variable] = (),
    ) -> None:
        self.legs = legs
        self.routing = problem.rules.routing
        self.options = [options for options in demands if len(options) > 1]
        pairs = [(d, r) for d, options in enumerate(self.options) for r in range(len(options))]
        single = self.routing == "single_path"
        block.share = pyo.Var(pairs, domain=pyo.Binary if single else pyo.UnitInterval)
        self.share = {n: block.share[d, r] for d, r in pairs for n in self.options[d][r]}
        self.amounts = {
            n: Amount(0.0, [(self.share[n], volume)]) if n in self.share else Amount(volume)
            for n, volume in ((n, legs[n].volume) for d in demands for each in d for n in each)
        }
        self.units: dict[int, Variable] = {}
        self.add_served_rows(block, parts)
        if self.routing == "integer":
            self.add_whole_unit_rows(block)
        if sites:
            self.add_site_rows(block, problem, sites, whole=not parts)

    def add_served_rows(self, block: Any, parts: Sequence[Variable]) -> None:
        """sum_r share[d, r] = 1, or its part, for each anycast demand d."""
        block.served = pyo.Constraint(range(len(self.options)))
        for d, options in enumerate(self.options):
            served = linear([(block.share[d, r], 1.0) for r in range(len(options))])
            block.served[d] = served == (parts[d] if parts else 1)

    def add_site_rows(
        self, block: Any, problem: Design, sites: Mapping[int, Variable], *, whole: bool
    ) -> None:
        """share[d, r] <= site[r], with equality where a ``whole`` demand's client is that site."""
        block.at_site = pyo.ConstraintList()
        for n in (option[0] for options in self.options for option in options):
            leg = self.legs[n]
            if leg.replica is not None and problem.is_placed(leg.demand):
                share, site = self.share[n], sites[leg.replica]
                local = whole and leg.source == leg.target
                block.at_site.add(share == site if local else share <= site)

    def add_whole_unit_rows(self, block: Any) -> None:
        """volume[l] share[d, r] = unit[l] units[l], a whole number of routing units on leg l."""
        block.units = pyo.Var(list(self.share), domain=pyo.NonNegativeIntegers)
        block.whole_units = pyo.Constraint(list(self.share))
        for n, share in self.share.items():
            leg = self.legs[n]
            self.units[n] = block.units[n]
            block.whole_units[n] = leg.volume / leg.demand.routing_unit * share == block.units[n]

    def encode(self, volumes: Mapping[int, float]) -> Iterator[tuple[Variable, float]]:
        for n, share in self.share.items():
            volume = volumes.get(n, 0.0)
            if self.routing == "single_path":
                yield share, float(volume > 0)
            elif self.routing == "integer":
                yield self.units[n], round(volume / self.legs[n].demand.routing_unit)

    def decode(self, value: Values, parts: Sequence[float] = ()) -> dict[int, float]:
        """The volume of each leg that carries any. ``parts`` are the values of those variables."""
        volumes = {n: self.legs[n].volume for n in self.amounts}
        for options, part in zip(self.options, parts or [1.0] * len(self.options), strict=True):
            shares = [value(self.share[option[0]]) for option in options]
            least = 0.5 if self.routing == "single_path" else NEGLIGIBLE * part
            shares = [share if share > least else 0.0 for share in shares]
            for option, share in zip(options, shares, strict=True):
                for n in option:
                    volumes[n] *= part * share / (sum(shares) or 1.0)
            whole = self.routing == "integer" and part and any(shares)
            for direction in zip(*options, strict=True) if whole else ():
                leg = self.legs[direction[0]]
                own = {n: volumes[n] for n in direction}
                units = apportion(own, part * leg.volume, leg.demand.routing_unit)
                volumes |= {n: units.get(n, 0.0) for n in direction}
        return {n: volume for n, volume in volumes.items() if volume > 0}
