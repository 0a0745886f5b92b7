"""Does the table's runs for as long as it may, in the worker processes of studies."""

import math
import time
from collections.abc import Callable, Collection, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from anyroute.benchmarks.pools import local_pool
from anyroute.benchmarks.sndlib.attempt import DESIGNS, Attempt
from anyroute.benchmarks.sndlib.designs import design_path, official_network
from anyroute.benchmarks.sndlib.evidence import Evidence
from anyroute.benchmarks.sndlib.schedule import Schedule, Wish
from anyroute.benchmarks.sndlib.siblings import network_name
from anyroute.benchmarks.sndlib.worth import Policy
from anyroute.benchmarks.store import Store, saved_runs
from anyroute.benchmarks.task import RunRecord, Task, check
from anyroute.files import exclusively
from anyroute.instances.design import Design
from anyroute.instances.network import Network
from anyroute.interrupts import stoppable


@dataclass(frozen=True)
class Campaign:
    """Runs on the problems ``names``, into the folder ``out``. Memory is in GB for each run.

    This call has ``seconds`` of wall time. All runs in the folder, earlier ones too, have
    ``core_seconds`` together, and none has more than ``longest``. ``parameters`` tune the solver.
    """

    names: Collection[str]
    out: Path
    revision: str
    seconds: float = math.inf
    core_seconds: float = math.inf
    jobs: int = 1
    memory_limit: float = 6.0
    longest: float = math.inf
    certificates: bool = False
    policy: Policy = Policy()  # noqa: RUF009
    parameters: Mapping[str, Any] = field(default_factory=dict)


@stoppable()
def conduct(campaign: Campaign, known: Evidence, report: Callable[[RunRecord], object]) -> Schedule:
    """Go on from the runs in the folder. No run starts whose limit would pass either budget.

    Ctrl-C or a kill loses only the runs that are under way.
    """
    deadline, store = time.monotonic() + campaign.seconds, Store(campaign.out)
    wanted = dict.fromkeys(map(network_name, campaign.names))
    networks = {name: official_network(name) for name in wanted}
    schedule = Schedule(campaign.names, known, campaign.policy, certificates=campaign.certificates)
    if networks:
        check(Task(Design(next(iter(networks.values()))), parameters=campaign.parameters))
    unspent = campaign.core_seconds
    running: dict[Future[RunRecord], tuple[Wish, float]] = {}
    with exclusively(campaign.out / "table"), local_pool(campaign.jobs) as pool:
        for record in saved_runs(campaign.out):
            if "certifies" in record:  # a study's run has kept no design
                schedule.note(_without_lost_design(record, campaign.out))
                unspent -= record["wall_seconds"]
        try:
            while True:
                busy = [wish.problem for wish, _ in running.values()]
                promised = sum(wish.time_limit for wish, _ in running.values())
                left = min(deadline - time.monotonic(), unspent - promised, campaign.longest)
                if len(running) < campaign.jobs and (wish := schedule.next(left, busy)):
                    attempt = _attempt(wish, networks[network_name(wish.problem)], campaign)
                    running[pool.submit(attempt)] = wish, time.monotonic()
                    continue
                if not running:
                    break
                for future in wait(running, timeout=1.0, return_when=FIRST_COMPLETED).done:
                    wish, started = running.pop(future)
                    record = future.result() | _labels(wish, campaign)
                    record["wall_seconds"] = time.monotonic() - started
                    unspent -= record["wall_seconds"]
                    store.save_as(_key(wish), record)
                    schedule.note(record)
                    report(record)
        except KeyboardInterrupt:
            pass
    return schedule


def _without_lost_design(record: RunRecord, out: Path) -> RunRecord:
    """A power cut may leave a run's record without its design, which is then sought again."""
    path = design_path(out / DESIGNS, record["instance"], record.get("design_file"))
    if not (path.is_file() and path.stat().st_size):
        record.pop("design_file", None)
    return record


def _attempt(wish: Wish, network: Network, campaign: Campaign) -> Attempt:
    out = campaign.out.resolve()
    return Attempt(
        Design(network, wish.problem),
        time_limit=wish.time_limit,
        gap=wish.gap,
        seed=wish.seed,
        parameters=campaign.parameters,
        memory_limit=campaign.memory_limit,
        certificate=out / "certificates" / f"{wish.problem}.gz" if wish.certifies else None,
        goal=wish.goal,
        designs=out / DESIGNS,
    )


def _labels(wish: Wish, campaign: Campaign) -> RunRecord:
    """What the schedule needs of a run that has failed, too."""
    asked = {key: getattr(wish, key) for key in ("time_limit", "seed", "certifies", "was_settled")}
    return asked | {"instance": wish.problem, "revision": campaign.revision}


def _key(wish: Wish) -> str:
    return f"{wish.problem}.{'certificate' if wish.certifies else wish.seed}"
