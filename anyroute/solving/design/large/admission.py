"""Which problems count as large, and which are too large. This loads no kernel."""

from dataclasses import dataclass

from anyroute.errors import InputError
from anyroute.instances.design import Design
from anyroute.instances.design.legs import list_legs
from anyroute.solving.design.features import MASTER_FEATURES
from anyroute.solving.mip.parameters import Count, Share, Work
from anyroute.solving.mip.plugins import Plugin

# Each demand has one path of its whole volume in each state, and all states weigh the same.
LARGE_FEATURES = MASTER_FEATURES - {
    "anycast",
    "dedicated_protection",
    "scenario",
    "protect",
    "failure_utilisation",
    "max_length",
}

# What stays within 4 GB: tables by pairs of nodes, by states and demands, and by states and links.
MAX_NODES = 4000
MAX_STATE_DEMANDS = 100_000_000
MAX_STATE_LINKS = 10_000_000


@dataclass(frozen=True)
class LargeParameters:
    """A network is large from so many ``nodes``, or from this ``size`` if failures are rerouted.

    The size is states times (demands times nodes, plus the links on all listed paths).
    """

    nodes: Count = 200
    size: Count = 8_000_000
    shared_size: Count = 80_000_000  # for shared protection on lists, where the master does better
    stall_gain: Share = (
        0.03  # another method takes over if doubling the work closes less of the gap...
    )
    least_work: Work = 2.0  # ...and there has been so much


class LargeNetworks(Plugin):
    """The stage in which the plug-ins for large networks run, before the branch and cut."""

    name = "large"
    role = "decomposition"
    supports = LARGE_FEATURES
    Parameters = LargeParameters


def is_large(problem: Design, parameters: LargeParameters) -> bool:
    legs, nodes = list_legs(problem), problem.graph.node_count
    if not legs or nodes > MAX_NODES or any(leg.source == leg.target for leg in legs):
        return False
    if nodes >= parameters.nodes or not problem.rules.reroutes:
        return nodes >= parameters.nodes
    listed = sum(len(path) for leg in legs for path in leg.paths or ())
    shared = problem.rules.survivability == "shared" and listed
    size = _failure_count(problem) * (len(legs) * nodes + listed)
    return size >= (parameters.shared_size if shared else parameters.size)


def check_size(problem: Design) -> None:
    """Refuse a problem whose failures could be neither routed nor verified in reasonable memory."""
    failures = _failure_count(problem) if problem.rules.reroutes else 0
    demands = sum(len(matrix.demands) for matrix in problem.matrices)
    for what, count, limit in (
        ("demands", demands, MAX_STATE_DEMANDS),
        ("links", len(problem.network.links), MAX_STATE_LINKS),
    ):
        if failures * count > limit:
            raise InputError(
                f"{problem.network.name} has {failures:,} failures and {count:,} {what}, and with "
                f"rerouting their product may be at most {limit:,}; merge nodes or demands, or "
                "name the failures that matter with --failures none --risk-groups FILE"
            )


def _failure_count(problem: Design) -> int:
    network = problem.network
    counts = {"links": len(network.links), "nodes": len(network.nodes)}
    return sum(counts[kind] for kind in problem.failing) + len(problem.risk_groups)
