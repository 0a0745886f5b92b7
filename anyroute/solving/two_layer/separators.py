"""The separators of the two-layer master: Benders cuts of both layers, and the cut families."""

import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, ClassVar

import numpy as np

from anyroute.arrays import Floats
from anyroute.cuts.family import CutContext, CutGenerator
from anyroute.cuts.two_layer.hull import Hulls, LinkSet
from anyroute.solving.mip.parameters import PositiveCount, Share
from anyroute.solving.mip.plugins import Separator
from anyroute.solving.mip.rows import Given, Rows
from anyroute.solving.solver import chosen_cuts
from anyroute.solving.two_layer.auto_cuts import cuts_for
from anyroute.solving.two_layer.benders import LowerSubproblem, UpperSubproblem
from anyroute.solving.two_layer.context import LayerSearch

# Work for a call of a family, for each link of both layers.
WORK_BY_FAMILY, USUAL_WORK = {"partition": 5e-4}, 2.5e-4
# A subproblem has this much work beyond its share.
FREE_WORK = 0.5


def is_chosen(search: LayerSearch, family: str) -> bool:
    return family in _families(search)


def _families(search: LayerSearch) -> dict[str, CutGenerator]:
    """Ours that are chosen, and not switched off."""
    run = search.run
    named = tuple(each for each in cuts_for(run) if not callable(each))
    generators = chosen_cuts(run.problem.kind, named, run.separation.timed)
    return {name: each for name, each in generators.items() if name not in search.tuning.off}


@dataclass(frozen=True)
class MetricParameters:
    rounds: PositiveCount = 10  # of gradient steps and path generation, in one call
    share: Share = 0.3  # of all work so far, beyond which it is not called


class _Metric(Separator):
    """With its ``family`` among the cuts, its own have the strength of all those inequalities."""

    supports = None
    Parameters = MetricParameters
    family: ClassVar[str]

    def __init__(self, search: LayerSearch, parameters: MetricParameters) -> None:
        self._search, self._parameters = search, parameters
        self._by_type = is_chosen(search, self.family)

    def _cuts(self, subproblem: UpperSubproblem | LowerSubproblem, x: Floats) -> Rows:
        allowed = FREE_WORK + self._parameters.share * self._search.clock.now
        if subproblem.work() > allowed and not self._search.is_starved:
            return Rows.none(self.name, len(x))
        return subproblem.cuts(x, self._parameters.rounds, by_type=self._by_type)


class UpperMetric(_Metric):
    name, family = "metric", "link-knapsack"

    def separate(self, x: Floats) -> Rows:
        return self._cuts(self._search.upper, x)


class LowerMetric(_Metric):
    name, family = "fibre-metric", "fibre-knapsack"

    def separate(self, x: Floats) -> Rows:
        return self._cuts(self._search.lower, x)


@dataclass(frozen=True)
class HullParameters:
    new_sets: PositiveCount = 40  # that a call tries...
    fruitful_sets: PositiveCount = 20  # ...besides so many that have given a cut before


class HullSeparator(Separator):
    name = "hull"
    supports = None
    Parameters = HullParameters

    def __init__(self, search: LayerSearch, parameters: HullParameters) -> None:
        self._search, self._parameters = search, parameters
        self._untried: Iterator[LinkSet] = iter(())
        self._fruitful: deque[tuple[LinkSet, bool]] = deque()  # and whether its last try was

    @cached_property
    def _hulls(self) -> Hulls:
        hulls = Hulls(self._search.master.model)
        self._search.clock.watch(lambda: hulls.work)
        return hulls

    def separate(self, x: Floats) -> Rows:
        """A set stays among the fruitful until it fails twice in a row."""
        parameters, fruitful = self._parameters, self._fruitful
        new = list(islice(self._untried, parameters.new_sets))
        if not new:
            self._untried = self._hulls.promising(x, self._search.rng)
            new = list(islice(self._untried, parameters.new_sets))
        known = {links for links, _ in fruitful}
        tries = [fruitful.popleft() for _ in range(min(len(fruitful), parameters.fruitful_sets))]
        tries += [(links, False) for links in new if links not in known]
        rows, rhs = np.zeros((len(tries), len(x))), np.zeros(len(tries))
        for place, (links, was_fruitful) in enumerate(tries):
            if cut := self._hulls.deepest_cut(links, x):
                rows[place, cut.places], rhs[place] = cut.weights, cut.least
            if cut or was_fruitful:
                fruitful.append((links, cut is not None))
        return Rows(self.name, rows, rhs, [Given(self.name)] * len(rhs)).violated_by(x)


@dataclass(frozen=True)
class FamilyParameters:
    share: Share = 0.1  # of all work so far, beyond which a family is not called


class FamilySeparator(Separator):
    """A family of ``--cuts`` that needs only types and fibres."""

    supports = None
    Parameters = FamilyParameters

    def __init__(self, search: LayerSearch, name: str, generator: CutGenerator) -> None:
        self.name, self._search, self._generator = name, search, generator
        self._share = search.tuning.of("families", FamilyParameters).share
        self._memory: dict[Any, Any] = {}
        self._calls, self._work = 0, 0.0

    def separate(self, x: Floats) -> Rows:
        search, master, run = self._search, self._search.master, self._search.run
        if self._work > self._share * search.clock.now and not search.is_starved:
            return Rows.none(self.name, len(x))
        links = master.layout.upper.link_count + master.layout.lower.link_count
        work = WORK_BY_FAMILY.get(self.name, USUAL_WORK) * links
        search.clock.book(work)
        known = run.objective if math.isfinite(run.objective) else None
        value = master.matrix.values(x)
        context = CutContext(
            master.model, value, self._calls, known, search.seed, run.budget, self._memory
        )
        cuts = list(self._generator(context))
        sign = np.array([1.0 if cut.lower > -math.inf else -1.0 for cut in cuts])
        rhs = np.array([cut.lower if cut.lower > -math.inf else -cut.upper for cut in cuts])
        coefficients = sign[:, None] * master.matrix.sparse(cut.terms for cut in cuts).toarray()
        rows = Rows(self.name, coefficients, rhs, [Given(self.name)] * len(cuts))
        rows = rows if any(cut.permanent for cut in cuts) else rows.violated_by(x)
        self._calls += 1
        self._work += work if len(rows) else 4 * work
        return rows


def family_separators(search: LayerSearch) -> list[Separator]:
    """For those that no other separator of this file stands for."""
    covered = HullSeparator.name, UpperMetric.family, LowerMetric.family
    generators = {name: each for name, each in _families(search).items() if name not in covered}
    search.run.cuts.update(dict.fromkeys(generators, 0))
    return [FamilySeparator(search, name, generator) for name, generator in generators.items()]
