"""What the five problems have in common, and how each layer finds its part of one."""

from dataclasses import dataclass
from functools import cached_property
from importlib import import_module
from types import ModuleType
from typing import ClassVar, Literal

from anyroute.errors import InputError, unknown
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
