"""Writes a model as an MPS or LP file, for other solvers."""

import re
from pathlib import Path
from typing import Any

from pyomo.opt import ProblemFormat
from pyomo.repn.plugins.mps import ProblemWriter_mps

from anyroute.errors import InputError
from anyroute.files import FilePath, replacing
from anyroute.models.labels import labels_of
from anyroute.models.model import Model

# Pyomo writes 10E20 for an integer's missing bound. With that, GLPK errs on the optimum.
_NO_BOUND = re.compile(rb"^ (UI|LI) BOUND (\S+) -?10E20(?=\r?$)", re.MULTILINE)
_INFINITE = {b"UI": b"PL", b"LI": b"MI"}


def export_model(model: Model, path: FilePath) -> None:
    """The suffix chooses the format. Names hold the user's own, in letters that readers take."""
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in ("mps", "lp"):
        raise InputError("a model is written as FILE.mps or FILE.lp", path)
    with replacing(path) as scratch:
        options = {"labeler": labels_of(model)}
        if suffix == "lp":
            model.pyomo.write(str(scratch), ProblemFormat.cpxlp, io_options=options)
        else:
            _write_mps(model.pyomo, scratch, options)


def _write_mps(block: Any, path: Path, options: dict[str, Any]) -> None:
    """Without OBJSENSE, which GLPK refuses. Every model minimises, as readers assume."""
    writer = ProblemWriter_mps(int_marker=True)
    writer(block, str(path), lambda _: True, options | {"skip_objective_sense": True})
    text = _NO_BOUND.sub(lambda m: b" %s BOUND %s" % (_INFINITE[m[1]], m[2]), path.read_bytes())
    path.write_bytes(text)
