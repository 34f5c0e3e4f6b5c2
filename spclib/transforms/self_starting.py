"""Sequential decorrelation that keeps learning until a signal (Qiu and Xie 2022, Section 2.2)."""

from abc import abstractmethod
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from spclib.core.checks import check_choice, check_count, check_number
from spclib.core.linalg import inverse_root
from spclib.core.stage import Array, State, with_history
from spclib.kernels.local_covariance import epanechnikov, local_covariances, prediction_error
from spclib.kernels.prediction import LANES, stationary_residuals, varying_residuals, window_residuals
from spclib.transforms.base import Transform
from spclib.transforms.decorrelate import Decorrelate, lag_covariances

_BANDWIDTHS = (0.5, 1, 2, 4)  # in windows


@dataclass(eq=False)
class LearningDecorrelator(Transform):
    r"""The standardised error of predicting each observation from those before it, by the estimates of the last step.

    .. math::
        x_n^* = D^{-1/2} (x_n - \mu - \sigma^\top \Sigma^{-1} e), \quad D = \gamma(0) - \sigma^\top \Sigma^{-1} \sigma

    Here :math:`e` stacks the earlier observations less :math:`\mu`, :math:`\Sigma` is its covariance matrix, and
    :math:`\sigma` its covariance with :math:`x_n`. This is (3) in Qiu and Xie (2022), *Transparent sequential learning
    for statistical process control of serially correlated data*.

    A run is predicted from its own observations only. The products that update the estimates do reach back into
    the baseline, as if the run followed it.

    Parameters
    ----------
    lags
        The most observations in :math:`e`: the paper's :math:`b_{\max}`.
    """

    lags: int = 20

    min_chunk = LANES
    self_starting = True

    @abstractmethod
    def decorrelate(self, state: State, x: Array, lags: Array) -> tuple[Array, Array]:
        """Residuals from the given number of lags (runs, steps), and the number of repairs that each one took.

        Where `lags` is negative the observation is learned from, but its residual is undefined.
        """

    def advance(self, state: State, x: Array) -> Array:
        return self.decorrelate(state, x, self.growing_lags(state["seen"], x.shape[1]))[0]

    def growing_lags(self, available: Array, steps: int) -> Array:
        """The lags of the next steps, for runs that have `available` observations to look back on."""
        return np.minimum(available[:, None] + np.arange(steps), self.lags)


@dataclass(eq=False)
class SelfStarting(LearningDecorrelator):
    r"""Removes stationary serial correlation, and goes on estimating it until a signal.

    The residual is the standardised error of the best linear prediction,

    .. math::
        x_n^* = D^{-1/2} (x_n - \mu - \sigma^\top \Sigma^{-1} e), \quad D = \gamma(0) - \sigma^\top \Sigma^{-1} \sigma.

    Here :math:`e` stacks the run's last observations less :math:`\mu`. The lag covariances :math:`\gamma(s)` give its
    covariance matrix :math:`\Sigma`, and its covariance :math:`\sigma` with :math:`x_n`. Counting the baseline, the
    :math:`N`-th observation then updates the estimates:

    .. math::
        \mu \leftarrow \mu + \frac{x_N - \mu}{N}, \qquad
        \gamma(s) \leftarrow \gamma(s) + \frac{(x_N - \mu)(x_{N-s} - \mu)^\top - \gamma(s)}{N - s}.

    At a step whose covariance matrix is not positive definite, all lags get the same divisor, as in `Decorrelate`; if
    that fails, they are damped. Source: Qiu and Xie (2022), *Transparent sequential learning for statistical process
    control of serially correlated data*, equations (1), (3) and (5).

    Parameters
    ----------
    lags
        The most observations that one is predicted from.
    out_of_sample
        Decorrelate each stretch of the baseline by estimates from the rest, as `Decorrelate` does. Otherwise the
        baseline's residuals are smaller than new ones, and a limit learned from them is too low.

    Examples
    --------
    A moving sum of two values has a correlation of one half with its predecessor. Its residuals have none.

    >>> rng = np.random.default_rng(0)
    >>> x = np.convolve(rng.normal(size=3001), [1, 1], "valid")[:, None]
    >>> decorrelator = SelfStarting()
    >>> _ = decorrelator.learn(x[:1000], rng)
    >>> z = decorrelator.advance(decorrelator.start(1, rng), x[None, 1000:]).ravel()
    >>> [round(abs(float(np.corrcoef(v[1:], v[:-1])[0, 1])), 1) for v in (x.ravel(), z)]
    [0.5, 0.0]
    """

    out_of_sample: bool = False

    _transposed = False

    def learn(self, baseline: Array, rng: Generator) -> Array:
        residuals = Decorrelate(self.lags, out_of_sample=self.out_of_sample).learn(baseline, rng)
        self.mean_, self.count_ = baseline.mean(axis=0), len(baseline)
        gamma = lag_covariances(baseline, self.lags, tapered=True)
        self._sums = self.count_ * np.hstack(list(gamma.swapaxes(1, 2)))
        self._tail = baseline[-self.lags - 1 :] - self.mean_
        return residuals

    def start(self, runs: int, rng: Generator) -> State:
        first = {"past": self._tail, "mean": 0 * self.mean_, "sums": self._sums, "count": self.count_}
        return _for_each(runs, first | {"seen": 0, "frozen": False})

    def decorrelate(self, state: State, x: Array, lags: Array) -> tuple[Array, Array]:
        return _stationary(state, x - self.mean_, lags, self._transposed)

    def freeze(self, state: State) -> None:
        state["frozen"][:] = True  # an observation is learned one step late, so the signal's is not yet


