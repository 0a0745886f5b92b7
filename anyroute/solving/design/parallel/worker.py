"""A further worker's side of the branch and cut: it does one short job after another."""

import math
import warnings
from collections import Counter, deque
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import Budget, OutOfTime, within
from anyroute.instances.formats.documents import problem_from_document
from anyroute.models.design.capacity_only import CapacityModel
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.design.branch_and_cut import BranchAndCut
from anyroute.solving.design.incumbents import RelaxedSolution
from anyroute.solving.design.master import MasterProblem
from anyroute.solving.mip.box import Box
from anyroute.solving.mip.packing import Arrays, pack, unpack
from anyroute.solving.mip.rows import Rows
from anyroute.solving.mip.tree import QUEUE_BYTES, Tree
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings

BOX_FIELDS = {name: name for name in Box._fields}
# Of the cuts found during one job, the newest so many are passed on.
CUTS_PER_JOB = 300
# Two solves may share a cluster.
SEARCHES_KEPT = 2
# A job looks at its clock after so many nodes.
BATCH = 4


@dataclass(frozen=True)
class Setup:
    """All that it takes to build the same master problem, which ``fingerprint`` confirms."""

    search: str
    instance: dict[str, Any]
    settings: Settings
    typical_cost: float
    fingerprint: str


@dataclass(frozen=True)
class Job:
    """Search the ``nodes``, or else run the primal heuristics by their ``shares``.

    It should take about ``seconds``, and must end by ``limit`` and within ``node_limit``.
    """

    search: str
    seconds: float
    limit: float
    node_limit: int | None
    nodes: Arrays | None
    depth_first: bool
    shares: Mapping[str, float]
    root_solution: Floats
    cuts: Rows
    relaxed: RelaxedSolution
    verified_cost: float
    bound: float


@dataclass(frozen=True)
class Report:
    """``nodes`` take the place of the job's. A ``design`` is verified, and beats the job's."""

    nodes: Arrays | None
    searched: int
    cuts: Rows
    cut_counts: Counter[str]
    relaxed: RelaxedSolution
    design: tuple[float, DesignSolution] | None
    statistics: list[dict[str, Any]]
    contradicted: bool
    warnings: list[str]


class _WorkerRun(Run):
    """Knows the cost of the best design that any process has verified."""

    elsewhere = math.inf

    @property
    def verified_cost(self) -> float:
        return min(self.objective, self.elsewhere)


class _Worker:
    def __init__(self, setup: Setup) -> None:
        problem: Any = problem_from_document(setup.instance, None)
        self._run = run = _WorkerRun(problem, setup.settings, Budget())
        master = MasterProblem(CapacityModel(problem, setup.typical_cost))
        if master.matrix.fingerprint() != setup.fingerprint:
            raise ValueError("it builds another model; install the same versions everywhere")
        self._search = BranchAndCut(run, master)
        self._context = context = self._search.context
        context.root.cuts_ended = context.root.branched = True
        self._found: deque[Rows] = deque()
        context.lp.pool.listeners.append(self._found.append)
        # Loads the kernels now, while no node of the search has to wait for that.
        context.tree.advance(context.loop, 1, run.budget)

    def do(self, job: Job) -> Report:
        run, context = self._run, self._context
        run.budget, run.elsewhere, run.nodes = Budget(job.limit), job.verified_cost, 0
        run.settings = replace(run.settings, node_limit=job.node_limit)
        run.raise_bound(job.bound)
        context.incumbents.adopt(job.relaxed)
        context.lp.pool.incoming.append(job.cuts)
        context.lp.pool.take_incoming()
        nodes = None
        with warnings.catch_warnings(record=True) as caught, within(run.budget):
            warnings.simplefilter("always", RuntimeWarning)
            if job.nodes is None:
                self._run_heuristics(job)
            else:
                nodes = self._search_nodes(job.nodes, job)
            run.settle()
        counts, run.cuts = run.cuts, Counter()
        return Report(
            nodes,
            run.nodes,
            newest(self._found, context.master.width),
            counts,
            context.incumbents.relaxed,
            (run.objective, run.solution) if run.objective < job.verified_cost else None,
            run.statistics.take_rows(),
            run.contradicted,
            [str(each.message) for each in caught if each.category is RuntimeWarning],
        )

    def _search_nodes(self, nodes: Arrays, job: Job) -> Arrays:
        context, clock = self._context, Budget(job.seconds)
        memory = 0 if job.depth_first else QUEUE_BYTES
        tree = Tree(unpack(nodes, BOX_FIELDS, Box), size=Box.size, memory=memory)
        # If time runs out, the node in hand is still in the tree.
        with suppress(OutOfTime), self._run.statistics.record("tree", "bounding"):
            while context.search(tree, context.loop, BATCH, context.incumbents.relaxed.cost):
                if clock.expired:
                    break
        return pack(tree.snapshot(), BOX_FIELDS)

    def _run_heuristics(self, job: Job) -> None:
        self._context.root.x, clock = job.root_solution, Budget(job.seconds)
        with suppress(OutOfTime):
            while self._search.step(job.shares) and not clock.expired:
                pass


_WORKERS: dict[str, _Worker] = {}


def answer(request: Setup | Job, owner: object = None) -> Report | str | None:
    """A string says what went wrong."""
    try:
        if isinstance(request, Job):
            return _WORKERS[request.search].do(request)
        for old in list(_WORKERS)[: 1 - SEARCHES_KEPT]:
            del _WORKERS[old]
        _WORKERS[request.search] = _Worker(request)
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return None


def newest(batches: deque[Rows], width: int) -> Rows:
    """Empty a queue that other threads may be adding to, and return its last cuts."""
    rows = Rows.joined("peers", width, [batches.popleft() for _ in range(len(batches))])
    return rows.select(np.arange(len(rows))[-CUTS_PER_JOB:])
