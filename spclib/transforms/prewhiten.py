"""A frugal vector autoregression: its orders, and its residuals out of sample."""

import copy
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from scipy.special import chdtri

from spclib.core.linalg import inverse_root
from spclib.core.stage import Array, State, take, with_history
from spclib.transforms.base import Transform
from spclib.transforms.chain import Chain
from spclib.transforms.decorrelate import _apply
from spclib.transforms.normal_scores import NormalScores

_ROWS_PER_COEFFICIENT = 10
_MOST_CROSS_LAGS = 4
_MOST_COLUMNS = 1500  # of the table of all variables at all lags
_MOST_AT_ONCE = 4_000_000  # values in a temporary array; a long, wide baseline is taken in pieces
_LEVEL = 0.02  # at which a further lag has to be significant


class PredictableError(ValueError):
    """A variable has no prediction error to chart."""

    def __init__(self, variable: int) -> None:
        super().__init__(variable)
        self.variable = variable

    def __str__(self) -> str:
        return f"variable {self.variable} (counted from 0) follows exactly from the past"


@dataclass(eq=False)
class Prewhiten(Transform):
    r"""Standardised prediction errors of a vector autoregression with few coefficients.

    .. math:: e_t = W \Big( x_t - \bar x - \sum_{i=1}^{p} A_i (x_{t-i} - \bar x) \Big)

    Each variable is fitted by least squares, and :math:`A_i` is diagonal beyond `cross_lags`. :math:`W` gives the
    errors on new data unit covariance. `learn` returns leave-one-out errors, which vary as new ones do, for all but the
    first :math:`p` rows. A run's first observations are predicted from as many as there are.

    Parameters
    ----------
    lags : int
        :math:`p`, the number of its own past values that predict a variable.
    cross_lags : int
        The number of past values of the other variables that do; at most `lags`.

    Examples
    --------
    >>> from spclib.processes import Arma
    >>> rng = np.random.default_rng(1)
    >>> errors = Prewhiten(lags=1).learn(Arma(ar=(0.9,), dim=2).sample(2000, rng), rng)
    >>> errors.shape, errors.std(axis=0).round(1).tolist()
    ((1999, 2), [1.0, 1.0])
    >>> bool(abs(np.mean(errors[1:] * errors[:-1])) < 0.05)  # the lag-one correlation was 0.9
    True
    """

    lags: int = 1
    cross_lags: int = 0

    def learn(self, baseline: Array, rng: Generator) -> Array:
        dim, lags = baseline.shape[1], self.lags
        self.mean_ = baseline.mean(axis=0)
        self._sd = sd = baseline.std(axis=0)
        rows = _windows((baseline - self.mean_) / sd, lags)
        gram, self.filters_ = _gram(rows), np.empty((lags + 1, dim, rows.shape[1]))
        for order in range(lags + 1):
            chosen = _regressors(dim, lags, order, min(order, self.cross_lags))
            weights = _error_weights(gram, chosen)
            # Errors on new data exceed those of the fit by this factor, as leave-one-out errors do on average.
            covariance = weights @ gram @ weights.T / len(rows) / (1 - chosen.shape[1] / len(rows)) ** 2
            self.spreads_ = np.sqrt(np.maximum(np.diag(covariance), 1e-300))
            correlation = covariance / self.spreads_ / self.spreads_[:, None]
            if self.spreads_.min() < 1e-7:
                raise PredictableError(int(np.argmin(self.spreads_)))
            self.whitener_ = inverse_root(correlation, "the covariance of the prediction errors")
            self.filters_[order] = self.whitener_ / self.spreads_ @ weights / np.tile(sd, lags + 1)
        self.persistence_ = float(1 - np.trace(weights.reshape(dim, -1, dim).sum(axis=1)) / dim)
        return np.concatenate([self._left_out(part, weights, gram, chosen) for part in _pieces(rows)])

    def start(self, runs: int, rng: Generator) -> State:
        return {"past": np.zeros((runs, self.lags, len(self.mean_))), "seen": np.zeros(runs, dtype=np.int64)}

    def advance(self, state: State, x: Array) -> Array:
        centred = np.ascontiguousarray(with_history(state, "past", x - self.mean_))
        errors = _apply(self.filters_, centred, state["seen"])
        state["seen"] += x.shape[1]
        return errors

    def facts(self) -> dict[str, float]:
        return {"repaired": 0.0}  # stored blocks hold this fact, and their audit compares it

    def _left_out(self, rows: Array, weights: Array, gram: Array, chosen: Array) -> Array:
        errors = rows @ weights.T
        if self.lags:
            errors /= np.maximum(1 - _leverages(rows, gram, chosen), 0.05)
        return errors / self.spreads_ @ self.whitener_

    def step_response(self) -> Array:
        """The mean of the errors after a step of one standard deviation in a variable.

        The axes are the number of past observations that predict (0 to `lags`), the number since the first changed one
        (0 to `lags`, from which on it stays), the error and the variable.
        """
        by_lag = self.filters_.reshape(*self.filters_.shape[:2], self.lags + 1, -1)[:, :, ::-1] * self._sd
        return np.cumsum(by_lag, axis=2).swapaxes(1, 2)


