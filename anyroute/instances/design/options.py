"""The records that a planner's options are made of."""

from dataclasses import dataclass, replace

from anyroute.errors import InputError
from anyroute.instances.network import Demand, Link, Module, Record, check_amount


@dataclass(frozen=True)
class ModulePrice(Record):
    """A row of a price list. It holds for every link, unless it names one."""

    capacity: float
    cost: float
    cost_per_length: float = 0.0
    link: str | None = None

    def __post_init__(self) -> None:
        check_amount(self.capacity, "the capacity of a module", positive=True)
        check_amount(self.cost, "the cost of a module")
        check_amount(self.cost_per_length, "the cost per length of a module")

    def on(self, link: Link) -> Module:
        if self.cost_per_length and link.length is None:
            raise InputError(
                f"prices has a cost per length, and link {link.id!r} has no length; "
                "give the column length, or coordinates with --sites"
            )
        return Module(self.capacity, self.cost + self.cost_per_length * (link.length or 0.0))


@dataclass(frozen=True)
class Scenario(Record):
    """A traffic matrix that the capacities must carry at a time of its own."""

    name: str
    demands: tuple[Demand, ...]

    def __repr__(self) -> str:
        return f"Scenario({self.name!r}, {len(self.demands)} demands)"

    def scaled(self, factor: float) -> "Scenario":
        if factor == 1:
            return self
        grown = (
            replace(each, volume=times(each.volume, factor), upstream=times(each.upstream, factor))
            for each in self.demands
        )
        return Scenario(self.name, tuple(grown))

    @property
    def total_volume(self) -> float:
        return sum(demand.volume + demand.upstream for demand in self.demands)


@dataclass(frozen=True)
class RiskGroup(Record):
    """Links that fail together, such as those in one duct."""

    name: str
    links: tuple[str, ...]


def times(amount: float, factor: float) -> float:
    """A product without the noise that would make 1.1 x 10 more than 11."""
    return amount if factor == 1 else float(f"{amount * factor:.15g}")
