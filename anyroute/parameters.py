"""Checks the options that users give, and converts those given by name to their taker's types."""

import inspect
import typing
from collections.abc import Callable, Mapping
from typing import Any

from anyroute.budget import BesidesCompiling
from anyroute.errors import InputError, unknown


def keyword_names(target: Callable[..., Any]) -> list[str]:
    """The parameters of ``target`` that have a default, which are its options."""
    parameters = inspect.signature(target).parameters.values()
    return [each.name for each in parameters if each.default is not inspect.Parameter.empty]


def checked(target: Callable[..., Any], options: Mapping[str, Any], owner: str) -> dict[str, Any]:
    """Convert ``options``, which may be text, to the annotated types of ``target``.

    Text for a sequence is split at commas. ``owner`` names the target in messages.
    """
    names = keyword_names(target)
    hints = typing.get_type_hints(target, include_extras=True) if options else {}
    converted = {}
    for given, value in options.items():
        name = given.replace("-", "_")
        if name not in names:
            cause = unknown("option", given, names) if names else f"takes no option {given!r}"
            raise InputError(f"{owner}: {cause}")
        converted[name] = _convert(value, hints.get(name, Any), f"{owner}: {given}")
    return converted


def check_seed(seed: int) -> None:
    if not 0 <= seed < 2**31:
        raise InputError(f"the seed must be from 0 to {2**31 - 1}, not {seed}")


def check_time_limit(seconds: float) -> None:
    if not seconds > 0:
        raise InputError(f"the time limit must be above zero, not {seconds}")


def _convert(value: Any, hint: Any, label: str) -> Any:
    from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

    if isinstance(value, BesidesCompiling):  # pydantic would make a plain number of it
        return value
    try:
        adapter = TypeAdapter(hint, config=ConfigDict(arbitrary_types_allowed=True))
    except PydanticUserError:  # a record brings its own configuration
        adapter = TypeAdapter(hint)
    readings = [value, [value]]
    if isinstance(value, str):
        readings[1] = [part.strip() for part in value.split(",") if part.strip()]
        if value.lower() == "none":
            readings.append(None)
    causes = []
    for reading in readings:
        try:
            return adapter.validate_python(reading)
        except ValidationError as error:
            causes.append(error.errors()[0]["msg"])
    raise InputError(f"{label} cannot be {value!r}: {causes[0][0].lower()}{causes[0][1:]}")
