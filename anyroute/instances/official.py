"""SNDlib's official problems by name, such as polska--D-B-M-N-C-A-N-N, and patterns of them."""

import os
import re
import warnings
from collections.abc import Iterable, Iterator
from fnmatch import fnmatchcase
from functools import cache
from itertools import product
from typing import Any

from anyroute.errors import InputError, InputWarning

_BOTH, _ONE_WAY = ("D-B", "U-U"), ("D-D",)

# A network's problems are all combinations of these letters with each routing, except that 1+1
# protection (P) goes with single paths (S) only.
# links, capacities, fixed charges, paths, hop limits, survivability
_LETTERS = {
    "abilene":       (_BOTH,    "MS",   "N",  "A",  "N",  "N"),
    "atlanta":       (_BOTH,    "MS",   "N",  "A",  "N",  "NPSU"),
    "brain":         (_BOTH,    "ELMS", "N",  "A",  "N",  "N"),
    "cost266":       (_BOTH,    "ELMS", "N",  "A",  "N",  "N"),
    "dfn-bwin":      (_BOTH,    "E",    "N",  "A",  "N",  "NPSU"),
    "dfn-gwin":      (_BOTH,    "EMS",  "N",  "A",  "NY", "N"),
    "di-yuan":       (_BOTH,    "E",    "N",  "A",  "N",  "NPSU"),
    "france":        (_BOTH,    "LMS",  "NY", "A",  "N",  "NPSU"),
    "geant":         (_BOTH,    "MS",   "N",  "A",  "N",  "NPSU"),
    "germany50":     (_BOTH,    "LMS",  "N",  "A",  "N",  "NPSU"),
    "giul39":        (_ONE_WAY, "E",    "N",  "A",  "N",  "NPSU"),
    "india35":       (_BOTH,    "MS",   "N",  "A",  "N",  "NPSU"),
    "janos-us":      (_ONE_WAY, "LMS",  "N",  "A",  "N",  "NPSU"),
    "janos-us-ca":   (_ONE_WAY, "LMS",  "N",  "A",  "N",  "NPSU"),
    "newyork":       (_BOTH,    "ELMS", "N",  "A",  "N",  "NPSU"),
    "nobel-eu":      (_BOTH,    "E",    "N",  "A",  "N",  "NPSU"),
    "nobel-germany": (_BOTH,    "E",    "N",  "A",  "N",  "NPSU"),
    "nobel-us":      (_BOTH,    "E",    "N",  "A",  "N",  "N"),
    "norway":        (_BOTH,    "ELMS", "N",  "A",  "N",  "NPSU"),
    "pdh":           (_BOTH,    "ELMS", "N",  "A",  "N",  "NPSU"),
    "pioro40":       (_BOTH,    "MS",   "NY", "AE", "N",  "NPSU"),
    "polska":        (_BOTH,    "MS",   "NY", "AE", "N",  "NPSU"),
    "sun":           (_ONE_WAY, "MS",   "N",  "A",  "N",  "NPSU"),
    "ta1":           (_BOTH,    "ELMS", "N",  "A",  "NY", "NPSU"),
    "ta2":           (_BOTH,    "ELMS", "N",  "A",  "NY", "N"),
    "zib54":         (_BOTH,    "E",    "N",  "A",  "N",  "N"),
}  # fmt: skip

SNDLIB_NETWORKS = tuple(_LETTERS)

_NAME = re.compile(r"(?P<network>[^/\\]+)--(?P<model>(?:[A-Za-z]-)+[A-Za-z])")
_PATTERN = re.compile(r"[\w\[\]!-]*[*?\[][\w*?\[\]!-]*")


def official_problems(pattern: str = "*") -> list[str]:
    """The names of SNDlib's problems that match a pattern with ``*``, ``?`` and ``[...]``."""
    return [name for name in _all_names() if fnmatchcase(name.lower(), pattern.lower())]


def is_pattern(source: Any) -> bool:
    """A file of that very name comes first."""
    return (
        isinstance(source, str) and bool(_PATTERN.fullmatch(source)) and not os.path.exists(source)
    )


def expand_patterns(sources: Iterable[Any]) -> list[Any]:
    """Each pattern gives way to its names, and a name that several match comes once."""
    expanded: list[Any] = []
    for source in sources:
        if not is_pattern(source):
            expanded.append(source)
        elif names := official_problems(source):
            expanded += [name for name in names if name not in expanded]
        else:
            # Double quotes, because cmd.exe passes single ones on.
            raise InputError('matches none of SNDlib\'s problems, as "polska--*" would', source)
    return expanded


def split_official(name: str) -> tuple[str, str] | None:
    """The network and the model of an official problem; None for a name of another form."""
    if is_pattern(name) and official_problems(name):
        raise InputError("is a pattern, and one problem is needed here", name)
    match = _NAME.fullmatch(name)
    if match is None or (network := match["network"].lower()) not in _LETTERS:
        return None
    model = match["model"].upper()
    if f"{network}--{model}" not in _all_names():
        advice = f"to pose it all the same, give {network} with --model {model}"
        raise InputError(f"is not one of SNDlib's problems; {advice}", name)
    return network, model


def warn_of_another_network(model: Any, network: str) -> None:
    """``model`` is a name or a file, and may carry a network's name before two dashes."""
    if not isinstance(model, str | os.PathLike):
        return
    match = _NAME.fullmatch(os.path.splitext(os.path.basename(model))[0].strip())
    if match and match["network"].lower() != network.lower().partition("--")[0]:
        cause = f"the model is named after {match['network']}, but the network is {network}"
        warnings.warn(InputWarning(f"{cause}; only its letters count"), stacklevel=3)


@cache
def _all_names() -> tuple[str, ...]:
    return tuple(f"{network}--{model}" for network in _LETTERS for model in _models_of(network))


def _models_of(network: str) -> Iterator[str]:
    links, capacities, charges, paths, hops, survivability = _LETTERS[network]
    for letters in product(links, capacities, charges, "CIS", paths, hops, survivability):
        if letters[-1] != "P" or letters[3] == "S":
            yield "-".join(letters)
