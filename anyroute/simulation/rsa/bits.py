"""Kernels on a spectrum held as 64-bit words, in which a set bit is a slot that is not free.

The last word always ends in set bits, so a search for one cannot run off the end.
"""

import numpy as np
from numba import int64
from numba.cpython.unsafe.numbers import trailing_zeros

from anyroute.arrays import Words
from anyroute.kernels import strict

_ALL = np.uint64(2**64 - 1)


@strict
def free_count(taken: Words) -> int:
    """The compiler turns this sum of bit fields into one instruction per word."""
    count = 0
    for word in range(len(taken)):
        x = ~taken[word]
        x -= (x >> np.uint64(1)) & np.uint64(0x5555555555555555)
        pairs = np.uint64(0x3333333333333333)
        x = (x & pairs) + ((x >> np.uint64(2)) & pairs)
        x = (x + (x >> np.uint64(4))) & np.uint64(0x0F0F0F0F0F0F0F0F)
        count += int((x * np.uint64(0x0101010101010101)) >> np.uint64(56))
    return count


@strict
def next_gap(taken: Words, slot: int) -> tuple[int, int]:
    """The start and size of the first gap from ``slot`` on. The size is 0 if there is none."""
    start, flip = 0, _ALL  # all ones while a free slot is sought, and then zero
    while slot < 64 * len(taken):
        ahead = (taken[slot >> 6] ^ flip) >> np.uint64(slot & 63)
        if ahead == 0:
            slot = (slot | 63) + 1
            continue
        slot += int64(trailing_zeros(ahead))
        if not flip:
            return start, slot - start
        start, flip = slot, ~flip
    return 0, 0


@strict
def find_gap(taken: Words, width: int) -> tuple[int, int]:
    """The start and size of the first gap of at least ``width``, else of the first largest one."""
    best_start, best_size = 0, 0
    start, size = next_gap(taken, int64(0))
    while size:
        if size >= width:
            return start, size
        if size > best_size:
            best_start, best_size = start, size
        start, size = next_gap(taken, start + size)
    return best_start, best_size


@strict
def first_fit(taken: Words, width: int) -> int:
    """The start of the first ``width`` free slots, or -1."""
    if width > 64:
        start, size = find_gap(taken, width)
        return start if size >= width else -1
    for word in range(len(taken)):
        barred, beyond = taken[word], taken[min(word + 1, len(taken) - 1)]
        covered = 1
        while covered < width:  # a start is barred if any of the next ``covered`` slots is taken
            shift = np.uint64(min(covered, width - covered))
            barred |= (barred >> shift) | (beyond << (np.uint64(64) - shift))
            beyond |= beyond >> shift
            covered += int64(shift)
        if barred != _ALL:
            return 64 * word + int64(trailing_zeros(~barred))
    return -1


@strict
def block_bits(word: int, start: int, width: int) -> np.uint64:
    """The bits that a block has in one of the words that it touches."""
    low, high = max(start - 64 * word, 0), min(start + width - 64 * word, 64)
    return (_ALL >> np.uint64(64 - high + low)) << np.uint64(low)
