"""Checks the certificate's design, and adds up its cost."""

from collections import defaultdict
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from .instance import Demand, Instance, State
from .values import decimal, listed, require, whole, wholes

# A load may exceed its capacity by this share, and a demand may fall short by it.
NOISE = Fraction(1, 10**9)

Flows = dict[tuple[int, int, tuple[int, ...]], Fraction]  # the volumes, by server, way and path


def covers_design(instance: Instance) -> bool:
    """Whether the checker knows every rule that a design of this problem must keep."""
    anycast = any(demand.anycast for matrix in instance.matrices for demand in matrix)
    return not instance.ignored and not (anycast and instance.survivability in "PS")


def design_cost(instance: Instance, counts: Any, next_flows: Callable[[], Any]) -> Fraction:
    """``next_flows`` reads the flows of each demand in each state, in turn."""
    require(covers_design(instance), "the checker does not know all rules of this design")
    cost, capacities = Fraction(0), []
    for link, own in zip(instance.links, listed(counts, len(instance.links)), strict=True):
        bought = list(zip(map(decimal, listed(own, len(link.modules))), link.modules, strict=True))
        modules = sum(count for count, _ in bought)
        fractional = any(count.denominator > 1 for count, _ in bought)
        require(instance.capacity_model == "L" or not fractional, "a count is no whole number")
        require(instance.capacity_model != "E" or modules <= 1, "a link has several modules")
        require(modules or not link.required, "a required link has no capacity")
        capacities.append(link.installed + sum(count * size for count, (size, _) in bought))
        cost += sum(count * price for count, (_, price) in bought)
        cost += link.fixed_cost + (link.setup_cost if modules else 0)
    peaks = [Fraction(0)] * len(capacities)
    working: list[Flows] = []
    for state in (s for s in instance.states if s.intact or instance.survivability != "P"):
        load: dict[int, Fraction] = defaultdict(Fraction)
        working, share = [] if state.intact else working, state.utilisation * (1 + NOISE)
        for number, demand in enumerate(instance.demands(state)):
            flows = _flows(instance, state, demand, next_flows(), load)
            if instance.survivability == "P":
                _check_pair(instance, demand, flows)
            else:
                _check_delivery(instance, demand, flows)
            if instance.survivability == "S" and state.intact:
                working.append(flows)
            elif instance.survivability == "S" and any(demand.volumes):
                for (server, way, path), volume in working[number].items():
                    stays = flows.get((server, way, path), 0) >= volume - NOISE * demand.volumes[0]
                    require(stays or {*path} & {*state.down}, "an intact working path is left")
        for channel, volume in load.items():
            e = channel // instance.ways
            require(volume <= capacities[e] * share, "a link is overloaded")
            peaks[e] = max(peaks[e], volume)
    return cost + sum(link.routing_cost * p for link, p in zip(instance.links, peaks, strict=True))


def _flows(
    instance: Instance, state: State, demand: Demand, record: Any, load: dict[int, Fraction]
) -> Flows:
    """Read a demand's flows, check their paths, and add them to the load."""
    flows: Flows = {}
    for server, way, amount, links in (listed(each, 4) for each in listed(record)):
        path, volume = tuple(wholes(links, None, len(instance.links) - 1)), decimal(amount)
        flow = whole(server), whole(way, 0, 1), path
        require(volume and flow not in flows, "a flow is empty, or is listed twice")
        require(server in demand.servers and (demand.anycast or not way), "a flow has wrong ends")
        channels = instance.walk(demand, demand.ends(server, way), path)
        require(channels is not None, "a path is not admissible")
        require(not {*path} & {*state.down}, "a path uses a failed link")
        require(instance.routing != "I" or not volume % demand.routing_unit, "a unit is split")
        flows[flow] = volume
        for channel in channels or ():
            load[channel] += volume
    return flows


def _check_delivery(instance: Instance, demand: Demand, flows: Flows) -> None:
    shares: dict[int, Fraction] = defaultdict(Fraction)
    for way, volume in enumerate(demand.volumes):
        own = [(server, amount) for (server, its, _), amount in flows.items() if its == way]
        routed = sum(amount for _, amount in own)
        require(not volume or volume <= routed * (1 + NOISE), "a demand is not delivered")
        require(instance.routing != "S" or len(own) <= 1, "a demand is split")
        for server, amount in own if all(demand.volumes) else ():
            shares[server] += (-1) ** way * amount / routed
    require(sum(map(abs, shares.values())) <= NOISE, "the two ways use the replicas differently")


def _check_pair(instance: Instance, demand: Demand, flows: Flows) -> None:
    """1+1 protection: two paths with the whole volume, of which no failure takes both."""
    if demand.volumes[0]:
        enough = all(demand.volumes[0] <= volume * (1 + NOISE) for volume in flows.values())
        require(len(flows) == 2 and enough, "a demand lacks its two paths")
        for down, node in instance.failures:
            spared = any({*down}.isdisjoint(path) for _, _, path in flows)
            require(spared or node in (demand.client, *demand.servers), "both paths can fail")