@dataclass(eq=False)
class LocalSelfStarting(LearningDecorrelator):
    r"""Removes serial correlation that changes: the residuals of `SelfStarting`, by lag covariances from a window.

    .. math:: \gamma_n(s) = \frac{\sum_{d=0}^w K(d/g) (x_{n-d} - \mu)(x_{n-d-s} - \mu)^\top}{\sum_{d=0}^w K(d/g)},

    with Epanechnikov's kernel :math:`K(u) = \frac34 (1 - u^2)_+`. The baseline is decorrelated by two-sided estimates.
    The window soon takes a lasting shift for correlation, and removes it too. Source: Qiu and Xie (2022), *Transparent
    sequential learning for statistical process control of serially correlated data*, equations (2), (3) and (6). The
    repair is ours.

    Parameters
    ----------
    lags
        The most observations that one is predicted from.
    window
        :math:`w`, the number of earlier steps that an estimate rests on.
    bandwidth
        :math:`g`. By default the one of 1/2, 1, 2 and 4 windows with the least cross-validated prediction error.
    points
        The number of baseline rows at which that error is measured.
    repair
        Such estimates seldom form a positive definite matrix. The repair is repeated until they do: "shorten" cuts the
        lags to a quarter, and "damp" multiplies the covariance at lag s by 0.75^s, then 0.5^s, and so on.

    Examples
    --------
    The spread triples after the baseline, and within a window the residuals are back to 1.

    >>> rng = np.random.default_rng(0)
    >>> decorrelator = LocalSelfStarting(lags=1, bandwidth=100)
    >>> _ = decorrelator.learn(rng.normal(size=(200, 1)), rng)
    >>> z = decorrelator.advance(decorrelator.start(1, rng), 3 * rng.normal(size=(1, 1000, 1)))
    >>> round(float(z[0, 100:].std()), 1)
    1.0
    """

    window: int = 100
    bandwidth: float | None = None
    points: int = 32
    repair: str = "shorten"

    def learn(self, baseline: Array, rng: Generator) -> Array:
        self._check(baseline)
        self._damp = self.repair == "damp"
        self.mean_, self.count_ = baseline.mean(axis=0), len(baseline)
        centred = baseline - self.mean_
        self.bandwidth_ = self.bandwidth or self._best_bandwidth(centred)
        weights = np.trim_zeros(epanechnikov(np.arange(self.window + 1) / self.bandwidth_))
        self._weights = weights / weights.sum()
        kept = len(self._weights) + 2 * self.lags + 1
        self._tail = np.pad(centred, ((kept, 0), (0, 0)))[-kept:]

        gamma = self._baseline_covariances(centred)
        before = np.clip(np.arange(-self.lags, len(centred) + LANES) - 1, 0, len(centred) - 1)
        stream, lags = np.pad(centred, ((self.lags, 0), (0, 0))), np.minimum(np.arange(len(centred)), self.lags)
        return varying_residuals(gamma.take(before, axis=2), stream, np.zeros(centred.shape), lags, self._damp)[0]

    def start(self, runs: int, rng: Generator) -> State:
        dim = len(self.mean_)
        return _for_each(
            runs, {"past": self._tail, "total": np.zeros(dim), "means": np.zeros((self.lags + 2, dim)), "seen": 0}
        )

    def decorrelate(self, state: State, x: Array, lags: Array) -> tuple[Array, Array]:
        x = x - self.mean_
        if "frozen" in state:
            return _stationary(state, x, lags)
        totals = np.concatenate([state["total"][:, None], x], axis=1).cumsum(axis=1)[:, 1:]
        counts = self.count_ + state["seen"][:, None] + np.arange(1, x.shape[1] + 1)
        means = np.ascontiguousarray(with_history(state, "means", totals / counts[:, :, None])[:, 1:-1])
        state["total"], state["seen"] = totals[:, -1].copy(), state["seen"] + x.shape[1]
        stream = np.ascontiguousarray(with_history(state, "past", x))
        return self._window_residuals(stream, means, np.ascontiguousarray(lags))

    def freeze(self, state: State) -> None:
        """Keep the estimates from before the last observation, and treat them as stationary from now on."""
        if "frozen" in state:
            return
        mean, depth = state["means"][:, -2].copy(), len(self._weights)
        earlier = state["past"][:, -2::-1] - mean[:, None]
        weighted = (earlier[:, :depth] * self._weights[:, None]).swapaxes(1, 2)
        sums = [(self.count_ - s) * weighted @ earlier[:, s : s + depth] for s in range(self.lags + 1)]
        state |= {"mean": mean, "sums": np.concatenate(sums, axis=2), "past": state["past"][:, -self.lags - 1 :]}
        state |= _for_each(len(mean), {"count": self.count_, "frozen": True})

    def facts(self) -> dict[str, float]:
        return {"bandwidth": self.bandwidth_}

    def _baseline_covariances(self, centred: Array) -> Array:
        return local_covariances(centred, self.lags, self.bandwidth_)

    def _window_residuals(self, stream: Array, means: Array, lags: Array) -> tuple[Array, Array]:
        return window_residuals(stream, means, lags, self._weights, self.lags + 1, self._damp)

    def _check(self, baseline: Array) -> None:
        check_count("lags", self.lags, at_least=0)
        check_count("points", self.points)
        check_choice("repair", self.repair, ("shorten", "damp"))
        if baseline.ndim != 2:
            raise ValueError(f"decorrelation needs observations x variables, not shape {baseline.shape}")
        dim = baseline.shape[1]
        check_count(f"the window for {dim} variables", self.window, at_least=2 * dim + 2)
        if self.bandwidth is not None:
            check_number(f"the bandwidth for {dim} variables", self.bandwidth, above=dim)
        if len(baseline) <= self.window + self.lags:
            raise ValueError(
                f"a window of {self.window} and {self.lags} lags need a baseline of more than "
                f"{self.window + self.lags} rows, not {len(baseline)}"
            )
        if not np.ptp(baseline, axis=0).all():
            raise ValueError(f"variable {np.argmin(np.ptp(baseline, axis=0))} (counted from 0) is constant")
        inverse_root(np.atleast_2d(np.corrcoef(baseline.T)), "the baseline's covariance matrix")

    def _best_bandwidth(self, centred: Array) -> float:
        points = np.unique(((np.arange(self.points) + 0.5) * len(centred) / self.points).astype(np.int64))
        candidates = [float(share * self.window) for share in _BANDWIDTHS]
        return min(
            candidates, key=lambda bandwidth: prediction_error(centred, self.lags, bandwidth, points, self._damp)
        )


def _for_each(runs: int, first: State) -> State:
    return {name: np.repeat(np.asarray(value)[None], runs, axis=0) for name, value in first.items()}


def _stationary(state: State, x: Array, lags: Array, transposed: bool = False) -> tuple[Array, Array]:
    skip = np.where(state["frozen"], x.shape[1], state["seen"] == 0)
    state["seen"] += x.shape[1]
    stream = np.ascontiguousarray(with_history(state, "past", x))
    estimates = state["mean"], state["sums"], state["count"]
    return stationary_residuals(stream, np.ascontiguousarray(lags), *estimates, skip, transposed)
