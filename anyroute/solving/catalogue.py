"""Everything that can be chosen by name."""

from typing import Any

from anyroute.cuts import FAMILIES, families_of
from anyroute.heuristics import heuristics_of
from anyroute.instances.builtin import BUILTIN_NETWORKS
from anyroute.instances.problem import PROBLEM_CLASSES, problem_class, problem_module
from anyroute.parameters import keyword_names
from anyroute.solving import plugin_names
from anyroute.solving.design.catalogue import default_parameters, plugin_roles
from anyroute.solving.outside.choice import SOLVERS


def catalogue() -> dict[str, Any]:
    problems = {
        kind: {
            "methods": ["exact", "plain", *heuristics_of(kind)],
            "cuts": list(families_of(kind)),
            "options": keyword_names(problem_class(kind)),
            "presets": list(problem_module("instances.generators", kind).PRESETS),
        }
        for kind in PROBLEM_CLASSES
    }
    tunable = [kind for kind in problems if kind != "design" and plugin_names.has_plugins(kind)]
    methods = {
        kind: {
            "plugins": plugin_names.plugin_roles(kind),
            "parameters": plugin_names.default_parameters(kind),
        }
        for kind in tunable
    }
    cuts = {name: family.summary for name, family in FAMILIES.items()}
    solvers = {name: advice for name, (_, advice) in SOLVERS.items()}
    return {
        "instances": BUILTIN_NETWORKS,
        "cuts": cuts,
        "solvers": solvers,
        "problems": problems,
        "plugins": plugin_roles(),
        "parameters": default_parameters(),
        "exact_methods": methods,
    }
