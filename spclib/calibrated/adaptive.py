"""What `adapt` adds to a chart: running estimates behind the autoregression and, for bursts, ranks before it."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import ndtr, ndtri

from spclib.core.stage import Array, State, take
from spclib.kernels.compiled import kernel
from spclib.transforms.base import Transform

MEMORY = 100
"""The running level and variance rest on about this many rows: enough to know a spread to 5%."""
_RECENT = 10  # rows in the average whose echo is removed: the memory of the default EWMA
_SLOPE_MEMORY = 2 * MEMORY  # successive averages overlap, so a slope on them takes more rows
_FARTHEST = 3.0  # running standard deviations; an outlier counts for no more, or it would blind the chart
_LEAST_VARIANCE = 1e-3  # so that a sensor which stuck for a while is soon followed again
_KNOTS, _FAR = 13, 1e6


@dataclass(eq=False)
class CoarseRanks(Transform):
    """Each variable goes to about the normal quantile of its rank in the baseline.

    Least squares then fits the ordinary rows, and not the few bursts. The map is straight between 13 quantiles, so
    that it leaves normal data almost as they are, and goes on straight beyond the extremes.
    """

    def learn(self, baseline: Array, rng: Generator) -> Array:
        size = len(baseline)
        scores = np.linspace(-1, 1, _KNOTS) * ndtri(size / (size + 1))
        knots = np.quantile(baseline, ndtr(scores), axis=0, method="weibull")
        # The outer quarter gives each end its slope, unless the sensor saturates there.
        low, high = np.maximum([knots[3] - knots[0], knots[-1] - knots[-4]], np.ptp(knots, axis=0) / 100)
        reach = _FAR / (scores[3] - scores[0])
        self.knots_ = np.vstack([knots[0] - reach * low, knots, knots[-1] + reach * high]).T.copy()
        self.scores_ = np.r_[scores[0] - _FAR, scores, scores[-1] + _FAR]
        return self.advance({}, baseline[None])[0]

    def advance(self, state: State, x: Array) -> Array:
        return np.stack([np.interp(x[:, :, j], knots, self.scores_) for j, knots in enumerate(self.knots_)], axis=2)


@dataclass(eq=False)
class Adapt(Transform):
    r"""Standardises each score :math:`z_t` again, by running estimates from the rows before it.

    .. math:: e_t = z_t - m - b\,(u - m), \qquad z_t^* = \frac{e_t}{s} \quad\text{or}\quad \frac{e_t + m}{s}

    Here :math:`m` is the running level, :math:`u` the average of about the last ten scores, :math:`b` the running
    slope of a score on it, and :math:`s^2` the running mean of :math:`e^2`. All are exponentially weighted, and go on
    from where the baseline left them. None of them knows of the chart's limit or its signals.

    Parameters
    ----------
    level : bool or tuple of int
        Remove the level too: of all variables, or of these. Otherwise it is put back, and a slow drift still shows.
    bursts : bool
        Remove the echo of the last few rows. Otherwise :math:`b = 0`.

    Examples
    --------
    >>> rng = np.random.default_rng(0)
    >>> adapt = Adapt(level=True)
    >>> _ = adapt.learn(rng.normal(size=(500, 1)), rng)
    >>> z = adapt.advance(adapt.start(1, rng), 5 + 3 * rng.normal(size=(1, 9000, 1)))[0, 1000:]
    >>> round(abs(float(z.mean())), 1), round(float(z.std()), 1)
    (0.0, 1.0)
    """

    level: bool | tuple[int, ...] = False
    bursts: bool = True

    def learn(self, baseline: Array, rng: Generator) -> Array:
        # The level, the variance, the recent average, its variance, and its covariance with the next score.
        neutral = np.array([0, 1, 0, 1 / (2 * _RECENT - 1), 0])
        variables = np.arange(baseline.shape[1])
        self._levelled = np.isin(variables, variables if self.level is True else self.level or ())
        self.end_ = {"estimates": np.tile(neutral, (1, baseline.shape[1], 1))}
        return self.advance(self.end_, baseline[None])[0]

    def start(self, runs: int, rng: Generator) -> State:
        return take(self.end_, np.zeros(runs, dtype=int))

    def resume(self, state: State, rng: Generator) -> State:
        return state

    def advance(self, state: State, x: Array) -> Array:
        return _standardised(np.ascontiguousarray(x), state["estimates"], self._levelled, self.bursts)


@kernel
def _standardised(z: Array, estimates: Array, without_level: Array, without_echo: bool) -> Array:
    result = np.empty(z.shape)
    for run in range(z.shape[0]):
        for j in range(z.shape[2]):
            level, variance, recent, square, product = estimates[run, j]
            for t in range(z.shape[1]):
                lead, sd = recent - level, np.sqrt(variance)
                # Outside these bounds the filter would amplify what it is to remove.
                echo = min(max(product / (square + 1e-12), -2.0), 1.0) * lead if without_echo else 0.0
                error = z[run, t, j] - level - echo
                result[run, t, j] = (error if without_level[j] else error + level) / sd
                error = min(max(error, -_FARTHEST * sd), _FARTHEST * sd)
                variance = max(variance + (error**2 - variance) / MEMORY, _LEAST_VARIANCE)
                square += (lead**2 - square) / _SLOPE_MEMORY
                product += (lead * (error + echo) - product) / _SLOPE_MEMORY
                recent += (error + echo - lead) / _RECENT
                level += (error + echo) / MEMORY
            estimates[run, j] = level, variance, recent, square, product
    return result
