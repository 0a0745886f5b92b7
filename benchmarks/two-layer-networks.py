"""Two-layer design over all paths on SNDlib's networks, with a price list that allows "no link".

    python benchmarks/two-layer-networks.py [SECONDS [NETWORK ...]]

Each network is both layers. It is read from ANYROUTE_DATA. NETWORK-unscaled keeps its volumes.
"""

import math
import os
import sys
from dataclasses import replace
from pathlib import Path

import anyroute as ar

TYPES = {0: 0, 100: 10, 200: 17, 400: 28, 800: 50}
PRICES = (*(ar.Price("upper", *each) for each in TYPES.items()), ar.Price("lower", 80, 20, 0.05))
NETWORKS = (
    "nobel-germany",
    "janos-us",
    "norway",
    "sun",
    "nobel-eu",
    "india35",
    "cost266",
    "janos-us-ca",
    "giul39",
    "pioro40",
    "giul39-unscaled",
)
# More traffic than this for each node is scaled down to it, since the largest type is only 800.
TRAFFIC_PER_NODE = 100
# For networks whose coordinates are not geographic.
MEAN_KM = 300


def problem_of(name: str) -> ar.TwoLayer:
    stem = name.removesuffix("-unscaled")
    network = ar.read(Path(os.environ["ANYROUTE_DATA"], "sndlib", "native", f"{stem}.txt"))
    if not network.has_lengths:
        place = {node.id: (node.x or 0.0, node.y or 0.0) for node in network.nodes}
        spans = [math.dist(place[link.source], place[link.target]) for link in network.links]
        km = [round(MEAN_KM * span * len(spans) / sum(spans)) for span in spans]
        links = [replace(link, length=each) for link, each in zip(network.links, km, strict=True)]
        network = replace(network, links=tuple(links))
    total = sum(demand.volume for demand in network.demands)
    scale = min(1.0, TRAFFIC_PER_NODE * len(network.nodes) / total) if stem == name else 1.0
    demands = tuple(replace(each, volume=scale * each.volume) for each in network.demands)
    return ar.TwoLayer(replace(network, demands=demands), None, PRICES, None, "all", "all")


def main() -> None:
    seconds = float(sys.argv[1]) if len(sys.argv) > 1 else 60.0
    print("| Network | Nodes | Links | Demands | Cost | Bound | Gap | Seconds |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    for name in sys.argv[2:] or NETWORKS:
        problem = problem_of(name)
        result, network = ar.solve(problem, time_limit=seconds), problem.network
        sizes = f"{len(network.nodes)} | {len(network.links)} | {len(network.demands)}"
        figures = f"{result.objective:.0f} | {result.bound:.0f} | {100 * (result.gap or 0):.1f} %"
        print(f"| {name} | {sizes} | {figures} | {result.seconds:.0f} |", flush=True)


if __name__ == "__main__":
    main()
