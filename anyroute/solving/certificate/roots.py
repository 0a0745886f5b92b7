"""The separators' root, from which the proof's tree starts: of the network, or of each block."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np

from anyroute.arrays import Ints
from anyroute.budget import Budget, OutOfTime, within
from anyroute.cuts.capacity import MAX_DIVISORS
from anyroute.cuts.derivations import Connectivity, CutSet, Partition
from anyroute.instances.design import Design
from anyroute.instances.design.blocks import is_separable, split_blocks
from anyroute.solving.design import plugins
from anyroute.solving.design.bounding.lagrangian_tree import LagrangianTree
from anyroute.solving.design.bounding.tree import MasterTree
from anyroute.solving.design.branch_and_cut import BranchAndCut
from anyroute.solving.design.master_search import master_for
from anyroute.solving.mip.zero_half import ZeroHalf
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings

# Blocks get roots of their own if none has more than this share of the links.
LARGEST_BLOCK = 0.5


def root_run(problem: Design, seed: int, budget: Budget) -> Run:
    """One without heuristics and trees, and without the cuts that no lemma is made for."""
    others: plugins.Plugins = [*plugins.HEURISTICS, *plugins.ROUNDINGS, MasterTree, LagrangianTree]
    off = (*(each.name for each in others), ZeroHalf.name)
    return Run(problem, Settings(gap=0.0, seed=seed, tuning={"off": off}), budget)


def solve_root(search: BranchAndCut, target: float) -> None:
    run = search.context.run
    with within(run.budget), suppress(OutOfTime):
        while run.bound < target and not run.over and search.step():
            pass


def cuts_of_blocks(run: Run) -> list[object]:
    """The derivations of the cuts that are tightest at each block's root, for the whole network."""
    problem: Design = run.problem
    parts = split_blocks(problem).parts if is_separable(problem) else (problem,)
    if len(parts[-1].network.links) > LARGEST_BLOCK * len(problem.network.links):
        return []
    return [derivation for part in parts for derivation in _cuts_of(part, run)]


def _cuts_of(part: Design, whole: Run) -> Iterator[object]:
    home = _homes(whole.problem, part)
    for derivation in _of_bridge(part) if part.graph.node_count == 2 else _of_root(part, whole):
        if isinstance(derivation, CutSet):
            inside = derivation.inside[home]
            links = whole.problem.graph.links_leaving(inside[None])[0]
            yield replace(derivation, inside=inside, links=links)
        elif isinstance(derivation, Partition | Connectivity):
            yield replace(derivation, part=derivation.part[home])


def _of_bridge(part: Design) -> Iterator[object]:
    """Its cut-set rows, rounded by the smallest modules, once and twice."""
    offered = {each.capacity for link in part.network.links for each in part.usable_modules(link)}
    sizes, links = sorted(offered)[:MAX_DIVISORS], np.ones(part.graph.link_count, dtype=bool)
    for inside in np.eye(2, dtype=bool)[: 1 if part.graph.rule == "undirected" else 2]:
        for used in (*combinations(sizes, 1), *combinations(sizes, 2)):
            yield CutSet(0, inside, links, used)


def _of_root(part: Design, whole: Run) -> Sequence[object]:
    run = root_run(part, whole.settings.seed, whole.budget)
    if run.budget.expired or (master := master_for(run)) is None:
        return []
    solve_root(search := BranchAndCut(run, master), np.inf)
    rows = search.context.lp.pool.snapshot()
    slack = rows.coefficients @ search.context.root.x - rows.rhs
    return rows.select(np.argsort(slack, kind="stable")[: master.width]).derivations


def _homes(problem: Design, part: Design) -> Ints:
    """For each node, the block's node at which its paths enter the block."""
    network, block = problem.network, part.network
    rest = nx.Graph((e.source, e.target) for e in network.links if e.id not in block.link_index)
    rest.add_nodes_from(block.node_index)
    home = np.zeros(len(network.nodes), dtype=int)
    for name, number in block.node_index.items():
        home[[network.node_index[each] for each in nx.node_connected_component(rest, name)]] = (
            number
        )
    return home
