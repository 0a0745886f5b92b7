"""The path LP of one state's single-path flows, with knapsack rows on the channels.

    min s   with   sum_k a[k] x[k, r] - s <= supply(a, r)   for each channel r and weights a.

x[k, r] is the share of flow k on channel r. If s > 0, the duals are the arguments of the checker's
rule `packing`. Routes are priced by the checker's own distances, and rows are added when violated.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import highspy
import numpy as np

from anyroute.arrays import Floats, Floats2, Ints, Ints2
from anyroute.checker.single_paths import Fixed, SinglePathRules
from anyroute.solving.certificate.knapsacks import ChannelRow, Family, Knapsacks, Supply
from anyroute.solving.highs import current_threads


@dataclass(frozen=True)
class PackingParameters:
    rounds: int = 60
    divisors: int = 16  # so many of the volumes give weights
    accuracy: float = 0.3  # pricing ends once the duals prove this share of the overload
    least_overload: float = 1e-6
    least_violation: float = 1e-3
    kept_routes: int = 20  # for each demand, from one solve to the next
    kept_rows: int = 100
    largest_dual: int = 2**24  # as a whole number


class Overload(NamedTuple):
    lengths: list[int]
    knapsacks: list[list[Any]]


class _Route(NamedTuple):
    demand: int
    channels: int  # a bit for each channel of way 0, and then of way 1


class PackingLP:
    """Each solve starts from what the last ones have used."""

    def __init__(self, rules: SinglePathRules, state: int, parameters: PackingParameters) -> None:
        instance, self._parameters = rules.instance, parameters
        self._routes, traffic = rules.state(state)
        self._demands = [(d, [int(h > 0) for h in own]) for d, own in traffic if any(own)]
        self.volumes = volumes = np.array([float(h) for _, own in traffic for h in own if h])
        self._family = Family(volumes, parameters.divisors)
        self._mean_volume = volumes.mean() / rules.relaxation.unit
        self._channels = channels = instance.ways * len(instance.links)
        ways = np.array([own for _, own in self._demands])
        self._flows = (ways.cumsum().reshape(-1, 2) - 1).clip(min=0)  # [demand, way]
        paired = instance.paired and instance.states[state].intact
        self._copies = np.array([2 if paired and not d.anycast else 1 for d, _ in self._demands])
        bits = [[1 << (way * channels + r) for r in range(channels)] for way in (0, 1)]
        self._bits = np.array(bits, dtype=object)[np.nonzero(ways)[1]]
        self._known: list[list[_Route]] = [[] for _ in self._demands]
        self._tight: list[ChannelRow] = []

    def solve(self, supply: Supply, fixed: Fixed) -> Overload | Floats2 | None:
        """An overload; or else shares x[k, r] that fit, or None if the LP has not decided."""
        parameters = self._parameters
        knapsacks = Knapsacks(self._family, self.volumes, supply, fixed)
        routes = [route for own in self._known for route in own]
        routes = routes or self._priced(np.zeros(knapsacks.sizes.shape))[0]
        if not routes:
            return Overload([0] * self._channels, [])
        rows = [*map(ChannelRow, range(self._channels)), *self._tight]
        rows += [ChannelRow(r, (k,)) for (k, r), uses in fixed.items() if not uses]
        lp, found = _Program(knapsacks, self._flows, self._copies), None
        for _ in range(parameters.rounds):
            if not lp.extend(routes, rows):
                break
            if not lp.solve():
                return found
            routes, rows = [], []
            if lp.overload <= parameters.least_overload:
                rows = knapsacks.violated(lp.shares, parameters.least_violation)
            else:
                shortest, spans = self._priced(lp.tensions())
                proved = spans.sum() - lp.supply()
                if proved > parameters.least_overload:
                    found = self._overload(lp)
                if proved >= parameters.accuracy * lp.overload:
                    break
                routes = [shortest[d] for d in np.flatnonzero(spans < lp.demand_duals - 1e-8)]
                self._remember(routes)
        self._remember(lp.used)
        self._tight = list(dict.fromkeys([*lp.duals, *self._tight]))[: parameters.kept_rows]
        return found or (lp.shares if lp.overload <= parameters.least_overload else None)

    def _priced(self, tensions: Floats2) -> tuple[list[_Route], Floats]:
        """Each demand's shortest route, and its length; nothing if some demand has no route.

        The low bits of a length name its channel, so those of a distance name the route.
        """
        scale, shift = 2**50 / (tensions.max() or 1.0), 2 * self._channels
        whole = ((tensions * scale).astype(np.int64) + 1).astype(object)
        lengths, routes, spans = ((whole << shift) + self._bits).tolist(), [], []
        for d, (demand, ways) in enumerate(self._demands):
            first = self._flows[d, ways.index(1)]
            span = self._routes.total([(demand, ways)], [], lengths[first : first + sum(ways)])
            if span is None:
                return [], np.zeros(0)
            routes.append(_Route(d, span % (1 << shift)))
            spans.append(span >> shift)
        return routes, np.array(spans) / scale * self._copies

    def _overload(self, lp: "_Program") -> Overload:
        """A length is per unit of the instance's volumes, so neither kind may round to nothing."""
        scale = self._parameters.largest_dual * max(self._mean_volume, 1.0) / max(lp.duals.values())
        found = Overload([0] * self._channels, [])
        for row, dual in lp.duals.items():
            if row.is_capacity:
                found.lengths[row.channel] = round(scale * dual / self._mean_volume)
            else:
                weights = lp.rows[row][0].astype(int)
                named = [np.flatnonzero(weights).tolist(), weights[weights > 0].tolist()]
                found.knapsacks.append([row.channel, round(scale * dual), named])
        return found

    def _remember(self, routes: list[_Route]) -> None:
        for route in routes:
            others = [each for each in self._known[route.demand] if each != route]
            self._known[route.demand] = [route, *others][: self._parameters.kept_routes]


