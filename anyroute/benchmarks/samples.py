"""Instances for a census: a seeded sample of named problems, and numbers changed at random."""

import random
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from anyroute.benchmarks.schema import Change, InstanceSpec, Sample
from anyroute.benchmarks.sources import located
from anyroute.errors import InputError, unknown
from anyroute.instances.design import Design
from anyroute.instances.design.rules import Rules
from anyroute.instances.formats.text import read_text
from anyroute.instances.network import Demand, Link, Module
from anyroute.instances.official import expand_patterns
from anyroute.instances.problem import Problem


def sampled(spec: InstanceSpec, sample: Sample, folder: Path) -> Iterator[InstanceSpec]:
    """One instance for each problem drawn, with its name, file, model and class."""
    if "{network}" not in (spec.file or ""):
        raise InputError('a sample needs the networks\' files, as in file = "{network}.txt"')
    if spec.name or spec.generate is not None or "model" in spec.options:
        raise InputError("a sample takes its names and models from its list")
    listed = _read_list(located(sample.problems, folder))
    known = sorted({network for network, _ in listed.values()})
    for network in sorted(set(sample.networks).difference(known)):
        raise InputError(unknown("network of the sample", network, known))
    if sample.networks:
        listed = {name: each for name, each in listed.items() if each[0] in sample.networks}
    if sample.size > len(listed):
        raise InputError(f"a sample of {sample.size} needs more than the {len(listed)} listed")
    for name in sorted(random.Random(sample.seed).sample(sorted(listed), sample.size)):
        network, rules = listed[name]
        own = {
            "name": name,
            "file": (spec.file or "").replace("{network}", network),
            "options": spec.options | {"model": rules.name},
            "labels": _classes(network, rules) | spec.labels,
        }
        yield spec.model_copy(update=own)


def matching(spec: InstanceSpec) -> Iterator[InstanceSpec]:
    """One instance for each of SNDlib's problems that the pattern in ``file`` matches."""
    if spec.name or spec.optimum is not None or "model" in spec.options:
        raise InputError("a pattern stands for several problems, with their own names and models")
    for name in expand_patterns([spec.file]):
        network, _, model = name.rpartition("--")
        labels = _classes(network, Rules.parse(model)) | spec.labels
        yield spec.model_copy(update={"name": name, "file": name, "labels": labels})


def _classes(network: str, rules: Rules) -> dict[str, str]:
    return {
        "network": network,
        "survivability": rules.survivability,
        "routing": rules.routing.replace("_", " "),
        "paths": "listed" if rules.path_lists else "all",
        "hop_limits": "yes" if rules.hop_limits else "no",
        "capacity": rules.capacity,
    }


def changed(problem: Problem, change: Change) -> Problem:
    """Each volume and each price times a factor of its own. Capacities stay."""
    if not isinstance(problem, Design):
        raise InputError(f"change is for design problems, not {problem.kind}")
    for name in sorted({"scenario", "prices"} & {*problem.options_in_use}):
        raise InputError(f"change varies the network's own numbers, not those of {name}")
    network, whole = problem.network, problem.rules.routing == "integer"
    rng = random.Random(f"{change.seed} {network.name} {problem.model}")

    def other(value: float) -> float:
        return float(f"{value * rng.uniform(1 - change.by, 1 + change.by):.6g}")

    def other_demand(demand: Demand) -> Demand:
        unit = demand.routing_unit
        volume, upstream = (
            float(unit * max(1, round(each / unit))) if whole and each else each
            for each in (other(demand.volume), other(demand.upstream))
        )
        return replace(demand, volume=volume, upstream=upstream)

    def other_link(link: Link) -> Link:
        return replace(
            link,
            capacity_cost=other(link.capacity_cost),
            routing_cost=other(link.routing_cost),
            setup_cost=other(link.setup_cost),
            modules=tuple(Module(each.capacity, other(each.cost)) for each in link.modules),
        )

    links = tuple(map(other_link, network.links))
    demands = tuple(map(other_demand, network.demands))
    return replace(problem, network=replace(network, links=links, demands=demands))


def _read_list(path: Path) -> dict[str, tuple[str, Rules]]:
    listed = {}
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if not (name := line.partition("#")[0].strip()):
            continue
        network, _, model = name.rpartition("--")
        if not network:
            cause = f"a problem is named as in polska--U-U-M-N-C-A-N-N, not {name!r:.60}"
            raise InputError(cause, path, number)
        try:
            listed[name] = network, Rules.parse(model)
        except InputError as error:
            raise InputError(error.cause, path, number) from None
    return listed
