"""At a Lagrangean node whose links are all nearly decided, routes on their usual choices."""

from dataclasses import dataclass

import numpy as np

from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.lagrangian.relaxation import ChoiceDomain
from anyroute.solving.design.lagrangian.root import LAGRANGIAN_FEATURES, LagrangianRoot
from anyroute.solving.design.link_rounding import LinkRounding
from anyroute.solving.mip.parameters import Share
from anyroute.solving.mip.plugins import NodeHeuristic, Relaxed


@dataclass(frozen=True)
class ChoiceRoundingParameters:
    decided: Share = 0.8  # the use of its usual choice from which a link is nearly decided


class ChoiceRounding(NodeHeuristic[ChoiceDomain]):
    name = "choice-rounding"
    supports = LAGRANGIAN_FEATURES
    Parameters = ChoiceRoundingParameters

    def __init__(self, context: SearchContext, parameters: ChoiceRoundingParameters) -> None:
        self._context, self._decided = context, parameters.decided
        self._root = context.shared(LagrangianRoot)
        self._tried: set[bytes] = set()

    def run(self, relaxed: Relaxed[ChoiceDomain]) -> None:
        assert relaxed.x is not None
        usage = relaxed.x.reshape(relaxed.domain.choices.shape)
        chosen = usage.argmax(axis=1)
        if usage.max(axis=1).min() > self._decided and chosen.tobytes() not in self._tried:
            self._tried.add(chosen.tobytes())
            capacity = self._root.choices.size[np.arange(len(chosen)), chosen]
            LinkRounding(self._context).complete(capacity)
            self._root.bound_at(chosen)
