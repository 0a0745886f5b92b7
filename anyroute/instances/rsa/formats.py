"""Modulation formats and transponder modes, and the slots that a volume takes under them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from anyroute.errors import InputError
from anyroute.instances.network import Record, added_later, check_amount, check_whole
from anyroute.tolerance import NOISE

MAX_SLOTS = 1_000_000


def slots_for(volume: float, rate: float) -> int:
    return max(1, math.ceil(volume / rate / (1 + NOISE)))


@dataclass(frozen=True)
class Modulation(Record):
    """One slot carries ``rate`` Gb/s over at most ``reach`` km (None: any distance).

    With ``slots`` it is a transponder mode, which carries ``rate`` in so many slots. A larger
    volume takes several transponders side by side.
    """

    name: str
    rate: float
    reach: float | None = None
    slots: int | None = added_later(None, version=3)

    def __post_init__(self) -> None:
        check_amount(self.rate, f"the rate of modulation {self.name!r}", positive=True)
        check_amount(self.reach, f"the reach of modulation {self.name!r}", positive=True)
        if self.slots is not None:
            check_whole(self.slots, f"the slots of modulation {self.name!r}")
            if self.slots > MAX_SLOTS:
                raise InputError(f"modulation {self.name!r} takes more than {MAX_SLOTS:,} slots")

    @property
    def slot_rate(self) -> float:
        return self.rate / (self.slots or 1)

    def slots_for(self, volume: float) -> int:
        return slots_for(volume, self.rate) * (self.slots or 1)


# The formats of the DeepRMSA setting, as given by Doherty et al. (JOCN 17(9), 2025).
ADAPTIVE = (
    Modulation("16QAM", 50.0, 625.0),
    Modulation("8QAM", 37.5, 1250.0),
    Modulation("QPSK", 25.0, 2500.0),
    Modulation("BPSK", 12.5),
)


def fewest_slots(formats: Iterable[Modulation], volume: float) -> int:
    """Without formats the volume is in slots."""
    return min((each.slots_for(volume) for each in formats), default=slots_for(volume, 1.0))
