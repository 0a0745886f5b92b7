"""Hands the tree's nodes to further workers, and shares cuts and designs among all.

A node that is checked out stays in the tree until the nodes that replace it have arrived. So the
bound holds at every moment, and a lost worker costs only time.
"""

import threading
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count

from anyroute.instances.formats.documents import problem_to_document
from anyroute.processes import Lost
from anyroute.solving.design.branch_and_cut import BranchAndCut
from anyroute.solving.design.parallel.worker import (
    BOX_FIELDS,
    CUTS_PER_JOB,
    Job,
    Report,
    Setup,
    newest,
)
from anyroute.solving.mip.box import Box
from anyroute.solving.mip.packing import pack, unpack
from anyroute.solving.mip.parameters import Factor, PositiveCount
from anyroute.solving.mip.rows import Rows
from anyroute.solving.mip.tree import Node
from anyroute.solving.run import SOLVER
from anyroute.solving.settings import Settings
from anyroute.solving.worker_pool import Worker, WorkerPool

IDLE_SECONDS = 0.005


@dataclass(frozen=True)
class ParallelParameters:
    """All times are seconds on the wall clock."""

    watch: Factor = 0.2  # a shorter search starts no process, and newcomers are noticed as often
    job_per_worker: Factor = 0.05  # so the first process has the same load with any number
    longest_job: Factor = 2.0
    job_limit: Factor = 30.0  # a job that holds nodes is given up after twice as long
    attempts: PositiveCount = 3  # a worker that is lost so often is not asked again


@contextmanager
def with_workers(workers: WorkerPool | None, search: BranchAndCut) -> Iterator[None]:
    """Keep the workers busy on this search. Nobody is waited for at the end."""
    if workers is None:
        yield
        return
    coordinator = _LoadCoordinator(workers, search)
    threading.Thread(target=coordinator.watch, daemon=True).start()
    try:
        yield
    finally:
        with coordinator.lock:
            coordinator.ended.set()


