"""Reads a certificate record by record, and checks its rows, its tree and its design."""

import gzip
import json
import zlib
from collections.abc import Callable
from fractions import Fraction
from math import ceil, inf
from os import PathLike
from typing import Any, BinaryIO, NamedTuple

from .design import design_cost
from .instance import Instance
from .relaxation import Relaxation, Terms
from .rows import BITS, Row, Rules
from .values import LARGEST, Refused, decimal, known, listed, pairs, require, whole

FORMAT, VERSION = "anyroute-certificate", 1
OPTIMALITY_GAP = Fraction(1, 10**4)
# These limits bound the memory, whatever a file holds.
MAX_INSTANCE, MAX_LINE, MAX_TERMS, MAX_DEPTH = 50_000_000, 8_000_000, 6_000_000, 100_000
_MALFORMED = (ArithmeticError, AttributeError, LookupError, RecursionError, TypeError, ValueError)


class Checked(NamedTuple):
    """No design costs less than ``bound``, which is None if there is no design at all.

    ``cost`` is that of the certificate's own design, if it has one.
    """

    bound: Fraction | None
    cost: Fraction | None
    rows: int
    leaves: int

    def report(self) -> dict[str, Any]:
        """Only here do numbers become floating point, to be shown."""
        bound, cost = self.bound, self.cost
        gap = None if bound is None or cost is None else (cost - bound) / (cost or 1)
        optimal = gap is not None and gap <= OPTIMALITY_GAP
        status = "infeasible" if bound is None else "optimal" if optimal else "bound"
        figures = {"bound": bound, "objective": cost, "gap": gap}
        shown = {name: None if value is None else float(value) for name, value in figures.items()}
        return {"valid": True, "status": status, **shown, "rows": self.rows, "leaves": self.leaves}


class FallsShort(Refused):
    def __init__(self, proved: Fraction) -> None:
        super().__init__(f"the leaves prove less than the claim, only about {float(proved):.10g}")
        self.proved = proved


def read_instance(path: str | PathLike[str], model: str | None = None) -> Instance:
    try:
        with open(path, "rb") as file:
            require(len(content := file.read(MAX_INSTANCE + 1)) <= MAX_INSTANCE, "it is too large")
        return Instance(content.decode("utf-8-sig"), model)
    except (Refused, OSError, *_MALFORMED) as error:
        raise Refused(f"the instance cannot be read: {_cause(error)}") from None


def check(instance: Instance, path: str | PathLike[str] | BinaryIO) -> Checked:
    """What the certificate proves about the instance. Raises `Refused` unless all of it holds."""
    number = 0

    def read() -> Any:
        nonlocal number
        number, line = number + 1, file.readline(MAX_LINE)
        require(line.endswith(b"\n"), "the line is too long, or the file ends too early")
        return json.loads(line, parse_float=str)

    try:
        with gzip.open(path) as file:
            proved, checked = _check_records(instance, read)
            require(not file.read(1), "the file goes on after its last record")
    except (Refused, OSError, EOFError, zlib.error, *_MALFORMED) as error:
        raise Refused(f"line {number}: {_cause(error)}") from None
    require((checked.bound or 0) < 10**300, "the claim is too large")
    if proved is not None and (checked.bound is None or proved < checked.bound):
        raise FallsShort(proved)
    return checked


def _check_records(instance: Instance, read: Callable[[], Any]) -> tuple[Fraction | None, Checked]:
    header = read()
    require(header["format"] == FORMAT, "this is no certificate")
    require(whole(header["version"]) == VERSION, f"the checker reads only version {VERSION}")
    known(header, ("format", "version", "model", "instance", "bound", "design"))
    require(header["model"] == instance.model, f"it is for the model {header['model']!r:.20}")
    require(header["instance"] == instance.fingerprint(), "it is for another instance")
    claim = None if header["bound"] is None else decimal(header["bound"])
    cost = None if header["design"] is None else design_cost(instance, header["design"], read)
    proof = Proof(Relaxation(instance, read()))
    require(max(proof.relaxation.dearest, cost or 0) < 10**300, "the costs are too large")
    return proof.walk(read), Checked(claim, cost, len(proof.rows), proof.leaves)


