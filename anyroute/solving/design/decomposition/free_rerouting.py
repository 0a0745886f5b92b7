"""A bound for rules that the master cannot take: the optimum with split, freely rerouted flow."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace

from anyroute.budget import OutOfTime, within
from anyroute.solving.design.features import MASTER_FEATURES, PARTIAL_ON_FIXED_PATHS, features_of
from anyroute.solving.design.tuning import Tuning
from anyroute.solving.mip.parameters import Share
from anyroute.solving.mip.plugins import Plugin
from anyroute.solving.run import Run, SubRun


@dataclass(frozen=True)
class FreeReroutingParameters:
    share: Share = 0.4  # of the time left


class FreeRerouting(Plugin):
    """What survives a failure on fixed paths or backups is also a split routing of that state."""

    name = "free-rerouting"
    role = "bounding"
    supports = MASTER_FEATURES | {PARTIAL_ON_FIXED_PATHS, "place_replicas"}
    requires = frozenset({PARTIAL_ON_FIXED_PATHS})
    Parameters = FreeReroutingParameters


def bound_by_free_rerouting(run: Run, strategy: Callable[[Run], None]) -> None:
    """A user's own code expects the problem as it was posed."""
    settings, tuning = run.settings, Tuning(run.settings.tuning)
    if run.has_own_cuts or settings.plugins or run.over:
        return
    if not tuning.admits(FreeRerouting, features_of(run.problem)):
        return
    rules = replace(run.problem.rules, routing="continuous", survivability="unrestricted")
    budget = run.budget.part(tuning.of(FreeRerouting.name, FreeReroutingParameters).share)
    part = SubRun(run, run.problem.under(rules), settings, budget)
    recorded = run.statistics.record(FreeRerouting.name, FreeRerouting.role)
    with run.phase("bound"), recorded, within(budget), suppress(OutOfTime):
        strategy(part)
    run.raise_bound(part.bound)
    part.hand_over_counts()