class _Program:
    """The LP in HiGHS. Its first column is s, and its first rows give each demand one route."""

    def __init__(self, knapsacks: Knapsacks, flows: Ints2, copies: Ints) -> None:
        self._knapsacks, self._flows, self._copies = knapsacks, flows, copies
        self._highs = highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("presolve", "off")
        highs.setOptionValue("threads", current_threads.get())
        highs.addCol(1.0, 0.0, np.inf, 0, np.zeros(0), np.zeros(0))
        ones = np.ones(len(flows))
        highs.addRows(len(ones), ones, ones, *_packed(np.zeros((len(ones), 0))))
        self._routes: list[_Route] = []
        self.rows: dict[ChannelRow, tuple[Floats, float]] = {}  # the factors and the right side
        self._use = np.zeros((0, 2, len(knapsacks.capacity)), dtype=np.uint8)  # by route and way

    def extend(self, routes: list[_Route], rows: list[ChannelRow]) -> bool:
        """Whether any of them was new."""
        routes, rows = _new(routes, self._routes), _new(rows, self.rows)
        if routes:
            demands = np.array([route.demand for route in routes])
            use = _unpacked(routes, self._use.shape[2])
            self._routes, self._use = self._routes + routes, np.vstack([self._use, use])
            convexity = np.arange(len(self._flows))[:, None] == demands
            block = np.vstack(
                [convexity, self._entries(list(self.rows), len(self._routes) - len(routes))]
            )
            zeros = np.zeros(len(routes))
            self._highs.addCols(len(routes), zeros, zeros, zeros + np.inf, *_packed(block.T))
        if rows:
            self.rows |= {row: self._knapsacks.inequality(row) for row in rows}
            block = np.hstack([-np.ones((len(rows), 1)), self._entries(rows, 0)])
            upper = np.array([self.rows[row][1] for row in rows])
            self._highs.addRows(len(rows), upper - np.inf, upper, *_packed(block))
        return bool(routes or rows)

    def solve(self) -> bool:
        self._highs.run()
        if self._highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return False
        solution, demands = self._highs.getSolution(), len(self._flows)
        self.overload, *amounts = solution.col_value
        duals = solution.row_dual
        self.demand_duals = np.array(duals[:demands])
        self.duals = {row: -y for row, y in zip(self.rows, duals[demands:], strict=True) if y < 0}
        used = np.flatnonzero(amounts)
        self.used = [self._routes[n] for n in used]
        owners = np.array([route.demand for route in self.used])
        paths = np.array(amounts)[used] * self._copies[owners]
        self.shares = np.zeros(self._knapsacks.sizes.shape)
        np.add.at(self.shares, self._flows[owners], self._use[used] * paths[:, None, None])
        return True

    def tensions(self) -> Floats2:
        """Each flow's lengths under the duals."""
        tensions = np.zeros(self._knapsacks.sizes.shape)
        for row, dual in self.duals.items():
            tensions[:, row.channel] += dual * self.rows[row][0]
        return tensions

    def supply(self) -> float:
        return sum(dual * self.rows[row][1] for row, dual in self.duals.items())

    def _entries(self, rows: list[ChannelRow], first_route: int) -> Floats2:
        channels = np.array([row.channel for row in rows], dtype=int)
        factors = np.reshape([self.rows[row][0] for row in rows], (-1, len(self._knapsacks.sizes)))
        demands = np.array([route.demand for route in self._routes[first_route:]])
        use, flows = self._use[first_route:], self._flows[demands]
        there, back = (factors[:, flows[:, way]] * use[:, way, channels].T for way in (0, 1))
        return (there + back) * self._copies[demands]


def _new(offered: list[Any], held: Iterable[Any]) -> list[Any]:
    known = set(held)
    return [each for each in dict.fromkeys(offered) if each not in known]


def _unpacked(routes: list[_Route], channels: int) -> np.ndarray:
    packed = b"".join(route.channels.to_bytes(channels // 4 + 1, "little") for route in routes)
    rows = np.frombuffer(packed, dtype=np.uint8).reshape(len(routes), -1)
    bits = np.unpackbits(rows, axis=1, count=2 * channels, bitorder="little")
    return bits.reshape(len(routes), 2, channels)


def _packed(block: Floats2) -> tuple[Any, ...]:
    line, place = np.nonzero(block)
    return len(line), line.searchsorted(np.arange(len(block))), place, block[line, place]
