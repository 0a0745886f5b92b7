"""Seeded design problems with a planner's options, alone or mixed."""

import random
from dataclasses import replace

import anyroute as ar
from tests.design.brute_force import simple_paths
from tests.differential import reference
from tests.differential.cases import Case, draw_model, draw_network

# Each option, and the last letters of the models in which it has a meaning.
OPTIONS = {
    "scale": "NPSU",
    "max_utilisation": "NPSU",
    "failure_utilisation": "SU",
    "require": "NPSU",
    "forbid": "NPSU",
    "prices": "NPSU",
    "scenario": "NPSU",
    "failures": "PSU",
    "risk_groups": "PSU",
    "place_replicas": "NPSU",
}
# These are drawn only by name, or in the mix "operator", so that the other cases keep their data.
OPERATOR_OPTIONS = {
    "installed": "NPSU",
    "freeze": "NPSU",
    "unprotectable": "PSU",
    "protect": "PSU",
    "max_length": "NPSU",
}
EVERY_OPTION = OPTIONS | OPERATOR_OPTIONS
COLUMNS = ("protect", "max_length")


def draw_planning_case(seed, number, wanted=None, optimum=reference.optimum, model=None):
    rng = random.Random(f"planning {seed} {number}")
    wanted = wanted or rng.sample(list(OPTIONS), rng.randint(1, 5))
    if wanted == ["operator"]:
        wanted = rng.sample(list(OPERATOR_OPTIONS), rng.randint(1, 3))
        wanted += rng.sample(list(OPTIONS), rng.randint(0, 3))
    if "place_replicas" in wanted:
        wanted = [name for name in wanted if name != "unprotectable"]
    while model is None or not _suits(model, wanted):
        model = draw_model(rng)
    large = model[-1] == "N" and "place_replicas" not in wanted
    network = _prepared(rng, draw_network(rng, model, most_nodes=6 if large else 4), model, wanted)
    for name in (name for name in COLUMNS if name in wanted):
        value = getattr(_Draw(rng, network, model), name)
        network = replace(network, demands=[replace(d, **{name: value()}) for d in network.demands])
    draw = _Draw(rng, network, model)
    chosen = (name for name in EVERY_OPTION if name in wanted and name not in COLUMNS)
    options = {name: getattr(draw, name)() for name in chosen}
    if "failure_utilisation" in options:
        options["max_utilisation"] = rng.choice([0.5, 0.6])
    problem = ar.Design(network, model, **options)
    value = optimum(problem)
    return Case(problem, value, value)


def _suits(model, wanted):
    linear = model[4] == "L" and "require" in wanted
    return not linear and all(model[-1] in EVERY_OPTION[name] for name in wanted)


def _prepared(rng, network, model, wanted):
    """Lengths, spare links where more may fail, and anycast demands where those matter most."""
    links, demands = list(network.links), list(network.demands)
    nodes, replicas = [node.id for node in network.nodes], ()
    if model[-1] != "N" and {"forbid", "failures", "risk_groups"} & set(wanted):
        ends = rng.sample(nodes, 2)
        links.append(replace(rng.choice(links), id="spare", source=ends[0], target=ends[1]))
    if "unprotectable" in wanted and rng.random() < 0.7:
        network, links, demands = _with_spur(rng, network, links, demands, model)
    links = [replace(link, length=float(rng.randint(1, 9))) for link in links]
    if "place_replicas" in wanted or ("failures" in wanted and rng.random() < 0.4):
        demands += [replace(demands[-1], id="more", source=v, target=None) for v in nodes[:1]]
        for d in {len(demands) - 1, *rng.choices(range(len(demands)), k=2)}:
            upstream = rng.choice([0.0, demands[d].volume])
            demands[d] = replace(demands[d], target=None, replicas=(), upstream=upstream)
        replicas = rng.sample(nodes, 3 if "place_replicas" in wanted else 2)
        replicas = () if "place_replicas" in wanted and rng.random() < 0.6 else replicas
    network = replace(network, links=links, demands=demands, replicas=replicas)
    return replace(network, demands=[_with_paths(rng, network, d, model) for d in demands])


