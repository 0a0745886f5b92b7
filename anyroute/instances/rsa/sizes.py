"""The volumes that random requests are drawn from."""

import re
from collections.abc import Sequence

import numpy as np

from anyroute.arrays import Floats
from anyroute.errors import InputError
from anyroute.instances.rsa.formats import MAX_SLOTS

Size = int | str | tuple[float, ...]


def size_text(size: Size) -> str:
    return ",".join(f"{each:.15g}" for each in size) if isinstance(size, tuple) else str(size)


def sizes_of(size: Size) -> Floats:
    """The equally likely volumes of "4", "1-8" or "100,200,400"."""
    text = size_text(size)
    sizes: Sequence[float] = ()
    if found := re.fullmatch(r"\s*([0-9]{1,9})\s*(?:(?:-|\.\.)\s*([0-9]{1,9})\s*)?", text):
        sizes = range(int(found[1]), int(found[2] or found[1]) + 1)[: MAX_SLOTS + 1]
    elif all(re.fullmatch(r"\s*[0-9]{1,9}(\.[0-9]+)?\s*", each) for each in text.split(",")):
        sizes = [float(each) for each in text.split(",")] if "," in text else ()
    if not sizes or not 0 < min(sizes) <= max(sizes) <= MAX_SLOTS:
        raise InputError(
            f"size is a whole number from 1 to {MAX_SLOTS:,}, a range such as 1-8 "
            f"or a list such as 100,200,400, not {size!r}"
        )
    return np.array(sizes, dtype=np.float64)


def draw_sizes(sizes: Floats, count: int, rng: np.random.Generator) -> Floats:
    return sizes[rng.integers(len(sizes), size=count)]
