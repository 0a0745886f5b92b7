"""Warns of what a user's file states and the problem, as it is posed, leaves out."""

import warnings
from collections.abc import Iterator
from dataclasses import replace

from anyroute.errors import InputWarning
from anyroute.instances.design import Design
from anyroute.instances.formats.found import Found
from anyroute.instances.network import Network
from anyroute.instances.problem import Problem, unused_demand_rules

_WITH_HOP_LIMITS = ("cfa", "rsa")


def warn_of_unused(found: Found, problem: Problem | None) -> None:
    """With no ``problem`` yet, speak of the default design. SNDlib keeps its models apart."""
    network = problem.network if problem else found.network
    causes = [*unused_demand_rules(problem)] if problem else []
    for cause in (*causes, *(_unused(network, problem) if found.opposites is not None else ())):
        warnings.warn(InputWarning(cause), stacklevel=3)


def _unused(network: Network, problem: Problem | None) -> Iterator[str]:
    stated = {
        "setup_cost": any(link.setup_cost for link in network.links),
        "max_hops": any(demand.max_hops for demand in network.demands),
    }
    if problem is not None and not isinstance(problem, Design):
        stated["max_hops"] &= problem.kind not in _WITH_HOP_LIMITS
        yield from (f"{name} has no effect in {problem.kind}" for name in stated if stated[name])
        return
    rules = (problem or Design(network)).rules
    counted = {"setup_cost": rules.fixed_charge, "max_hops": rules.hop_limits}
    if unused := [name for name in stated if stated[name] and not counted[name]]:
        wanted = replace(
            rules,
            fixed_charge=rules.fixed_charge or stated["setup_cost"],
            hop_limits=rules.hop_limits or stated["max_hops"],
        )
        verb, it = ("have", "them") if unused[1:] else ("has", "it")
        model = f"the model {rules.name}" if problem else "the default design model"
        yield (
            f"{' and '.join(unused)} {verb} no effect under {model}; "
            f"to count {it}, add --model {wanted.name}"
        )
