"""The features of a design problem, by which each plug-in says where it may run.

A planner's option is a feature under its own name. A new option is in no plug-in's ``supports``
until someone has checked the plug-in against it, so it cannot enter a cut or a reduction unnoticed.
"""

from anyroute.instances.design import Design

# The rules that the Benders subproblem relaxes.
ROUTING_RULES = frozenset(
    {"integer_routing", "single_path", "dedicated_protection", "shared_protection"}
)
# What the master problem and its subproblem know.
MASTER_FEATURES = ROUTING_RULES | {
    "anycast",
    "hop_limits",
    "path_lists",
    "linear_capacity",
    "modules",
    "rerouting",
    "one_state",
    "several_states",
    "scale",
    "max_utilisation",
    "failure_utilisation",
    "require",
    "forbid",
    "prices",
    "scenario",
    "failures",
    "risk_groups",
}


def features_of(problem: Design) -> frozenset[str]:
    rules = problem.rules
    demands = [demand for matrix in problem.matrices for demand in matrix.demands]
    present = {
        "anycast": any(demand.anycast for demand in demands),
        "hop_limits": any(map(problem.hop_limit, demands)),
        "path_lists": rules.path_lists,
        "linear_capacity": rules.capacity == "linear",
        "modules": rules.capacity != "linear",
        "integer_routing": rules.routing == "integer",
        "single_path": rules.routing == "single_path",
        "dedicated_protection": rules.survivability == "dedicated",
        "shared_protection": rules.survivability == "shared",
        "rerouting": rules.reroutes,
        "one_state": not problem.several_states,
        "several_states": problem.several_states,
    }
    return frozenset({name for name, has in present.items() if has} | {*problem.options_in_use})
