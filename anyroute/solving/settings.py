"""How to solve: the options of one call, checked."""

import math
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

from anyroute.errors import InputError
from anyroute.parameters import check_seed, check_time_limit, keyword_names

OPTIMALITY_GAP = 1e-4
# Among the cuts, this has a network searched whole, as it is with a user's own family.
NO_BLOCKS = "no-blocks"

# A built-in name, or the user's own function.
Choice = str | Callable[..., Any]


def name_of(choice: Choice) -> str:
    return choice if isinstance(choice, str) else getattr(choice, "__name__", type(choice).__name__)


def split_choices(choices: Choice | Iterable[Choice]) -> tuple[Choice, ...]:
    """One choice, a comma-separated text or a list, as a tuple."""
    if isinstance(choices, str):
        return tuple(name.strip().lower() for name in choices.split(",") if name.strip())
    if callable(choices):
        return (choices,)
    return tuple(part for choice in choices for part in split_choices(choice))


def _is_tuning(name: str, taken: set[str]) -> bool:
    return "." in name or (name in ("off", "fallback") and name not in taken)


@dataclass(frozen=True)
class Settings:
    """``parameters`` go to the heuristic that is the method or the warm start, and
    ``tuning`` to the branch and cut.

    ``start`` is a file, a result or a solution, as the user gave it.
    """

    method: Choice = "exact"
    cuts: tuple[Choice, ...] = ("auto",)
    warm_start: Choice = "auto"
    time_limit: float = 60.0
    gap: float = OPTIMALITY_GAP
    seed: int = 0
    threads: int = 1
    parameters: Mapping[str, Any] = field(default_factory=dict)
    start: Any = None
    solver: str = "highs"
    node_limit: int | None = None
    tuning: Mapping[str, Any] = field(default_factory=dict)
    plugins: tuple[Any, ...] = ()

    def __post_init__(self) -> None:
        check_time_limit(self.time_limit)
        check_seed(self.seed)
        if not 0 <= self.gap < 1:
            raise InputError(f"the gap must be at least 0 and below 1, not {self.gap}")
        if not 1 <= self.threads <= 1024:
            raise InputError(f"threads must be from 1 to 1024, not {self.threads}")
        if self.node_limit is not None and not (self.node_limit >= 1 and self.node_limit % 1 == 0):
            raise InputError(f"the node limit must be a whole number from 1, not {self.node_limit}")

    @classmethod
    def of(
        cls,
        method: Choice,
        cuts: Choice | Iterable[Choice] | None,
        warm_start: Choice | None,
        time_limit: float,
        gap: float,
        seed: int,
        threads: int,
        parameters: Mapping[str, Any] | None,
        start: Any = None,
        solver: str = "highs",
        node_limit: int | None = None,
        plugins: Iterable[Any] = (),
    ) -> "Settings":
        """From the arguments of `solve`: only ``exact`` has cuts and a start unasked."""
        default = "auto" if method == "exact" else "none"
        chosen = split_choices(default if cuts is None else cuts)
        limits = time_limit, gap, seed, threads
        given = dict(parameters or {})
        # A user's heuristic keeps a parameter that has the name of a switch.
        own = {
            name for each in (method, warm_start) if callable(each) for name in keyword_names(each)
        }
        tuning = {name: given.pop(name) for name in list(given) if _is_tuning(name, own)}
        return cls(
            method,
            chosen,
            warm_start or default,
            *limits,
            parameters=given,
            start=start,
            solver=str(solver).strip().lower(),
            node_limit=node_limit,
            tuning=tuning,
            plugins=tuple(plugins) if isinstance(plugins, Iterable) else (plugins,),
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "method": name_of(self.method),
            "cuts": [name_of(cut) for cut in self.cuts],
            "warm_start": name_of(self.warm_start),
            "time_limit": float(self.time_limit) if math.isfinite(self.time_limit) else None,
            "gap": self.gap,
            "seed": self.seed,
            "threads": self.threads,
            "parameters": {**self.parameters, **self.tuning},
            "start": self._start_name(),
            "solver": self.solver,
            "node_limit": self.node_limit,
            "plugins": [each.name for each in self.plugins],
        }

    def _start_name(self) -> str | None:
        if isinstance(self.start, str | os.PathLike):
            return os.path.basename(self.start)
        return None if self.start is None else type(self.start).__name__
