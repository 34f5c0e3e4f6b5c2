"""How a baseline depends on its past, and whether it holds still, in the few numbers that shape a calibrated chart."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy.special import betainc, chdtrc

from spclib.core.stage import Array
from spclib.transforms.prewhiten import Prewhiten, choose_orders
from spclib.transforms.step_scores import look_normal

_TYPICAL_PERSISTENCE = np.array([0.0, 0.5, 0.75, 0.9, 0.96, 0.99])
_LEVEL = 0.01  # of each test here, over all variables
_PLAINLY_NOT_NORMAL = 20  # the mean of Jarque and Bera's statistic, which is 2 for normal data
_DICKEY_FULLER = -2.57  # the 10% point of the test's t ratio, with a constant
_STRETCH, _MOST_STRETCHES = 50, 40  # rows whose spreads are compared; a long baseline gets longer stretches


@dataclass(frozen=True)
class Memory:
    lags: int
    cross_lags: int
    persistence: float
    """The sum of a variable's coefficients on its own past, averaged over the variables."""
    ranked: bool = False
    """Whether all this is said of the variables' ranks, which `adapt` takes of a series that is not linear."""
    normal: bool = False
    """Whether the prediction errors pass for normal."""

    def rounded(self) -> "Memory":
        """With the nearest of a few typical persistences, so that similar baselines share a simulated limit."""
        distances = np.abs(np.log((1 - _TYPICAL_PERSISTENCE) / max(1 - self.persistence, 1e-3)))
        return replace(self, persistence=float(_TYPICAL_PERSISTENCE[np.argmin(distances)]))

    def prewhiten(self) -> Prewhiten:
        return Prewhiten(self.lags, cross_lags=self.cross_lags)


def autoregression(x: Array, max_lags: int, rng: Generator) -> tuple[Memory, Array]:
    """The memory of a baseline, and its prediction errors."""
    lags, cross_lags = choose_orders(x, max_lags)
    model = Prewhiten(lags, cross_lags=cross_lags)
    errors = model.learn(x, rng)
    return Memory(lags, cross_lags, model.persistence_, normal=look_normal(errors)), errors


def needs_ranks(x: Array, errors: Array) -> bool:
    """Whether the size of a prediction error depends on the error or the value before it, as in counts and bursts.

    If not, the series is linear as it stands, and ranks would only bend it.
    """
    if (count := len(errors) - 1) == len(x) - 1:  # nothing is predicted
        return False
    sizes = _sizes(errors)
    before = sizes[:-1], _standard_ranks(x[-count - 1 : -1])
    largest = max(np.abs(np.mean(sizes[1:] * past, axis=0)).max() for past in before)
    return bool(chdtrc(1, count * largest**2) < _LEVEL / 2 / x.shape[1])


def spread_changes(errors: Array) -> bool:
    """Whether the errors are larger in some stretches than in others: Kruskal and Wallis's test of their sizes."""
    stretches = np.array_split(_sizes(errors), int(np.clip(len(errors) // _STRETCH, 2, _MOST_STRETCHES)))
    between = np.sum([len(stretch) * stretch.mean(axis=0) ** 2 for stretch in stretches], axis=0)
    return bool(chdtrc(len(stretches) - 1, between.max()) < _LEVEL / errors.shape[1])


def drifting_columns(x: Array) -> list[int]:
    """Those that rise or fall with time: a t test on the means of ten stretches, which are nearly independent."""
    means = np.array([stretch.mean(axis=0) for stretch in np.array_split(x, 10)])
    means, time = means - means.mean(axis=0), np.arange(10) - 4.5
    explained = (time @ means) ** 2 / np.maximum(time @ time * np.sum(means**2, axis=0), 1e-300)
    return np.flatnonzero(betainc(4, 0.5, np.maximum(1 - explained, 0)) < _LEVEL / x.shape[1]).tolist()


def heavy_tailed(errors: Array) -> bool:
    """Whether all the variables together have a kurtosis above the normal's, though each alone may pass."""
    kurtosis = np.mean([np.mean(((column - column.mean()) / column.std()) ** 4) for column in errors.T])
    return bool(kurtosis > 3 + 1.645 * np.sqrt(24 / errors.size))


def far_from_normal(errors: Array) -> bool:
    """Whether the errors are skewed or heavy-tailed beyond doubt: Jarque and Bera's test, of all variables together."""
    z = ((column - column.mean()) / column.std() for column in errors.T)
    skews, kurtoses = np.transpose([(np.mean(column**3), np.mean(column**4) - 3) for column in z])
    squares = len(errors) / 6 * (skews**2 + kurtoses**2 / 4)
    return bool(squares.mean() > _PLAINLY_NOT_NORMAL)


def wandering_columns(x: Array, lags: int) -> list[int]:
    """Those for which a random walk is not ruled out."""
    return [j for j, column in enumerate(x.T) if lags and _may_wander(column, lags)]


def _may_wander(series: Array, lags: int) -> bool:
    """The augmented Dickey-Fuller test. statsmodels' own takes longer to import than a chart takes to fit."""
    z = (series - series.mean()) / series.std()
    steps = sliding_window_view(np.diff(z), lags)
    regressors = np.column_stack([z[lags - 1 : -1], np.ones(len(steps)), steps[:, :-1]])
    inverse = np.linalg.pinv(regressors.T @ regressors)
    slopes = inverse @ (regressors.T @ steps[:, -1])
    variance = np.sum((steps[:, -1] - regressors @ slopes) ** 2) / (len(steps) - len(slopes))
    return bool(slopes[0] > _DICKEY_FULLER * np.sqrt(variance * inverse[0, 0]))


def _sizes(errors: Array) -> Array:
    return _standard_ranks(np.abs(errors - np.median(errors, axis=0)))


def _standard_ranks(x: Array) -> Array:
    """Ranks with mean 0 and variance 1. Importing scipy.stats for them would double the time of a small command."""
    ranks = np.empty(x.shape)
    for j, column in enumerate(x.T):
        ordered = np.sort(column)
        ranks[:, j] = np.searchsorted(ordered, column) + np.searchsorted(ordered, column, "right")
    ranks -= ranks.mean(axis=0)
    return np.asarray(ranks / np.maximum(ranks.std(axis=0), 1e-9))
