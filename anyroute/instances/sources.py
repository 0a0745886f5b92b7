"""Turns the paths, names and texts that a problem was given into its records.

`problem.read_field` is the only caller, and the only way from the data up to the readers.
"""

from typing import Any

from anyroute.instances.design import option_values as values
from anyroute.instances.design.earlier_result import installed_in
from anyroute.instances.design.model_file import read_model_name
from anyroute.instances.formats.choices import Choices
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.notes import warn
from anyroute.instances.kept_units import units_of
from anyroute.instances.problem import Problem
from anyroute.instances.reading import read, read_demands
from anyroute.instances.rsa.tables import is_table, read_modulation, read_occupied
from anyroute.instances.two_layer.price_table import read_prices


def records_of(problem: Problem, field: str) -> Any:
    given = getattr(problem, field)
    if field == "network":
        return read(given, links=getattr(problem, "links", None))
    if field == "model":  # it comes before the network
        return read_model_name(given)
    # As in `load_problem`, the first unit that is stated holds for all of the problem's tables.
    choices = Choices(units=vars(problem).setdefault("_units", units_of(problem.network)))
    records = _option(problem, field, choices)
    choices.finish()
    return records


def _option(problem: Problem, field: str, choices: Choices) -> Any:
    given, network = getattr(problem, field), problem.network
    match field:
        case "lower":
            return read(given)
        case "prices" if problem.kind == "two-layer":
            return read_prices(given, choices)
        case "prices":
            return values.prices_in(given, network, choices)
        case "risk_groups":
            return values.risk_groups_in(given, network)
        case "scenario":
            return values.scenarios_in(given, lambda s: read_demands(s, Found(network), choices))
        case "modulation" if is_table(given):
            return read_modulation(given, choices)
        case "modulation":
            unit, scale = choices.units.taken.get("traffic", ("", 1.0))
            if str(given).strip().lower() == "adaptive" and scale != 1:
                cause = f"the volumes of {network.name} are in {unit}, and the formats in Gbit/s"
                warn(f"{cause}; load_problem converts the volumes of a file", None)
            return given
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
