"""Recomputes the feasibility and the cost of a two-layer design from the problem alone."""

import math
from collections import Counter

from anyroute.instances.network import Module
from anyroute.instances.two_layer import TwoLayer
from anyroute.solutions import Verdict
from anyroute.solutions.routes import Violation, check_single_paths, walk
from anyroute.solutions.two_layer.records import TwoLayerSolution
from anyroute.tolerance import fits


def verify(problem: TwoLayer, solution: TwoLayerSolution) -> Verdict:
    load, violations = check_single_paths(problem.network, problem.link_rule, solution.routes)
    types = _check_types(problem, solution, violations)
    for (link, _), carried in load.items():
        if link in types and not fits(carried, types[link].capacity):
            capacity = types[link].capacity
            violations.append(
                f"link {link!r} carries {carried:.10g}, above its capacity {capacity:.10g}"
            )
    wavelengths = _check_lightpaths(problem, solution, types, violations)
    fibre_cost = _check_fibres(problem, solution, wavelengths, violations)
    return Verdict(math.fsum(each.cost for each in types.values()) + fibre_cost, tuple(violations))


def _check_types(
    problem: TwoLayer, solution: TwoLayerSolution, violations: list[str]
) -> dict[str, Module]:
    """The type of each upper link that has exactly one, and one from its price list."""
    given: dict[str, list[float]] = {}
    for each in solution.capacities:
        given.setdefault(each.link, []).append(each.capacity)
    types = {}
    for link, offered in zip(problem.network.links, problem.link_types, strict=True):
        own = given.pop(link.id, [])
        if len(own) != 1:
            violations.append(f"link {link.id!r} needs exactly one type, and has {len(own)}")
        elif matches := [each for each in offered if each.capacity == own[0]]:
            types[link.id] = matches[0]
        else:
            violations.append(f"link {link.id!r} has no type of capacity {own[0]:g} on offer")
    violations += [f"a capacity is given for the unknown link {name!r}" for name in given]
    return types


def _check_lightpaths(
    problem: TwoLayer, solution: TwoLayerSolution, types: dict[str, Module], violations: list[str]
) -> Counter[str]:
    """The wavelengths in use on each lower link."""
    upper = problem.network
    lit: Counter[str] = Counter()
    wavelengths: Counter[str] = Counter()
    for bundle in solution.lightpaths:
        owner = f"a lightpath of link {bundle.link!r}"
        try:
            if bundle.link not in upper.link_index:
                raise Violation(f"a lightpath serves the unknown link {bundle.link!r}")
            if not _is_count(bundle.count):
                raise Violation(f"{owner} has the count {bundle.count}")
            link = upper.links[upper.link_index[bundle.link]]
            ends = link.source, link.target
            walk(problem.lower_network, problem.link_rule, *ends, bundle.path, owner)
        except Violation as violation:
            violations.append(str(violation))
            continue
        lit[bundle.link] += bundle.count
        wavelengths.update(dict.fromkeys(bundle.path, bundle.count))
    for name, chosen in types.items():
        if lit[name] != (needed := problem.lightpaths_for(chosen.capacity)):
            violations.append(f"link {name!r} needs {needed} lightpaths, and has {lit[name]}")
    return wavelengths


def _check_fibres(
    problem: TwoLayer, solution: TwoLayerSolution, wavelengths: Counter[str], violations: list[str]
) -> float:
    """The cost of the fibres."""
    lower = problem.lower_network
    laid: Counter[str] = Counter()
    for each in solution.fibres:
        if each.link not in lower.link_index:
            violations.append(f"fibres are laid on the unknown lower link {each.link!r}")
        elif not _is_count(each.count):
            violations.append(f"lower link {each.link!r} cannot have {each.count} fibres")
        else:
            laid[each.link] += each.count
    costs = []
    for link, fibre in zip(lower.links, problem.fibres, strict=True):
        costs.append(laid[link.id] * fibre.cost)
        if wavelengths[link.id] > (room := laid[link.id] * int(fibre.capacity)):
            violations.append(
                f"lower link {link.id!r} carries {wavelengths[link.id]} lightpaths, "
                f"and its fibres hold {room}"
            )
    return math.fsum(costs)


def _is_count(number: float) -> bool:
    return 0 <= number < 2**53 and number % 1 == 0
