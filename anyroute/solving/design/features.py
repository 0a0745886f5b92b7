"""The features of a design problem, by which each plug-in says where it may run.

A planner's option is a feature under its own name. A new option is in no plug-in's ``supports``
until someone has checked the plug-in against it, so it cannot enter a cut or a reduction unnoticed.
"""

from anyroute.instances.design import Design

# The rules that the Benders subproblem relaxes.
ROUTING_RULES = frozenset(
    {"integer_routing", "single_path", "dedicated_protection", "shared_protection"}
)
# Failures that carry less than all traffic. The states' volumes say so; the local search cannot.
PARTIAL_SURVIVAL = frozenset({"protect", "unprotectable"})
PARTIAL_ON_FIXED_PATHS = "partial_survival_on_fixed_paths"
# What the master problem and its subproblem know.
MASTER_FEATURES = (
    ROUTING_RULES
    | PARTIAL_SURVIVAL
    | {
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
        "installed",
        "freeze",
        "max_length",
    }
)
# For a plug-in that stays valid when the master problem has rows of the user's.
OWN_ROWS = "own_rows"
ANY_ROWS = MASTER_FEATURES | {OWN_ROWS}


def features_of(problem: Design) -> frozenset[str]:
    rules = problem.rules
    demands = [demand for matrix in problem.matrices for demand in matrix.demands]
    present = {
        "anycast": any(demand.anycast for demand in demands),
        "hop_limits": any(map(problem.hop_limit, demands)),
        "path_lists": rules.path_lists or "max_length" in problem.demand_rules,  # for some legs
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
    features = {name for name, has in present.items() if has}
    features |= {*problem.options_in_use, *problem.demand_rules}
    if features & PARTIAL_SURVIVAL and features & ROUTING_RULES:
        features.add(PARTIAL_ON_FIXED_PATHS)
    return frozenset(features)
