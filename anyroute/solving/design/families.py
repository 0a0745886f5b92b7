"""The cut families of ``--cuts`` as rows of the master problem; a user's in translation."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from anyroute.arrays import Floats
from anyroute.cuts.family import Cut, CutContext, CutGenerator
from anyroute.models.design.purchases import PurchaseModel, Translation
from anyroute.solving.design.context import SearchContext
from anyroute.solving.mip.rows import Given, Rows
from anyroute.solving.run import Run
from anyroute.solving.solver import chosen_cuts

SEARCHED_BY_KERNEL = ("cutset", "survival")
# Work for a call, for each link and layer; and for each cut.
WORK_BY_FAMILY, USUAL_WORK = {"partition": 3e-4, "cutset": 2e-5, "survival": 2e-5}, 1e-4
CUT_WORK = 3e-5


class CutFamily:
    """``generator`` yields cuts with a lower side only, over the master's variables."""

    def __init__(
        self, name: str, generator: CutGenerator, context: SearchContext, memory: dict[Any, Any]
    ) -> None:
        self.name, self._generator, self._context, self._memory = name, generator, context, memory
        self._calls = 0

    def rows(self, x: Floats) -> Rows:
        """The family's cuts at ``x``, violated or not."""
        context, master = self._context, self._context.master
        links = context.problem.graph.link_count * len(master.model.layers)
        context.clock.book(WORK_BY_FAMILY.get(self.name, USUAL_WORK) * links)
        request = CutContext(
            master.model,
            master.matrix.values(x),
            self._calls,
            seed=context.seed,
            budget=context.run.budget,
            memory=self._memory,
        )
        self._calls += 1
        cuts = list(self._generator(request))
        context.clock.book(CUT_WORK * len(cuts))
        coefficients = master.matrix.sparse(cut.terms for cut in cuts).toarray()
        derivations = [cut.derivation or Given(self.name) for cut in cuts]
        return Rows(self.name, coefficients, np.array([cut.lower for cut in cuts]), derivations)


def cut_families(context: SearchContext) -> list[CutFamily]:
    """Those that the settings name and do not switch off. A pure LP needs none."""
    run, memory = context.run, dict[Any, Any]()
    if not context.master.has_integers:
        return []
    generators = chosen_cuts("design", run.settings.cuts, run.separation.timed)
    # Zero-half cuts over the cut-set rows include the partition inequalities, at far less work.
    if "zero-half" not in context.tuning.off and "partition" not in run.settings.cuts:
        generators.pop("partition", None)
    if run.has_own_cuts:
        view = PurchaseModel(run.problem)
        translation, own_memory = Translation(view, context.master.model), dict[Any, Any]()
        for name, generator in generators.items():
            if generator in run.settings.cuts:
                generators[name] = _OwnFamily(generator, run, view, translation, own_memory)
    return [
        CutFamily(name, generator, context, memory)
        for name, generator in generators.items()
        if name not in context.tuning.off
    ]


class _OwnFamily:
    """The tree drops idle rows, so a permanent cut is offered again in every call.

    ``memory`` is apart from that of our families, whose entries speak of the tree's variables.
    """

    def __init__(
        self,
        generator: CutGenerator,
        run: Run,
        view: PurchaseModel,
        translation: Translation,
        memory: dict[Any, Any],
    ) -> None:
        self._generator, self._run, self._memory = generator, run, memory
        self._view, self._translation = view, translation
        self._permanent: dict[Any, Cut] = {}

    def __call__(self, context: CutContext) -> list[Cut]:
        cost = self._run.objective
        own = replace(
            context,
            model=self._view,
            value=self._translation.values(context.value),
            upper_bound=cost if math.isfinite(cost) else None,
            memory=self._memory,
            nodes=self._run.nodes,
        )
        passing = []
        for cut in self._generator(own):
            for row in self._rows(cut):
                if cut.permanent:
                    self._permanent[row.lower, *((id(v), a) for v, a in row.terms)] = row
                else:
                    passing.append(row)
        return [*passing, *self._permanent.values()]

    def _rows(self, cut: Cut) -> Iterator[Cut]:
        for sign, side in ((1.0, cut.lower), (-1.0, -cut.upper)):
            if side > -math.inf:
                yield Cut(self._translation.at_least(cut.terms, sign), lower=side)
