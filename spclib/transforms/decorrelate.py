"""Sequential decorrelation with fixed estimates (Xie and Qiu 2022, Section 2.2)."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.linalg import LinAlgError, cholesky, solve_triangular

from spclib.core.checks import check_count
from spclib.core.linalg import inverse_root
from spclib.core.stage import Array, State, with_history
from spclib.kernels.compiled import summing_kernel
from spclib.transforms.base import Transform


def lag_covariances(x: Array, lags: int, *, tapered: bool = False) -> Array:
    r"""Estimates of :math:`\gamma(s) = \operatorname{Cov}(x_t, x_{t+s})`, with shape (lags + 1, variables, variables).

    .. math:: \hat\gamma(s) = \frac{1}{n - s} \sum_{t=1}^{n-s} (x_t - \bar x)(x_{t+s} - \bar x)^\top

    Parameters
    ----------
    x
        Observations x variables.
    lags
        The largest :math:`s`.
    tapered
        Divide every sum by :math:`n`.

    Examples
    --------
    >>> lag_covariances(np.array([[1.0], [-1], [1], [-1]]), 2).ravel().tolist()
    [1.0, -1.0, 1.0]
    """
    return _covariances(_lag_sums(_with_ones(x - x.mean(axis=0)), lags), tapered)


def _with_ones(x: Array) -> Array:
    return np.column_stack([x, np.ones(len(x))])


def _lag_sums(z: Array, lags: int) -> Array:
    """The sums of z_t z_{t+s}'. If z ends in a column of ones, they hold plain sums and counts too."""
    return np.array([z[: max(len(z) - s, 0)].T @ z[s:] for s in range(lags + 1)])


def _covariances(sums: Array, tapered: bool) -> Array:
    pairs = sums[:, -1, -1]
    if not pairs.all():
        raise ValueError(f"{pairs[0]:.0f} observations are too few for a covariance at lag {len(sums) - 1}")
    centring = np.column_stack([np.eye(sums.shape[1] - 1), -sums[0, -1, :-1] / pairs[0]])
    return centring @ sums @ centring.T / (pairs[0] if tapered else pairs[:, None, None])


def block_toeplitz(gamma: Array) -> Array:
    r"""The covariance matrix of len(gamma) successive observations, oldest first.

    Parameters
    ----------
    gamma
        Lag covariances. Block :math:`(i, j)` is :math:`\gamma(j - i)`, where :math:`\gamma(-s) = \gamma(s)^\top`.

    Examples
    --------
    >>> block_toeplitz(np.array([[[4]], [[2]], [[1]]])).tolist()
    [[4, 2, 1], [2, 4, 2], [1, 2, 4]]
    """
    count, dim, _ = gamma.shape
    strip = np.hstack([*gamma[:0:-1].swapaxes(1, 2), *gamma])
    return np.vstack([strip[:, start * dim : (start + count) * dim] for start in range(count - 1, -1, -1)])


