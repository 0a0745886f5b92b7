"""Checks a spectrum assignment against the problem alone."""

import math
from collections import defaultdict
from collections.abc import Iterator
from numbers import Integral

from anyroute.instances.network import Demand
from anyroute.instances.rsa import RSA
from anyroute.solutions import Verdict
from anyroute.solutions.routes import Channel, Violation, walk
from anyroute.solutions.rsa.solution import Lightpath, RSASolution
from anyroute.tolerance import fits


def verify(problem: RSA, solution: RSASolution) -> Verdict:
    """The cost is the highest slot that a lightpath or its guard band takes.

    Where requests may be blocked, it is the volume of those without a lightpath.
    """
    by_demand: dict[str, list[Lightpath]] = defaultdict(list)
    for lightpath in solution.lightpaths:
        by_demand[lightpath.demand].append(lightpath)
    on_channel: dict[Channel, list[Lightpath]] = defaultdict(list)
    servers: dict[str, float] = defaultdict(float)
    violations = []
    highest, blocked = 0, []
    for demand in problem.requests:
        if problem.may_block and demand.id not in by_demand:
            blocked.append(demand.volume)
            continue
        try:
            lightpath = _check_one_block(demand, by_demand.pop(demand.id, []))
            channels = _check_path(problem, demand, lightpath)
            if channels:
                _check_width(problem, demand, lightpath)
                highest = max(highest, lightpath.first_slot + lightpath.slots + problem.guard - 1)
        except Violation as violation:
            violations.append(str(violation))
            continue
        for channel in channels:
            on_channel[channel].append(lightpath)
        if demand.anycast:
            servers[lightpath.target] += problem.alpha * demand.volume
    violations += [f"a lightpath serves {name!r}, which is no request" for name in by_demand]
    for (link, _), lightpaths in on_channel.items():
        violations += _check_spectrum(problem, link, lightpaths)
    violations += _check_occupied(problem, on_channel)
    violations += [
        f"data centre {name!r} needs {used:.10g} servers and has {problem.data_centres[name]:.10g}"
        for name, used in servers.items()
        if not fits(used, problem.data_centres[name])
    ]
    return Verdict(math.fsum(blocked) if problem.may_block else float(highest), tuple(violations))


def _check_one_block(demand: Demand, lightpaths: list[Lightpath]) -> Lightpath:
    """Contiguity: a request may not be spread over several blocks."""
    if not lightpaths:
        raise Violation(f"demand {demand.id!r} has no lightpath")
    if len(lightpaths) > 1:
        raise Violation(
            f"demand {demand.id!r} has {len(lightpaths)} blocks of slots; it needs one contiguous "
            "block that is the same on every link"
        )
    return lightpaths[0]


def _check_path(problem: RSA, demand: Demand, lightpath: Lightpath) -> list[Channel]:
    """Continuity: the one block runs over an unbroken path between the right ends."""
    owner, network = f"demand {demand.id!r}", problem.network
    if lightpath.source != demand.source:
        raise Violation(f"{owner} starts at node {lightpath.source!r}, not at {demand.source!r}")
    if lightpath.target not in (network.replicas_of(demand) if demand.anycast else [demand.target]):
        raise Violation(f"{owner} may not end at node {lightpath.target!r}")
    ends = lightpath.source, lightpath.target
    _, channels = walk(network, problem.link_rule, *ends, lightpath.links, owner)
    if demand.max_hops is not None and len(channels) > demand.max_hops:
        raise Violation(f"{owner} takes {len(channels)} hops, and its limit is {demand.max_hops}")
    return channels


def _check_width(problem: RSA, demand: Demand, lightpath: Lightpath) -> None:
    owner, network = f"demand {demand.id!r}", problem.network
    for name, value in (("first slot", lightpath.first_slot), ("slots", lightpath.slots)):
        if not isinstance(value, Integral) or not 1 <= value < 2**53:
            raise Violation(f"{owner}: the {name} must be a whole number from 1, not {value!r}")
    most = float(lightpath.slots)
    if problem.formats or lightpath.modulation is not None:
        links = (network.links[network.link_index[name]] for name in lightpath.links)
        length = math.fsum(link.length or 0.0 for link in links)
        named = [each for each in problem.formats if each.name == lightpath.modulation]
        if not named:
            raise Violation(f"{owner} uses the unknown modulation {lightpath.modulation!r}")
        usable = [each for each in named if fits(length, each.reach or math.inf)]
        if not usable:
            raise Violation(f"{owner}: {lightpath.modulation} does not reach {length:g} km")
        most = max(lightpath.slots // (each.slots or 1) * each.rate for each in usable)
    if not fits(demand.volume, most):
        carried = f"{lightpath.slots} slot(s) carry {most:g}"
        raise Violation(f"{owner} needs {demand.volume:g}, and its {carried}")


def _check_occupied(problem: RSA, on_channel: dict[Channel, list[Lightpath]]) -> Iterator[str]:
    network = problem.network
    for block in problem.occupied:
        link = network.links[network.link_index[block.link]]
        for forward, tail in ((True, link.source), (False, link.target)):
            if problem.link_rule == "bidirected" and block.source not in (None, tail):
                continue
            for each in on_channel.get((link.id, forward), ()):
                slot = max(each.first_slot, block.first_slot)
                if slot <= min(each.first_slot + each.slots + problem.guard - 1, block.last_slot):
                    where = f"slot {slot} of link {link.id!r}"
                    yield f"demand {each.demand!r} takes the occupied {where}"


def _check_spectrum(problem: RSA, link: str, lightpaths: list[Lightpath]) -> Iterator[str]:
    """Overlap, guard bands and the slot limit on one fibre."""
    below, end = "", 0
    for each in sorted(lightpaths, key=lambda lightpath: lightpath.first_slot):
        pair = f"demands {below!r} and {each.demand!r}"
        if each.first_slot <= end:
            yield f"{pair} overlap in slot {each.first_slot} of link {link!r}"
        elif end and each.first_slot <= end + problem.guard:
            yield f"{pair} lack a guard band of {problem.guard} slot(s) on link {link!r}"
        if each.first_slot + each.slots - 1 > end:
            below, end = each.demand, each.first_slot + each.slots - 1
    limit = problem.slot_limits[problem.network.link_index[link]]
    if end + problem.guard > limit:
        yield f"demand {below!r} needs slot {end + problem.guard} of link {link!r}, of {limit:g}"
