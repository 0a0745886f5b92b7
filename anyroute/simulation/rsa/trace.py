"""Requests from a table with the columns arrival, holding, source, target and volume."""

import math
import tempfile
import weakref
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from anyroute.errors import InputError, unknown
from anyroute.files import note_input
from anyroute.instances.formats.columns import Columns
from anyroute.instances.formats.table import Row, read_table
from anyroute.instances.network import Demand, Network
from anyroute.instances.rsa.formats import MAX_SLOTS
from anyroute.simulation.rsa.traffic import CHUNK, Chunk, departures

_COLUMNS = Columns(
    {
        "arrival": ["time", "arrival_time", "start"],
        "holding": ["holding_time", "duration"],
        "source": ["src", "from"],
        "target": ["dst", "to", "destination"],
        "volume": ["slots", "size", "rate", "bandwidth"],
    }
)

# A larger file is read piece by piece, so it must be UTF-8 with its header in the first line.
WHOLE_FILE_BYTES = 2_000_000


class Trace:
    """Checks up to ``most`` requests once, and keeps them in a scratch file for each replay.

    ``load`` is the Erlang that they offer between the first arrival and the last.
    ``volumes`` are the least and the greatest.
    """

    def __init__(self, path: Path, network: Network, most: int | None = None) -> None:
        self._network = network
        self._flows: dict[tuple[str, str], int] = {}
        self.flows: tuple[Demand, ...] = ()
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115
        weakref.finalize(self, self._spool.close)
        self._latest = -math.inf
        self.volumes = (math.inf, 0.0)
        self.count, first, held = 0, None, 0.0
        for rows, offset in _pieces(path, network):
            wanted = rows if most is None else rows[: most - self.count]
            numbers = np.array([self._numbers(row, path, offset) for row in wanted])
            self._spool.write(numbers.tobytes())
            self.count += len(numbers)
            first = numbers[0, 0] if first is None else first
            self.volumes = (
                min(self.volumes[0], *numbers[:, 3]),
                max(self.volumes[1], *numbers[:, 3]),
            )
            held += numbers[:, 1].sum()
            if self.count == most:
                break
        span = self._latest - (first or 0.0)
        self.load = float(f"{held / span:.4g}") if span > 0 else float(self.count)

    def chunks(self) -> Iterator[Chunk]:
        self._spool.seek(0)
        while data := self._spool.read(CHUNK * 4 * 8):
            arrival, holding, flow, volume = np.frombuffer(data).reshape(-1, 4).T.copy()
            yield Chunk(arrival, departures(arrival, holding), flow.astype(np.int64), volume)

    def _numbers(self, row: Row, path: Path, offset: int) -> tuple[float, float, int, float]:
        try:
            arrival, holding, volume = map(row.amount, ("arrival", "holding", "volume"))
            if arrival < self._latest:
                raise InputError(f"the arrival {arrival:g} is earlier than the one before it")
            if not 0 < volume <= MAX_SLOTS:
                raise InputError(f"the volume must be above 0 and at most {MAX_SLOTS:,}")
            self._latest = arrival
            return arrival, holding, self._flow(row.text("source"), row.text("target")), volume
        except InputError as error:
            raise InputError(error.cause, path, (row.place.line or 0) + offset) from None

    def _flow(self, source: str, target: str) -> int:
        if (source, target) not in self._flows:
            nodes = self._network.node_index
            anycast = target.lower() == "anycast" and target not in nodes
            for name in (source,) if anycast else (source, target):
                if name not in nodes:
                    raise InputError(unknown("node", name, nodes))
            if source == target:
                raise InputError(f"the request starts and ends at node {source!r}")
            self._flows[source, target] = len(self.flows)
            self.flows += (Demand("", source, None if anycast else target, 1.0),)
        return self._flows[source, target]


def _pieces(path: Path, network: Network) -> Iterator[tuple[list[Row], int]]:
    """Rows, and the number to add to their lines."""
    required = list(_COLUMNS.names)
    if not path.is_file() or path.stat().st_size <= WHOLE_FILE_BYTES:
        table = read_table(path, _COLUMNS, required, names=network.node_index)
        table.notes.warn()
        yield table.rows, 0
        return
    offset = 0
    note_input(path)
    try:
        with path.open(encoding="utf-8-sig") as file:
            header = file.readline()
            while lines := list(islice(file, CHUNK)):
                if any(line.strip() for line in lines):
                    text = header + "".join(lines)
                    table = read_table(
                        path, _COLUMNS, required, text=text, names=network.node_index
                    )
                    if not offset:
                        table.notes.warn()
                    yield table.rows, offset
                offset += len(lines)
    except UnicodeDecodeError:
        raise InputError("a trace of this size must be saved as UTF-8", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    except InputError as error:
        raise InputError(error.cause, path, error.line and error.line + offset) from None
