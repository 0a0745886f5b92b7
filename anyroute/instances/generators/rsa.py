"""Random requests as in section 4.3 of Zhang and Zhu (2014)."""

from dataclasses import replace
from typing import Any, Literal

import numpy as np

from anyroute.arrays import Floats
from anyroute.errors import InputError
from anyroute.instances.builtin import builtin_network
from anyroute.instances.generators.sampling import Replicas, check_share, choose_replicas
from anyroute.instances.limits import MAX_ITEMS
from anyroute.instances.network import Demand, LinkRule, Network
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.problem import PAPER_PATHS
from anyroute.instances.rsa.sizes import Size, draw_sizes, sizes_of

# The request counts of the paper's Tables 3 and 4, on NSFNET.
PRESETS = {f"nsfnet-{count}": count for count in (5, 10, 15, 1000)}

DEFAULT_REQUESTS = 100
MAX_REQUESTS = MAX_ITEMS["demands"]


def generate(
    topology: Network | None,
    preset: str | None,
    seed: int,
    *,
    requests: int | None = None,
    replicas: Replicas | None = None,
    anycast: float = 1.0,
    size: Size | None = None,
    guard: int = 1,
    slots: int | Literal["capacity"] | None = None,
    links: LinkRule | None = None,
    paths: int | Literal["all"] = PAPER_PATHS,
    path_order: Literal["length", "hops"] = "length",
    servers: float | tuple[float, ...] | None = None,
    alpha: float = 1.0,
    modulation: Any = None,
    objective: Literal["highest_slot", "blocked"] = "highest_slot",
    occupied: Any = (),
) -> RSA:
    """Anycast requests start at nodes without a data centre; unicast ones join any two nodes.

    ``size`` is a range or a list of volumes: 1-8 slots, or 25-100 Gb/s with a modulation.
    A topology without data centres gets them at a third of its nodes.
    """
    network = topology or builtin_network("nsfnet")
    count = PRESETS.get(preset or "", DEFAULT_REQUESTS) if requests is None else requests
    if not 1 <= count <= MAX_REQUESTS:
        raise InputError(f"requests must be from 1 to {MAX_REQUESTS:,}, not {count}")
    check_share(anycast)
    rng = np.random.default_rng(seed)
    if replicas is None:
        replicas = network.replicas or (max(1, len(network.nodes) // 3) if anycast else 0)
    centres = choose_replicas(network, replicas, rng)
    in_gbps = modulation is not None and str(modulation).lower() != "none"
    sizes = sizes_of(("25-100" if in_gbps else "1-8") if size is None else size)
    network = replace(network, replicas=centres, demands=())
    demands = _draw_requests(network, count, round(anycast * count), sizes, rng)
    return RSA(
        replace(network, demands=demands),
        guard,
        slots,
        links,
        paths,
        path_order,
        servers,
        alpha,
        modulation,
        occupied,
        objective,
    )


def _draw_requests(
    network: Network, count: int, anycast: int, sizes: Floats, rng: np.random.Generator
) -> tuple[Demand, ...]:
    names = [node.id for node in network.nodes]
    clients = [name for name in names if name not in network.replicas]
    if anycast and not (clients and network.replicas):
        raise InputError("anycast requests need a data centre, and a node without one")
    if anycast < count and len(names) < 2:
        raise InputError("unicast requests need at least two nodes")
    volumes = draw_sizes(sizes, count, rng).tolist()
    ends: list[tuple[str, str | None]] = [
        (clients[rng.integers(len(clients))], None) for _ in range(anycast)
    ]
    for _ in range(count - anycast):
        source, target = rng.choice(len(names), 2, replace=False)
        ends.append((names[source], names[target]))
    return tuple(
        Demand(f"R{number}", source, target, float(volume))
        for number, ((source, target), volume) in enumerate(zip(ends, volumes, strict=True), 1)
    )
