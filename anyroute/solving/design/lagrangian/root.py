"""The Lagrangean dual at the root, from whose potentials all nodes of its tree start."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.lagrangian.dualised_cuts import DualisedCuts
from anyroute.solving.design.lagrangian.link_choices import LinkChoices
from anyroute.solving.design.lagrangian.records import VALUE, VolumeAlgorithm
from anyroute.solving.mip.box import box_tree
from anyroute.solving.mip.parameters import Count, Factor, Share, Work

LAGRANGIAN_FEATURES = MASTER_FEATURES - {"anycast", "several_states"}


@dataclass(frozen=True)
class VolumeParameters:
    """It pays where the share ``quantile`` of the links have at most ``modules`` at the root."""

    modules: Work = 2.0
    quantile: Share = 0.9
    lead: Share = 0.1  # a tree starts once the value closes this share of the LP's gap
    first_step: Factor = 0.02  # as a share of the way to the target
    first_weight: Factor = 0.1  # of a new subgradient in the direction
    cuts: Count = 32  # of the master problem that are dualised
    cut_pace: Factor = 10.0  # how much faster their multipliers move than the potentials


class LagrangianRoot:
    def __init__(self, context: SearchContext) -> None:
        self._context = context
        self._parameters = context.tuning.of("volume", VolumeParameters)
        self._leads = False
        self._judged: tuple[Floats | None, bool] = None, False

    @cached_property
    def choices(self) -> LinkChoices:
        return LinkChoices(self._context.master)

    @cached_property
    def dual(self) -> VolumeAlgorithm:
        return self.new_dual()

    @cached_property
    def cuts(self) -> DualisedCuts:
        return DualisedCuts(self._context, self.choices, self.dual)

    @cached_property
    def lp_bound(self) -> float:
        """That of the master's root, before any cut from the dual."""
        return self._context.run.root_bound_after or 0.0

    @property
    def value(self) -> float:
        return float(self.dual.state[VALUE]) + self._context.master.matrix.offset

    def new_dual(self) -> VolumeAlgorithm:
        commodities, parameters = self._context.benders.subproblem.commodities, self._parameters
        return self.choices.volume_algorithm(
            commodities,
            parameters.first_step,
            parameters.first_weight,
            parameters.cuts * self.choices.complete,
            parameters.cut_pace,
        )

    def bound_at(self, chosen: Ints) -> float:
        """Let the master's node loop decide the point with these choices; its bound then."""
        context, integer = self._context, self._context.master.matrix.integer
        bounds = context.lp.root_bounds.copy()
        bounds[:, np.flatnonzero(integer)] = self.choices.point(chosen)[integer]
        tree = box_tree(bounds)
        tree.advance(context.loop, 1, context.run.budget)
        return tree.bound(context.loop.cutoff)

    @property
    def pays(self) -> bool:
        """Whether modules are large against the demands, which makes the LP weak."""
        x, parameters = self._context.root.x, self._parameters
        if x is not self._judged[0]:
            counts = self._context.master.module_counts(x).sum(axis=1)
            few = np.quantile(counts, parameters.quantile) <= parameters.modules
            self._judged = x, bool(counts.any() and few)
        return self._judged[1]

    @property
    def has_tree(self) -> bool:
        """Whether a tree on the choices is valid, has a start, and can rival the master's."""
        context = self._context
        started = context.root.branched and context.incumbents.relaxed.x is not None
        if not (started and self.pays and self.choices.complete):
            return False
        gap = min(context.incumbents.costs) - self.lp_bound
        self._leads |= self.value >= self.lp_bound + self._parameters.lead * gap
        return self._leads
