"""Our own JSON files: each names its format and version, and is checked against our types."""

import json
import re
import tomllib
import typing
from collections.abc import Callable
from dataclasses import MISSING, fields, is_dataclass
from functools import partial
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import to_jsonable_python

from anyroute.errors import InputError, unknown
from anyroute.files import FilePath, write_text
from anyroute.instances import limits
from anyroute.instances.formats.notes import located, shown
from anyroute.instances.formats.numbers import LARGEST
from anyroute.instances.formats.text import decode, read_text
from anyroute.instances.network import Demand, Link, Network, Node, later_fields
from anyroute.instances.problem import Problem, problem_class

INSTANCE_FORMAT = "anyroute-instance"
INSTANCE_VERSION = 3

# Files leave out the defaults of these records, so those defaults can never change.
_COMPACT_RECORDS = {"nodes": Node, "links": Link, "demands": Demand}
_HOLDERS_OF_AN_INSTANCE = ("anyroute-result", "anyroute-simulation")
_KEY_PART = r"""[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+\."""
_DEEP_KEY = re.compile(rf"(?m)(?:^|[\[{{,])(?:{_KEY_PART}){{{limits.MAX_NESTING}}}")
_one_line = partial(json.dumps, ensure_ascii=False)


def to_plain(value: Any) -> Any:
    """Records, tuples and NumPy values as JSON data; NaN and infinities become null."""
    return to_jsonable_python(value, fallback=lambda array: array.tolist(), inf_nan_mode="null")


def record_to_plain(record: Any) -> Any:
    """Without the later fields that it does not use, so that earlier releases can read it."""
    plain = to_plain(record)
    for name, used in later_fields(record).items():
        if not used:
            del plain[name]
    return plain


def version_of(problem: Problem) -> int:
    """The first version of our files that can hold the problem, and what is saved with it."""
    networks = [each for each in (problem.network, getattr(problem, "lower", None)) if each]
    matrices = [*networks, *getattr(problem, "scenario", ())]
    groups = [[problem], *(each.links for each in networks), *(each.demands for each in matrices)]
    groups.append(getattr(problem, "formats", ()))
    versions = (
        each.metadata["version"]
        for records in filter(None, groups)
        for each in fields(records[0])
        if each.metadata and any(getattr(record, each.name) != each.default for record in records)
    )
    return max(versions, default=1)


def from_plain(target: Any, plain: Any, path: FilePath | None, where: str = "") -> Any:
    """Check JSON data against a type. ``where`` is its place in the file, for messages."""
    try:
        return TypeAdapter(target).validate_python(plain)
    except OverflowError:
        raise InputError("holds a number that is too large", path) from None
    except ValidationError as error:
        errors = error.errors(include_url=False)
    # A misspelt key also leaves a field missing; the key is the cause.
    first = min(errors, key=lambda each: each["type"] != "unexpected_keyword_argument")
    steps = first["loc"]
    if first["type"] == "unexpected_keyword_argument":
        cause = unknown("key", str(steps[-1]), _keys_at(target, steps[:-1]))
        steps = steps[:-1]
    elif first["type"] == "missing":
        cause, steps = f"the key {steps[-1]!r} is missing", steps[:-1]
    else:
        cause = first["msg"].removeprefix("Value error, ").replace("Input should", "must")
    place = ".".join(str(step) for step in (where, *steps) if step != "")
    raise InputError(f"{place}: {cause}" if place else cause, path)


def _keys_at(target: Any, steps: tuple[int | str, ...]) -> list[str]:
    """The field names of the record that lies ``steps`` below the type ``target``."""
    while not is_dataclass(target) and typing.get_args(target):
        target = typing.get_args(target)[0]
    if not is_dataclass(target):
        return []
    hints = {each.name: each.type for each in fields(target)}
    for position, step in enumerate(steps):
        if isinstance(step, str):
            return _keys_at(hints.get(step), steps[position + 1 :])
    return list(hints)


def check_header(document: Any, expected: str, newest: int, path: FilePath | None) -> None:
    if not isinstance(document, dict) or document.get("format") != expected:
        raise InputError(f'is not an {expected} file: it lacks "format": "{expected}"', path)
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise InputError(f"the format version must be a whole number, not {shown(version)}", path)
    if version > newest:
        cause = f"has format version {version}, and this anyroute reads up to {newest}; upgrade it"
        raise InputError(cause, path)


def is_json(text: str) -> bool:
    return re.match(r'\s*(\{|\[\s*[\[\]{"\d])', text) is not None


def is_our_document(document: Any) -> bool:
    """One that has lost its ``format`` counts too, so that the message can ask for it."""
    if not isinstance(document, dict):
        return False
    stated = str(document.get("format")).lower().startswith("anyroute")
    return stated or ("network" in document and bool({"problem", "version"} & document.keys()))


def parse_json(content: str | bytes, path: FilePath) -> Any:
    """JSON data, within the limits on input. A key that is given twice is refused."""
    text = decode(content, path) if isinstance(content, bytes) else content
    try:
        return _guarded(partial(json.loads, object_pairs_hook=_object), text, path)
    except json.JSONDecodeError as error:
        raise InputError(f"is not valid JSON: {error.msg}", path, error.lineno) from None