class Proof:
    """The *quantities* are the variables and then the forms. Each has bounds in the current box."""

    def __init__(self, relaxation: Relaxation) -> None:
        self.relaxation, self._rules = relaxation, Rules(relaxation)
        self.rows: list[Row] = []
        self.leaves = self._terms = 0
        self._quantities: list[Terms] = [[(j, 1)] for j in range(len(relaxation.costs))]
        self._box = [(0, most) for most in relaxation.upper]

    def walk(self, read: Callable[[], Any]) -> Fraction | None:
        """Read the tree in pre-order, and return its bound; None if no point is left."""
        relaxation, box = self.relaxation, self._box
        least: Fraction | float = inf
        # For each branching above the node: its quantity, the bounds before, and the other side.
        path: list[tuple[int, tuple[int, int], list[tuple[int, int]]]] = []
        while path or not self.leaves:
            kind, *arguments = listed(read())
            if kind == "branch":
                quantity, value = listed(arguments, 2)
                lower, upper = box[whole(quantity, 0, len(box) - 1)]
                is_form = quantity >= len(relaxation.integer)
                require(
                    is_form or relaxation.integer[quantity], "a branch on a continuous variable"
                )
                require(len(path) < MAX_DEPTH, "the tree is too deep")
                box[quantity] = lower, whole(value, lower, upper - 1)
                path.append((quantity, (lower, upper), [(value + 1, upper)]))
            elif kind == "leaf":
                least, self.leaves = min(least, self._leaf(*arguments)), self.leaves + 1
                while path and not path[-1][2]:
                    quantity, box[quantity], _ = path.pop()
                if path:
                    box[path[-1][0]] = path[-1][2].pop()
            elif kind == "form":
                terms = pairs(listed(arguments, 1)[0], len(relaxation.costs), -LARGEST)
                self._count(len(terms))
                self._quantities.append(terms)
                box.append(relaxation.bounds(terms))
            else:
                self.rows.append(self._rules.derive(kind, arguments, self.rows))
                self._count(len(self.rows[-1].terms))
        if least > relaxation.dearest:
            return None
        above, step = max(Fraction(least) - relaxation.fixed_cost, Fraction(0)), relaxation.step
        return relaxation.fixed_cost + (step * ceil(above / step) if step else above)

    def _leaf(self, shift: Any, on_rows: Any, on_quantities: Any) -> Fraction:
        """The Lagrangean bound of these multipliers within the box. It holds whatever they are."""
        relaxation, box, shift = self.relaxation, self._box, whole(shift, 0, 2000)
        combined, value = [0] * len(relaxation.costs), 0
        for number, multiplier in pairs(on_rows, len(self.rows)):
            terms, rhs = self.rows[number]
            value += multiplier * rhs
            for j, a in terms.items():
                combined[j] += multiplier * a
        for number, multiplier in pairs(on_quantities, len(box), -LARGEST):
            value += (multiplier << BITS) * box[number][multiplier < 0]
            for j, a in self._quantities[number]:
                combined[j] += (multiplier << BITS) * a
        unit = relaxation.cost_unit
        value *= unit
        for cost, taken, bounds in zip(relaxation.costs, combined, box, strict=False):
            reduced = (cost << shift) - unit * taken
            value += reduced * bounds[reduced < 0]
        return relaxation.fixed_cost + Fraction(value, unit << shift)

    def _count(self, terms: int) -> None:
        self._terms += terms + 5
        require(self._terms <= MAX_TERMS, "the proof has too many rows")


def _cause(error: Exception) -> str:
    if isinstance(error, Refused | OSError):
        return str(error)
    return f"it is malformed ({type(error).__name__}: {error!s:.80})"
