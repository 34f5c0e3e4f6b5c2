"""The distance-based support vector chart of He, Jiang and Deng (2018).

The machine is solved in its dual. Row i has a label y_i (-1 reference, +1 window) and a weight between 0 and
y_i C, the weights sum to 0, and the decision value is f_i = sum_j weight_j K_ij + b. We keep each row's *residual*
y_i - sum_j weight_j K_ij. The weights are optimal when no row whose weight can rise has a larger residual than a
row whose weight can fall.

A new observation takes over the oldest one's row of K and its weight. That is feasible and nearly optimal, so
the refit starts there.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.spatial.distance import cdist
from scipy.special import expit

from spclib.charts.window import WindowChart
from spclib.core.checks import check_number
from spclib.core.stage import Array, State
from spclib.kernels.compiled import inner_kernel, kernel, summing_kernel
from spclib.kernels.svr_sums import two_to

MAX_ROWS = 4096  # a power of two: a row's number travels in the low bits of its score
_MAX_PENALTY = 1000  # with _GRID, keeps a residual's score within 64 bits
_WHOLE = 32  # idle rows, whose weight is held at 0, fill K up to a multiple: vector loops then have no remainder
_GRID = 2.0**28
_MAX_ITERATIONS = 1_000_000
# In one variable K is nearly singular, and the solver magnifies the last digits, which depend on the processor.
# Rounding K to this many levels gives every machine the same runs.
_LEVELS = 2.0**20


@dataclass(eq=False, kw_only=True)
class Dsvm(WindowChart):
    r"""The mean, over the window, of the logistic function of a support vector machine's decision values.

    .. math:: M_n = \frac{1}{w} \sum_{i=n-w+1}^n \frac{1}{1 + \exp(-f_n(x_i))}

    The machine :math:`f_n` is refitted for every observation, to tell the last :math:`w` from the reference rows.
    Distances add up the variables as they come, so give them comparable units.

    Parameters
    ----------
    bandwidth
        :math:`\sigma^2` of the kernel :math:`\exp(-\lVert x - x' \rVert^2 / \sigma^2)`. By default, the sum of the
        reference rows' variances.
    penalty
        The same for both classes.
    tolerance
        That of LIBSVM's stopping rule. A simulation can do with 0.1, in a third of the time.
    window, reference, bootstrap_runs, repeats
        See `WindowChart`.

    Examples
    --------
    A distant window lies on the machine's margin, where :math:`f_n = 1` and :math:`M_n = 1/(1 + e^{-1})`.

    >>> baseline = np.random.default_rng(0).normal(size=(200, 4))
    >>> round(float(Dsvm(limit=0.6).fit(baseline).monitor(np.full((10, 4), 20)).statistic[-1]), 2)
    0.73
    """

    reference: int = 100
    bandwidth: float | None = None
    penalty: float = 1.0
    tolerance: float = 1e-3

    min_chunk = 2

    def _learn_reference(self, rows: Array) -> None:
        check_number("reference + window", self.reference + self.window, at_most=MAX_ROWS)
        check_number("penalty", self.penalty, above=0, at_most=_MAX_PENALTY)
        check_number("tolerance", self.tolerance, above=1e-8, at_most=0.1)
        if self.bandwidth is not None:
            check_number("bandwidth", self.bandwidth, above=0)
        self.bandwidth_ = float(self.bandwidth or rows.var(axis=0).sum() or self.spare_.var(axis=0).sum() or 1)
        self._idle = -(len(rows) + self.window) % _WHOLE
        self._gram = np.pad(self._similarity(rows, rows), (0, self.window + self._idle))

    def start(self, runs: int, rng: Generator) -> State:
        windows = self._first_windows(runs, rng)
        labels = np.repeat([-1.0, 1.0, 0.0], [len(self.reference_), self.window, self._idle])
        grams = [self._similarity(rows, np.vstack([self.reference_, rows])) for rows in windows]
        return {
            "window": windows,
            "gram": np.pad(grams, ((0, 0), (0, 0), (0, self._idle))),
            "weights": np.zeros((runs, len(labels))),
            "residuals": np.tile(labels, (runs, 1)),
            "oldest": np.zeros(runs, dtype=np.int64),
        }

    def decision_values(self, state: State, x: Array) -> Array:
        """Like `advance`, but the decision values (runs, steps, window) of each window's rows, oldest first."""
        memory = state["window"], state["gram"], state["weights"], state["residuals"], state["oldest"]
        settings = self.bandwidth_, float(self.penalty), float(self.tolerance)
        return _refit(np.ascontiguousarray(x, dtype=float), self.reference_, self._gram.copy(), *memory, *settings)

    def advance(self, state: State, x: Array) -> Array:
        return expit(self.decision_values(state, x)).mean(axis=2)

    def _similarity(self, a: Array, b: Array) -> Array:
        similarity = np.exp(-cdist(a, b, "sqeuclidean") / self.bandwidth_)
        return np.rint(similarity * _LEVELS) / _LEVELS if a.shape[1] == 1 else similarity


