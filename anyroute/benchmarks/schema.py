"""The study file: its keys, and reading it with errors that name the line."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from anyroute.errors import InputError, unknown
from anyroute.instances.formats.documents import check_header, parse_toml
from anyroute.instances.formats.text import read_text

STUDY_FORMAT = "anyroute-study"
STUDY_VERSION = 1


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _counted(value: Any) -> Any:
    return list(range(min(value, 10**6))) if isinstance(value, int) else value


def _as_variant(value: Any) -> Any:
    return {"variant": value} if isinstance(value, str) else value


Names = Annotated[list[str], BeforeValidator(_listed)]
Seeds = Annotated[
    list[Annotated[int, Field(ge=0, lt=2**31)]], BeforeValidator(_counted), Field(min_length=1)
]
Positive = Annotated[float, Field(gt=0)]
Filter = Mapping[str, Annotated[Sequence[str | int | float | bool], BeforeValidator(_listed)]]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True)


class Sample(Section):
    """``size`` of the names in the file ``problems``; with ``networks``, of those on these."""

    problems: str
    size: Annotated[int, Field(ge=1)]
    seed: int = 0
    networks: list[str] = []


class Change(Section):
    """Factors from ``1 - by`` to ``1 + by``."""

    seed: int = 0
    by: Annotated[float, Field(gt=0, lt=1)] = 0.2


class InstanceSpec(Section):
    name: str | None = None
    problem: str | None = None
    file: str | None = None
    demands: str | list[str] | None = None
    columns: str | list[str] | dict[str, str | int] | None = None
    sites: str | None = None
    strict: bool = False
    generate: dict[str, Any] | None = None
    sample: Sample | None = None
    change: Change | None = None
    options: dict[str, Any] = {}
    optimum: Annotated[float, Field(allow_inf_nan=False)] | None = None
    labels: dict[str, str | int | float] = {}


class RunSpec(Section):
    """The keys that a variant sets, and that the top of the file sets for all variants."""

    method: str | None = None
    cuts: Names | None = None
    warm_start: str | None = None
    start: str | None = None
    solver: str | None = None
    simulate: str | None = None
    parameters: dict[str, Any] = {}
    options: dict[str, Any] = {}
    seeds: Seeds = [0]
    time_limit: Positive | None = None
    memory_limit: Positive = 8.0
    gap: Annotated[float, Field(ge=0, lt=1)] | None = None
    threads: Annotated[int, Field(ge=1, le=1024)] | None = None
    node_limit: Annotated[int, Field(ge=1)] | None = None
    certificate: Annotated[str, Field(min_length=1)] | None = None


class VariantSpec(RunSpec):
    name: str | None = None
    instances: Names = ["*"]
    labels: dict[str, str | int | float] = {}


class TableLayout(Section):
    """A pivot table. ``before`` and ``after`` are values with one column for the whole row."""

    name: Annotated[str, Field(pattern=r"^[\w-]+$")] | None = None
    title: str = ""
    rows: Annotated[Names, Field(min_length=1)] = ["instance"]
    columns: Names = []
    values: Annotated[Names, Field(min_length=1)]
    before: Names = []
    after: Names = []
    where: Filter = {}
    baseline: Annotated[Filter | None, BeforeValidator(_as_variant)] = None
    headings: dict[str, str] = {}
    percent: Names = []
    total: bool = False


class Curves(Section):
    """A plot of ``y`` against ``x``, with a line for each value of ``lines``."""

    title: str = ""
    x: str
    y: str
    lines: Names = ["variant"]
    panels: Names = []
    where: Filter = {}
    log_x: bool = False
    log_y: bool = False


class StudySpec(RunSpec):
    format: str = STUDY_FORMAT
    version: int
    title: str | None = None
    description: str = ""
    strict: bool = False
    problem: str | None = None
    optima: str | dict[str, Annotated[float, Field(allow_inf_nan=False)]] = {}
    best_known: str | dict[str, Annotated[float, Field(allow_inf_nan=False)]] = {}
    instances: Annotated[list[dict[str, Any]], Field(min_length=1)]
    variants: Annotated[list[dict[str, Any]], Field(min_length=1)] = [{}]
    tables: list[dict[str, Any]] = []
    plots: list[dict[str, Any]] = []


Spec = TypeVar("Spec", bound=Section)
_INNER_TABLES: dict[str, type[Section]] = {"sample": Sample, "change": Change}


@dataclass(frozen=True)
class Place:
    """The top of a study file, or its ``index``-th ``[[section]]``."""

    path: Path
    text: str
    section: str = ""
    index: int = 0

    def error(self, cause: str, key: str = "") -> InputError:
        where = f"{self.section} {self.index + 1}: " if self.section else ""
        return InputError(f"{where}{cause}", self.path, self._line(key))

    def validate(self, spec: type[Spec], values: dict[str, Any]) -> Spec:
        try:
            return spec.model_validate(values)
        except ValidationError as error:
            # A misspelt key explains a missing one, so it comes first.
            first = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        key = str(first["loc"][0])
        if spec is InstanceSpec and key in _INNER_TABLES and isinstance(values[key], dict):
            self.validate(_INNER_TABLES[key], values[key])
        if first["type"] == "extra_forbidden":
            raise self.error(unknown("key", key, spec.model_fields), key)
        if first["type"] == "missing":
            raise self.error(f"the key {key!r} is missing")
        cause = first["msg"][0].lower() + first["msg"][1:]
        if isinstance(first["input"], list) and key in VariantSpec.model_fields:
            cause += f"; to try several values, write grid.{key} = [...] in a variant"
        raise self.error(f"{key} cannot be {values[key]!r:.60}: {cause}", key)

    def _line(self, key: str) -> int | None:
        """tomllib keeps no positions, so look for the section's header and then for the key."""
        lines = self.text.splitlines()
        header = re.compile(rf"\s*\[\[\s*{self.section}\s*]]")
        starts = [number for number, line in enumerate(lines) if header.match(line)]
        if self.section and self.index >= len(starts):
            return None
        start = starts[self.index] + 1 if self.section else 0
        assignment = re.compile(rf"[^#]*(?<![\w-]){re.escape(key)}\s*[=.\]]")
        for number in range(start, len(lines) if key else 0):
            if self.section and lines[number].lstrip().startswith("[["):
                break
            if assignment.match(lines[number]):
                return number + 1
        return start or None


def read_study(path: Path) -> tuple[StudySpec, Place]:
    text = read_text(path)
    document = parse_toml(text, path)
    if "version" not in document:
        raise InputError(f"a study file starts with the line: version = {STUDY_VERSION}", path)
    check_header({"format": STUDY_FORMAT} | document, STUDY_FORMAT, STUDY_VERSION, path)
    place = Place(path, text)
    return place.validate(StudySpec, document), place
