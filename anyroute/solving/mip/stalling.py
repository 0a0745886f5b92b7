"""When a cutting-plane loop tails off."""

from collections.abc import Sequence

# A bound that has risen by less than this share has not left its first optimal face.
FLAT = 1e-5
# That can take so many windows.
FLAT_WINDOWS = 4


def has_stalled(bounds: Sequence[float], window: int, gain: float) -> bool:
    """Whether the last ``window`` rounds have added at most the share ``gain`` of all the rise."""
    if len(bounds) <= window:
        return False
    rise = bounds[-1] - bounds[0]
    if rise <= FLAT * bounds[0]:
        return len(bounds) > FLAT_WINDOWS * window
    return bounds[-1] - bounds[-1 - window] <= gain * rise
