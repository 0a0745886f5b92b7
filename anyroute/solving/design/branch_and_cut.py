"""Puts the plug-ins that suit a problem together, and lets the scheduler run them."""

import math
from dataclasses import dataclass
from typing import Any

from anyroute.models.design.textbook import variable_count
from anyroute.solving.design import plugins
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.families import cut_families
from anyroute.solving.design.features import OWN_ROWS, features_of
from anyroute.solving.design.lagrangian.relaxation import choice_loop
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.design.own_plugins import adapters_of
from anyroute.solving.design.separators.cut_family import FamilySeparator
from anyroute.solving.mip.parameters import Share, Work
from anyroute.solving.mip.scheduler import SchedulerParameters, WorkScheduler
from anyroute.solving.run import Run


@dataclass(frozen=True)
class StallingParameters:
    """Once the tree has solved the relaxation, the gap must keep shrinking by this ``share``.

    A tree that can go on may also take as much work for that as the search had had before.
    """

    share: Share = 0.002
    patience: Work = 1.5e-5  # times the demands, times the textbook model's flow variables


class BranchAndCut:
    def __init__(self, run: Run, master: MasterProblem, patience: float = math.inf) -> None:
        self.context = context = SearchContext(run, master, BranchAndCut)
        self._features = features_of(run.problem) | ({OWN_ROWS} if run.extended else set())
        own = adapters_of(context, self._features)
        if master.has_integers:
            separators = [*self._made(plugins.SEPARATORS)]
            separators += map(FamilySeparator, context.shared(cut_families))
        else:  # a pure LP needs only its Benders cuts
            separators = self._made(plugins.SEPARATORS[:1])
        context.separation.separators = [*separators, *own.separators]
        context.loop.handlers = self._made(plugins.HANDLERS)
        context.loop.rules = [*own.rules, *self._made(plugins.BRANCHING_RULES)]
        context.loop.heuristics = [*own.heuristics]
        choices = context.shared(choice_loop)
        choices.handlers = self._made(plugins.CHOICE_HANDLERS)
        choices.rules = self._made(plugins.CHOICE_RULES)
        choices.heuristics = self._made(plugins.CHOICE_HEURISTICS)
        context.incumbents.roundings = self._made(plugins.ROUNDINGS)
        self.bounding, self.heuristics = (
            self._made(plugins.BOUNDING),
            self._made(plugins.HEURISTICS),
        )
        self.scheduler = WorkScheduler(
            self.bounding,
            self.heuristics,
            context.incumbents,
            context.clock,
            run.statistics,
            context.tuning.of("scheduler", SchedulerParameters),
        )
        context.lp.pool.listeners.append(lambda rows: run.cuts.update({rows.family: len(rows)}))
        self._stalling = context.tuning.of("stalling", StallingParameters)
        demands = max(len(matrix.demands) for matrix in run.problem.matrices)
        flow_variables = variable_count(run.problem, context.benders.subproblem.commodities.legs)
        self._patience = min(patience, self._stalling.patience * demands * flow_variables)
        self._gap, self._shrunk_at = math.inf, 0.0

    def search(self, *, has_fallback: bool) -> None:
        """Until the run is over, or the search has nothing more to give.

        If another method is waiting, a search that has stalled gives way to it.
        """
        context, run = self.context, self.context.run
        while not run.over and self._worth_a_step(has_fallback):
            with run.phase("search" if context.root.branched else "root"):
                if not self.step():
                    break
        bound = context.tree.bound(context.loop.cutoff)
        context.incumbents.raise_bound(bound)
        if bound == math.inf:
            run.prove_infeasible()

    def step(self, shares: Any = None) -> bool:
        self.context.lp.pool.take_incoming()
        self.context.incumbents.follow_designs()
        return self.scheduler.step(shares)

    def _made(self, kinds: plugins.Plugins) -> list[Any]:
        context, tuning = self.context, self.context.tuning
        admitted = [kind for kind in kinds if tuning.admits(kind, self._features)]
        return [kind(context, tuning.of(kind.name, kind.Parameters)) for kind in admitted]

    def _worth_a_step(self, has_fallback: bool) -> bool:
        context, run, incumbents = self.context, self.context.run, self.context.incumbents
        if run.bound >= incumbents.target:
            return False
        if not context.root.branched:
            return True
        if run.nodes_left <= 0 or context.tree.bound() == math.inf:
            return False
        fruitless = self._fruitless_work()
        if "tree" in context.tuning.off or not context.tree.can_raise_bound(context.loop.cutoff):
            return fruitless <= self._patience and not run.proved
        relaxation_solved = run.bound >= incumbents.objective.below(incumbents.relaxed.cost)
        stalled = fruitless > max(self._patience, self._shrunk_at)
        return not (has_fallback and relaxation_solved and stalled)

    def _fruitless_work(self) -> float:
        run, now = self.context.run, self.context.clock.now
        gap = run.incumbent - run.bound
        if gap < self._gap * (1 - self._stalling.share):
            self._gap, self._shrunk_at = gap, now
        return now - self._shrunk_at
