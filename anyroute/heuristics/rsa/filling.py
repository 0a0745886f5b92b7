"""Completes a partial plan by first fit, and blocks the requests that find no place."""

from anyroute.heuristics.rsa.greedy import Usage
from anyroute.instances.rsa.options import Option, Requests, SpectrumPlan
from anyroute.tolerance import fits


def filled(requests: Requests, placed: dict[int, tuple[Option, int]]) -> SpectrumPlan:
    """Those that carry the most for their slots come first, each on its smallest option."""
    usage, groups, plan = Usage(requests.problem), requests.group_of, dict(placed)

    def take(request: int, option: Option, start: int) -> None:
        usage.spectrum.take(option.path, start, option.width)
        usage.servers[option.path.replica] += groups[request].servers
        plan[request] = option, start

    def worth(request: int) -> float:
        *paths, blocked = groups[request].options
        return blocked.lost / (min(map(area, paths), default=0) or 1e-9)

    for request, (option, start) in placed.items():
        take(request, option, start)
    for request in sorted(set(range(len(groups))) - set(placed), key=worth, reverse=True):
        for option in sorted(groups[request].options, key=lambda each: (each.lost, area(each))):
            centre, at = option.path.replica, usage.spectrum.first_fit(option.path, option.width)
            needed = usage.servers[centre] + groups[request].servers
            if at is not None and (centre is None or fits(needed, requests.servers[centre])):
                take(request, option, at)
                break
    return [plan[request] for request in range(len(groups))]


def area(option: Option) -> int:
    return option.width * len(option.path.arcs)
