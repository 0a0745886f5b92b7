"""Cases whose capacities are a hair below round numbers, so that tight designs hang on it."""

import random
from dataclasses import replace

import anyroute as ar
from tests.differential import reference
from tests.differential.cases import Case, draw_model, draw_network

# The reference resolves this share. Small round data have no threshold between it and zero.
CLEAR = 2e-4


def draw_threshold_case(seed, number, optimum=reference.optimum, model=None):
    """A lack of 5e-10 is noise and changes nothing. One of 1e-8 or more costs what `CLEAR` does."""
    rng = random.Random(f"{seed} {number} threshold")
    model = model or draw_model(rng)
    network = draw_network(rng, model, most_nodes=5)
    lack, unit = rng.choice([5e-10, 1e-8, 1e-8, 1e-7, 5e-7]), rng.choice([1, 1, 100, 10_000])
    low = high = optimum(ar.Design(network, model))
    if lack > 1e-9:
        high = optimum(ar.Design(_resized(network, 1 - CLEAR, 1), model))
        small = max(demand.volume for demand in network.demands) < 100
        # Routing costs and linear capacity follow the lack smoothly.
        low = max(low, high * (1 - 20 * CLEAR)) if small and model[4] != "L" else low
    problem = ar.Design(_resized(network, 1 - lack, unit), model)
    return Case(problem, low, high, (f"capacities {lack:g} short", f"volumes x {unit}"))


def _resized(network, share, unit):
    links = [
        replace(
            link,
            capacity=link.capacity * unit * share,
            routing_cost=link.routing_cost / unit,
            modules=tuple(ar.Module(m.capacity * unit * share, m.cost) for m in link.modules),
        )
        for link in network.links
    ]
    demands = [
        replace(
            each,
            volume=each.volume * unit,
            upstream=each.upstream * unit,
            routing_unit=each.routing_unit * unit,
        )
        for each in network.demands
    ]
    return replace(network, links=links, demands=demands)
