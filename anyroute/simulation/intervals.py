"""95 % confidence intervals for simulated figures, by the method of batch means."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import betaincinv, ndtri, stdtrit

from anyroute.arrays import Floats
from anyroute.solutions import Table

Columns = dict[str, float | None]

MOST_BATCHES = 20
# The network forgets its state within a few holding times, and batches must be longer than that.
HOLDING_TIMES_PER_BATCH = 5
# With events in fewer batches than this, the batches say too little about the variance.
FEW_BATCHES = 5


def batch_count(requests: int, load: float) -> int:
    """How many nearly independent batches the requests make. One batch gives no interval."""
    return max(1, min(MOST_BATCHES, requests // _least_batch(load)))


def note_on_short_runs(rows: Table) -> dict[str, str]:
    """A line for the summary if some rows have too few requests for an interval."""
    short = [row["load"] for row in rows if batch_count(row["requests"], row["load"]) == 1]
    if not short:
        return {}
    needed = 2 * _least_batch(max(short))
    return {"intervals": f"none at load {max(short):g}, where they take {needed:,} requests"}


def _least_batch(load: float) -> int:
    return max(10, round(HOLDING_TIMES_PER_BATCH * load))


def independent_requests(requests: float, load: float) -> float:
    """How many independent trials the requests are worth when blocking is rare.

    Blocking comes in bursts of mean size c / (c - load) on c servers, and it is rare only where
    c is at least two standard deviations, 2 sqrt(load), above the load.
    """
    return requests / (1 + math.sqrt(load) / 2)


def mean_interval(name: str, samples: ArrayLike) -> Columns:
    """The columns ``name``, ``name_low`` and ``name_high`` for the mean of independent samples."""
    values = np.asarray(samples, dtype=float)
    return ratio_interval(name, values, np.ones(len(values)), at_most=np.inf)


def bounded_mean_interval(name: str, samples: Floats, least: float, most: float) -> Columns:
    """Like `mean_interval` for samples from a known range, of which a part may be rarely drawn."""
    if least == most:
        return _columns(name, least, least, least)
    widths = np.full(len(samples), most - least)
    shares = share_interval(name, samples - least, widths, trials=len(samples))
    columns = {key: x if x is None else least + x * (most - least) for key, x in shares.items()}
    return columns | {name: float(samples.mean())}


def ratio_interval(
    name: str, numerators: ArrayLike, denominators: ArrayLike, *, at_most: float = 1.0
) -> Columns:
    """Student's interval for a ratio of sums over independent batches."""
    top, bottom = np.asarray(numerators, dtype=float), np.asarray(denominators, dtype=float)
    ratio, half = _estimate(top, bottom)
    if ratio is None or half is None:
        return _columns(name, ratio)
    return _columns(name, ratio, max(0.0, ratio - half), min(at_most, ratio + half))


def share_interval(name: str, parts: Floats, wholes: Floats, *, trials: float) -> Columns:
    """For a share of sums over batches, such as blocked to offered, that may be near 0 or 1.

    It is the Clopper-Pearson interval for as many trials as give Student's width. Where few
    batches show an event, there are at most ``trials``: seeing none does not prove there are none.
    """
    share, half = _estimate(parts, wholes)
    if share is None or half is None:
        return _columns(name, share)
    if half > 1e-9 * share and 0 < share < 1:
        measured = share * (1 - share) * (ndtri(0.975) / half) ** 2
        eventful = min(np.count_nonzero(parts), np.count_nonzero(parts < wholes))
        trials = min(trials, measured) if eventful < FEW_BATCHES else measured
    events, others = share * trials, (1 - share) * trials
    low = float(betaincinv(events, others + 1, 0.025)) if share > 0 else 0.0
    high = float(betaincinv(events + 1, others, 0.975)) if share < 1 else 1.0
    return _columns(name, share, low, high)


def _estimate(top: Floats, bottom: Floats) -> tuple[float | None, float | None]:
    """The ratio of the sums, and half the width of Student's interval around it."""
    ratio = float(top.sum() / bottom.sum()) if bottom.sum() > 0 else None
    if ratio is None or np.count_nonzero(bottom) < 2:
        return ratio, None
    error = np.std((top - ratio * bottom) / bottom.mean(), ddof=1) / np.sqrt(len(top))
    return ratio, float(stdtrit(len(top) - 1, 0.975) * error)


def _columns(
    name: str, value: float | None, low: float | None = None, high: float | None = None
) -> Columns:
    return {name: value, f"{name}_low": low, f"{name}_high": high}
