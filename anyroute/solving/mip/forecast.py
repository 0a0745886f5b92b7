"""Extrapolates what a task achieves, so that tasks can be compared at equal work."""

import math
from bisect import bisect_right


class Forecast:
    """A tree's bound, or a heuristic's total gain, tends to rise by the same amount each time that
    its work doubles. The forecast repeats the rise of the last doubling.
    """

    def __init__(self) -> None:
        self._work: list[float] = []
        self._levels: list[float] = []

    @property
    def work(self) -> float:
        return self._work[-1] if self._work else 0.0

    def note(self, work: float, level: float) -> None:
        """A further piece of ``work``, above zero, has led to this level."""
        self._work.append(self.work + work)
        self._levels.append(level)

    def after(self, further_work: float) -> float | None:
        """The level after so much more work; None before two steps have been noted."""
        if len(self._work) < 2:
            return None
        earlier = max(0, bisect_right(self._work, self.work / 2) - 1)
        rise = self._levels[-1] - self._levels[earlier]
        if not math.isfinite(rise):
            return self._levels[-1]
        rise_per_doubling = rise / math.log2(self.work / self._work[earlier])
        return self._levels[-1] + rise_per_doubling * math.log2(1 + further_work / self.work)
