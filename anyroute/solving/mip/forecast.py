"""How fast a tree's bound rises, so that rival trees can be compared at equal work."""

import math
from bisect import bisect_right


class Forecast:
    """A tree's bound tends to rise by the same amount each time that its work doubles."""

    def __init__(self) -> None:
        self._work, self._bounds = [0.0], [-math.inf]

    @property
    def work(self) -> float:
        return self._work[-1]

    def note(self, work: float, bound: float) -> None:
        """A further piece of ``work`` has led to this bound."""
        self._work.append(self.work + work + 1e-9)
        self._bounds.append(bound)

    def forecast(self, work: float) -> float:
        """The bound after so much work in all. It steers the search, and proves nothing."""
        earlier = max(1, bisect_right(self._work, self.work / 2) - 1)
        if earlier >= len(self._work) - 1 or not math.isfinite(self._bounds[earlier]):
            return self._bounds[-1]
        rise = self._bounds[-1] - self._bounds[earlier]
        doublings = math.log2(self.work / self._work[earlier])
        return self._bounds[-1] + rise / doublings * math.log2(work / self.work)
