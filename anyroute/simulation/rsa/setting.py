"""What a simulation assumes where the user is silent."""

from dataclasses import replace
from typing import Any

from anyroute.errors import InputError, unknown
from anyroute.instances.rsa import RSA

MAX_BAND = 65_536
MAX_ALPHA = 1e6

# The paper's Table 5.
_PROBLEM_DEFAULTS: dict[str, Any] = {"slots": 260, "paths": 5, "servers": 4800.0}
_TRAFFIC_DEFAULTS = {"load": (300.0,), "holding": 1.0, "truncate": False}

# name: (options of the problem, options of the traffic)
PRESETS: dict[str, tuple[dict[str, Any], dict[str, Any]]] = {
    "paper": ({}, {"anycast": 1.0, "size": "1-16"}),
    "deeprmsa": (
        {"links": "bidirected", "slots": 100, "modulation": "adaptive"},
        {"anycast": 0.0, "size": "25-100", "load": (250.0,), "holding": 25.0, "truncate": True},
    ),
}


def completed(problem: RSA, preset: str | None, **traffic: Any) -> tuple[RSA, dict[str, Any]]:
    """Fill the options that are None from the preset, and then from the defaults."""
    if preset is not None and preset not in PRESETS:
        raise InputError(unknown("preset", preset, PRESETS))
    of_problem, of_traffic = PRESETS[preset] if preset else ({}, {})
    problem.warn_of_unused_data()
    filling = _PROBLEM_DEFAULTS | of_problem
    problem = replace(problem, **{k: v for k, v in filling.items() if getattr(problem, k) is None})
    if not problem.network.links:
        raise InputError(f"{problem.network.name} has no links")
    if max(problem.slot_limits) > MAX_BAND:
        raise InputError(f"a simulated fibre has at most {MAX_BAND:,} slots")
    if problem.alpha > MAX_ALPHA:
        raise InputError(f"a simulation takes an alpha of up to {MAX_ALPHA:g}")
    filling = _TRAFFIC_DEFAULTS | of_traffic
    return problem, {k: filling.get(k) if v is None else v for k, v in traffic.items()}
