"""Holds every cut, fixing and pruning of a search against a design from elsewhere."""

import numpy as np
import pytest

from anyroute.solving.design.lagrangian.root import LagrangianRoot
from anyroute.solving.mip.box import Box
from anyroute.solving.mip.node_loop import NodeLoop
from tests.capacity.support import new_search, point_of_design, textbook_optimum


class DebugSolution:
    """``rows`` and ``nodes`` count the checks that had something to check."""

    def __init__(self, search, result, monkeypatch):
        self.context = context = search.context
        matrix = context.master.matrix
        self.x = point_of_design(context.master, result)
        self.cost = matrix.cost @ self.x + matrix.offset
        self.quantities = np.append(self.x, matrix.rows @ self.x)
        self.rows = self.nodes = 0
        context.lp.pool.listeners.append(self.check_rows)
        expand = NodeLoop.expand

        def checked(loop, bound, domain, budget):
            children = expand(loop, bound, domain, budget)
            if loop.statistics is context.run.statistics:  # a second search has another problem
                self.check_node(domain, children, loop.cutoff)
            return children

        monkeypatch.setattr(NodeLoop, "expand", checked)

    def check_rows(self, rows):
        shortfall = (rows.rhs - rows.coefficients @ self.x) / rows.norms()
        assert (shortfall <= 1e-6).all(), f"{rows.family} cuts off the debug solution"
        self.rows += len(rows)

    def check_node(self, domain, children, cutoff):
        """What is fixed, branched away or pruned is in no child."""
        if self.holds(domain) and self.cost < cutoff:
            self.nodes += 1
            keepers = [each for each in children if each.part is None or self.holds(each.part)]
            assert keepers, "a node has lost the debug solution"
            assert min(each.bound for each in keepers) <= self.cost * (1 + 1e-7)

    def holds(self, domain):
        if isinstance(domain, Box):
            lower, upper = domain.bounds
            return ((lower - 1e-6 <= self.quantities) & (self.quantities <= upper + 1e-6)).all()
        chosen = self.context.shared(LagrangianRoot).choices.nearest(self.x)
        return domain.choices[np.arange(len(chosen)), chosen].all()


def prove_with_debug_solution(problem, monkeypatch, **parameters):
    """Search to the textbook model's optimum without ever removing it. Returns the run and it."""
    best = textbook_optimum(problem)
    search = new_search(problem, best.objective, **parameters)
    with monkeypatch.context() as patch:
        DebugSolution(search, best, patch)
        search.search(has_fallback=False)
    assert search.context.run.bound == pytest.approx(best.objective, rel=1e-4)
    return search.context.run, best
