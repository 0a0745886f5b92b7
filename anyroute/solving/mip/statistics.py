"""What each plug-in has cost and found in one solve."""

import time
from typing import Any, Protocol


class Named(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def role(self) -> str: ...


class Record:
    """One plug-in's row. As a context it counts a call, and its time without that of inner calls.

    ``solutions`` and ``bounds`` count improvements. ``nodes`` are those that a task has searched,
    or that a branching rule has made.
    """

    __slots__ = (
        "_owner",
        "bounds",
        "calls",
        "cuts",
        "name",
        "nodes",
        "role",
        "seconds",
        "solutions",
    )

    def __init__(self, owner: "Statistics", name: str, role: str) -> None:
        self._owner, self.name, self.role = owner, name, role
        self.calls = self.cuts = self.solutions = self.nodes = self.bounds = 0
        self.seconds = 0.0

    def __enter__(self) -> "Record":
        self.calls += 1
        self._owner.book_time()
        self._owner.stack.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        self._owner.book_time()
        self._owner.stack.pop()


_COUNTS = ("calls", "seconds", "cuts", "solutions", "nodes", "bounds")


class Statistics:
    """One thread runs the plug-ins. Any thread may read the rows, or add another process's."""

    def __init__(self) -> None:
        self.stack = [Record(self, "", "")]  # the first takes what happens between plug-ins
        self._records: dict[str, Record] = {}
        self._since = time.perf_counter()

    def running(self, plugin: Named) -> Record:
        return self._records.get(plugin.name) or self.record(plugin.name, plugin.role)

    def record(self, name: str, role: str) -> Record:
        return self._records.setdefault(name, Record(self, name, role))

    @property
    def current(self) -> Record:
        """That of the innermost plug-in that is running."""
        return self.stack[-1]

    def outermost(self, role: str) -> Record:
        """That of the outermost running plug-in with this role, or else the current one."""
        return next((each for each in self.stack if each.role == role), self.current)

    def book_time(self) -> None:
        now = time.perf_counter()
        self.stack[-1].seconds += now - self._since
        self._since = now

    def rows(self) -> list[dict[str, Any]]:
        return [
            {key: getattr(record, key) for key in ("name", "role", *_COUNTS)}
            for record in list(self._records.values())
        ]

    def take_rows(self) -> list[dict[str, Any]]:
        """The rows since the last such call."""
        rows = self.rows()
        self._records = {}
        return rows

    def add_rows(self, rows: list[dict[str, Any]]) -> None:
        for row in rows:
            record = self.record(row["name"], row["role"])
            for key in _COUNTS:
                setattr(record, key, getattr(record, key) + row[key])
