"""What happens at a node: solve the relaxation, separate, enforce, branch."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Generic

from anyroute.budget import Budget
from anyroute.solving.mip.parameters import Count, PositiveCount
from anyroute.solving.mip.plugins import (
    BranchingRule,
    Children,
    ConstraintHandler,
    Cuts,
    Domain,
    Feasible,
    NodeHeuristic,
    Relaxation,
    Relaxed,
    Verdict,
)
from anyroute.solving.mip.separation import Separation
from anyroute.solving.mip.statistics import Statistics
from anyroute.solving.mip.tree import Node


@dataclass(frozen=True)
class NodeParameters:
    separation_rounds: Count = 3  # at a fractional solution
    rounds: PositiveCount = 200  # in all, with those that constraint handlers ask for


@dataclass(eq=False)
class NodeLoop(Generic[Domain]):
    """One configuration of the branch and cut. Handlers and rules are asked in their order."""

    relaxation: Relaxation[Domain]
    current_cutoff: Callable[[], float]
    statistics: Statistics
    separation: Separation | None = None
    handlers: list[ConstraintHandler[Domain]] = field(default_factory=list)
    rules: list[BranchingRule[Domain]] = field(default_factory=list)
    heuristics: list[NodeHeuristic[Domain]] = field(default_factory=list)
    parameters: NodeParameters = field(default_factory=NodeParameters)

    @property
    def cutoff(self) -> float:
        return self.current_cutoff()

    def for_heuristics(self) -> "NodeLoop[Domain]":
        """The same loop without expensive handlers and without heuristics of its own."""
        handlers = [each for each in self.handlers if not each.expensive]
        rules = [each.for_heuristics() for each in self.rules]
        return replace(self, handlers=handlers, rules=rules, heuristics=[])

    def expand(self, bound: float, domain: Domain, budget: Budget) -> list[Node[Domain]]:
        """The node's children. A leaf that is not cut off keeps its bound, decided or not."""
        for round_number in range(self.parameters.rounds):
            with self.statistics.running(self.relaxation):
                relaxed = self.relaxation.solve(domain, self.cutoff)
            if round_number == 0:
                for rule in self.rules:
                    rule.observe(domain, relaxed.bound - bound)
            bound, domain = max(bound, relaxed.bound), relaxed.domain
            if bound >= relaxed.cutoff:
                return []
            if relaxed.x is None or budget.expired:
                break
            if not relaxed.integral:
                may_separate = round_number < self.parameters.separation_rounds
                if may_separate and self.separation and self.separation.in_tree(relaxed.x):
                    continue
                self._run_heuristics(relaxed)
                break
            match self._enforce(relaxed):
                case Feasible():
                    return [Node(bound, None)]
                case Children(nodes):
                    return [node.at_least(bound) for node in nodes]
                case Cuts(rows):
                    self.relaxation.add_rows(rows)
                case _:
                    break
        return self._branch(relaxed, bound) or [Node(bound, None)]

    def _enforce(self, relaxed: Relaxed[Domain]) -> Verdict:
        """The first verdict that is not `Feasible`, if there is one."""
        for handler in self.handlers:
            with self.statistics.running(handler) as record:
                verdict = handler.enforce(relaxed)
            if isinstance(verdict, Cuts):
                record.cuts += len(verdict.rows)
            if not isinstance(verdict, Feasible):
                return verdict
        return Feasible()

    def _run_heuristics(self, relaxed: Relaxed[Domain]) -> None:
        for heuristic in self.heuristics:
            if heuristic.is_due():
                with self.statistics.running(heuristic):
                    heuristic.run(relaxed)

    def _branch(self, relaxed: Relaxed[Domain], bound: float) -> list[Node[Domain]] | None:
        for rule in self.rules:
            with self.statistics.running(rule) as record:
                children = rule.branch(relaxed, bound)
            if children:
                record.nodes += len(children)
                return children
        return None
