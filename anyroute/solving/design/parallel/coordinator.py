"""Lends the capacity tree's nodes to further workers, and shares cuts and designs among all.

A lent node stays in the tree until the nodes that replace it have arrived. So the bound holds at
every moment, and a lost worker costs only time.
"""

import threading
import time
import uuid
import warnings
from collections import Counter, deque
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import count

from anyroute.instances.formats.documents import problem_to_document
from anyroute.processes import Lost
from anyroute.solving.design.benders_cuts import CutRows
from anyroute.solving.design.capacity.turns import Turns
from anyroute.solving.design.parallel.worker import CUTS_PER_JOB, Job, Report, Setup, newest
from anyroute.solving.mip.node_loop import Box
from anyroute.solving.mip.packing import pack, unpack
from anyroute.solving.settings import Settings
from anyroute.solving.worker_pool import Worker, WorkerPool

# A search that ends sooner than this starts no process. Newcomers are noticed as often.
WATCH_SECONDS = 0.2
# A job takes so long for each worker, so that this process has the same load with any number.
SECONDS_PER_WORKER, LONGEST_JOB = 0.05, 2.0
# No job may take longer than this, and one that holds nodes is given up after twice as long.
JOB_LIMIT = 30.0
ATTEMPTS = 3
DESIGN_TURNS = ("nearby", "diving", "fitting", "annealing")


@contextmanager
def lending(workers: WorkerPool | None, turns: Turns) -> Iterator[None]:
    """Keep the workers at work on the tree of ``turns``. Nobody is waited for at the end."""
    if workers is None:
        yield
        return
    lender = _Lender(workers, turns)
    threading.Thread(target=lender.watch, daemon=True).start()
    try:
        yield
    finally:
        with lender.lock:
            lender.ended.set()


class _Lender:
    """Has a thread for each member, which does little but wait for it."""

    def __init__(self, workers: WorkerPool, turns: Turns) -> None:
        self.workers, self.turns, self.tree = workers, turns, turns.tree
        self.referee, self.run = turns.referee, turns.run
        self.ended, self.lock = threading.Event(), threading.Lock()
        self._busy: set[Worker] = set()
        self._losses: Counter[Worker] = Counter()

    def watch(self) -> None:
        seeds = count(self.referee.seed + 1)
        while not self.ended.wait(WATCH_SECONDS):
            for member in set(self.workers.members()) - self._busy:
                if self._losses[member] < ATTEMPTS:
                    self._busy.add(member)
                    arguments = member, next(seeds) % 2**31
                    threading.Thread(target=self._employ, args=arguments, daemon=True).start()

    def _employ(self, member: Worker, seed: int) -> None:
        referee, details = self.referee, self.run.details
        outbox: deque[CutRows] = deque(maxlen=CUTS_PER_JOB)
        try:
            self._ask(member, setup := self._setup(seed))
            with self.lock:
                referee.colleagues = [*referee.colleagues, outbox]
                details["workers"] = details.get("workers", 1) + 1
            self._keep_busy(member, setup.search, outbox)
        except Lost as error:
            self._losses[member] += 1
            if not self.ended.is_set() and not self.run.over:
                details["workers_lost"] = details.get("workers_lost", 0) + 1
                cause = f"a worker was lost, and its nodes are searched again: {error}"
                warnings.warn(cause, RuntimeWarning, stacklevel=1)
        finally:
            self.tree.check_in(member)
            with self.lock:
                referee.colleagues = [each for each in referee.colleagues if each is not outbox]
            self._busy.discard(member)

    def _setup(self, seed: int) -> Setup:
        """A user's own generators stay in this process, and their cuts travel like all others."""
        run, referee = self.run, self.referee
        named = tuple(each for each in run.settings.cuts if not callable(each))
        settings = Settings(cuts=named, gap=run.settings.gap, seed=seed)
        model = referee.model.typical_cost, referee.matrix.fingerprint()
        return Setup(uuid.uuid4().hex, problem_to_document(run.problem), settings, *model)

    def _keep_busy(self, member: Worker, search: str, outbox: deque[CutRows]) -> None:
        """Divide the member's time between the tree and the designs as this process does."""
        run, tree, turns = self.run, self.tree, self.turns
        loan, ahead, has_pool = 1, 0.0, False
        while not self.ended.is_set() and not run.over:
            shares = turns.shares
            designs = {name: shares[name] for name in DESIGN_TURNS if name in shares}
            proof = shares.get("tree", 0.0) + shares.get("choices", 0.0)
            nodes = []
            if proof and (ahead <= 0 or not designs):
                nodes = tree.check_out(member, loan, self.referee.cutoff, len(self._busy) + 1)
            if not nodes and (not designs or ahead < 0 < proof > 0.5):
                time.sleep(0.005)
                continue
            cuts = newest(outbox)
            if not has_pool:
                cuts, has_pool = [self.referee.relaxation.cuts], "root" not in shares
            seconds = min(SECONDS_PER_WORKER * (len(self._busy) + 1), LONGEST_JOB)
            job = Job(
                search,
                seconds,
                min(JOB_LIMIT, run.budget.remaining),
                pack(nodes, Box._fields) if nodes else None,
                tree.full,
                designs,
                turns.guide,
                cuts,
                replace(self.referee.best),
                run.incumbent,
                run.bound,
            )
            started = time.perf_counter()
            self._book(member, self._ask(member, job), outbox)
            spent, other = time.perf_counter() - started, sum(designs.values())
            ahead = max(ahead + spent * (other if nodes else -proof), -LONGEST_JOB)
            if nodes:  # enough to fill a job, and few enough that the best ones are searched
                loan = 2 * len(nodes) if spent < seconds else max(1, 3 * len(nodes) // 4)

    def _ask(self, member: Worker, request: Setup | Job) -> Report:
        holds_nodes = isinstance(request, Job) and request.nodes is not None
        reply = self.workers.ask(member, request, *[2 * JOB_LIMIT] * holds_nodes)
        if isinstance(reply, str):
            raise Lost(reply)
        return reply

    def _book(self, member: Worker, report: Report, outbox: deque[CutRows]) -> None:
        run, referee = self.run, self.referee
        nodes = report.nodes and unpack(report.nodes, Box)
        with self.lock:
            if self.ended.is_set():
                return
            if design := report.design:
                run.offer_later(design[0], lambda: design[1])
            referee.best.adopt(report.best)
            for inbox in (referee.inbox, *referee.colleagues):
                if inbox is not outbox:
                    inbox.extend(report.cuts)
            run.cuts.update(report.cut_counts)
            run.nodes += report.searched
            if nodes:
                self.tree.check_in(member, nodes)
                referee.report(self.tree.bound(referee.cutoff))
