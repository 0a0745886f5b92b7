"""What the scheduler watches, for a search whose only cost is that of the run's best solution."""

from anyroute.solving.run import Run


class RunProgress:
    run: Run

    @property
    def bound(self) -> float:
        return self.run.bound

    @property
    def costs(self) -> list[float]:
        return [self.run.objective]
