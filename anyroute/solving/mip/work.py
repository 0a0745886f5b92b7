"""A clock that gives the same readings in every run, so that a seed decides the answer."""

from collections.abc import Callable


class WorkClock:
    """Work is the seconds that the counted operations take on a typical machine."""

    def __init__(self) -> None:
        self._booked = 0.0
        self._counters: list[Callable[[], float]] = []

    def book(self, work: float) -> None:
        self._booked += work

    def watch(self, counter: Callable[[], float]) -> None:
        """Include the work that a part counts by itself, such as a kernel's pivots."""
        self._counters.append(counter)

    @property
    def now(self) -> float:
        total = self._booked
        for counter in self._counters:
            total += counter()
        return total
