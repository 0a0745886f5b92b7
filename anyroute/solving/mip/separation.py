"""When each separator is called: all in turn at the root, and within a ration in the tree."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

from anyroute.arrays import Floats
from anyroute.solving.mip.parameters import Factor, Work
from anyroute.solving.mip.plugins import Separator
from anyroute.solving.mip.rows import Rows
from anyroute.solving.mip.statistics import Statistics
from anyroute.solving.mip.work import WorkClock

# What a call costs even if the separator counts nothing.
LEAST_WORK = 2e-5


@dataclass(frozen=True)
class SeparationParameters:
    tree_share: Work = 0.25  # the work on separation in the tree, for each unit on relaxations
    fruitless_penalty: Factor = 4.0  # a call that finds nothing delays the next so many times more


class Separation:
    """Passes what the ``separators`` find to ``add_rows``."""

    def __init__(
        self,
        add_rows: Callable[[Rows], None],
        relaxation_work: Callable[[], float],
        clock: WorkClock,
        statistics: Statistics,
        parameters: SeparationParameters,
    ) -> None:
        self.separators: list[Separator] = []
        self._add_rows, self._relaxation_work = add_rows, relaxation_work
        self._clock, self._statistics, self._parameters = clock, statistics, parameters
        self._tree_work = 0.0
        self._due: dict[str, float] = defaultdict(float)
        self._round = 0
        self._pause: dict[str, int] = defaultdict(lambda: 1)
        self._next_round: dict[str, int] = defaultdict(int)

    def _call(self, separator: Separator, x: Floats) -> bool:
        """Whether it has found a row."""
        with self._statistics.running(separator) as record:
            rows = separator.separate(x)
            record.cuts += len(rows)
            self._add_rows(rows)
        return len(rows) > 0

    def at_root(self, x: Floats) -> bool:
        """One round. A fruitless separator pauses twice as long, unless no other finds a row."""
        found = False
        for separator in self.separators:
            name = separator.name
            if separator.at_root and (self._round >= self._next_round[name] or not found):
                fruitful = self._call(separator, x)
                self._pause[name] = 1 if fruitful else 2 * self._pause[name]
                self._next_round[name] = self._round + self._pause[name]
                found |= fruitful
        self._round += 1
        return found

    def quickly(self, x: Floats) -> bool:
        """A round of the quick separators alone."""
        found = [self._call(each, x) for each in self.separators if each.quick]
        return any(found)

    def in_tree(self, x: Floats) -> bool:
        """Call the separator that has had the least work, if the ration allows a call."""
        if self._tree_work > self._parameters.tree_share * self._relaxation_work():
            return False
        candidates = [each for each in self.separators if each.in_tree]
        if not candidates:
            return False
        separator = min(candidates, key=lambda each: self._due[each.name])
        before = self._clock.now
        found = self._call(separator, x)
        work = self._clock.now - before + LEAST_WORK
        self._tree_work += work
        self._due[separator.name] += work if found else work * self._parameters.fruitless_penalty
        return found
