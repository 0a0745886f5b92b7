"""What the pipeline needs from each problem, and the lookup of methods and cuts by name."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from anyroute.budget import Budget
from anyroute.cuts import families_of
from anyroute.cuts.family import CutGenerator
from anyroute.errors import InputError, unknown
from anyroute.heuristics import Heuristic, heuristics_of
from anyroute.instances.problem import problem_module
from anyroute.models.model import Model
from anyroute.solving.settings import NO_BLOCKS, Choice, Settings, name_of

if TYPE_CHECKING:
    from anyroute.solving.run import Run


@dataclass(frozen=True)
class Solver:
    """Each problem's module in this package defines one, named ``SOLVER``.

    ``build`` makes the textbook model and ``exact`` is our best strategy. ``screen`` is a quick
    test that returns a proof of infeasibility in words, or None; ``explain`` may take longer, and
    runs once a model has proved infeasible. ``solve_model`` replaces the usual cut-and-branch on
    a built model, for objectives that the model only approximates. ``search_own`` is the strong
    method's search under a user's rows, where it can take them. ``takes_cuts`` says whether
    ``exact`` calls a user's cut functions. ``first_solution`` is the cheapest heuristic, which
    runs before all else that ``exact`` does, unless the user has chosen the warm start.
    """

    build: Callable[[Any], Model]
    exact: "Callable[[Run], None]"
    default_heuristic: str
    auto_cuts: tuple[str, ...] = ()
    screen: Callable[[Any], str | None] | None = None
    explain: Callable[[Any, Budget], str | None] | None = None
    solve_model: "Callable[[Run, Any], object] | None" = None
    search_own: Callable[[Any], object] | None = None
    takes_cuts: bool = False
    first_solution: Callable[[Any, Budget], Any] | None = None


def solver_of(kind: str) -> Solver:
    return problem_module("solving", kind).SOLVER


def find_heuristic(kind: str, choice: Choice, role: str, others: tuple[str, ...]) -> Heuristic:
    """``role`` and the ``others`` that it allows besides heuristics are for the message."""
    if callable(choice):
        return choice
    table = heuristics_of(kind)
    name = solver_of(kind).default_heuristic if choice == "auto" else choice
    if name not in table:
        raise InputError(unknown(f"{kind} {role}", name, [*others, *table]))
    return table[name]


def chosen_heuristic(kind: str, settings: Settings) -> Heuristic | None:
    """The heuristic that a solve runs: its method, its warm start, or the source of its UB cut."""
    if settings.method not in ("exact", "plain"):
        return find_heuristic(kind, settings.method, "method", ("exact", "plain"))
    if settings.warm_start == "none":
        return find_heuristic(kind, "auto", "", ()) if "ub" in settings.cuts else None
    return find_heuristic(kind, settings.warm_start, "warm start", ("none", "auto"))


def chosen_cuts(
    kind: str,
    choices: tuple[Choice, ...],
    wrap: Callable[[CutGenerator], CutGenerator] = lambda generator: generator,
) -> dict[str, CutGenerator]:
    """``wrap`` is for our own families; `solve` has wrapped the user's."""
    families = families_of(kind)
    generators: dict[str, CutGenerator] = {}
    for choice in choices:
        if callable(choice):
            name = name_of(choice)
            generators[name if name not in generators else f"{name}-{len(generators)}"] = choice
        elif choice == "auto":
            generators |= chosen_cuts(kind, solver_of(kind).auto_cuts, wrap)
        elif choice in families:
            generators[choice] = wrap(families[choice].generator)
        elif choice not in ("none", NO_BLOCKS):
            raise InputError(unknown(f"{kind} cut family", choice, ["none", "auto", *families]))
    return generators
