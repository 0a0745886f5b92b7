"""From a study file to the list of its runs. Everything is checked before the first one starts."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from pathlib import Path, PurePath
from typing import Any

from anyroute.benchmarks import samples, sources
from anyroute.benchmarks.grids import Point, expand, text_of
from anyroute.benchmarks.own_code import Attachment, split_function
from anyroute.benchmarks.schema import (
    Curves,
    InstanceSpec,
    Place,
    RunSpec,
    StudySpec,
    TableLayout,
    VariantSpec,
    read_study,
)
from anyroute.benchmarks.statistics import check_value
from anyroute.benchmarks.task import Task, check, digest_of, digests_of
from anyroute.errors import InputError, unknown
from anyroute.instances.official import is_pattern
from anyroute.instances.problem import Problem
from anyroute.instances.strictness import obeys_strict, strictly
from anyroute.simulation import simulated_problem

SOLVE_SECONDS = 60.0
SIMULATION_SECONDS = 3600.0

_SOLVE_KEYS = ("method", "cuts", "warm_start", "start", "solver", "gap", "threads", "node_limit")


@dataclass(frozen=True)
class Job:
    """A task and its place in the results. Jobs of the same ``case`` solve the same problem."""

    instance: str
    variant: str
    task: Task
    case: str
    key: str = ""
    group: str = ""
    instance_labels: Mapping[str, Any] = field(default_factory=dict)
    labels: Mapping[str, Any] = field(default_factory=dict)
    optimum: float | None = None
    best_known: float | None = None


@dataclass(frozen=True)
class StudyPlan:
    title: str
    description: str
    jobs: Sequence[Job]
    layouts: Sequence[tuple[TableLayout, Place]]
    plots: Sequence[tuple[Curves, Place]]


@dataclass(frozen=True)
class _Instance:
    name: str
    spec: InstanceSpec
    point: Point
    problem: Problem


@dataclass(frozen=True)
class _Variant:
    name: str
    group: str
    spec: VariantSpec
    point: Point
    place: Place


@obeys_strict
def plan_study(path: Path, *, strict: bool = False) -> StudyPlan:
    study, top = read_study(path)
    with strictly(study.strict):
        return _plan(study, top, path.stem)


def _plan(study: StudySpec, top: Place, stem: str) -> StudyPlan:
    layouts = [(_layout(each, place), place) for each, place in _sections(study, top, "tables")]
    plots = [(at.validate(Curves, each), at) for each, at in _sections(study, top, "plots")]
    variants = _variants(study, top)
    views: list[tuple[TableLayout | Curves, Place]] = [*layouts, *plots]
    for shown, place in views:
        _check_variant_names(shown, place, [variant.name for variant in variants])
    instances = _instances(study, top, variants)
    names = [instance.name for instance in instances]
    for variant in variants:
        for pattern in variant.spec.instances:
            if not any(matches(name, pattern) for name in names):
                raise variant.place.error(unknown("instance", pattern, names), "instances")
    optima, best = (_costs(study, key, top, names) for key in ("optima", "best_known"))
    cases = zip(instances, digests_of(each.problem for each in instances), strict=True)
    jobs = [
        job
        for each, case in cases
        for job in _jobs(each, case, variants, optima.get(each.name), best.get(each.name))
    ]
    return StudyPlan(study.title or stem, study.description, _own_files(jobs), layouts, plots)


def _own_files(jobs: list[Job]) -> list[Job]:
    """Runs that name the same certificate each add their instance, variant and seed to its name."""
    named, taken, found = Counter(job.task.certificate for job in jobs), Counter[str](), []
    for job in jobs:
        if (path := job.task.certificate) is not None and named[path] > 1:
            stem = re.sub(r"[^\w.=-]+", "_", f"{path.stem}-{job.instance}-{job.variant}")
            stem = f"{stem[:200]}-{job.task.seed}"
            taken[stem.casefold()] += 1
            if (copies := taken[stem.casefold()]) > 1:
                stem += f"~{copies}"
            task = replace(job.task, certificate=path.with_name(stem + path.suffix))
            job = replace(job, task=task, key=task.identity(job.case))
        found.append(job)
    return found


def matches(name: str, pattern: str) -> bool:
    """Only ``*`` and ``?`` are wildcards, so that a name with brackets matches itself."""
    return fnmatchcase(name, pattern.replace("[", "[[]"))


def _sections(study: StudySpec, top: Place, name: str) -> Iterator[tuple[dict[str, Any], Place]]:
    for index, section in enumerate(getattr(study, name)):
        yield section, replace(top, section=name, index=index)


@contextmanager
def _blamed_on(place: Place, key: str = "") -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise place.error(str(error), key) from None


def _layout(section: dict[str, Any], place: Place) -> TableLayout:
    layout = place.validate(TableLayout, section)
    for key in ("before", "values", "after"):
        with _blamed_on(place, key):
            for value in getattr(layout, key):
                check_value(value, has_baseline=layout.baseline is not None)
    return layout


def _check_variant_names(shown: TableLayout | Curves, place: Place, names: list[str]) -> None:
    filters = {"where": shown.where, "baseline": getattr(shown, "baseline", None) or {}}
    for key, wanted in filters.items():
        for name in wanted.get("variant", ()):
            if name not in names:
                raise place.error(unknown("variant", str(name), names), key)


def _variants(study: StudySpec, top: Place) -> list[_Variant]:
    shared = study.model_dump(include=set(RunSpec.model_fields), exclude_unset=True)
    variants: dict[str, _Variant] = {}
    for section, place in _sections(study, top, "variants"):
        for filled, point in expand(section, VariantSpec.model_fields, place):
            own = place.validate(VariantSpec, filled)
            tables = {k: shared.get(k, {}) | getattr(own, k) for k in ("parameters", "options")}
            spec = place.validate(VariantSpec, shared | filled | tables)
            if spec.simulate and (
                extra := [k for k in (*_SOLVE_KEYS, "certificate") if k in filled]
            ):
                raise place.error(f"{extra[0]} is for a solve, not a simulation", extra[0])
            default = "" if point else _short(spec.simulate or spec.method or "exact")
            name = _name(spec.name or default, section, point)
            if name in variants:
                raise place.error(f"two variants are named {name!r}; give each its own name")
            variants[name] = _Variant(name, section.get("name", ""), spec, point, place)
    return list(variants.values())


def _instances(study: StudySpec, top: Place, variants: list[_Variant]) -> list[_Instance]:
    instances: dict[str, _Instance] = {}
    for section, place in _sections(study, top, "instances"):
        for filled, point in expand(section, InstanceSpec.model_fields, place):
            spec = place.validate(InstanceSpec, filled)
            with _blamed_on(place), strictly(spec.strict):
                kind = spec.problem or study.problem or _implied_kind(variants)
                loaded = list(_loaded(spec, kind, top.path.parent))
            for own, problem in loaded:
                name = _instance_name(own, is_pattern(spec.file), section, point)
                if name in instances:
                    raise place.error(f"two instances are named {name!r}; give each its own name")
                instances[name] = _Instance(name, own, point, problem)
    return list(instances.values())


def _loaded(spec: InstanceSpec, kind: str, folder: Path) -> Iterator[tuple[InstanceSpec, Problem]]:
    specs: Iterable[InstanceSpec] = [spec]
    if spec.sample:
        specs = samples.sampled(spec, spec.sample, folder)
    elif is_pattern(spec.file):
        specs = samples.matching(spec)
    # The official problems of one network share it, or a large one would be read 160 times.
    shares = is_pattern(spec.file) and kind == "design" and not (spec.generate or spec.options)
    siblings: dict[str, Any] = {}
    for own in specs:
        network, _, model = (own.file or "").rpartition("--")
        if shares and network in siblings:
            problem = replace(siblings[network], model=model)
        else:
            problem = siblings[network] = sources.load_instance(own, kind, folder)
        yield own, samples.changed(problem, own.change) if own.change else problem


def _implied_kind(variants: list[_Variant]) -> str:
    if variants[0].spec.simulate is None:
        raise InputError('name the problem here or at the top, as in problem = "design"')
    return simulated_problem(variants[0].spec.simulate)


def _instance_name(spec: InstanceSpec, matched: bool, section: dict[str, Any], point: Point) -> str:
    """A problem that a pattern has ``matched`` is named as if it were the section's file."""
    if spec.name and not matched:
        return _name(spec.name, section, point)
    stem = PurePath(spec.file).stem if spec.file else str((spec.generate or {}).get("preset"))
    rest = {
        axis: value
        for axis, value in point.items()
        if axis != ("file" if spec.file else "preset")
        and f"{{{axis}}}" not in section.get("file", "")
    }
    return _name(stem, section, rest)


