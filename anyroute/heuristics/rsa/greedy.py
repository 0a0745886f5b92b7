"""What the paper's heuristics share: the widest request first, and first fit."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

from anyroute.heuristics import Search
from anyroute.heuristics.rsa.spectrum import Spectrum
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.options import Group, Option, Requests
from anyroute.solutions.rsa import RSASolution
from anyroute.solutions.rsa.plans import solution_of
from anyroute.tolerance import fits


class Usage:
    """The spectrum and the servers that the requests placed so far take."""

    def __init__(self, problem: RSA) -> None:
        self.spectrum = Spectrum(problem.graph.resource_count)
        self.servers: dict[int | None, float] = defaultdict(float)
        self.highest_slot = 0


Preference = Callable[[Group, Usage], Iterable[Option]]


def place_in_turn(requests: Requests, search: Search, prefer: Preference) -> RSASolution | None:
    """Give each request the first option in its order of preference that has room."""
    problem = requests.problem
    usage = Usage(problem)
    capacity: dict[int | None, float] = {None: math.inf, **requests.servers}  # type: ignore[dict-item]
    demands, groups = problem.requests, requests.group_of
    placed = {}
    # A request at a data centre has no choice, so its servers are set aside first.
    local = [any(not each.width and not each.lost for each in group.options) for group in groups]
    for request in sorted(range(len(demands)), key=lambda r: (not local[r], -demands[r].volume)):
        if search.budget.expired:
            return None
        group = groups[request]
        for option in sorted(prefer(group, usage), key=lambda each: each.lost):
            centre = option.path.replica
            start = usage.spectrum.first_fit(option.path, option.width)
            needed = usage.servers[centre] + group.servers
            if start is not None and fits(needed, capacity[centre]):
                break
        else:
            search.details["message"] = f"no room was left for demand {demands[request].id!r}"
            return None
        usage.spectrum.take(option.path, start, option.width)
        usage.servers[centre] = needed
        usage.highest_slot = max(usage.highest_slot, start + option.width)
        placed[request] = option, start
    return solution_of(problem, [placed[request] for request in range(len(demands))])
