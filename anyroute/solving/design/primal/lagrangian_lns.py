"""One dive on the Lagrangean relaxation, and then large neighbourhood search with its tree."""

from dataclasses import dataclass, replace

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.lagrangian.relaxation import ChoiceDomain, choice_loop, choice_tree
from anyroute.solving.design.lagrangian.root import LAGRANGIAN_FEATURES, LagrangianRoot
from anyroute.solving.design.link_rounding import LinkRounding
from anyroute.solving.design.neighbourhoods import AdaptiveSize, around_node
from anyroute.solving.mip.parameters import PositiveCount, Share, TaskParameters, Work
from anyroute.solving.mip.plugins import PrimalHeuristic


@dataclass(frozen=True)
class LagrangianLnsParameters(TaskParameters):
    delay: Work = 1.0
    nodes: PositiveCount = 60
    first_share: Share = 0.3  # of the links that are free
    unused: Share = 0.003  # a closed link that the root uses less stays closed around a node
    decided: Share = 0.95  # the use of a choice from which the dive takes a link as decided
    aim: Share = 0.01  # the dive's steps aim at the cutoff, or this share above their value
    fixed_share: Share = 0.1  # of the undecided links, in each step of the dive


class LagrangianLns(PrimalHeuristic):
    name = "lagrangian-lns"
    supports = LAGRANGIAN_FEATURES
    Parameters = LagrangianLnsParameters

    def __init__(self, context: SearchContext, parameters: LagrangianLnsParameters) -> None:
        self.parameters: LagrangianLnsParameters = parameters
        self._context, self._root = context, context.shared(LagrangianRoot)
        self._rng, self._size = (
            np.random.default_rng(context.seed),
            AdaptiveSize(parameters.first_share),
        )
        self._dived = False

    def ready(self) -> bool:
        return self._root.has_tree

    def step(self) -> None:
        context, choices, best = self._context, self._root.choices, self._context.incumbents.relaxed
        assert best.x is not None
        if not self._dived:
            self._dived = True
            self._dive()
            return
        kept = choices.nearest(best.x)
        free, _ = self._size.split(self._rank(kept))
        allowed = np.arange(choices.size.shape[1]) == kept[:, None]
        allowed[free] = choices.exists[free]
        tree = choice_tree(allowed, plunge_share=1.0)
        full = context.shared(choice_loop)
        loop = replace(
            full.for_heuristics(), current_cutoff=self._cutoff, heuristics=full.heuristics
        )
        context.search(tree, loop, self.parameters.nodes)
        self._size.adapt(finished=tree.finished(self._cutoff()))

    def _cutoff(self) -> float:
        incumbents = self._context.incumbents
        return incumbents.objective.below(incumbents.relaxed.cost)

    def _rank(self, kept: Ints) -> Floats:
        """Rather the links on which the root differs from the solution, or those around a node."""
        unlike = 1 - self._root.dual.usage[np.arange(len(kept)), kept]
        if self._rng.random() < 0.5:
            return -(unlike + 0.02) * self._rng.random(len(kept))
        idle = (kept == 0) & (unlike < self.parameters.unused)
        return np.where(idle, np.inf, around_node(self._context.problem.graph, self._rng))

    def _dive(self) -> None:
        """Fix the links that most surely buy to their usual choice, solve again, and repeat."""
        context, parameters, choices = self._context, self.parameters, self._root.choices
        relaxation, domain = (
            context.shared(choice_loop).relaxation,
            ChoiceDomain(choices.exists.copy()),
        )
        value, usage = self._root.value, self._root.dual.usage
        for _ in choices.size:
            relaxed = relaxation.solve(domain, max(self._cutoff(), value * (1 + parameters.aim)))
            if relaxed.x is None:  # the value has passed its aim
                value = relaxed.bound
                continue
            value = relaxed.bound
            allowed, usage = domain.choices, relaxed.x.reshape(choices.size.shape)
            undecided = (usage.max(axis=1) < parameters.decided).sum()
            if not undecided or context.run.over:
                break
            buys = np.where(allowed.sum(axis=1) > 1, 1 - usage[:, 0], 0.0)
            count = (buys >= parameters.decided).sum() + 1 + int(parameters.fixed_share * undecided)
            surest = np.argsort(-buys, kind="stable")[:count]
            surest = surest[buys[surest] > 0]
            chosen = 1 + usage[surest, 1:].argmax(axis=1)
            allowed[surest] = np.arange(allowed.shape[1]) == chosen[:, None]
            domain = ChoiceDomain(allowed, relaxed.domain.duals)
        LinkRounding(context).complete(choices.size[np.arange(len(usage)), usage.argmax(axis=1)])