@dataclass(eq=False)
class PrewhitenedScores(Transform):
    """`NormalScores` of the errors of `Prewhiten`, less their own regression on the same lags.

    Where the noise has a sharp edge, the scores magnify any error in the first regression. The second removes that,
    which leaves them with the estimation error of normal data.
    """

    lags: int = 1
    cross_lags: int = 0
    min_chunk: int = 1

    _model = Prewhiten

    def learn(self, baseline: Array, rng: Generator) -> Array:
        self._errors = self._model(self.lags, cross_lags=self.cross_lags)
        self._steps = Chain((self._errors, NormalScores(self.lags)))
        scores = self._steps.learn(baseline, rng)
        if not self.lags:
            return scores
        dim, sd = baseline.shape[1], baseline.std(axis=0)
        rows = _windows((baseline - self._errors.mean_) / sd, self.lags)
        weights = _error_weights(_gram(rows, scores), _regressors(dim, self.lags, self.lags, self.cross_lags))
        self._leak = copy.copy(self._errors)
        self._leak.filters_ = np.zeros_like(self._errors.filters_)
        self._leak.filters_[-1, :, :-dim] = weights[:, :-dim] / np.tile(sd, self.lags)
        return np.concatenate([part @ weights.T for part in _pieces(rows, scores)])

    def start(self, runs: int, rng: Generator) -> State:
        return self._steps.start(runs, rng)

    def advance(self, state: State, x: Array) -> Array:
        leak = self._leak.advance(take(state["0"], np.arange(len(x))), x) if self.lags else 0
        return self._steps.advance(state, x) + leak


