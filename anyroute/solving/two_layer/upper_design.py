"""The upper layer alone is a design problem with one module per link and single paths.

Over all paths that problem's exact method is strong where many small demands share few links. Its
bound becomes a row of the master, and its best design a start for the annealing.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from anyroute.arrays import Floats2
from anyroute.budget import OutOfTime, within
from anyroute.instances.design import Design
from anyroute.instances.network import Demand, Link, Module
from anyroute.solutions.design.solution import DesignSolution, Installation
from anyroute.solving.mip.parameters import Factor, Share, TaskParameters, Work
from anyroute.solving.mip.plugins import BoundingTask
from anyroute.solving.mip.rows import Given, Rows
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings
from anyroute.solving.solver import solver_of
from anyroute.solving.two_layer.context import LayerSearch
from anyroute.solving.two_layer.master import type_tables
from anyroute.solving.two_layer.metrics import weighted_lightpaths

MODEL = "U-U-E-N-S-A-N-N"


@dataclass(frozen=True)
class UpperDesignParameters(TaskParameters):
    weight: Factor = 1000.0  # it comes first
    root_work: Work = 3.0  # it waits so long for the root
    time_share: Share = 0.8  # of what is left...
    seconds: Work = 300.0  # ...and at most this


class UpperDesign(BoundingTask):
    """It runs once, where the upper layer is generated and links are optional."""

    name = "upper-design"
    supports = None
    Parameters = UpperDesignParameters

    def __init__(self, search: LayerSearch, parameters: UpperDesignParameters) -> None:
        self.parameters: UpperDesignParameters = parameters
        self._search, layout = search, search.master.layout
        self._bound = -math.inf
        self._is_due = (
            layout.upper_generated
            and not search.master.capacity[:, 0].all()
            and search.run.settings.node_limit is None
            and all(each.volume for each in layout.connections)
        )

    @property
    def bound(self) -> float:
        return self._bound

    def ready(self) -> bool:
        search = self._search
        return self._is_due and (search.root_ended or search.clock.now > self.parameters.root_work)

    def step(self) -> None:
        search, master, self._is_due = self._search, self._search.master, False
        prices = self._prices()
        part = self._solved(self._design(prices))
        if not part.contradicted and not part.infeasible and part.bound > 0:
            row, _ = master.row(prices, 0.0)
            rhs = np.array([part.bound * (1 - 1e-9)])
            search.add_rows(Rows(self.name, row[None], rhs, [Given(self.name)]))
            self._bound = search.lp.solve_root(search.cutoff()).bound
            search.raise_bound(self._bound)
        if part.solution is not None and not search.run.over:
            index, bought = master.layout.upper.network.link_index, np.zeros(len(prices))
            for each in part.solution.modules:
                bought[index[each.link]] = each.capacity
            guide = master.capacity - master.capacity[:, :1] <= bought[:, None]
            search.race_from_best().follow([part.solution.routes], guide.astype(float))

    def _prices(self) -> Floats2:
        """Of each type, with its lightpaths, but at most that of a larger type.

        A wavelength has a price on the lower links whose fibres the root takes beyond the first.
        """
        master, layout = self._search.master, self._search.master.layout
        is_full = master.fibres(self._search.root) > 1.01
        share = np.divide(layout.fibre_cost, layout.wavelengths) * is_full
        prices = type_tables(layout)[1]
        prices += master.lightpaths * weighted_lightpaths(layout, share)[:, None]
        return np.minimum.accumulate(prices[:, ::-1], axis=1)[:, ::-1]

    def _design(self, prices: Floats2) -> Design:
        """The smallest type counts as installed, and is paid for."""
        problem, master = self._search.run.problem, self._search.master
        links = []
        for link, top, sizes, costs in zip(
            problem.network.links, master.top, master.capacity, prices, strict=True
        ):
            steps = np.column_stack([sizes - sizes[0], costs - costs[0]])[1 : top + 1].tolist()
            modules = tuple(Module(*step) for step in steps)
            ends = link.source, link.target
            links.append(Link(link.id, *ends, capacity=float(sizes[0]) or None, modules=modules))
        demands = [
            Demand(each.id, each.source, each.target, each.volume, each.upstream, each.replicas)
            for each in problem.network.demands
            if each.volume
        ]
        network = replace(problem.network, links=tuple(links), demands=tuple(demands))
        return Design(network, MODEL, problem.link_rule)

    def _solved(self, design: Design) -> Run:
        run, parameters = self._search.run, self.parameters
        budget = run.budget.part(parameters.time_share, parameters.seconds)
        settings = Settings(
            time_limit=run.settings.time_limit,
            gap=run.settings.gap,
            seed=run.settings.seed,
            tuning={"fallback": False},
        )
        part, solver = Run(design, settings, budget), solver_of(design.kind)
        if run.solution is not None:
            part.offer(self._start(design), may_fail=True)
        with within(budget), suppress(OutOfTime):
            if not (solver.screen and solver.screen(design)):
                solver.exact(part)
        part.settle()
        return part

    def _start(self, design: Design) -> DesignSolution:
        solution, layout = self._search.run.solution, self._search.master.layout
        modules = []
        for each in solution.capacities:
            link = design.network.link_index[each.link]
            if kind := [own.listed for own in layout.types[link]].index(each.capacity):
                module = design.network.links[link].modules[kind - 1]
                modules.append(Installation(each.link, module.capacity, 1))
        return DesignSolution(tuple(modules), solution.routes)