def parse_toml(text: str, path: FilePath) -> dict[str, Any]:
    """TOML data, within the limits on input."""
    if _DEEP_KEY.search(text):  # tomllib needs memory by the square of a key's parts
        raise limits.too_deep(path)
    try:
        return _guarded(tomllib.loads, text, path)
    except tomllib.TOMLDecodeError as error:
        match = re.fullmatch(r"(.*) \(at line (\d+), column \d+\)", str(error))
        cause, line = (match[1], int(match[2])) if match else (str(error), None)
        raise InputError(f"is not valid TOML: {cause}", path, line) from None


def _guarded(parse: Callable[[str], Any], text: str, path: FilePath) -> Any:
    """`decode` has limited the size. XML and GML count their levels as they parse."""
    try:
        with located(path):
            document = parse(text)
    except RecursionError:
        raise limits.too_deep(path) from None
    except ValueError as error:
        if type(error) is ValueError:  # Python's limit on the digits of an integer
            raise InputError("holds a number that is too large", path) from None
        raise
    _check_nesting(document, path)
    return document


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found = dict(pairs)
    if len(found) < len(pairs):
        twice = next(key for key, _ in pairs if found.pop(key, MISSING) is MISSING)
        raise InputError(f"the key {shown(twice)} appears twice in one object")
    return found


def _check_nesting(document: Any, path: FilePath) -> None:
    level: list[Any] = [[document]]
    for _ in range(limits.MAX_NESTING + 1):
        level = [
            inner
            for outer in level
            for inner in (outer.values() if isinstance(outer, dict) else outer)
            if isinstance(inner, (dict, list))
        ]
    if level:
        raise limits.too_deep(path)


def read_document(path: FilePath, expected: str, newest: int) -> dict[str, Any]:
    """Parse a JSON file of the ``expected`` format, whose version is at most ``newest``."""
    document = parse_json(read_text(path), path)
    check_header(document, expected, newest, path)
    return document


def problem_to_document(problem: Problem) -> dict[str, Any]:
    """Every option of the problem, and its nodes, links and demands without their defaults."""
    header = {"format": INSTANCE_FORMAT, "version": version_of(problem), "problem": problem.kind}
    options = record_to_plain(problem)
    network = options.pop("network")
    for key, record in _COMPACT_RECORDS.items():
        network[key] = _without_defaults(record, network.pop(key))
    if isinstance(formats := getattr(problem, "modulation", None), tuple):
        options["modulation"] = list(map(record_to_plain, formats))
    for scenario in options.get("scenario", ()):
        scenario["demands"] = _without_defaults(Demand, scenario["demands"])
    if isinstance(lower := getattr(problem, "lower", None), Network):  # it keeps its defaults
        options["lower"]["links"] = list(map(record_to_plain, lower.links))
        options["lower"]["demands"] = list(map(record_to_plain, lower.demands))
    return header | options | {"network": network}


def _without_defaults(record: Any, items: list[dict[str, Any]]) -> list[dict[str, Any]]:
    defaults = {f.name: to_plain(f.default) for f in fields(record) if f.default is not MISSING}
    return [
        {name: value for name, value in item.items() if value != defaults.get(name, MISSING)}
        for item in items
    ]


def problem_from_document(document: Any, path: FilePath | None) -> Problem:
    check_header(document, INSTANCE_FORMAT, INSTANCE_VERSION, path)
    body = {key: value for key, value in document.items() if key not in ("format", "version")}
    network = body.get("network")
    for key in _COMPACT_RECORDS:
        if isinstance(network, dict) and isinstance(network.get(key), list):
            limits.check_count(key, len(network[key]), path)
            _check_values(network[key], f"network.{key}", path)
    with located(path):
        kind = problem_class(str(body.pop("problem", "")).strip().lower())
    return from_plain(kind, body, path)


def _check_values(items: list[Any], where: str, path: FilePath | None) -> None:
    """pydantic would read true as 1, and take numbers whose sum overflows."""
    for position, item in enumerate(items):
        for key, value in item.items() if isinstance(item, dict) else ():
            if isinstance(value, bool) or (isinstance(value, int | float) and abs(value) > LARGEST):
                raise InputError(f"{where}.{position}.{key}: cannot be {shown(value)}", path)


def problem_in(document: Any, path: FilePath) -> Problem:
    """The problem of an instance file, or the one that a saved result or simulation holds."""
    if not isinstance(document, dict) or document.get("format") not in _HOLDERS_OF_AN_INSTANCE:
        return problem_from_document(document, path)
    if "instance" not in document:
        raise InputError("holds no instance; save results with -o, not --json", path)
    return problem_from_document(document["instance"], path)


def save_problem(problem: Problem, path: FilePath) -> None:
    """Write a problem as JSON, with one line for each node, link and demand."""
    if not isinstance(problem, Problem):
        given = type(problem).__name__
        raise InputError(f"save_problem takes a problem, such as Design(network), not a {given}")
    write_text(path, _layout(problem_to_document(problem), 0) + "\n")


def _layout(value: Any, depth: int) -> str:
    """Objects and lists of records are spread over lines; a record in a list stays on one."""
    if isinstance(value, dict) and value:
        parts = [f"{_one_line(key)}: {_layout(inner, depth + 1)}" for key, inner in value.items()]
        brackets = "{}"
    elif isinstance(value, list) and value and isinstance(value[0], dict | list):
        parts, brackets = [_one_line(inner) for inner in value], "[]"
    else:
        return _one_line(value)
    indent = "\n" + "  " * depth
    return f"{brackets[0]}{indent}  " + f",{indent}  ".join(parts) + indent + brackets[1]
