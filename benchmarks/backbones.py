"""Random backbones: python benchmarks/backbones.py NODES DEMANDS_PER_NODE|all [SEED]

It writes links.csv and demands.csv in the current folder. The network is 2-connected, has the mean
degree 3.5, and offers modules of 100 and 400.
"""

import math
import random
import sys
from pathlib import Path


def link_rows(nodes: int, seed: int) -> list[str]:
    draw = random.Random(seed)
    place = [(draw.random() * 3000, draw.random() * 2000) for _ in range(nodes)]
    strips = 2 * max(1, round(math.sqrt(nodes / 3) / 2))

    def along_snake(node: int) -> tuple[int, float]:
        strip = int(place[node][1] / 2000 * strips)
        return strip, place[node][0] * (-1 if strip % 2 else 1)

    tour = sorted(range(nodes), key=along_snake)
    links = {tuple(sorted((tour[i], tour[i - 1]))) for i in range(nodes)}
    nearest = [sorted(range(nodes), key=lambda b: math.dist(at, place[b]))[1:7] for at in place]
    while len(links) < 1.75 * nodes:
        a = draw.randrange(nodes)
        links.add(tuple(sorted((a, draw.choice(nearest[a])))))
    rows = ["id,source,target,km,module_capacity,module_cost,module_capacity_2,module_cost_2"]
    for number, (a, b) in enumerate(sorted(links)):
        km = max(1, round(math.dist(place[a], place[b])))
        rows.append(f"L{number},N{a},N{b},{km},100,{8000 + 20 * km},400,{20000 + 45 * km}")
    return rows


def demand_rows(nodes: int, per_node: str, seed: int) -> list[str]:
    draw, every = random.Random(seed + 1), range(nodes)
    if per_node == "all":
        pairs = [(a, b) for a in every for b in range(a)]
    else:
        pairs = [(a, b) for a in every for b in draw.sample(every, int(per_node)) if a != b]
    return ["source,target,volume", *(f"N{a},N{b},{draw.randint(1, 10)}" for a, b in pairs)]


def write_backbone(folder: Path, nodes: int, per_node: str, seed: int = 1) -> None:
    if nodes < 5:
        raise SystemExit("a mean degree of 3.5 needs at least 5 nodes")
    tables = {"links": link_rows(nodes, seed), "demands": demand_rows(nodes, per_node, seed)}
    for name, rows in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(rows) + "\n", encoding="utf-8")


if __name__ == "__main__":
    write_backbone(Path(), int(sys.argv[1]), sys.argv[2], *map(int, sys.argv[3:]))
