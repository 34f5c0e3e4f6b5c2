"""One-step prediction errors of an SVR on a moving window."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from spclib.core.checks import check_count
from spclib.core.search import Search
from spclib.core.stage import Array, State, with_history
from spclib.transforms.base import Transform
from spclib.transforms.series import one_series
from spclib.transforms.svr import HybridSvr
from spclib.transforms.svr_tuning import Examples, tune_svr

_FEWEST_WINDOWS = 10


def lagged(series: Array, lags: int) -> Examples:
    """Every window of `lags` values, oldest first, and the value that follows it.

    Parameters
    ----------
    series : array of shape (observations,)
    lags : int

    Examples
    --------
    >>> [part.tolist() for part in lagged(np.arange(4), 2)]
    [[[0, 1], [1, 2]], [2, 3]]
    """
    windows = sliding_window_view(series, lags + 1)
    return np.ascontiguousarray(windows[:, :-1]), windows[:, -1].copy()


@dataclass(eq=False)
class SvrResiduals(Transform):
    r"""An SVR's one-step errors on one variable, in its own units; 0 for the first `lags` observations.

    .. math:: e_t = x_t - f(x_{t-\text{lags}}, \dots, x_{t-1})

    These are the residuals of Du and Lv's Section 3.1. `learn` returns the errors on the training windows, which
    understate those on new data if the SVR overfits.

    Parameters
    ----------
    lags : int
        The number of observations that a prediction uses.
    svr : HybridSvr
        The settings of :math:`f`.
    search : Swarm or RandomSearch, optional
        Tunes the penalty, gamma and degree first: fitted to two thirds of the windows, and judged on the last third.
    standardise : bool
        Whether the SVR sees standardised values. Its kernel depends on the data's level and scale.
    max_windows : int
        It is fitted to the baseline's last windows, at most this many.

    Examples
    --------
    Having learnt that 1 and -1 alternate, it is surprised by a repeat.

    >>> rng = np.random.default_rng(0)
    >>> residuals = SvrResiduals(lags=1, svr=HybridSvr(degree=1))
    >>> _ = residuals.learn(np.tile([1.0, -1.0], 10)[:, None], rng)
    >>> residuals.advance(residuals.start(1, rng), np.array([[[-1.0], [1.0], [1.0]]])).ravel().round(1).tolist()
    [0.0, 0.1, 1.9]
    """

    lags: int = 16
    svr: HybridSvr = field(default_factory=HybridSvr)
    search: Search | None = None
    standardise: bool = True
    max_windows: int = 600

    def learn(self, baseline: Array, rng: Generator) -> Array:
        check_count("lags", self.lags)
        check_count("max_windows", self.max_windows, at_least=_FEWEST_WINDOWS)
        series = one_series(baseline, f"an SVR on {self.lags} lags", at_least=self.lags + _FEWEST_WINDOWS)
        self.mean_, self.sd_ = (float(series.mean()), float(series.std())) if self.standardise else (0.0, 1.0)
        x, y = lagged((series[-self.max_windows - self.lags :] - self.mean_) / self.sd_, self.lags)
        svr = self.svr
        if self.search is not None:
            cut = 2 * len(y) // 3
            self.tuned_ = tune_svr(svr, self.search, (x[:cut], y[:cut]), (x[cut:], y[cut:]), rng)
            svr = self.tuned_.svr
        self.svr_ = replace(svr).fit(x, y)
        return self.sd_ * (y - self.svr_.predict(x))[:, None]

    def start(self, runs: int, rng: Generator) -> State:
        return {"past": np.zeros((runs, self.lags)), "age": np.zeros(runs, dtype=int)}

    def advance(self, state: State, x: Array) -> Array:
        z = (x[:, :, 0] - self.mean_) / self.sd_
        windows = sliding_window_view(with_history(state, "past", z)[:, :-1], self.lags, axis=1)
        ready = state["age"][:, None] + np.arange(z.shape[1]) >= self.lags
        state["age"] = state["age"] + z.shape[1]
        residuals = np.zeros(z.shape)
        residuals[ready] = self.sd_ * (z[ready] - self.svr_.predict(windows[ready]))
        return residuals[:, :, None]

    def support_windows(self) -> Array:
        """The support vectors, in the data's units."""
        return self.mean_ + self.sd_ * self.svr_.inputs_[self.svr_.support_]

    def facts(self) -> dict[str, float]:
        return {"converged": float(self.svr_.converged_)}
