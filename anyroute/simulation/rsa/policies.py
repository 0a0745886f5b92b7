"""The built-in policies in plain Python: their definitions, and examples for one's own.

A policy allocates lightpaths for a request. If they do not carry its whole volume, they are
rolled back and the request is blocked; the policy may return the cause. The simulator runs
compiled twins of these functions, which the tests hold to the same decisions.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from anyroute.heuristics.rsa.balanced import METRICS
from anyroute.instances.rsa.options import runs_of
from anyroute.simulation.rsa.state import NetworkState, Path, Request

Policy = Callable[[Request, NetworkState], str | None]

SPLITTING = ("multi", "multi-fit")


def sp(request: Request, network: NetworkState) -> str | None:
    """The shortest path to the least-used data centre (Algorithm 1)."""
    return _try_whole(network, min(request.paths, key=network.used_servers), request.volume)


def balanced(request: Request, network: NetworkState, metric: str) -> str | None:
    """The path with the largest metric, and no second try (Algorithm 2)."""
    path = max(request.paths, key=partial(_value, network, metric))
    return _try_whole(network, path, request.volume)


def ksp_ff(request: Request, network: NetworkState) -> str | None:
    """The shortest path that has room, and first fit."""
    for path in request.paths:
        if _try_whole(network, path, request.volume) is None:
            return None
    return cause_of_blocking(request, network, request.volume)


def ksp_fit(request: Request, network: NetworkState, rule: str) -> str | None:
    """The shortest path that has room, and on it the block that the ``rule`` takes."""
    for path in _with_room(request, network):
        slots = path.slots_for(request.volume)
        gaps = [gap for gap in network.gaps(path) if gap[1] >= slots] if path.hops else [(1, slots)]
        if rule == "last":
            first_slot = gaps[-1][0] + gaps[-1][1] - slots
        elif rule == "best":
            first_slot = min(gaps, key=lambda gap: gap[1])[0]
        elif rule == "exact":
            first_slot = min(gaps, key=lambda gap: gap[1] > slots)[0]
        else:
            starts = _starts(network, path, request.volume)
            first_slot = starts[int(request.draw * len(starts))]
        network.allocate(path, first_slot, request.volume)
        return None
    return cause_of_blocking(request, network, request.volume)


def ff_ksp(request: Request, network: NetworkState) -> str | None:
    """The lowest block that any path has."""
    if not (paths := _with_room(request, network)):
        return cause_of_blocking(request, network, request.volume)
    path = min(paths, key=lambda each: network.first_fit(each, request.volume) or 0)
    return _try_whole(network, path, request.volume)


def mscl(request: Request, network: NetworkState) -> str | None:
    """The path and block with the least loss of slot-continuity capacity (Almeida et al. 2013).

    A path's capacity is its number of free blocks, of all the widths that requests may take there.
    """
    layout, choices = network._layout, []
    for path in _with_room(request, network):
        own, width = set(path._fibres.resources), path.slots_for(request.volume) + network.guard
        gaps = [
            (low, high, size)
            for _, _, rival in layout.rivals()
            if not own.isdisjoint(rival.resources)
            for low, high in runs_of(~network._spectrum.taken(rival) & (1 << int(rival.limit)) - 1)
            for size in layout.widths(rival)
        ]
        low, high, size = np.array(gaps, dtype=int).reshape(-1, 3).T
        starts = np.array(_starts(network, path, request.volume))[:, None]
        # The blocks of each size within each gap that the new one would overlap.
        first, last = (
            np.maximum(low, starts - size + 1),
            np.minimum(high - size + 1, starts + width - 1),
        )
        lost = (last - first + 1).clip(min=0).sum(axis=1)
        choices.append((lost.min(), path, starts[lost.argmin(), 0]))
    if not choices:
        return cause_of_blocking(request, network, request.volume)
    _, path, start = min(choices, key=lambda choice: choice[0])
    network.allocate(path, start, request.volume)
    return None


def multi(request: Request, network: NetworkState, granularity: int = 1) -> str | None:
    """Algorithm 3: fill the largest gap of the best path by metric 4, again and again."""
    volume = request.volume
    while True:
        path = max(request.paths, key=partial(_value, network, "bl4"))
        first_slot, slots = _largest_gap(network, path)
        if slots < granularity:
            least = min(volume, granularity * path.rate)
            return "path" if network.has_servers(path, least) else "combined"
        whole = slots >= path.slots_for(volume)
        part = volume if whole else slots * path.rate
        if not network.has_servers(path, part):
            return "dc"
        network.allocate(path, first_slot, part)
        if whole:
            return None
        volume -= part
        if path.slots_for(volume) < granularity:
            return "path"


def multi_fit(request: Request, network: NetworkState, granularity: int = 1) -> str | None:
    """Split only what fits on no path, and never leave a remainder below the granularity.

    What fits goes on the best path that has room, by metric 1. Otherwise the largest part that
    any path and its data centre can take is split off.
    """
    volume = request.volume

    def fits(path: Path) -> bool:
        return network.has_servers(path, volume) and network.first_fit(path, volume) is not None

    def largest_part(path: Path) -> int:
        slots = min(_largest_gap(network, path)[1], path.slots_for(volume) - granularity)
        return int(min(slots, network.servable(path) / path.rate))

    while not (roomy := list(filter(fits, request.paths))):
        path = max(request.paths, key=largest_part)
        slots = largest_part(path)
        if slots < granularity or _try_whole(network, path, slots * path.rate):
            return cause_of_blocking(request, network, volume)
        volume -= slots * path.rate
    return _try_whole(network, max(roomy, key=partial(_value, network, "bl1")), volume)


def cause_of_blocking(request: Request, network: NetworkState, volume: float) -> str:
    """``dc`` if a path with room lacks servers; else ``path``, or ``combined`` if all lack them."""
    lacking = [path for path in request.paths if not network.has_servers(path, volume)]
    if any(network.first_fit(path, volume) is not None for path in lacking):
        return "dc"
    return "path" if len(lacking) < len(request.paths) else "combined"


def _with_room(request: Request, network: NetworkState) -> list[Path]:
    volume = request.volume
    served = (path for path in request.paths if network.has_servers(path, volume))
    return [path for path in served if network.first_fit(path, volume) is not None]


def _starts(network: NetworkState, path: Path, volume: float) -> list[int]:
    slots = path.slots_for(volume)
    gaps = network.gaps(path) if path.hops else [(1, slots)]
    return [start for first, size in gaps for start in range(first, first + size - slots + 1)]


def _try_whole(network: NetworkState, path: Path, volume: float) -> str | None:
    first_slot = network.first_fit(path, volume)
    if not network.has_servers(path, volume):
        return "combined" if first_slot is None else "dc"
    if first_slot is None:
        return "path"
    network.allocate(path, first_slot, volume)
    return None


def _value(network: NetworkState, metric: str, path: Path) -> float:
    return METRICS[metric](network.free_slots(path), network.free_servers(path), max(1, path.hops))


def _largest_gap(network: NetworkState, path: Path) -> tuple[int, int]:
    return max(network.gaps(path), key=lambda gap: gap[1], default=(0, 0))


POLICIES: dict[str, Callable[..., str | None]] = {
    "sp": sp,
    **{name: partial(balanced, metric=name) for name in METRICS},
    "multi": multi,
    "multi-fit": multi_fit,
    "ksp-ff": ksp_ff,
    "ff-ksp": ff_ksp,
    **{f"ksp-{r}-fit": partial(ksp_fit, rule=r) for r in ("last", "best", "exact", "random")},
    "mscl": mscl,
}