def choose_orders(baseline: Array, max_lags: int) -> tuple[int, int]:
    """The `lags` and `cross_lags` of greatest likelihood, where each lag costs its own test's critical value.

    BIC would charge a lag of five variables so much that it leaves correlation which an EWMA mistakes for a shift.
    More lags than one hint at a long tail of small ones, so they get 2 more and are rounded up to a multiple of 4.
    """
    size, dim = baseline.shape
    affordable = size // _ROWS_PER_COEFFICIENT
    deepest = min(max_lags, max(1, affordable // 2), max(1, _MOST_COLUMNS // dim - 1))
    rows = _windows((baseline - baseline.mean(axis=0)) / baseline.std(axis=0), deepest)
    gram, costs = _gram(rows), {}
    for cross in range(min(deepest, _MOST_CROSS_LAGS) + 1 if dim > 1 else 1):
        for own in range(cross, deepest + 1):
            chosen = _regressors(dim, deepest, own, cross)
            if chosen.shape[1] > affordable:
                break
            weights = _error_weights(gram, chosen)
            # The divisor is such that a useless lag changes the logarithm by nothing, on average (Bartlett's factor).
            spare = 1 - chosen.shape[1] / (len(rows) - (dim + 1) / 2 * (cross > 0))
            fit = len(rows) * np.linalg.slogdet(weights @ gram @ weights.T / spare)[1]
            costs[own, cross] = fit + own * _excess(dim) + cross * _excess(dim * (dim - 1))
    own, cross = min(costs, key=costs.__getitem__)
    if own > 1:
        own = max(order for order, other in costs if other == cross and order <= (own + 5) // 4 * 4)
    return own, cross


def _excess(coefficients: int) -> float:
    """A chi-squared critical value less its mean, which the divisor of the covariance has already taken off."""
    return float(chdtri(coefficients, _LEVEL)) - coefficients if coefficients else 0.0


def _windows(x: Array, lags: int) -> Array:
    """A view with a row for each observation that has a full past: all variables at all lags, oldest first."""
    return sliding_window_view(x.ravel(), (lags + 1) * x.shape[1])[:: x.shape[1]]


def _pieces(windows: Array, newest: Array | None = None) -> Iterator[Array]:
    """Copies of successive rows, with `newest` in place of each row's last observation."""
    step = _MOST_AT_ONCE // windows.shape[1]
    for start in range(0, len(windows), step):
        piece = windows[start : start + step].copy()
        if newest is not None:
            piece[:, -newest.shape[1] :] = newest[start : start + step]
        yield piece


def _gram(windows: Array, newest: Array | None = None) -> Array:
    return np.asarray(sum(piece.T @ piece for piece in _pieces(windows, newest)))


@lru_cache(maxsize=512)
def _regressors(dim: int, depth: int, own: int, cross: int) -> Array:
    """For each variable, the columns of `_windows(x, depth)` that predict it."""
    shared = np.arange((depth - cross) * dim, depth * dim)
    return np.array([[*range((depth - own) * dim + j, (depth - cross) * dim, dim), *shared] for j in range(dim)], int)


def _error_weights(gram: Array, chosen: Array) -> Array:
    """The matrix that maps a row of `_windows` to its prediction errors."""
    dim, each = len(chosen), np.arange(len(chosen))[:, None]
    weights = np.eye(dim, len(gram), len(gram) - dim)
    targets = len(gram) - dim + each
    if chosen.size * chosen.shape[1] > _MOST_AT_ONCE:
        own, shared, slopes, rest = _without_shared(gram, chosen)
        weights[each, own] = -_solved(rest, own, targets)
        weights[:, shared] = -weights @ slopes.T
    elif chosen.size:
        weights[each, chosen] = -_solved(gram, chosen, targets)
    return weights


def _solved(gram: Array, chosen: Array, targets: Array) -> Array:
    normal = _ridged(gram[chosen[:, :, None], chosen[:, None, :]])
    return np.linalg.solve(normal, gram[chosen, targets][:, :, None])[:, :, 0]


def _without_shared(gram: Array, chosen: Array) -> tuple[Array, Array, Array, Array]:
    """Regress everything once on the columns that all variables use, and leave each a small problem (Frisch-Waugh).

    Returns each variable's own columns, the shared ones, the slopes on those, and the Gram matrix of what is left.
    """
    is_shared = (chosen == chosen[0]).all(axis=0)
    shared = chosen[0, is_shared]
    slopes = np.linalg.solve(_ridged(gram[np.ix_(shared, shared)]), gram[shared])
    return chosen[:, ~is_shared], shared, slopes, gram - gram[:, shared] @ slopes


def _leverages(rows: Array, gram: Array, chosen: Array) -> Array:
    """Each row's leverage in each variable's regression."""

    def leverage(columns: Array) -> Array:
        x = rows[:, columns]
        return np.einsum("ij,ij->i", x @ np.linalg.inv(_ridged(gram[np.ix_(columns, columns)])), x)

    common: Array | float = 0.0
    if chosen.size * chosen.shape[1] > _MOST_AT_ONCE:
        chosen, shared, slopes, rest = _without_shared(gram, chosen)
        common = leverage(shared)[:, None]
        rows, gram = rows - rows[:, shared] @ slopes, rest
    return common + np.column_stack([leverage(columns) for columns in chosen])


def _ridged(gram: Array) -> Array:
    """One variable may repeat another's past, which would make the normal equations singular."""
    return gram + 1e-9 * np.eye(gram.shape[-1])
