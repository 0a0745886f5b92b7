"""Seeded instance generators: one module per problem, each with ``PRESETS`` and ``generate``."""

from typing import Any

from anyroute.errors import InputError, unknown
from anyroute.instances.problem import Problem, problem_module
from anyroute.instances.reading import read
from anyroute.instances.strictness import obeys_strict
from anyroute.parameters import check_seed, checked


@obeys_strict
def generate(
    kind: str,
    topology: Any = None,
    *,
    preset: str | None = None,
    seed: int = 0,
    strict: bool = False,
    **options: Any,
) -> Problem:
    """Make a problem of the given kind, on a topology or from a preset.

    ``topology`` is a network, or whatever `read` takes.
    """
    module = problem_module("instances.generators", kind)
    if preset is not None and preset not in module.PRESETS:
        raise InputError(unknown(f"{kind} preset", preset, module.PRESETS))
    if preset is None and topology is None:
        raise InputError(f"give a topology or a preset: {', '.join(module.PRESETS)}")
    check_seed(seed)
    arguments = checked(module.generate, options, f"generate {kind}")
    network = None if topology is None else read(topology, links=arguments.get("links"))
    return module.generate(network, preset, seed, **arguments)
