"""The exact method for design: decomposition, a first design and bound, then branch and cut."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

from anyroute.instances.design import Design
from anyroute.instances.design.legs import list_legs
from anyroute.models.design.textbook import DesignModel, variable_count
from anyroute.solving.design.decomposition.blocks import solve_by_blocks, solve_split_blocks
from anyroute.solving.design.decomposition.free_rerouting import bound_by_free_rerouting
from anyroute.solving.design.decomposition.sites import Sites, place_replicas
from anyroute.solving.design.decomposition.unit_modules import solve_with_unit_modules
from anyroute.solving.design.features import features_of
from anyroute.solving.design.kernel_search import KernelParameters, KernelSearch, search_kernels
from anyroute.solving.design.large.admission import LargeNetworks, is_large
from anyroute.solving.design.link_price_bound import LinkPrices, raise_link_price_bound
from anyroute.solving.design.master_search import master_for, search_master
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.parameters import Count
from anyroute.solving.mip.plugins import Plugin
from anyroute.solving.run import Run
from anyroute.solving.steps import cut_and_branch, run_heuristic

QUICK_START_NODES = 50


@dataclass(frozen=True)
class TextbookParameters:
    variables: Count = 400_000  # a model with more flow variables may not stay within 4 GB


class Textbook(Plugin):
    """HiGHS on the textbook model, for what the branch and cut cannot take or does not close."""

    name = "textbook"
    role = "fallback"
    supports = None
    Parameters = TextbookParameters


def solve_exactly(run: Run) -> None:
    if solve_by_blocks(run, solve_exactly):
        return
    problem: Design = run.problem
    tuning, features = Tuning(run.settings.tuning), features_of(problem)
    largest = tuning.of(Textbook.name, TextbookParameters).variables
    has_fallback = tuning.fallback and variable_count(problem, list_legs(problem)) <= largest
    bound_by_free_rerouting(run, solve_exactly)
    if problem.place_replicas is not None:
        # A user's cut function expects the textbook model of the whole problem.
        if tuning.admits(Sites, features) and not run.has_own_cuts:
            place_replicas(run, solve_exactly)
        else:
            _without_master(run, has_fallback)
        return
    prices = tuning.of(LinkPrices.name, LinkPrices.Parameters)
    has_prices = tuning.admits(LinkPrices, features) and bool(list_legs(problem))
    find_master = cache(lambda: master_for(run))
    large = _is_for_large_stage(run, tuning, features)
    # A design and a bound come before any kernel, which a first solve may have to compile. With
    # many nodes, compiling takes less time than that design would.
    slow = large and problem.graph.node_count > QUICK_START_NODES
    if run.solution is None and not (slow and run.settings.warm_start == "auto"):
        with _recorded(run, "start", "primal heuristic"):
            run_heuristic(run, rounds=0)
    if has_prices and not slow:
        with run.phase("bound"), _recorded(run, LinkPrices.name, LinkPrices.role):
            raise_link_price_bound(run, prices.first_iterations, run.budget)
    kernels = _kernel_parameters(run, tuning, features) if has_fallback else None
    if not (kernels or large) and solve_with_unit_modules(run, solve_exactly):
        return
    if large and not run.over:
        from anyroute.solving.design.large.search import search_large  # this loads Numba

        must_end = run.settings.node_limit is not None or run.budget.remaining == math.inf
        if search_large(run, lambda: must_end or has_fallback or find_master() is not None):
            return
    with run.phase("bound"):
        split_design = None if run.over else solve_split_blocks(run, solve_exactly)
    if run.over:
        return
    master = find_master()
    if master is None and run.settings.plugins:
        cause = "your plug-ins were not called, since the branch and cut cannot take this problem"
        warnings.warn(cause, RuntimeWarning, stacklevel=1)
    patience = kernels.patience if kernels else math.inf
    if master and search_master(
        run, master, split_design, has_fallback=has_fallback, patience=patience
    ):
        return
    if kernels and _search_kernels(run, kernels):
        return
    if has_prices:
        with run.phase("bound"), _recorded(run, LinkPrices.name, LinkPrices.role):
            raise_link_price_bound(run, prices.iterations, run.budget.part(prices.time_share))
    _without_master(run, has_fallback)


def _is_for_large_stage(run: Run, tuning: Tuning, features: frozenset[str]) -> bool:
    """A user's own code belongs to the branch and cut, and so does a saved tree."""
    if run.has_own_code or run.details.get("resumed_after_nodes"):
        return False
    parameters = tuning.of(LargeNetworks.name, LargeNetworks.Parameters)
    return tuning.admits(LargeNetworks, features) and is_large(run.problem, parameters)


def _kernel_parameters(
    run: Run, tuning: Tuning, features: frozenset[str]
) -> KernelParameters | None:
    """None if that search is not for this run. It has no place for a user's cut function."""
    if run.has_own_cuts or not tuning.admits(KernelSearch, features):
        return None
    return tuning.of(KernelSearch.name, KernelParameters)


def _search_kernels(run: Run, parameters: KernelParameters) -> bool:
    """Whether this has settled the run or reached a limit."""
    if run.solution is not None:
        with _recorded(run, KernelSearch.name, KernelSearch.role):
            with run.phase("build"):
                model = DesignModel(run.problem)
            search_kernels(run, model, parameters)
    return run.over or run.proved


def _without_master(run: Run, has_fallback: bool) -> None:
    if not run.over:
        with _recorded(run, "start", "primal heuristic"):
            run_heuristic(run)
    if not run.over and has_fallback and run.nodes_left > 0:
        with _recorded(run, Textbook.name, Textbook.role):
            with run.phase("build"):
                model = DesignModel(run.problem, run.solution)
            cut_and_branch(run, model)


@contextmanager
def _recorded(run: Run, name: str, role: str) -> Iterator[None]:
    """A row of the statistics for a step that reports to the run by itself."""
    cost, bound, nodes = run.incumbent, run.bound, run.nodes
    with run.statistics.record(name, role) as record:
        try:
            yield
        finally:
            record.solutions += run.incumbent < cost
            record.bounds += run.bound > bound
            record.nodes += run.nodes - nodes
