"""Capacity that an earlier design bought, which the next one has at no cost."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any

from anyroute.instances.network import Link, Record, check_amount


@dataclass(frozen=True)
class InstalledCapacity(Record):
    link: str
    capacity: float

    def __post_init__(self) -> None:
        check_amount(self.capacity, f"the installed capacity of link {self.link!r}")


class Installed(tuple[InstalledCapacity, ...]):
    """The value of `Design.installed`. Called with a link, it gives all that is installed there.

    That is the link's own capacity and these records, or nothing if the link is forbidden.
    """

    _added: dict[str, float]
    _forbidden: Collection[str]

    def __new__(
        cls, records: Iterable[InstalledCapacity] = (), forbidden: Collection[str] = ()
    ) -> "Installed":
        own = super().__new__(cls, records)
        own._added, own._forbidden = defaultdict(float), forbidden
        for each in own:
            own._added[each.link] += each.capacity
        return own

    def __call__(self, link: Link) -> float:
        if link.id in self._forbidden:
            return 0.0
        return (link.capacity or 0.0) + self._added.get(link.id, 0.0)

    @classmethod
    def __get_pydantic_core_schema__(cls, _: Any, handler: Any) -> Any:
        return handler(tuple[InstalledCapacity, ...])
