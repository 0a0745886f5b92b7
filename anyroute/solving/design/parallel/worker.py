"""A further worker's side of the capacity search: it does one short job after another."""

import math
from collections import Counter, deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from anyroute.arrays import Floats
from anyroute.budget import Budget, OutOfTime, within
from anyroute.instances.formats.documents import problem_from_document
from anyroute.models.design.capacity_only import CapacityModel
from anyroute.solutions.design.solution import DesignSolution
from anyroute.solving.design.benders_cuts import CutRows
from anyroute.solving.design.capacity.referee import BestPoint, DesignReferee
from anyroute.solving.design.capacity.turns import Turns
from anyroute.solving.matrix import compile_model
from anyroute.solving.mip.node_loop import Box, BoxBrancher, box_tree, bytes_of
from anyroute.solving.mip.packing import Arrays, pack, unpack
from anyroute.solving.mip.tree import QUEUE_BYTES, Tree
from anyroute.solving.run import Run
from anyroute.solving.settings import Settings

# Of the cuts found during one job, the newest so many are passed on.
CUTS_PER_JOB = 300
# Two solves may share a cluster.
SEARCHES_KEPT = 2


@dataclass(frozen=True)
class Setup:
    """All that it takes to build the same capacity model, which ``fingerprint`` confirms."""

    search: str
    instance: dict[str, Any]
    settings: Settings
    typical_cost: float
    fingerprint: str


@dataclass(frozen=True)
class Job:
    """Search the ``nodes``, or else look for designs by the ``shares`` of `Turns`.

    It should take about ``seconds``, and must end by ``limit``.
    """

    search: str
    seconds: float
    limit: float
    nodes: Arrays | None
    depth_first: bool
    shares: dict[str, float]
    guide: Floats
    cuts: list[CutRows]
    best: BestPoint
    incumbent: float
    bound: float


@dataclass(frozen=True)
class Report:
    """``nodes`` take the place of the job's. A ``design`` beats the job's incumbent."""

    nodes: Arrays | None
    searched: int
    cuts: list[CutRows]
    cut_counts: Counter[str]
    best: BestPoint
    design: tuple[float, DesignSolution] | None


class _SharedRun(Run):
    """Knows the cost of the best design that any worker has found."""

    elsewhere = math.inf

    @property
    def incumbent(self) -> float:
        return min(super().incumbent, self.elsewhere)


class _Worker:
    def __init__(self, setup: Setup) -> None:
        problem: Any = problem_from_document(setup.instance, None)
        self.run = run = _SharedRun(problem, setup.settings, Budget())
        model = CapacityModel(problem, setup.typical_cost)
        matrix = compile_model(model.pyomo)
        if matrix.fingerprint() != setup.fingerprint:
            raise ValueError("it builds another model; install the same versions everywhere")
        self.referee = referee = DesignReferee(run, model, matrix, run.settings.seed, BestPoint())
        self.found: deque[CutRows] = deque()
        referee.colleagues.append(self.found)
        self.brancher = BoxBrancher(referee)
        self.turns = Turns(box_tree(referee.relaxation.box), referee)
        # Loads the kernels now, while no lent node has to wait for that.
        self.turns.tree.advance(self.brancher, 1, run.budget)

    def do(self, job: Job) -> Report:
        run, referee = self.run, self.referee
        run.budget, run.elsewhere, run.nodes = Budget(job.limit), job.incumbent, 0
        run.raise_bound(job.bound)
        referee.best.adopt(job.best)
        referee.inbox.extend(job.cuts)
        referee.read_inbox()
        nodes = None
        with within(run.budget):
            if job.nodes is None:
                self._look_for_designs(job)
            else:
                nodes = self._branch(job.nodes, job)
        run.settle()
        referee.follow_designs()
        design = (run.objective, run.solution) if run.objective < job.incumbent else None
        counts, run.cuts = run.cuts, Counter()
        return Report(nodes, run.nodes, newest(self.found), counts, referee.best, design)

    def _branch(self, nodes: Arrays, job: Job) -> Arrays:
        memory = 0 if job.depth_first else QUEUE_BYTES
        tree, clock = Tree(unpack(nodes, Box), size=bytes_of, memory=memory), Budget(job.seconds)
        try:
            while tree.advance(self.brancher, 4, self.run.budget) and not clock.expired:
                pass
        except OutOfTime:
            pass  # the node in hand is still in the tree
        self.run.nodes += tree.nodes
        return pack(tree.snapshot(), Box._fields)

    def _look_for_designs(self, job: Job) -> None:
        self.turns.guide, clock = job.guide, Budget(job.seconds)
        try:
            while self.turns.take(job.shares) and not clock.expired:
                pass
        except OutOfTime:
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


def newest(batches: deque[CutRows]) -> list[CutRows]:
    """Empty a queue that other threads may be adding to, and return its last cuts."""
    taken = [batches.popleft() for _ in range(len(batches))]
    if not taken:
        return []
    rows, needs = (np.concatenate(each)[-CUTS_PER_JOB:] for each in zip(*taken, strict=True))
    return [(rows, needs)]
