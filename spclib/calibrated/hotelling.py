"""Hotelling's T² of the raw rows: its held-out scores, and their limit."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from spclib.calibrated.limits import tail_scale
from spclib.charts.base import Chart
from spclib.core.linalg import inverse_root
from spclib.core.stage import Array, State
from spclib.transforms.base import Transform

_BLOCKS = 5
_FAR = 1e6


@dataclass(eq=False)
class HeldOutWhitening(Transform):
    r"""Gives the rows mean 0 and unit covariance, so that the squared length of one is

    .. math:: T^2 = (x - \bar x)^\top S^{-1} (x - \bar x).

    `learn` returns each fifth of the baseline under the estimates from the rest. Whole blocks are left out, because
    in a correlated series a row's neighbours would speak for it.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=(100, 3))
    >>> whitening = HeldOutWhitening()
    >>> _ = whitening.learn(x, rng=None)
    >>> round(float(np.sum(whitening.advance({}, x[None]) ** 2)))  # always (rows - 1) x variables
    297
    """

    def learn(self, baseline: Array, rng: Generator) -> Array:
        self.mean_, sd = baseline.mean(axis=0), baseline.std(axis=0)
        z = (baseline - self.mean_) / sd
        scatter = z.T @ z
        self.weights_ = inverse_root(scatter / (len(z) - 1), "the baseline's covariance matrix") / sd[:, None]
        for block in np.array_split(z, _BLOCKS):
            rest = len(z) - len(block)
            mean = -block.sum(axis=0) / rest
            covariance = (scatter - block.T @ block - rest * np.outer(mean, mean)) / (rest - 1)
            block[:] = (block - mean) @ inverse_root(covariance, "the covariance of four fifths of the baseline")
        return np.asarray(z)

    def advance(self, state: State, x: Array) -> Array:
        return np.asarray((x - self.mean_) @ self.weights_)


@dataclass(eq=False)
class RarityOfT2(Chart):
    """Minus the log of the share of the baseline's T² that a row's does not pass. On this scale all laws are alike.

    So a limit that is simulated for it on normal data can be taken back to the user's T² by `to_t2`.
    """

    def learn(self, baseline: Array, rng: Generator) -> None:
        falling, size = np.sort(np.sum(baseline**2, axis=1))[::-1], len(baseline)
        self.t2_ = np.r_[falling[::-1], falling[0] + _FAR * tail_scale(falling)]
        self.rarity_ = np.r_[np.log(size / np.arange(size, 0, -1)), np.log(size) + _FAR]

    def advance(self, state: State, x: Array) -> Array:
        return np.asarray(np.interp(np.einsum("rtj,rtj->rt", x, x), self.t2_, self.rarity_))

    def to_t2(self, rarity: float) -> float:
        return float(np.interp(rarity, self.rarity_, self.t2_))


def t2_persistence(white: Array, lag: int) -> float:
    """The coefficient of normal AR(1) variables whose T² is as correlated as in these rows, `lag` rows apart."""
    size, dim = white.shape
    z = (white - white.mean(axis=0)) / white.std(axis=0)
    correlation = np.sum((z[lag:].T @ z[:-lag] / size) ** 2) / dim - dim / size  # less what chance gives
    return float(max(correlation, 0) ** (0.5 / lag))
