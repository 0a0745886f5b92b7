"""Planning of networks that carry unicast and anycast traffic.

The names below are the public interface. Each is imported when first used, so that importing
anyroute loads neither Pyomo nor Numba.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from anyroute.version import __version__

if TYPE_CHECKING:
    from anyroute.assessment.answers import Assessment, Difference
    from anyroute.assessment.difference import diff
    from anyroute.assessment.utilisation import assess
    from anyroute.benchmarks.compare import compare_cuts, compare_heuristics
    from anyroute.benchmarks.sndlib.designs import sndlib_design
    from anyroute.benchmarks.study import run_study
    from anyroute.cuts.family import Cut
    from anyroute.errors import InputError, InputWarning
    from anyroute.instances.cfa import CFA
    from anyroute.instances.design import Design
    from anyroute.instances.design.options import ModulePrice, RiskGroup, Scenario
    from anyroute.instances.formats.documents import save_problem
    from anyroute.instances.generators import generate
    from anyroute.instances.network import Demand, Link, Module, Network, Node
    from anyroute.instances.official import official_problems
    from anyroute.instances.reading import load_problem, read
    from anyroute.instances.rsa import RSA
    from anyroute.instances.survivable import Survivable
    from anyroute.instances.two_layer import Price, TwoLayer
    from anyroute.report.figures import plot
    from anyroute.report.page import write_report
    from anyroute.report.sheets import write_tables
    from anyroute.report.template import template
    from anyroute.simulation import simulate
    from anyroute.simulation.result import Simulation
    from anyroute.solutions.cfa import FlowAssignment
    from anyroute.solutions.design.solution import (
        DesignSolution,
        Installation,
        Outage,
        Restoration,
        ScenarioRouting,
    )
    from anyroute.solutions.routes import Route
    from anyroute.solutions.rsa import Lightpath, RSASolution
    from anyroute.solutions.survivable import ProtectedConnection, ProtectedRouting
    from anyroute.solutions.two_layer.records import (
        Fibres,
        Lightpaths,
        LinkCapacity,
        TwoLayerSolution,
    )
    from anyroute.solving.buying import buy_capacity
    from anyroute.solving.certificate.checking import Check, check
    from anyroute.solving.extension import (
        BranchingRule,
        Column,
        NodeView,
        PrimalHeuristic,
        Separator,
    )
    from anyroute.solving.pipeline import build, solve
    from anyroute.solving.result import Result
    from anyroute.solving.saved import verify

_HOMES = {
    "assessment.answers": ("Assessment", "Difference"),
    "assessment.difference": ("diff",),
    "assessment.utilisation": ("assess",),
    "benchmarks.compare": ("compare_cuts", "compare_heuristics"),
    "benchmarks.sndlib.designs": ("sndlib_design",),
    "benchmarks.study": ("run_study",),
    "cuts.family": ("Cut",),
    "errors": ("InputError", "InputWarning"),
    "instances.cfa": ("CFA",),
    "instances.design": ("Design",),
    "instances.design.options": ("ModulePrice", "RiskGroup", "Scenario"),
    "instances.formats.documents": ("save_problem",),
    "instances.generators": ("generate",),
    "instances.network": ("Demand", "Link", "Module", "Network", "Node"),
    "instances.official": ("official_problems",),
    "instances.reading": ("load_problem", "read"),
    "instances.rsa": ("RSA",),
    "instances.survivable": ("Survivable",),
    "instances.two_layer": ("Price", "TwoLayer"),
    "report.figures": ("plot",),
    "report.page": ("write_report",),
    "report.sheets": ("write_tables",),
    "report.template": ("template",),
    "simulation": ("simulate",),
    "simulation.result": ("Simulation",),
    "solutions.cfa": ("FlowAssignment",),
    "solutions.design.solution": (
        "DesignSolution",
        "Installation",
        "Outage",
        "Restoration",
        "ScenarioRouting",
    ),
    "solutions.routes": ("Route",),
    "solutions.rsa": ("Lightpath", "RSASolution"),
    "solutions.survivable": ("ProtectedConnection", "ProtectedRouting"),
    "solutions.two_layer.records": ("Fibres", "Lightpaths", "LinkCapacity", "TwoLayerSolution"),
    "solving.buying": ("buy_capacity",),
    "solving.certificate.checking": ("Check", "check"),
    "solving.extension": ("BranchingRule", "Column", "NodeView", "PrimalHeuristic", "Separator"),
    "solving.pipeline": ("build", "solve"),
    "solving.result": ("Result",),
    "solving.saved": ("verify",),
}

__all__ = [
    "CFA",
    "RSA",
    "Assessment",
    "BranchingRule",
    "Check",
    "Column",
    "Cut",
    "Demand",
    "Design",
    "DesignSolution",
    "Difference",
    "Fibres",
    "FlowAssignment",
    "InputError",
    "InputWarning",
    "Installation",
    "Lightpath",
    "Lightpaths",
    "Link",
    "LinkCapacity",
    "Module",
    "ModulePrice",
    "Network",
    "Node",
    "NodeView",
    "Outage",
    "Price",
    "PrimalHeuristic",
    "ProtectedConnection",
    "ProtectedRouting",
    "RSASolution",
    "Restoration",
    "Result",
    "RiskGroup",
    "Route",
    "Scenario",
    "ScenarioRouting",
    "Separator",
    "Simulation",
    "Survivable",
    "TwoLayer",
    "TwoLayerSolution",
    "__version__",
    "assess",
    "build",
    "buy_capacity",
    "check",
    "compare_cuts",
    "compare_heuristics",
    "diff",
    "generate",
    "load_problem",
    "official_problems",
    "plot",
    "read",
    "run_study",
    "save_problem",
    "simulate",
    "sndlib_design",
    "solve",
    "template",
    "verify",
    "write_report",
    "write_tables",
]


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"anyroute.{module}"), name)
    raise AttributeError(f"module 'anyroute' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
