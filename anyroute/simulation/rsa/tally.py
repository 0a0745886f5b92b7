"""Blocking figures with confidence intervals, by the method of batch means."""

from typing import Any

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.simulation.intervals import Columns, batch_count, independent_requests, share_interval
from anyroute.simulation.rsa.layout import CAUSES, OUTCOMES, REACH, SERVED

_KINDS = len(OUTCOMES)


class Tally:
    """Counts ``requests`` requests in consecutive batches, after ``warmup`` that are left out."""

    def __init__(self, requests: int, warmup: int, load: float) -> None:
        self._requests = requests
        self._position = -warmup
        self._batches = batch_count(requests, load)
        self._trials = independent_requests(requests, load)
        self._count = np.zeros((self._batches, _KINDS))  # by batch and outcome
        self._volume = np.zeros((self._batches, _KINDS))
        self._lightpaths = 0

    def add(self, decisions: Ints, volume: Floats) -> None:
        first = max(0, -self._position)
        numbers = self._position + np.arange(first, len(volume))
        self._position += len(volume)
        cells = numbers * self._batches // self._requests * _KINDS + decisions[first:, 0]
        self._count += np.bincount(cells, minlength=self._count.size).reshape(-1, _KINDS)
        self._volume += np.bincount(cells, volume[first:], self._count.size).reshape(-1, _KINDS)
        self._lightpaths += int(decisions[first:, 1].sum())

    def figures(self) -> dict[str, Any]:
        offered, served = self._count.sum(axis=1), int(self._count[:, SERVED].sum())
        row: dict[str, Any] = {"requests": self._requests, "blocked": self._requests - served}
        row |= self._share("blocking", self._count[:, 1:].sum(axis=1), offered)
        volume = self._volume
        row |= self._share("bandwidth_blocking", volume[:, 1:].sum(axis=1), volume.sum(axis=1))
        for name, outcome in (*CAUSES.items(), ("reach", REACH)):
            row |= self._share(f"{name}_blocking", self._count[:, outcome], offered)
        return row | {"lightpaths_per_request": self._lightpaths / served if served else None}

    def _share(self, name: str, blocked: Floats, offered: Floats) -> Columns:
        return share_interval(name, blocked, offered, trials=self._trials)