def _name(stem: str, section: dict[str, Any], point: Point) -> str:
    """The stem, followed by the values of the axes that the section's name does not mention."""
    words = [stem] if stem else []
    for axis, value in point.items():
        if axis != "name" and f"{{{axis}}}" not in section.get("name", ""):
            text = _short(text_of(value))
            words.append(text if isinstance(value, str | list) else f"{axis}={text}")
    return " ".join(words)


def _short(text: str) -> str:
    """A path or a function without its folders, which belong to one machine."""
    halves = split_function(text)
    return halves[1] if halves else PurePath(text).name or text


def _costs(study: StudySpec, key: str, top: Place, names: list[str]) -> Mapping[str, float]:
    given: str | dict[str, float] = getattr(study, key)
    with _blamed_on(top, key):
        if isinstance(given, str):
            costs = sources.read_costs(sources.located(given, top.path.parent), key)
            drawn = any("sample" in section for section in study.instances)
            if not drawn and not costs.keys() & set(names):
                raise InputError(f"{given} lists none of the instances, such as {names[0]!r}")
            return costs
        for name in given.keys() - set(names):
            raise InputError(f"{key}: {unknown('instance', name, names)}")
    return given


def _jobs(
    instance: _Instance,
    own_case: str,
    variants: list[_Variant],
    optimum: float | None,
    best_known: float | None,
) -> list[Job]:
    """The runs on one instance, seed by seed, so that a study cut short still compares variants."""
    problems = {"{}": (replace(instance.problem), own_case)}
    if instance.spec.optimum is not None or instance.spec.change:
        optimum, best_known = instance.spec.optimum, None
    jobs = []
    for variant in variants:
        spec, folder = variant.spec, variant.place.path.parent
        if not any(matches(instance.name, pattern) for pattern in spec.instances):
            continue
        options = json.dumps(spec.options, sort_keys=True, default=str)
        with _blamed_on(variant.place):
            if options not in problems:
                changed = sources.with_options(instance.problem, spec.options, folder)
                problems[options] = changed, digest_of(changed)
            problem, case = problems[options]
            task = _task(problem, spec, folder)
            check(task)
        known = (optimum, best_known) if case == own_case else (None, None)
        labels = _instance_labels(instance, spec), _variant_labels(instance, variant)
        for turn, seed in enumerate(dict.fromkeys(spec.seeds)):
            seeded = replace(task, seed=seed)
            names = instance.name, variant.name
            job = Job(*names, seeded, case, seeded.identity(case), variant.group, *labels, *known)
            jobs.append((turn, job))
    return [job for _, job in sorted(jobs, key=lambda pair: pair[0])]


