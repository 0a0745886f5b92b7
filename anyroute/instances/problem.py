"""What the five problems have in common, and how each layer finds its part of one."""

import sys
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import ClassVar, Literal

from anyroute.errors import InputError, InputWarning, unknown
from anyroute.instances.graph import Graph
from anyroute.instances.network import LINK_RULES, LinkRule, Network, Record

Scope = Literal["all_paths", "candidate_paths"]

PROBLEM_CLASSES = {
    "design": "Design",
    "two-layer": "TwoLayer",
    "cfa": "CFA",
    "rsa": "RSA",
    "survivable": "Survivable",
}


@dataclass(frozen=True)
class Problem(Record):
    """A network and the rules of one planning problem. Subclasses add their options as fields.

    In the network's place, a name, a path or whatever else `read` takes will do.
    """

    kind: ClassVar[str]
    # Options that the problem converts itself, because a file or a DataFrame may stand for them.
    read_options: ClassVar[tuple[str, ...]] = ()

    network: Network

    def __post_init__(self) -> None:
        if not isinstance(self.network, Network):
            read_field(self, "network")
        if self.link_rule not in LINK_RULES:
            raise InputError(unknown("link rule", str(self.link_rule), LINK_RULES))
        if level := _level_of_the_user():
            for cause in unused_demand_rules(self):
                warnings.warn(InputWarning(cause), stacklevel=level)

    @property
    def link_rule(self) -> LinkRule:
        """The problem's ``links`` option, else what the network says, else bidirected."""
        return getattr(self, "links", None) or self.network.link_rule or "bidirected"

    @property
    def scope(self) -> Scope:
        """Which routings a bound or a proof speaks of."""
        return "all_paths"

    @property
    def replicas(self) -> tuple[str, ...]:
        return self.network.replicas

    @cached_property
    def graph(self) -> Graph:
        return Graph(self.network, self.link_rule)

    def check_solvable(self) -> None:
        """Raise `InputError` if data that a solve needs is missing."""
        self.network.require_traffic()

    def describe(self) -> str:
        """The problem's options in a few words, for summaries."""
        return self.kind


def unused_demand_rules(problem: Problem) -> Iterator[str]:
    """What to say of the columns ``protect`` and ``max_length``, where they have no effect."""
    demands = problem.network.demands
    protects = any(demand.protect != 1 for demand in demands)
    if problem.kind != "design":
        stated = {"protect": protects, "max_length": any(each.max_length for each in demands)}
        yield from (f"{name} has no effect in {problem.kind}" for name in stated if stated[name])
    elif protects and not (rules := getattr(problem, "rules")).survivable:  # noqa: B009
        yield f"protect has no effect under the model {rules.name}, in which nothing fails"


def _level_of_the_user() -> int | None:
    """The stack level of the call that makes a problem, unless it makes a copy or we make it."""
    level, frame = 1, sys._getframe(1)
    while frame.f_back and frame.f_code.co_name in ("__post_init__", "__init__"):
        level, frame = level + 1, frame.f_back
    package = frame.f_globals.get("__name__", "").partition(".")[0]
    return None if package in ("anyroute", "dataclasses", "pydantic") else level


def read_field(problem: Problem, field: str) -> None:
    """Replace a path, a name or a text in a new problem's field by the records that it stands for.

    The readers lie a layer above the data and import it. This hook is the one way up to them, and
    finds them by name, as `problem_module` finds a problem's part of any other layer.
    """
    records = import_module("anyroute.instances.sources").records_of(problem, field)
    object.__setattr__(problem, field, records)


def problem_module(package: str, kind: str) -> ModuleType:
    """The module of ``package`` that is named after a problem, such as ``solving.two_layer``.

    Importing on demand keeps one problem from loading the models and kernels of the others.
    """
    if kind not in PROBLEM_CLASSES:
        raise InputError(unknown("problem", kind, PROBLEM_CLASSES))
    return import_module(f"anyroute.{package}.{kind.replace('-', '_')}")


def problem_class(kind: str) -> type[Problem]:
    return getattr(problem_module("instances", kind), PROBLEM_CLASSES[kind])
