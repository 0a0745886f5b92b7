"""Many small choices, each of which learns from its regrets."""

import numpy as np

from anyroute.arrays import Floats, Ints
from anyroute.graphs.arrays import Paths

# A path that has no regret goes once it has less than this share of its owner's mean.
FORGOTTEN = 1e-4


class RegretMatching:
    """Each owner mixes its actions by predictive regret matching+ (Farina, Kroer and Sandholm).

    That needs no step size. ``owner`` rises, and ``group`` numbers the owners without gaps.
    """

    def __init__(self, owner: Ints) -> None:
        self.regret, self.total_share = np.zeros((2, len(owner)))
        self.share = np.ones(len(owner))
        self._regroup(owner)

    def _regroup(self, owner: Ints) -> None:
        begins = np.diff(owner, prepend=-1) > 0
        self.owner, self.starts, self.group = owner, np.flatnonzero(begins), begins.cumsum() - 1
        self.share = self.normalised(self.share + 1e-30)

    def sums(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.starts)

    def normalised(self, weights: Floats) -> Floats:
        return weights / self.sums(weights)[self.group]

    def answer(self, cost: Floats) -> Floats:
        """Learn from the actions' costs, and return what each owner's new mixture pays."""
        missed = self.sums(cost * self.share)[self.group] - cost
        self.regret = np.maximum(self.regret + missed, 0.0)
        self.share = self.normalised(np.maximum(self.regret + missed, 0.0) + 1e-30 * self.share)
        return self.sums(cost * self.share)

    @property
    def mean(self) -> Floats:
        """The mixtures that the caller has added up in ``total_share``."""
        return self.normalised(self.total_share + 1e-30 * self.share)


class PathRegretMatching(RegretMatching):
    """The actions are ``paths``, which come and go."""

    def __init__(self, nodes: int) -> None:
        super().__init__(np.zeros(0, dtype=np.int64))
        self.paths: Paths = np.zeros((0, nodes), dtype=np.int32)
        self._digits = np.random.default_rng(0).integers(2**62, size=nodes)

    def renew(self, owner: Ints, paths: Paths) -> None:
        """Add each owner's path, whose unused places are 0. Other owners and idle paths go."""
        kept = np.isin(self.owner, owner) & ((self.mean > FORGOTTEN) | (self.regret > 0))
        owner, paths = np.append(self.owner[kept], owner), np.vstack([self.paths[kept], paths])
        # Should two paths ever have one key, the later is merely not added.
        rows = np.unique(owner << 32 | (paths @ self._digits >> 32) % 2**32, return_index=True)[1]
        new = np.zeros(len(owner) - kept.sum())
        self.regret, self.total_share, self.share = (
            np.append(each[kept], new)[rows] for each in (self.regret, self.total_share, self.share)
        )
        self.paths = paths[rows]
        self._regroup(owner[rows])

    def arcs(self) -> tuple[Ints, Ints]:
        """The path's row and the arc, for each arc of each path."""
        used = np.arange(1, self.paths.shape[1]) <= self.paths[:, :1]
        return used.nonzero()[0], self.paths[:, 1:][used].astype(np.int64)
