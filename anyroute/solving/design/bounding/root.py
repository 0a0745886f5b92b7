"""The cutting-plane loop at the root. It solves a pure LP by itself."""

import math
from dataclasses import dataclass

from anyroute.budget import Budget
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import ANY_ROWS
from anyroute.solving.design.linear_costs import LinearCosts
from anyroute.solving.mip.box import Box
from anyroute.solving.mip.driving import RootRounds
from anyroute.solving.mip.parameters import Count, Factor, Share, TaskParameters
from anyroute.solving.mip.plugins import BoundingTask, Relaxed
from anyroute.solving.mip.separation import LEAST_WORK
from anyroute.solving.mip.stalling import FLAT


@dataclass(frozen=True)
class RootParameters(TaskParameters):
    """The rounds end when a window of them adds less than ``stall_gain`` to what all have gained.

    With one state that window has two rounds, and one more for every ``nodes_per_round`` nodes.
    """

    weight: Factor = 4.0
    hope: Share = 0.6  # it promises at least this, since the tree and its heuristics wait for it
    rounds: Count = 3000
    quick_rounds: Count = 20  # between two of those
    stall_gain: Share = 0.02
    nodes_per_round: Factor = 8.0
    window_of_states: Count = 3  # the window with several states, all of which a round visits
    settled: Share = 0.85  # their bounds below this share of the last are early leaps, and left out
    time_share: Share = 0.4  # with one state the rounds end after this share of the time limit


class RootCuts(BoundingTask):
    name = "root"
    supports = ANY_ROWS
    Parameters = RootParameters

    def __init__(self, context: SearchContext, parameters: RootParameters) -> None:
        self.parameters: RootParameters = parameters
        self._context = context
        context.root.cuts_ended = context.root.branched = False
        self._rounds = self._new_rounds()
        self._round_began = math.inf, 0.0  # at which bound and work

    @property
    def bound(self) -> float:
        return self._rounds.best

    def ready(self) -> bool:
        return not self._context.root.branched

    def least_promise(self) -> float:
        return self.parameters.hope

    def step(self) -> None:
        context = self._context
        if context.root.cuts_ended:
            context.search(context.tree, context.loop, 1)
            context.incumbents.raise_bound(context.tree.bound(context.loop.cutoff))
            context.root.branched = True
            return
        if self._rounds.count == 0:
            context.add_rows(context.shared(LinearCosts).cuts)
        context.root.cuts_ended = not self._round()

    def _round(self) -> bool:
        """Solve the LP and separate. Whether another round should follow."""
        context = self._context
        relaxed = self._quick_rounds(context.solve_root())
        self._rounds.note(relaxed.bound)
        if relaxed.x is None:
            return False
        context.root.x = relaxed.x
        if context.run.over or self._rounds.tail_off():
            return False
        self._round_began = relaxed.bound, context.clock.now
        return context.separation.at_root(relaxed.x)

    def _quick_rounds(self, relaxed: Relaxed[Box]) -> Relaxed[Box]:
        """They go on while they raise the bound faster than the last full round did."""
        context, clock = self._context, self._context.clock
        bound, began = self._round_began
        pace = (relaxed.bound - bound) / (clock.now - began + LEAST_WORK)
        for _ in range(self.parameters.quick_rounds):
            bound, began = relaxed.bound, clock.now
            if relaxed.x is None or not context.separation.quickly(relaxed.x):
                break
            relaxed = context.solve_root()
            if relaxed.bound - bound <= max(pace * (clock.now - began), FLAT * bound):
                break
        return relaxed

    def _new_rounds(self) -> RootRounds:
        context, parameters = self._context, self.parameters
        most, gain = parameters.rounds, parameters.stall_gain
        several_states = len(context.benders.subproblem.states) > 1
        settled = parameters.settled if several_states else 0.0
        if not context.master.has_integers:
            return RootRounds(most, Budget(), math.inf, gain, settled)
        if several_states:  # the tree could find their cuts only one by one, so time is no reason
            return RootRounds(most, Budget(), parameters.window_of_states, gain, settled)
        window = 2 + int(context.problem.graph.node_count / parameters.nodes_per_round)
        return RootRounds(most, context.run.budget.part(parameters.time_share), window, gain)