class _LoadCoordinator:
    """Has a thread for each worker, which does little but wait for it."""

    def __init__(self, workers: WorkerPool, search: BranchAndCut) -> None:
        self._workers, self._search, self._context = workers, search, search.context
        self._run, self._tree = search.context.run, search.context.tree
        self._parameters = search.context.tuning.of("parallel", ParallelParameters)
        self.ended, self.lock = threading.Event(), threading.Lock()
        self._losses: Counter[Worker] = Counter()
        # For each busy worker, the cuts that it has not yet been sent.
        self._outboxes: dict[Worker, deque[Rows]] = {}
        self._context.lp.pool.listeners.append(self._broadcast)

    def watch(self) -> None:
        seeds = count(self._context.seed + 1)
        while not self.ended.wait(self._parameters.watch):
            for worker in self._workers.members():
                if (
                    worker not in self._outboxes
                    and self._losses[worker] < self._parameters.attempts
                ):
                    self._outboxes[worker] = deque(maxlen=CUTS_PER_JOB)
                    arguments = worker, next(seeds) % 2**31
                    threading.Thread(target=self._employ, args=arguments, daemon=True).start()

    def _broadcast(self, rows: Rows, sender: Worker | None = None) -> None:
        for worker, outbox in list(self._outboxes.items()):
            if len(rows) and worker != sender:
                outbox.append(rows)

    def _employ(self, worker: Worker, seed: int) -> None:
        details = self._run.details
        try:
            self._ask(worker, setup := self._setup(seed))
            with self.lock:
                details["workers"] = details.get("workers", 1) + 1
            self._keep_busy(worker, setup.search)
        except Lost as error:
            self._losses[worker] += 1
            if not self.ended.is_set() and not self._run.over:
                details["workers_lost"] = details.get("workers_lost", 0) + 1
                cause = f"a worker was lost, and its nodes are searched again: {error}"
                warnings.warn(cause, RuntimeWarning, stacklevel=1)
        finally:
            self._tree.check_in(worker)
            del self._outboxes[worker]

    def _setup(self, seed: int) -> Setup:
        """A user's own code stays in this process, and its cuts travel like all others."""
        given, master = self._run.settings, self._context.master
        named = tuple(each for each in given.cuts if not callable(each))
        warm_start = "none" if given.warm_start == "none" else "auto"
        settings = Settings(
            cuts=named, warm_start=warm_start, gap=given.gap, seed=seed, tuning=given.tuning
        )
        instance, model = problem_to_document(self._run.problem), master.model
        return Setup(
            uuid.uuid4().hex, instance, settings, model.typical_cost, master.matrix.fingerprint()
        )

    def _keep_busy(self, worker: Worker, search: str) -> None:
        """Divide the worker's time between the tree and the heuristics as this process does."""
        run, context, parameters = self._run, self._context, self._parameters
        heuristics = {task.name for task in self._search.heuristics}
        batch, tree_ahead, has_pool = 1, 0.0, False
        while not self.ended.is_set() and not run.over:
            shares = self._search.scheduler.shares
            primal = {name: share for name, share in shares.items() if name in heuristics}
            primal_share = sum(primal.values()) / (sum(shares.values()) or 1.0)
            may_search = context.root.branched and run.nodes_left > 0
            nodes = []
            if may_search and "tree" in shares and (tree_ahead <= 0 or not primal):
                among = len(self._outboxes) + 1
                nodes = self._tree.check_out(worker, batch, context.loop.cutoff, among)
            owes_the_tree = tree_ahead < 0 and primal_share < 0.5
            if not nodes and (not may_search or not primal or owes_the_tree):
                time.sleep(IDLE_SECONDS)
                continue
            cuts = newest(self._outboxes[worker], context.master.width)
            if not has_pool:
                cuts, has_pool = context.lp.pool.snapshot(), True
            job = self._job(search, nodes, primal, cuts)
            started = time.perf_counter()
            self._book(worker, self._ask(worker, job))
            spent = time.perf_counter() - started
            tree_ahead += spent * (primal_share if nodes else primal_share - 1)
            tree_ahead = max(tree_ahead, -parameters.longest_job)
            if nodes:  # enough to fill a job, and few enough that the best ones are searched
                batch = 2 * len(nodes) if spent < job.seconds else max(1, 3 * len(nodes) // 4)

    def _job(
        self, search: str, nodes: list[Node[Box]], shares: Mapping[str, float], cuts: Rows
    ) -> Job:
        run, parameters, processes = self._run, self._parameters, len(self._outboxes) + 1
        return Job(
            search=search,
            seconds=min(parameters.job_per_worker * processes, parameters.longest_job),
            limit=min(parameters.job_limit, run.budget.remaining),
            node_limit=run.settings.node_limit and max(1, int(run.nodes_left) // processes),
            nodes=pack(nodes, BOX_FIELDS) if nodes else None,
            depth_first=self._tree.full,
            shares=shares,
            root_solution=self._context.root.x,
            cuts=cuts,
            relaxed=self._context.incumbents.relaxed,
            verified_cost=run.verified_cost,
            bound=run.bound,
        )

    def _ask(self, worker: Worker, request: Setup | Job) -> Report:
        if isinstance(request, Job) and request.nodes is not None:
            reply = self._workers.ask(worker, request, 2 * self._parameters.job_limit)
        else:
            reply = self._workers.ask(worker, request)
        if isinstance(reply, str):
            raise Lost(reply)
        return reply

    def _book(self, worker: Worker, report: Report) -> None:
        run, context = self._run, self._context
        nodes = report.nodes and unpack(report.nodes, BOX_FIELDS, Box)
        with self.lock:
            if self.ended.is_set():
                return
            if design := report.design:
                run.offer_later(design[0], lambda: design[1], may_fail=False)
            if report.contradicted:
                run.distrust(SOLVER)
            run.later_warnings += report.warnings
            context.incumbents.adopt(report.relaxed)
            context.lp.pool.incoming.append(report.cuts)
            self._broadcast(report.cuts, worker)
            run.cuts.update(report.cut_counts)
            run.statistics.add_rows(report.statistics)
            run.nodes += report.searched
            if nodes:
                self._tree.check_in(worker, nodes)
                bound = self._tree.bound(context.loop.cutoff)
                run.raise_bound(context.incumbents.objective.rounded_up(bound))
