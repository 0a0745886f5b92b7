"""A user's plug-ins, which speak of links and columns, as plug-ins of the core."""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

import numpy as np

from anyroute.arrays import Floats
from anyroute.cuts.family import Cut
from anyroute.errors import InputError, unknown
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.design.context import SearchContext
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.extension import Column, NodeView
from anyroute.solving.mip.box import Box, split
from anyroute.solving.mip.dual_simplex import INTEGRALITY
from anyroute.solving.mip.plugins import BranchingRule, NodeHeuristic, Relaxed, Separator
from anyroute.solving.mip.rows import Given, Rows
from anyroute.solving.mip.tree import Node

METHODS = ("separate", "propose", "branch")
USUAL_FREQUENCY = 20
# The work that a call of a user's separator counts as, for each link.
LINK_WORK = 1e-4


def check_plugins(plugins: Sequence[Any], taken: Collection[str]) -> list[str]:
    """Their names, if each follows a protocol and has a name of its own."""
    names: list[str] = []
    for plugin in plugins:
        name = getattr(plugin, "name", None)
        if isinstance(plugin, type):
            raise InputError(f"pass an instance of the plug-in: {plugin.__name__}()")
        if not isinstance(name, str) or not any(hasattr(plugin, each) for each in METHODS):
            raise InputError(f"a plug-in needs a name, and one of {', '.join(METHODS)}: {plugin!r}")
        if name in taken or name in names:
            raise InputError(f"two plug-ins have the name {name!r}")
        for feature in sorted(set(getattr(plugin, "supports", ())) - MASTER_FEATURES):
            raise InputError(f"{name}: " + unknown("feature", feature, sorted(MASTER_FEATURES)))
        frequency = getattr(plugin, "frequency", USUAL_FREQUENCY)
        if not isinstance(frequency, int) or frequency < 1:
            raise InputError(f"{name}: the frequency must be a whole number from 1")
        names.append(name)
    return names


class _Views:
    def __init__(self, context: SearchContext) -> None:
        self._context, master = context, context.master
        self.links = [link.id for link in context.problem.network.links]
        self.index: dict[Column, int] = {}
        sizes = np.column_stack([master.module_sizes, np.zeros(len(self.links))])
        for (e, slot), index in np.ndenumerate(master.columns):
            if index < master.width:
                cost = float(master.matrix.cost[index])
                self.index[Column(self.links[e], float(sizes[e, slot]), cost)] = int(index)

    def at(self, x: Floats) -> NodeView:
        run, master, listed = self._context.run, self._context.master, x.tolist()
        values = {column: listed[index] for column, index in self.index.items()}
        return NodeView(
            self._context.problem,
            values,
            tuple(each for each in values if INTEGRALITY < values[each] % 1 < 1 - INTEGRALITY),
            dict(zip(self.links, master.free.tolist(), strict=True)),
            dict(zip(self.links, master.capacity(x).tolist(), strict=True)),
            float(master.matrix.cost @ x) + master.matrix.offset,
            run.incumbent,
            run.nodes,
        )


class _Adapter:
    role: ClassVar[str]
    supports: ClassVar[frozenset[str] | None] = None

    def __init__(self, context: SearchContext, plugin: Any) -> None:
        self.name: str = plugin.name
        self._context, self._plugin, self._views = context, plugin, context.shared(_Views)


class _OwnSeparator(_Adapter, Separator):
    def separate(self, x: Floats) -> Rows:
        self._context.clock.book(LINK_WORK * len(self._views.links))
        cuts = self._plugin.separate(self._views.at(x)) or ()
        return Rows.joined(
            self.name, len(x), (self._rows(cut, len(x)) for cut in cuts)
        ).violated_by(x)

    def _rows(self, cut: Cut, width: int) -> Rows:
        if not isinstance(cut, Cut) or cut.permanent:
            raise InputError(
                f"{self.name}: a separator yields cuts that are not permanent: {cut!r}"
            )
        row, terms = np.zeros(width), list[Any](cut.terms)
        for column, coefficient in terms:
            if column not in self._views.index:
                raise InputError(f"{self.name}: {column!r} is not one of the node's columns")
            row[self._views.index[column]] += coefficient
        if not np.isfinite(row).all() or not cut.lower < math.inf or not cut.upper > -math.inf:
            raise InputError(f"{self.name}: a cut has a number that is not finite")
        both = Rows(
            self.name,
            np.array([row, -row]),
            np.array([cut.lower, -cut.upper], float),
            [Given(self.name)] * 2,
        )
        return both.select(np.isfinite(both.rhs))


class _OwnHeuristic(_Adapter, NodeHeuristic[Box]):
    _nodes = 0

    def is_due(self) -> bool:
        self._nodes += 1
        return (self._nodes - 1) % getattr(self._plugin, "frequency", USUAL_FREQUENCY) == 0

    def run(self, relaxed: Relaxed[Box]) -> None:
        assert relaxed.x is not None
        run = self._context.run
        for proposal in self._plugin.propose(self._views.at(relaxed.x)) or ():
            before = run.incumbent
            if isinstance(proposal, DesignSolution):
                run.offer(proposal)
                run.statistics.current.solutions += run.incumbent < before
            else:
                point = self._context.master.point_for(self._capacities(proposal))
                self._context.incumbents.try_point(point)

    def _capacities(self, proposal: Any) -> Floats:
        links = self._views.links
        if not isinstance(proposal, Mapping):
            raise InputError(
                f"{self.name}: yield designs or capacities by link id, not {proposal!r}"
            )
        for link in proposal.keys() - set(links):
            raise InputError(f"{self.name}: " + unknown("link", str(link), links))
        capacities = np.array([proposal.get(link, 0.0) for link in links], dtype=float)
        if not (capacities >= 0).all():
            raise InputError(f"{self.name}: a capacity is negative, or no number")
        return np.minimum(capacities, self._context.problem.total_volume)


class _OwnRule(_Adapter, BranchingRule[Box]):
    def branch(self, relaxed: Relaxed[Box], bound: float) -> list[Node[Box]] | None:
        if relaxed.x is None or not (node := self._views.at(relaxed.x)).fractional:
            return None
        column = self._plugin.branch(node)
        if column is None:
            return None
        if column not in node.fractional:
            raise InputError(f"{self.name}: {column!r} is not one of the node's fractional columns")
        return split(relaxed.domain, bound, self._views.index[column], node.values[column])


class Adapters(NamedTuple):
    separators: list[Separator]
    heuristics: list[NodeHeuristic[Box]]
    rules: list[BranchingRule[Box]]


def adapters_of(context: SearchContext, features: frozenset[str]) -> Adapters:
    """Each plug-in that may run has a row in the statistics, even if it is never called."""
    adapters = Adapters([], [], [])
    for plugin in context.run.settings.plugins:
        supported = features <= set(getattr(plugin, "supports", features))
        if supported and plugin.name not in context.tuning.off:
            kinds = _OwnSeparator, _OwnHeuristic, _OwnRule
            for method, kind, made in zip(METHODS, kinds, list[Any](adapters), strict=True):
                if hasattr(plugin, method):
                    made.append(adapter := kind(context, plugin))
                    context.run.statistics.running(adapter)
    return adapters