def _task(problem: Problem, spec: VariantSpec, folder: Path) -> Task:
    parameters = {name: sources.attached(each, folder) for name, each in spec.parameters.items()}
    seconds = spec.time_limit or (SIMULATION_SECONDS if spec.simulate else SOLVE_SECONDS)
    task = Task(problem, parameters=parameters, time_limit=seconds, memory_limit=spec.memory_limit)
    if spec.simulate:
        return replace(task, simulate=spec.simulate)
    given = spec.model_dump(include=set(_SOLVE_KEYS), exclude_none=True)
    given = {key: sources.attached(value, folder) for key, value in given.items()}
    if spec.start is not None:
        given["start"] = Attachment.of(sources.located(spec.start, folder))
    if spec.certificate is not None:
        given["certificate"] = (folder / spec.certificate).absolute()
    if spec.cuts is not None:
        names = [name.strip() for each in spec.cuts for name in each.split(",")]
        given["cuts"] = tuple(sources.attached(name, folder) for name in names)
    return replace(task, **given)


def _instance_labels(instance: _Instance, variant: VariantSpec) -> dict[str, Any]:
    spec = instance.spec
    values = instance.point | (spec.generate or {}) | spec.labels
    hidden = {"name", "optimum", *spec.options, *variant.options}
    return _cells({name: value for name, value in values.items() if name not in hidden})


def _variant_labels(instance: _Instance, variant: _Variant) -> dict[str, Any]:
    spec = variant.spec
    settings = spec.model_dump(include={*_SOLVE_KEYS, "time_limit"}, exclude_none=True)
    settings = {} if spec.simulate else {"method": "exact"} | settings
    values = settings | variant.point | instance.spec.options | spec.options | spec.parameters
    return _cells({k: value for k, value in (values | spec.labels).items() if k != "name"})


def _cells(values: Mapping[str, Any]) -> dict[str, Any]:
    def cell(value: Any) -> Any:
        if isinstance(value, list):
            return ",".join(text_of(cell(part)) for part in value)
        if isinstance(value, int | float):
            return value
        text = str(value)
        return _short(text) if PurePath(text).is_absolute() or split_function(text) else text

    return {name: cell(value) for name, value in values.items()}
