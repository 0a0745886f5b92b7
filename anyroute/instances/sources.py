"""Turns the paths, names and texts that a problem was given into its records.

`problem.read_field` is the only caller, and the only way from the data up to the readers.
"""

from typing import Any

from anyroute.instances.design import option_values as values
from anyroute.instances.design.earlier_result import installed_in
from anyroute.instances.design.model_file import read_model_name
from anyroute.instances.problem import Problem
from anyroute.instances.reading import read
from anyroute.instances.rsa.tables import is_table, read_modulation, read_occupied
from anyroute.instances.two_layer.price_table import read_prices


def records_of(problem: Problem, field: str) -> Any:
    given, network = getattr(problem, field), problem.network
    match field:
        case "network":
            return read(given, links=getattr(problem, "links", None))
        case "lower":
            return read(given)
        case "model":
            return read_model_name(given)
        case "prices" if problem.kind == "two-layer":
            return read_prices(given)
        case "prices":
            return values.prices_in(given, network)
        case "risk_groups":
            return values.risk_groups_in(given, network)
        case "scenario":
            return values.scenarios_in(given, lambda each: read(network, demands=each).demands)
        case "modulation":
            return read_modulation(given) if is_table(given) else given
        case "occupied":
            if given is None or (isinstance(given, str) and given.lower() == "none"):
                return ()
            return read_occupied(given, network) if is_table(given) else given
        case "failures":
            return values.failing_in(given)
        case "installed":
            return installed_in(given, network)
        case "require" | "forbid" | "freeze":
            return values.links_in(given, network, field)
    raise LookupError(f"no reader for the field {field} of {problem.kind}")