@dataclass(eq=False)
class Decorrelate(Transform):
    r"""The standardised error of an observation's best linear prediction from those before it.

    .. math::

        x_t^* = d^{-1/2} (x_t - \mu - \sigma^\top \Sigma^{-1} e), \qquad d = \gamma(0) - \sigma^\top \Sigma^{-1} \sigma

    Here :math:`e` stacks the earlier centred observations, :math:`\Sigma` is its covariance, and :math:`\sigma` its
    covariance with :math:`x_t`. All are estimated once, by `lag_covariances`, and the root is the symmetric one.
    The source is Xie and Qiu, *Machine learning control charts for monitoring serially correlated data*, Section 2.2.
    We follow its definition of :math:`\gamma`; its equation (1) estimates the transpose.

    Parameters
    ----------
    lags
        The longest history. A run's first observations use as many as there are. With 0 this only standardises.
    out_of_sample
        The baseline's own residuals are smaller than those of new data, so a limit learned from them is too low.
        With `out_of_sample` the chart is instead given, for each stretch of the baseline, the residuals under
        estimates from the rest. New data are treated alike either way.
    folds
        The number of those stretches.
    tapered
        Lag covariances with the divisors n - s can form an indefinite matrix; `tapered` ones, all divided by n,
        cannot. They are also used unasked when the others fail, and `repaired_` then says so.

    Examples
    --------
    >>> from spclib.processes.arma import Arma
    >>> rng = np.random.default_rng(0)
    >>> x = Arma(ar=(0.8,), standardised=True).sample(20_000, rng)
    >>> [abs(lag_covariances(y, 1)).ravel().round(1).tolist() for y in (x, Decorrelate(5).learn(x, rng))]
    [[1.0, 0.8], [1.0, 0.0]]
    """

    lags: int = 20
    out_of_sample: bool = False
    folds: int = 50
    tapered: bool = False

    def learn(self, baseline: Array, rng: Generator) -> Array:
        check_count("lags", self.lags, at_least=0)
        check_count("folds", self.folds, at_least=2)
        if baseline.ndim != 2:
            raise ValueError(f"decorrelation needs observations x variables, not shape {baseline.shape}")
        if not np.ptp(baseline, axis=0).all():
            raise ValueError(f"variable {np.argmin(np.ptp(baseline, axis=0))} (counted from 0) is constant")
        self.mean_ = baseline.mean(axis=0)
        rows = _with_ones(baseline - self.mean_)
        sums = _lag_sums(rows, self.lags)
        self.filters_, tapered = _estimate(sums, self.tapered)
        self.repaired_ = tapered and not self.tapered
        if self.out_of_sample:
            return self._held_out_residuals(rows, sums, tapered)
        return self.advance(self.start(1, rng), baseline[None])[0]

    def start(self, runs: int, rng: Generator) -> State:
        return {"past": np.zeros((runs, self.lags, len(self.mean_))), "seen": np.zeros(runs, dtype=np.int64)}

    def advance(self, state: State, x: Array) -> Array:
        residuals = _apply(
            self.filters_, np.ascontiguousarray(with_history(state, "past", x - self.mean_)), state["seen"]
        )
        state["seen"] += x.shape[1]
        return residuals

    def facts(self) -> dict[str, float]:
        return {"repaired": float(self.repaired_)}

    def _held_out_residuals(self, rows: Array, sums: Array, tapered: bool) -> Array:
        lags, residuals = self.lags, []
        padded = np.pad(rows, [(lags, lags), (0, 0)])
        for fold in np.array_split(np.arange(len(rows)), min(self.folds, len(rows))):
            # Only the products within `lags` of the fold change when it is left out.
            near = padded[fold[0] : fold[-1] + 1 + 2 * lags]
            around = near.copy()
            around[lags : lags + len(fold)] = 0
            rest = sums - _lag_sums(near, lags) + _lag_sums(around, lags)
            filters, _ = _estimate(rest, tapered, shortest=min(fold[0], lags))
            centred = near[: lags + len(fold), :-1] - rest[0, -1, :-1] / rest[0, -1, -1]
            residuals.append(_apply(filters, centred[None], fold[:1].astype(np.int64))[0])
        return np.concatenate(residuals)


def _estimate(sums: Array, tapered: bool, shortest: int = 0) -> tuple[Array, bool]:
    """The filters for histories of `shortest` observations and more, and whether they were tapered."""
    dim = sums.shape[1] - 1
    for taper in (True,) if tapered else (False, True):
        gamma = _covariances(sums, taper)
        unit = np.sqrt(np.maximum(np.diag(gamma[0]), 1e-300))
        inverse_root(gamma[0] / unit / unit[:, None], "the baseline's covariance matrix")  # raises if singular
        covariance = block_toeplitz(gamma)
        try:
            lower = cholesky(covariance, lower=True, check_finite=False)
        except LinAlgError:
            continue
        if np.all(np.diag(lower) ** 2 > 1e-12 * np.diag(covariance)):  # rounding can let a singular one through
            return _filters(lower, dim, shortest), taper
    raise ValueError(
        f"{sums[0, -1, -1]:.0f} observations of {dim} variables cannot support {len(sums) - 1} lags (the covariance "
        "matrix of successive observations is singular): use fewer lags or a longer baseline"
    )


def _filters(lower: Array, dim: int, shortest: int) -> Array:
    """filters[b] maps the last lags + 1 centred observations, of which it uses b + 1, to the newest residual."""
    size = len(lower)
    filters = np.zeros((size // dim, dim, size))
    first = shortest * dim
    inverse_rows = solve_triangular(lower, np.eye(size)[:, first:], lower=True, trans="T", check_finite=False).T
    starts = range(first, size, dim)
    # With d = corner corner', d^(-1/2) corner is this rotation, which survives very unequal scales.
    left, _, right = np.linalg.svd([lower[start : start + dim, start : start + dim] for start in starts])
    for start, rotation in zip(starts, left @ right, strict=True):
        end = start + dim
        filters[start // dim, :, size - end :] = rotation @ inverse_rows[start - first : end - first, :end]
    return filters


@summing_kernel
def _apply(filters: Array, centred: Array, seen: Array) -> Array:
    lags, dim, size = len(filters) - 1, filters.shape[1], filters.shape[2]
    runs, steps = len(centred), centred.shape[1] - lags
    residuals = np.empty((runs, steps, dim))
    for run in range(runs):
        flat = centred[run].ravel()
        for t in range(steps):
            recent, order = flat[t * dim : t * dim + size], min(seen[run] + t, lags)
            for j in range(dim):
                total = 0.0
                for i in range(size):
                    total += filters[order, j, i] * recent[i]
                residuals[run, t, j] = total
    return residuals