@summing_kernel
def _free_mean(weights: Array, residuals: Array, lowest: Array, highest: Array, otherwise: float) -> float:
    """The mean residual of the rows whose weight is on neither bound."""
    total, count = 0.0, 0
    for k in range(len(weights)):
        free = (lowest[k] < weights[k]) & (weights[k] < highest[k])
        total, count = total + free * residuals[k], count + free
    return total / count if count else otherwise


@inner_kernel
def _exchange(row: Array, similarities: Array, weights: Array, residuals: Array, new: int) -> None:
    """Give the row `new` of K its new similarities, and update the residuals."""
    own, weight = 1.0, weights[new]
    for k in range(len(row)):
        residuals[k] -= weight * (similarities[k] - row[k])
        row[k] = similarities[k]
    for k in range(len(row)):  # apart, and in order: the solver would magnify another processor's rounding
        own -= weights[k] * similarities[k]
    residuals[new] = own


@inner_kernel
def _solve(gram: Array, weights: Array, residuals: Array, lowest: Array, highest: Array, tolerance: float) -> float:
    """Sequential minimal optimisation with the pair selection of Fan, Chen and Lin (2005). Returns b.

    A search for the best row is written as a maximum of integers, which compiles to vector instructions.
    """
    n, none = len(weights), -(2**62)
    for _ in range(_MAX_ITERATIONS):
        rising, falling = none, none
        for k in range(n):
            score = int(residuals[k] * _GRID) * MAX_ROWS
            rising = max(rising, score + k if weights[k] < highest[k] else none)
            falling = max(falling, k - score if weights[k] > lowest[k] else none)
        i = np.uint64(rising & (MAX_ROWS - 1))
        top, bottom = residuals[i], residuals[falling & (MAX_ROWS - 1)]
        if top - bottom < tolerance:
            return _free_mean(weights, residuals, lowest, highest, (top + bottom) / 2)

        best = 0
        for k in range(n):
            gap = top - residuals[k]
            # Positive floats are ordered as their bits are. Single precision keeps the choice clear of rounding.
            gain = np.float32(np.float32(gap * gap) / np.float32(max(1 - gram[i, k], 1e-12))).view(np.int32)
            best = max(best, int(gain) * MAX_ROWS + k if (weights[k] > lowest[k]) & (gap > 0) else 0)
        j = np.uint64(best & (MAX_ROWS - 1))

        room_i, room_j = highest[i] - weights[i], weights[j] - lowest[j]
        step = min((top - residuals[j]) / (2 * max(1 - gram[i, j], 1e-12)), room_i, room_j)
        # Rounding must not leave a weight a hair inside its bound, where it would count as free.
        hair = 1e-12 * (highest[i] - lowest[i])
        weights[i] = highest[i] if room_i - step < hair else weights[i] + step
        weights[j] = lowest[j] if room_j - step < hair else weights[j] - step
        for k in range(n):
            residuals[k] -= step * (gram[i, k] - gram[j, k])
    raise ValueError("the support vector machine did not converge: lower the penalty or raise the tolerance")


@kernel
def _refit(
    x: Array,
    reference: Array,
    gram: Array,
    windows: Array,
    window_grams: Array,
    all_weights: Array,
    all_residuals: Array,
    oldest: Array,
    bandwidth: float,
    penalty: float,
    tolerance: float,
) -> Array:
    """`gram` arrives with its reference block filled. The next five arrays are the runs' state, and are updated."""
    (runs, steps, dim), first, n = x.shape, len(reference), len(gram)
    width, rate = windows.shape[1], np.log2(math.e) / bandwidth
    columns, squares, similarities = np.zeros((dim, n)), np.empty(n), np.empty(n)
    lowest, highest = np.zeros(n), np.zeros(n)
    for k in range(first + width):
        lowest[k], highest[k] = (-penalty, 0.0) if k < first else (0.0, penalty)
    for k in range(first):
        for j in range(dim):
            columns[j, k] = reference[k, j]
    decisions = np.empty((runs, steps, width))

    for run in range(runs):
        weights, residuals = all_weights[run], all_residuals[run]
        for slot in range(width):
            for j in range(dim):
                columns[j, first + slot] = windows[run, slot, j]
            for k in range(n):
                gram[first + slot, k] = gram[k, first + slot] = window_grams[run, slot, k]
        for t in range(steps):
            slot = oldest[run]
            new, oldest[run] = first + slot, (slot + 1) % width
            squares[:] = 0
            for j in range(dim):
                value = columns[j, new] = windows[run, slot, j] = x[run, t, j]
                for k in range(n):
                    squares[k] += (columns[j, k] - value) * (columns[j, k] - value)
            for k in range(n):
                similarity = two_to(-squares[k] * rate)
                similarities[k] = np.rint(similarity * _LEVELS) / _LEVELS if dim == 1 else similarity
            _exchange(gram[new], similarities, weights, residuals, new)
            for k in range(n):
                gram[k, new] = similarities[k]
            intercept = _solve(gram, weights, residuals, lowest, highest, tolerance)
            for age in range(width):
                decisions[run, t, age] = 1 - residuals[first + (slot + 1 + age) % width] + intercept
        for slot in range(width):
            for k in range(n):
                window_grams[run, slot, k] = gram[first + slot, k]
    return decisions
