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
from .rows import BITS, Row
from .single_paths import SinglePathRules
from .values import LARGEST, Refused, decimal, known, listed, pairs, require, whole

FORMAT, VERSIONS = "anyroute-certificate", (1, 2)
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
    require(whole(header["version"]) in VERSIONS, "it has a later version than the checker")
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
        self.relaxation, self._rules = relaxation, SinglePathRules(relaxation)
        self.rows: list[Row] = []
        self.leaves = self._terms = 0
        self._quantities: list[Terms] = [{j: 1} for j in range(len(relaxation.costs))]
        self._box = [(0, most) for most in relaxation.upper]
        # For each branching above the node: its quantity, the bounds before, and the other side.
        self._path: list[tuple[int, tuple[int, int], list[tuple[int, int]]]] = []

    def walk(self, read: Callable[[], Any]) -> Fraction | None:
        """Read the tree in pre-order, and return its bound; None if no point is left."""
        relaxation = self.relaxation
        least: Fraction | float = inf
        while self._path or not self.leaves:
            kind, *arguments = listed(read())
            if kind == "branch":
                self._branch(*arguments)
            elif kind == "leaf":
                least = min(least, self._leaf(*arguments))
                self._go_to_next_node()
            elif kind == "unroutable":
                most = self._rules.capacities([upper for _, upper in self._box])
                self._rules.refute(read, most, *arguments)
                self._go_to_next_node()
            elif kind == "form":
                terms = pairs(listed(arguments, 1)[0], len(relaxation.costs), -LARGEST)
                self._count(terms)
                self._quantities.append(terms)
                self._box.append(relaxation.bounds(terms))
            else:
                self.rows.append(self._rules.derive(kind, arguments, self.rows))
                self._count(self.rows[-1].terms)
        if least > relaxation.dearest:
            return None
        above, step = max(Fraction(least) - relaxation.fixed_cost, Fraction(0)), relaxation.step
        return relaxation.fixed_cost + (step * ceil(above / step) if step else above)

    def _branch(self, quantity: Any, value: Any) -> None:
        lower, upper = self._box[whole(quantity, 0, len(self._box) - 1)]
        integer = all(self.relaxation.integer[j] for j in self._quantities[quantity])
        require(integer, "a branch on a continuous variable")
        require(len(self._path) < MAX_DEPTH, "the tree is too deep")
        self._box[quantity] = lower, whole(value, lower, upper - 1)
        self._path.append((quantity, (lower, upper), [(value + 1, upper)]))

    def _go_to_next_node(self) -> None:
        self.leaves, path = self.leaves + 1, self._path
        while path and not path[-1][2]:
            quantity, self._box[quantity], _ = path.pop()
        if path:
            self._box[path[-1][0]] = path[-1][2].pop()

    def _leaf(self, shift: Any, on_rows: Any, on_quantities: Any) -> Fraction:
        """The Lagrangean bound of these multipliers within the box. It holds whatever they are."""
        box, unit, shift = self._box, self.relaxation.cost_unit, whole(shift, 0, 2000)
        weighted = [(self.rows[i], m) for i, m in pairs(on_rows, len(self.rows)).items()]
        for q, m in pairs(on_quantities, len(box), -LARGEST).items():
            weighted.append((Row(self._quantities[q], box[q][m < 0]), m << BITS))
        taken, rhs = self._rules.sum(weighted)
        value = unit * rhs
        for j, cost in enumerate(self.relaxation.costs):
            reduced = (cost << shift) - unit * taken.get(j, 0)
            value += reduced * box[j][reduced < 0]
        return self.relaxation.fixed_cost + Fraction(value, unit << shift)

    def _count(self, terms: Terms) -> None:
        self._terms += len(terms) + 5
        require(self._terms <= MAX_TERMS, "the proof has too many rows")


def _cause(error: Exception) -> str:
    if isinstance(error, Refused | OSError):
        return str(error)
    return f"it is malformed ({type(error).__name__}: {error!s:.80})"
