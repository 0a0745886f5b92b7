"""Small random design problems with continuous routing, of every link and capacity model."""

import random
from dataclasses import replace

import anyroute as ar

MODULE_LISTS = [
    [(10, 10)],
    [(4, 5), (17, 14)],
    [(3, 4), (7, 6), (20, 13), (21, 30)],
    [(5, 4), (10, 6), (15, 10), (20, 12), (25, 16), (30, 18)],  # the best mixes of the first two
    [(2.5, 3.3), (11.2, 9.7)],
]


def random_design(seed, nodes=6, model=None):
    rng = random.Random(seed)
    links = rng.choice(["U-U", "D-B", "D-D"])
    model = model or f"{links}-{rng.choice('MMEES')}-{rng.choice('NNY')}-C-A-N-N"
    names = [f"n{number}" for number in range(nodes)]
    ring = list(zip(names, [*names[1:], names[0]], strict=True))
    extra = nodes if model.startswith("D-D") else nodes // 2
    ends = ring + [tuple(rng.sample(names, 2)) for _ in range(extra)]
    modules = rng.choice(MODULE_LISTS)
    tolled, partly_built = rng.random() < 0.3, rng.random() < 0.3

    def link(number, pair):
        scale = rng.randint(1, 6)
        return ar.Link(
            f"L{number}", *pair,
            capacity=rng.choice([0, 0, 3]) * partly_built, capacity_cost=1.0 * partly_built,
            routing_cost=rng.choice([0, 0.3, 1]) * tolled, setup_cost=rng.choice([0, 9, 25]),
            modules=tuple(ar.Module(size, scale * cost) for size, cost in modules),
        )  # fmt: skip

    demands = [
        ar.Demand(f"D{number}", *rng.sample(names, 2), rng.choice([1, 1, 2, 3, 4.5]))
        for number in range(rng.randint(2, 2 * nodes))
    ]
    replicas = rng.sample(names, 2) if rng.random() < 0.5 else []
    for client in rng.sample(names, 3) if replicas else ():
        own = (replicas[0],) if rng.random() < 0.2 else ()
        volumes = rng.randint(1, 6), rng.choice([0, 1, 2])
        demands.append(ar.Demand(f"A{client}", client, None, *volumes, replicas=own))
    built = [link(number, pair) for number, pair in enumerate(ends)]
    return ar.Design(ar.Network(f"r{seed}", map(ar.Node, names), built, demands, replicas), model)


def survivable_design(seed, nodes=5):
    """Unrestricted reconfiguration without routing costs; directed links get opposite ones."""
    problem = random_design(seed, nodes)
    links = [replace(link, routing_cost=0.0) for link in problem.network.links]
    if problem.link_rule == "directed":
        links += [
            replace(e, id=f"{e.id}r", source=e.target, target=e.source) for e in links[:nodes]
        ]
    return ar.Design(replace(problem.network, links=links), problem.model[:-1] + "U")


def unicast_design(seed):
    """One module of a list on each link, as in fixed-charge design."""
    links = ("U-U", "D-B", "D-D")[seed % 3]
    problem = random_design(seed, model=f"{links}-E-{'NY'[seed % 2]}-C-A-N-N")
    network = problem.network
    links = [
        replace(link, modules=(ar.Module(7, link.modules[0].cost), ar.Module(25, 40 + seed)))
        for link in network.links
    ]
    demands = [each for each in network.demands if not each.anycast]
    return replace(problem, network=replace(network, links=links, demands=demands, replicas=()))


def bulky(seed):
    """Demands of over a third of a module, so that splitting them would save modules."""
    rng = random.Random(f"bulky {seed}")
    model = f"{rng.choice(['U-U', 'U-U', 'D-B'])}-{'MES'[seed % 3]}-N-S-A-N-{rng.choice('NNPU')}"
    ends = ["AB", "BC", "CD", "DA", "AC", "BD", "AB"]
    links = [
        ar.Link(
            f"L{e}",
            *pair,
            modules=(ar.Module(10, price), ar.Module(25, 2 * price + 1), ar.Module(60, 4 * price)),
        )
        for e, pair in enumerate(ends)
        for price in [rng.randint(3, 9)]
    ]
    demands = [ar.Demand(f"D{d}", *rng.sample("ABCD", 2), rng.randint(4, 9)) for d in range(6)]
    return ar.Design(ar.Network("bulky", map(ar.Node, "ABCD"), links, demands), model)
