"""The Lagrangean dual at the root, from whose potentials all nodes of its tree start."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from anyroute.arrays import Floats
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.design.lagrangian.link_choices import LinkChoices, lists_are_complete
from anyroute.solving.design.lagrangian.volume import VALUE, VolumeAlgorithm
from anyroute.solving.mip.parameters import Factor, Share, Work

LAGRANGIAN_FEATURES = MASTER_FEATURES - {"anycast", "several_states"}


@dataclass(frozen=True)
class VolumeParameters:
    """It pays where the share ``quantile`` of the links have at most ``modules`` at the root."""

    modules: Work = 2.0
    quantile: Share = 0.9
    behind: Work = 0.3  # no tree starts while the value is this share of the gap below the bound
    first_step: Factor = 0.02  # as a share of the way to the target
    first_weight: Factor = 0.1  # of a new subgradient in the direction


class LagrangianRoot:
    def __init__(self, context: SearchContext) -> None:
        self._context = context
        self._parameters = context.tuning.of("volume", VolumeParameters)
        self._complete = lists_are_complete(context.master)
        self._has_caught_up = False
        self._judged: tuple[Floats | None, bool] = None, False

    @cached_property
    def choices(self) -> LinkChoices:
        return LinkChoices(self._context.master)

    @cached_property
    def dual(self) -> VolumeAlgorithm:
        return self.new_dual()

    @property
    def value(self) -> float:
        return float(self.dual.state[VALUE]) + self._context.master.matrix.offset

    def new_dual(self) -> VolumeAlgorithm:
        commodities, parameters = self._context.benders.subproblem.commodities, self._parameters
        return self.choices.volume_algorithm(
            commodities, parameters.first_step, parameters.first_weight
        )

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
        if not (self._complete and started and self.pays):
            return False
        bound, incumbent = context.run.bound, min(context.incumbents.costs)
        self._has_caught_up |= self.value >= bound - self._parameters.behind * (incumbent - bound)
        return self._has_caught_up
