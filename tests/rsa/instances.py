"""Small RSA instances, and their optimum by enumeration."""

import math
import random
from itertools import permutations, product

import anyroute as ar
from anyroute.instances.rsa import Modulation

FORMATS = (Modulation("fast", 2.0, 130.0), Modulation("slow", 1.0, 330.0))


def network(links, demands=(), replicas=()):
    """Links are (source, target[, length[, capacity]]) and demands (source, target, volume)."""
    names = dict.fromkeys(name for link in links for name in link[:2])
    return ar.Network(
        "small",
        [ar.Node(name) for name in names],
        [ar.Link(f"{link[0]}{link[1]}", *link) for link in links],
        [ar.Demand(f"d{number}", *demand) for number, demand in enumerate(demands)],
        replicas,
    )


def tiny(seed):
    """Four requests on five nodes, with every option drawn at random."""
    rng = random.Random(seed)
    names = list("abcde")
    pairs = [
        (name, rng.choice(names[:position])) for position, name in enumerate(names) if position
    ]
    pairs += [tuple(rng.sample(names, 2)) for _ in range(rng.randint(0, 3))]
    rule = rng.choice(["undirected", "undirected", "bidirected", "directed"])
    if rule == "directed":
        pairs += [pair[::-1] for pair in pairs[:4]]
    links = [
        ar.Link(f"L{number}", *pair, rng.uniform(40, 110), rng.randint(4, 12))
        for number, pair in enumerate(pairs)
    ]
    demands = []
    for number in range(4):
        source, target = rng.sample(names, 2)
        volume, hops = rng.choice([1, 2, 2, 2.5, 4]), rng.choice([None] * 9 + [2])
        target = None if rng.random() < 0.4 else target
        demands.append(ar.Demand(f"d{number}", source, target, volume, max_hops=hops))
    slots = rng.choice([6, 9, "capacity", "capacity", "capacity", 40, 40])
    return ar.RSA(
        ar.Network("tiny", [ar.Node(name) for name in names], links, demands, rng.sample(names, 2)),
        guard=rng.randint(0, 2),
        slots=slots,
        links=rule,
        paths=rng.choice([1, 2, "all", "all"]),
        servers=rng.choice([None, None, 4, (3, 7)]),
        modulation=rng.choice([None, None, FORMATS]),
    )


def simple_paths(problem, node, target, visited=()):
    if node == target:
        yield ()
        return
    for link in problem.network.links:
        ways = [(link.source, link.target), (link.target, link.source)]
        for tail, head in ways[: 1 if problem.links == "directed" else 2]:
            if tail == node and head not in visited:
                for rest in simple_paths(problem, head, target, (*visited, node)):
                    yield ((link, None if problem.links == "undirected" else tail), *rest)


def route_of(path):
    return tuple(frozenset((link.source, link.target)) for link, _ in path)


def ways_to_serve(problem, demand):
    """Each way is (data centre, fibres, width, slot limit)."""
    centres = problem.network.replicas
    targets = [demand.source] if demand.source in centres else centres
    for target in targets if demand.anycast else [demand.target]:
        paths = simple_paths(problem, demand.source, target)
        paths = [path for path in paths if len(path) <= (demand.max_hops or 99)]
        paths.sort(key=lambda path: sum(link.length for link, _ in path))
        if problem.paths != "all":
            routes = list(dict.fromkeys(map(route_of, paths)))[: problem.paths]
            paths = [path for path in paths if route_of(path) in routes]
        for path in paths:
            length = sum(link.length for link, _ in path)
            rates = [each.rate for each in FORMATS if length <= each.reach]
            if problem.modulation and not rates:
                continue
            slots = math.ceil(demand.volume / (max(rates) if problem.modulation else 1))
            limits = [
                link.capacity if problem.slots == "capacity" else problem.slots for link, _ in path
            ]
            width = slots + problem.guard if path else 0
            yield target if demand.anycast else None, set(path), width, min(limits, default=0)


def brute_force(problem):
    """Stacking the requests in the order of an optimum gives one, so try all orders."""
    demands, best = problem.network.demands, None
    servers = problem.servers if isinstance(problem.servers, tuple) else [problem.servers] * 2
    for ways in product(*(list(ways_to_serve(problem, demand)) for demand in demands)):
        if problem.servers and any(
            sum(d.volume for d, way in zip(demands, ways, strict=True) if way[0] == centre) > count
            for centre, count in zip(problem.network.replicas, servers, strict=True)
        ):
            continue
        for order in permutations(ways):
            placed = []
            for _, fibres, width, limit in order:
                end = width + max((top for others, top in placed if others & fibres), default=0)
                if end > limit:
                    break
                placed.append((fibres, end))
            else:
                highest = max(top for _, top in placed)
                best = highest if best is None else min(best, highest)
    return best