def _with_spur(rng, network, links, demands, model):
    """A single-homed site, where one of the demands starts."""
    ends = "leaf", rng.choice(network.nodes).id
    links = [*links, replace(rng.choice(links), id="spur", source=ends[0], target=ends[1])]
    if model[2] == "D":
        links.append(replace(links[-1], id="back", source=ends[1], target=ends[0]))
    demands = [replace(demands[0], source="leaf"), *demands[1:]]
    return replace(network, nodes=[*network.nodes, ar.Node("leaf")]), links, demands


def _with_paths(rng, network, demand, model):
    rule = {"U-U": "undirected", "D-B": "bidirected", "D-D": "directed"}[model[:3]]
    ends = [node.id for node in network.nodes] if demand.anycast else [demand.target]
    pairs = [(demand.source, end) for end in ends if end != demand.source]
    pairs += [pair[::-1] for pair in pairs if demand.anycast and rule == "directed"]
    every = [path for pair in pairs for path in simple_paths(network.links, rule, *pair)]
    listed = [tuple(name for name, _ in path) for path in every if rng.random() < 0.9]
    return replace(demand, paths=(*listed, (network.links[0].id,)))


class _Draw:
    """Each method gives a value of the option that it is named after."""

    def __init__(self, rng, network, model):
        self.rng, self.network, self.model = rng, network, model
        self.whole = model[8] == "I"
        self.links = rng.sample(network.links, len(network.links))

    def scale(self):
        return self.rng.choice([2.0, 3.0] if self.whole else [0.3, 1.1, 1.7])

    def max_utilisation(self):
        return self.rng.choice([0.35, 0.5, 0.8, 0.9])

    def failure_utilisation(self):
        return self.rng.choice([0.75, 1.0])

    def require(self):
        return [link.id for link in self.links[1 : self.rng.randint(2, 4)]]

    def forbid(self):
        return [self.links[0].id]

    def prices(self):
        rng, sizes = self.rng, self.rng.choice([[6.0], [4.0, 15.0], [10.0, 40.0]])
        owners = [None] * (rng.random() < 0.8) + [rng.choice(self.links).id]
        return [
            ar.ModulePrice(size, round(size**0.7 * rng.uniform(1, 5)), rng.choice([0, 1.5]), link)
            for link in owners
            for size in (sizes if link is None else [rng.choice([*sizes, 25.0])])
        ]

    def scenario(self):
        return {f"s{k}": self._matrix() for k in range(self.rng.randint(1, 2))}

    def _matrix(self):
        """Some demands keep their ends, and all keep their ids."""
        rng, demands = self.rng, []
        for each in self.network.demands:
            volume = float(each.routing_unit * rng.randint(1, 12 // each.routing_unit))
            demand = replace(each, volume=volume)
            if rng.random() < 0.5:
                source, target = (node.id for node in rng.sample(self.network.nodes, 2))
                demand = replace(demand, source=source, target=each.target and target)
            demands.append(_with_paths(rng, self.network, demand, self.model))
        return rng.sample(demands, rng.randint(1, min(3, len(demands))))

    def failures(self):
        return self.rng.choice(["links,nodes", "nodes"])

    def risk_groups(self):
        names = [link.id for link in self.links]
        return {f"g{k}": self.rng.sample(names, 2) for k in range(self.rng.randint(1, 2))}

    def installed(self):
        return {link.id: self.rng.choice([3.0, 10.0]) for link in self.rng.sample(self.links, 2)}

    def freeze(self):
        """Neither forbidden nor required."""
        return [link.id for link in self.links[4:6]]

    def unprotectable(self):
        return "excuse"

    def protect(self):
        return self.rng.choice([0.0, 1.0] if self.whole else [0.0, 0.3, 0.5, 0.5, 1.0])

    def max_length(self):
        return self.rng.choice([None, *map(float, self.rng.sample(range(7, 19), 2))])

    def place_replicas(self):
        return self.rng.choice([1, 2, 2])
