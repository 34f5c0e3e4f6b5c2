"""The nearest-neighbour chart of Sukchotrat, Kim and Tsung."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import betainc

from spclib.charts.base import Chart
from spclib.core.checks import check_count
from spclib.core.stage import Array, State
from spclib.kernels.compiled import kernel

_DISTANCES_AT_ONCE = 50_000  # keeps them in the processor's cache
_BATCH = 64  # rows that screening measures against before it counts
_CANCELLED = 1e-7  # a squared distance, as a share of the row's squared length


def bootstrap_quantile(values: Array, share: float) -> float:
    """The mean of the `share` quantile (linearly interpolated) over all bootstrap samples of the values.

    The k-th smallest of n draws is at most the i-th smallest value with probability I_{i/n}(k, n + 1 - k),
    so no sample need be drawn.
    """
    n, ordered = len(values), np.sort(values)
    position = 1 + share * (n - 1)
    ranks = np.minimum(int(position) + np.arange(2), n)
    means = [np.diff(betainc(k, n + 1 - k, np.arange(n + 1) / n)) @ ordered for k in ranks]
    return float(means[0] + position % 1 * (means[1] - means[0]))


@dataclass(eq=False)
class Knn(Chart):
    r"""The mean Euclidean distance from an observation to its nearest baseline rows (Sukchotrat, Kim and Tsung).

    .. math:: K(x) = \frac{1}{k} \sum_{j=1}^k \lVert x - \mathrm{NN}_j(x) \rVert

    The chart's own limit is the bootstrap mean of the 1 - 1/arl0 quantile of the baseline rows' statistics,
    where a row is not its own neighbour. It takes observations to be independent, and it never exceeds the
    largest of those statistics, so it needs a baseline several times longer than `arl0`.

    Parameters
    ----------
    neighbours
        The number :math:`k`.
    screened
        For simulations: the same limit and signals, several times sooner. An observation that has `neighbours` baseline
        rows within the limit cannot signal. The count stops there, and the limit is returned for its statistic.

    Examples
    --------
    The two rows nearest to 12 are 3 and 4 away.

    >>> Knn(2, limit=3).fit(np.arange(10.0)).monitor([4.5, 12]).statistic.tolist()
    [0.5, 3.5]
    """

    neighbours: int = 30
    screened: bool = False

    min_chunk = 32

    def learn(self, baseline: Array, rng: Generator) -> None:
        check_count("neighbours", self.neighbours)
        if len(baseline) <= self.neighbours:
            raise ValueError(f"{self.neighbours} neighbours need a baseline of more rows than {len(baseline)}")
        if not np.ptp(baseline, axis=0).any():
            raise ValueError("the baseline does not vary")
        # Distances come from inner products, which lose digits far from the origin. A median keeps ties exact.
        self.centre_ = np.quantile(baseline, 0.5, axis=0, method="lower")
        self._rows = baseline - self.centre_
        self._all = _Neighbourhood(self._rows)
        self._outwards = np.argsort(np.sum(self._rows**2, axis=1), kind="stable")
        padding = [(0, -len(baseline) % _BATCH), (0, 0)]
        batches = np.pad(self._rows[self._outwards], padding, constant_values=np.inf).reshape(
            -1, _BATCH, baseline.shape[1]
        )
        self._batches = np.ascontiguousarray(batches.swapaxes(1, 2))
        self._exact_above = self.limit if self.screened else None

    def baseline_statistics(self) -> Array:
        """Each baseline row's mean distance to its neighbours among the others."""
        return self._all.mean_distance(self._rows, self.neighbours, skip=1)

    def find_limit(self, baseline: Array, rng: Generator) -> float:
        if not self.screened:
            return bootstrap_quantile(self.baseline_statistics(), 1 - 1 / self.arl0)
        # The bootstrap's quantile falls below this many of the largest values with a chance under 1e-9.
        count = min(len(self._rows), 30 + int(3 * len(self._rows) / self.arl0))
        inner, outer = np.split(self._rows[self._outwards], [-min(len(self._rows), 3 * count // 2)])
        values = self._all.mean_distance(outer, self.neighbours, skip=1)
        values = np.r_[values, self._at_least(inner, np.sort(values)[-count], skip=1)]
        self._exact_above = bootstrap_quantile(values, 1 - 1 / self.arl0)
        return self._exact_above

    def advance(self, state: State, x: Array) -> Array:
        rows = x.reshape(-1, x.shape[2]) - self.centre_
        if self._exact_above is None:
            return self._all.mean_distance(rows, self.neighbours).reshape(x.shape[:2])
        return self._at_least(rows, self._exact_above).reshape(x.shape[:2])

    def _at_least(self, rows: Array, floor: float, skip: int = 0) -> Array:
        """The larger of `floor` and each row's statistic."""
        values, doubtful = np.full(len(rows), floor), ~_crowded(rows, self._batches, floor, skip + self.neighbours)
        values[doubtful] = np.maximum(floor, self._all.mean_distance(rows[doubtful], self.neighbours, skip))
        return values


@kernel
def _crowded(rows: Array, batches: Array, radius: float, count: int) -> Array:
    """Whether `count` points of the batches (batches, variables, _BATCH) lie within the radius of each row."""
    crowded, squares = np.zeros(len(rows), np.bool_), np.empty(_BATCH)
    for i in range(len(rows)):
        near = 0
        for b in range(len(batches)):
            squares[:] = 0
            for j in range(rows.shape[1]):
                value = rows[i, j]
                for k in range(_BATCH):
                    squares[k] += (batches[b, j, k] - value) ** 2
            for k in range(_BATCH):
                near += squares[k] < radius * abs(radius)
            if near >= count:
                crowded[i] = True
                break
    return crowded


class _Neighbourhood:
    """Rows among which neighbours are sought."""

    def __init__(self, rows: Array) -> None:
        self._rows, self._terms = rows, np.vstack([-2 * rows.T, np.sum(rows**2, axis=1)])

    def mean_distance(self, rows: Array, neighbours: int, skip: int = 0) -> Array:
        """Each row's mean distance to its `neighbours` nearest, after the first `skip`."""
        distances = self._nearest(rows, skip + neighbours)
        return np.sort(distances, axis=1)[:, skip:].mean(axis=1)  # sorted, so that equal sets tie exactly

    def _nearest(self, rows: Array, count: int) -> Array:
        """Each row's `count` smallest distances. A partition finds them several times faster than a heap."""
        nearest, step = np.empty((len(rows), count)), max(16, _DISTANCES_AT_ONCE // len(self._rows))
        padded = np.column_stack([rows, np.ones(len(rows))])
        for first in range(0, len(rows), step):
            squares = padded[first : first + step] @ self._terms
            squares.partition(count - 1, axis=1)
            nearest[first : first + step] = squares[:, :count]
        lengths = np.sum(rows**2, axis=1)
        nearest += lengths[:, None]
        # Where one variable dwarfs the distances, the inner products cancel and the differences are needed.
        for i in np.flatnonzero(nearest[:, -1] < _CANCELLED * lengths):
            nearest[i] = np.partition(cdist(rows[i, None], self._rows, "sqeuclidean")[0], count - 1)[:count]
        return np.sqrt(np.maximum(nearest, 0))
