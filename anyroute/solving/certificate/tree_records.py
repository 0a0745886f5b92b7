"""A proof's tree as lines of the file: only the rows that leaves use, and few digits of each."""

import json
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from anyroute.arrays import Floats, Floats2
from anyroute.checker.relaxation import Relaxation
from anyroute.checker.rows import BITS
from anyroute.solving.certificate.columns import Columns
from anyroute.solving.certificate.lemmas import Lemma
from anyroute.solving.certificate.proof_lp import Multipliers
from anyroute.solving.certificate.search import ProofNode

# Multipliers get so many more bits each time that their rounding costs a leaf too much.
MORE_BITS, MOST_BITS = 4, 60


def line_of(record: Any) -> bytes:
    return json.dumps(record, separators=(",", ":")).encode() + b"\n"


class TreeRecords:
    """After `lines` has been read, ``least`` is what the leaves prove in floating point, and
    ``version`` is the earliest format that has their rules, so that earlier checkers still serve.
    """

    def __init__(self, relaxation: Relaxation, columns: Columns | None, root: ProofNode) -> None:
        self.least = math.inf
        self.version = 2 if any(offer.idle for offer in relaxation.offers) else 1
        self._root, self._columns = root, columns
        self._forms = columns.forms if columns else []
        self._costs = np.array([cost / relaxation.cost_unit for cost in relaxation.costs])
        self._offset = float(relaxation.fixed_cost)
        self._form_rows = np.zeros((len(self._forms), len(self._costs)))
        for row, terms in zip(self._form_rows, self._forms, strict=True):
            row[list(terms)] = list(terms.values())
        bounds = [*((0, most) for most in relaxation.upper), *map(relaxation.bounds, self._forms)]
        self._box = np.array(bounds, dtype=float).reshape(-1, 2).T
        self._numbers: dict[Lemma, int] = {}
        self._reached = _least_leaf(root)
        # A leaf may lose this much to rounding. It is a part of the search's margin over a step.
        self._wanted = self._reached - 1e-9 * abs(self._reached)
        if step := float(relaxation.step):
            below = self._offset + step * np.floor((self._wanted - self._offset) / step)
            self._wanted = min(self._wanted, (below + self._wanted) / 2)
        if self._reached > relaxation.dearest:
            self._wanted = float(relaxation.dearest) * (1 + 1e-9) + 1e-300

    def lines(self) -> Iterator[bytes]:
        for terms in self._forms:
            yield line_of(["form", [list(terms), list(terms.values())]])
        stack = [(self._root, self._box)]
        while stack:
            node, box = stack.pop()
            if node.refutation:
                self.version = 2
                yield from map(line_of, node.refutation)
                continue
            if not node.children or node.multipliers.bound >= self._reached:
                yield from self._leaf(node.multipliers, box)
                continue
            quantity = self._quantity(node.quantity)
            yield line_of(["branch", quantity, node.value])
            down, up = box.copy(), box.copy()
            down[1, quantity], up[0, quantity] = node.value, node.value + 1
            stack += [(node.children[1], up), (node.children[0], down)]

    def _quantity(self, index: int) -> int:
        assert self._columns is not None
        variable = self._columns.variable
        return (
            int(variable[index])
            if index < len(variable)
            else len(self._costs) + index - len(variable)
        )

    def _leaf(self, multipliers: Multipliers, box: Floats2) -> Iterator[bytes]:
        _, lemmas, on_lemmas, forms, on_forms = multipliers
        if self._columns:
            on_forms = on_forms / self._columns.scales[forms]
        rows = np.array([*(lemma.vector for lemma in lemmas), *self._form_rows[forms]])
        rows = rows.reshape(-1, len(self._costs))
        quantities = len(self._costs) + forms
        sides = np.append([lemma.rhs for lemma in lemmas], box[(on_forms < 0) * 1, quantities])
        values = np.append(on_lemmas, on_forms)
        lower, upper = box[:, : len(self._costs)]

        def bound_of(values: Floats) -> float:
            reduced = self._costs - values @ rows
            return self._offset + values @ sides + reduced @ np.where(reduced > 0, lower, upper)

        finest = MOST_BITS - math.frexp(np.abs(values).max(initial=0))[1]
        spare = min(bound_of(values) - self._wanted, 1e300)
        bits = min(finest, 2 - math.frexp(spare)[1]) if spare > 0 else finest
        while True:
            bits = max(bits, -BITS)
            whole = np.rint(np.ldexp(values, bits))
            bound = bound_of(np.ldexp(whole, -bits))
            if bound >= self._wanted or bits >= finest:
                break
            bits += MORE_BITS
        self.least = min(self.least, bound)
        numbers = list(map(int, whole.tolist()))
        used = [(lemma, m) for lemma, m in zip(lemmas, numbers, strict=False) if m]
        for lemma in (lemma for lemma, _ in used if lemma not in self._numbers):
            yield from self._rows(lemma)
        on_rows = sorted((self._numbers[lemma], m) for lemma, m in used)
        on_quantities = sorted(
            pair
            for pair in zip(quantities.tolist(), numbers[len(lemmas) :], strict=True)
            if pair[1]
        )
        yield line_of(["leaf", BITS + bits, _transposed(on_rows), _transposed(on_quantities)])

    def _rows(self, lemma: Lemma) -> Iterator[bytes]:
        for parent in (each for each in lemma.parents if each not in self._numbers):
            yield from self._rows(parent)
        if lemma.record[0] in ("packing", "spare"):
            self.version = 2
        text = json.dumps(lemma.record, separators=(",", ":"), default=self._numbers.__getitem__)
        self._numbers[lemma] = len(self._numbers)
        yield text.encode() + b"\n"


def _least_leaf(root: ProofNode) -> float:
    least, stack = math.inf, [root]
    while stack:
        node = stack.pop()
        stack += node.children
        least = least if node.children else min(least, node.multipliers.bound)
    return least


def _transposed(pairs: list[tuple[int, int]]) -> list[list[int]]:
    return [[index for index, _ in pairs], [factor for _, factor in pairs]]
