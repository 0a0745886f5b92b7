"""`check`: hands an instance and a certificate to the checker."""

import json
import os
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any, Literal

from anyroute.checker import certificate as checker
from anyroute.checker.instance import Instance
from anyroute.checker.values import Refused
from anyroute.errors import InputError
from anyroute.files import FilePath, check_not_input, check_writable
from anyroute.instances.design import Design
from anyroute.instances.fetching import cache_path
from anyroute.instances.formats.documents import problem_to_document
from anyroute.instances.reading import load_problem
from anyroute.instances.strictness import obeys_strict


@dataclass(frozen=True)
class Check:
    """What a certificate proves, if it is ``valid``; or else the ``cause`` of its refusal.

    No design costs less than ``bound``. ``objective`` is the cost of the certificate's own design.
    ``read_by`` says whether the checker read the instance's file itself.
    """

    valid: bool
    model: str
    read_by: Literal["checker", "anyroute"]
    status: Literal["optimal", "bound", "infeasible"] | None = None
    bound: float | None = None
    objective: float | None = None
    gap: float | None = None
    rows: int | None = None
    leaves: int | None = None
    cause: str | None = None

    def __bool__(self) -> bool:
        return self.valid

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@obeys_strict
def check(problem: Any, certificate: FilePath, *, strict: bool = False, **options: Any) -> Check:
    """Check a certificate from `solve` against a design problem, in exact arithmetic.

    ``problem`` is a `Design`, or a file or name with ``options``, such as ``model``.
    """
    design: Any = load_problem("design", problem, **options)
    if not os.path.isfile(certificate):
        raise InputError("no such file", certificate)
    converted = exact_instance(design)
    original = _original(problem, converted)
    about: dict[str, Any] = {"model": converted.model}
    about["read_by"] = "anyroute" if original is None else "checker"
    try:
        return Check(**about, **checker.check(original or converted, certificate).report())
    except Refused as error:
        return Check(**about, valid=False, cause=str(error))


def check_certifiable(problem: Any, path: FilePath | None) -> Instance:
    """Refuse a certificate before the solve, if the problem or the path cannot have one."""
    if not isinstance(problem, Design):
        raise InputError("a certificate is for a design problem, not for another or for a model")
    if path is not None:
        check_writable(path)
        check_not_input(path)
    return exact_instance(problem)


def exact_instance(problem: Design) -> Instance:
    """The problem as the checker reads it from a saved instance."""
    try:
        return Instance(json.dumps(problem_to_document(problem)))
    except Refused as error:
        raise InputError(f"this problem can have no certificate: {error}") from None


def _original(source: Any, converted: Instance) -> Instance | None:
    """The checker's own reading of the source, if it has one that no option has changed."""
    if not isinstance(source, str | os.PathLike):
        return None
    path = source if os.path.isfile(source) else cache_path(os.fspath(source).split("--")[0])
    with suppress(Refused):
        own = checker.read_instance(path, converted.model) if path else None
        if own is not None and own.fingerprint() == converted.fingerprint():
            return own
    return None
