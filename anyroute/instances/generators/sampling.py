"""Seeded random choices that the generators share. ``rng`` is a NumPy generator."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from anyroute.errors import InputError, unknown
from anyroute.instances.network import Link, Network, Node

# How many replicas, or which. As the annotation of an option it reads "3" and "a,b,c".
Replicas = int | str | tuple[str, ...]


def choose_replicas(
    network: Network, replicas: int | str | Sequence[str], rng: np.random.Generator
) -> tuple[str, ...]:
    """The named nodes, or a number of random ones, in the network's order.

    Text of digits alone is a count; "7," names node 7. A larger count keeps the nodes of a smaller
    one, and ``rng`` advances alike in all cases, so the rest of an instance stays the same.
    """
    order = rng.permutation(len(network.nodes))
    if isinstance(replicas, str):
        text = replicas.strip()
        names = [name.strip() for name in text.split(",") if name.strip()]
        replicas = int(text) if text.removeprefix("-").isdecimal() else names
    if isinstance(replicas, int):
        if not 0 <= replicas <= len(order):
            raise InputError(
                f"{network.name} has {len(order)} nodes, so it cannot have {replicas} replicas"
            )
        return tuple(network.nodes[node].id for node in sorted(order[:replicas]))
    for name in replicas:
        if name not in network.node_index:
            raise InputError(f"replicas: {unknown('node', name, network.node_index)}")
    return tuple(node.id for node in network.nodes if node.id in replicas)


def check_share(share: float, what: str = "the anycast share") -> None:
    if not 0 <= share <= 1:
        raise InputError(f"{what} must be from 0 to 1, not {share:g}")


def choose_pairs(
    names: Sequence[str], count: int, rng: np.random.Generator
) -> list[tuple[str, str]]:
    """Ordered pairs of different nodes. A pair repeats only when all have been used."""
    others = len(names) - 1
    if count and others < 1:
        raise InputError("unicast demands need at least two nodes")
    picks = spread(len(names) * others, count, rng)
    ends = (divmod(pick, others) for pick in picks)
    return [(names[a], names[b + (b >= a)]) for a, b in ends]


def spread(choices: int, count: int, rng: np.random.Generator) -> list[int]:
    """``count`` sorted numbers below ``choices``, each drawn as often as any other, within one."""
    if not count:
        return []
    rounds, rest = divmod(count, choices)
    picks = rng.choice(choices, rest, replace=False).tolist()
    return sorted(picks + [pick for _ in range(rounds) for pick in range(choices)])


def whole_shares(weights: Sequence[float], total: int) -> list[int]:
    """Whole numbers of at least 1 near the proportions of ``weights``.

    They sum to ``total``, unless that is less than their number.
    """
    if not len(weights):
        return []
    exact = np.asarray(weights, dtype=float) * (total / math.fsum(weights))
    shares = np.maximum(1, np.floor(exact)).astype(int)
    shares[np.argsort(shares - exact, kind="stable")[: max(0, total - shares.sum())]] += 1
    while shares.sum() > max(total, len(shares)):
        shares[np.argmax(np.where(shares > 1, shares - exact, -np.inf))] -= 1
    return shares.tolist()


def random_topology(
    name: str, nodes: int, links: int, rng: np.random.Generator, *, span: float = 1000.0
) -> Network:
    """A two-connected, mostly planar mesh in a square of ``span`` km, with whole-km lengths.

    ``links`` counts two-way links. Nodes are named N1, N2, ... and links L1, L2, ...
    """
    points = scatter(nodes, rng) * span
    placed = tuple(
        Node(f"N{index + 1}", round(x, 1), round(y, 1))
        for index, (x, y) in enumerate(points.tolist())
    )
    return Network(name, placed, mesh_links(placed, links, rng))


def scatter(count: int, rng: np.random.Generator) -> np.ndarray:
    """Points in the unit square that keep apart, as cities do: each is the best of four tries."""
    points = rng.random((1, 2))
    while len(points) < count:
        tries = rng.random((4, 2))
        clearance = np.linalg.norm(tries[:, None] - points[None], axis=2).min(axis=1)
        points = np.vstack([points, tries[np.argmax(clearance)]])
    return points[:count]


def mesh_links(
    nodes: Sequence[Node], count: int, rng: np.random.Generator, *, prefix: str = "L"
) -> tuple[Link, ...]:
    """Join placed nodes by a ring that does not cross itself, then by short chords.

    A chord crosses another link only when no other is left.
    """
    size = len(nodes)
    most = size * (size - 1) // 2
    if size < 2 or not min(size, most) <= count <= most:
        raise InputError(f"a two-connected mesh of {size} nodes cannot have {count} links")
    points = np.array([(node.x, node.y) for node in nodes], dtype=float)
    distance = np.linalg.norm(points[:, None] - points[None], axis=2)
    tour = _ring(distance)
    pairs = sorted({(min(pair), max(pair)) for pair in zip(tour, tour[1:] + tour[:1], strict=True)})
    stretch = distance * rng.uniform(1.0, 1.6, distance.shape)
    chords = sorted(set(combinations(range(size), 2)) - set(pairs), key=lambda p: (stretch[p], p))
    crossing: list[tuple[int, int]] = []
    for chord in chords:
        if len(pairs) == count:
            break
        (crossing if _crosses(points, chord, pairs) else pairs).append(chord)
    pairs += crossing[: count - len(pairs)]
    return tuple(
        Link(
            f"{prefix}{index + 1}", nodes[a].id, nodes[b].id, max(1.0, float(round(distance[a, b])))
        )
        for index, (a, b) in enumerate(sorted(pairs))
    )


def _ring(distance: np.ndarray) -> list[int]:
    """A tour that no reversal of a stretch shortens, so it has no crossing."""
    tour = list(range(len(distance)))
    between = distance.tolist()
    improved = True
    while improved:
        improved = False
        for i, j in combinations(range(len(tour)), 2):
            a, b, c, d = tour[i], tour[i + 1], tour[j], tour[(j + 1) % len(tour)]
            if between[a][c] + between[b][d] < between[a][b] + between[c][d] - 1e-9:
                tour[i + 1 : j + 1] = reversed(tour[i + 1 : j + 1])
                improved = True
    return tour


def _crosses(points: np.ndarray, chord: tuple[int, int], pairs: list[tuple[int, int]]) -> bool:
    def side(start: np.ndarray, end: np.ndarray, point: np.ndarray) -> np.ndarray:
        along, to_point = end - start, point - start
        return along[..., 0] * to_point[..., 1] - along[..., 1] * to_point[..., 0]

    a, b = points[list(chord)]
    c, d = points[np.array(pairs).T]
    return bool(((side(a, b, c) * side(a, b, d) < 0) & (side(c, d, a) * side(c, d, b) < 0)).any())
