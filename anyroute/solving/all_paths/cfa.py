"""Flow assignment over all paths of any number of hops: the splittable relaxation."""

from dataclasses import replace

from anyroute.instances.cfa import CFA
from anyroute.instances.cfa.spreading import spread_out
from anyroute.solving.cfa.bottleneck import unroutable
from anyroute.solving.cfa.relaxation import SplittableLP, least_overload
from anyroute.solving.cfa.simple_bounds import free_flow_bound, rounded_up
from anyroute.solving.run import Run


def relaxed(problem: CFA) -> CFA:
    demands = tuple(replace(each, max_hops=None) for each in problem.network.demands)
    network = replace(problem.network, demands=demands)
    return replace(problem, network=network, paths="all", max_hops=None)


def quick_bound(run: Run) -> None:
    if unroutable(run.problem):
        run.prove_infeasible()
    elif run.problem.objective != "lfl":
        run.raise_bound(free_flow_bound(run.problem)[0])


def strong_bound(run: Run) -> None:
    layout = run.problem.layout
    if not layout.volume.any():
        return
    start, columns = spread_out(layout), None
    if (layout.flows(start) > layout.resources.limit).any():
        overload = least_overload(layout, start, run.budget)
        if overload.is_proved:
            run.prove_infeasible()
            return
        columns = overload.columns
    lp = SplittableLP(layout, start, columns)
    lp.solve(run.budget, lambda bound: run.raise_bound(rounded_up(layout, bound)))
