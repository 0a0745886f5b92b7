"""Design over listed paths: the Lagrangean bound by link prices needs no list."""

from dataclasses import replace

from anyroute.instances.design import Design
from anyroute.instances.design.legs import list_legs
from anyroute.solving.design.features import features_of
from anyroute.solving.design.link_price_bound import LinkPrices, raise_link_price_bound
from anyroute.solving.run import Run

QUICK_ITERATIONS, STRONG_ITERATIONS = 1, 40


def relaxed(problem: Design) -> Design:
    return problem.under(replace(problem.rules, path_lists=False))


def quick_bound(run: Run) -> None:
    _ascend(run, QUICK_ITERATIONS)


def strong_bound(run: Run) -> None:
    _ascend(run, STRONG_ITERATIONS)


def _ascend(run: Run, iterations: int) -> None:
    if features_of(run.problem) <= LinkPrices.supports and list_legs(run.problem):
        raise_link_price_bound(run, iterations, run.budget)
