"""Gathers a simulation's rows, so that Ctrl-C loses only the one in hand."""

from collections.abc import Iterable
from typing import TypeVar

from anyroute.interrupts import stoppable

Row = TypeVar("Row")


def until_interrupted(rows: Iterable[Row]) -> tuple[list[Row], dict[str, str]]:
    """The finished rows, and what the summary must say if they are not all."""
    finished: list[Row] = []
    try:
        with stoppable():
            for row in rows:
                finished.append(row)
    except KeyboardInterrupt:
        if not finished:
            raise
        return finished, {"stop": "interrupted"}
    return finished, {}
