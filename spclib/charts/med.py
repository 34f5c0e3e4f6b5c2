"""Du and Lv's minimal Euclidean distance (MED) chart."""

import copy
from dataclasses import dataclass, field

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from sklearn.metrics import pairwise_distances_argmin_min

from spclib.charts.base import Chart
from spclib.core.checks import check_choice, check_count, check_number
from spclib.core.search import Swarm
from spclib.core.stage import Array, State, with_history
from spclib.processes.autoregression import FittedAr
from spclib.runlength.calibrate import calibrate
from spclib.transforms.base import Transform
from spclib.transforms.box_cox import BoxCox
from spclib.transforms.series import one_series
from spclib.transforms.svr_residuals import SvrResiduals

READINGS = ("residuals", "sum", "level", "nearest")
"""The readings that are distances, and so see a shift of either sign."""
_CALIBRATION_STEPS = 400_000


@dataclass(eq=False)
class Med(Chart):
    r"""The distance of the last `window` observations of one variable from what `predictor` expects.

    Source: Du and Lv, *Minimal Euclidean distance chart based on support vector regression for monitoring mean shifts
    of auto-correlated processes*. Their equation (9) has several readings. With one-step errors :math:`e_t` and a
    window of :math:`w`, the default is

    .. math:: \mathrm{MED}_t = \sqrt{e_{t-w+1}^2 + \dots + e_t^2}.

    With the defaults, `fit` is the paper's Section 7: Box-Cox if the baseline is not normal, an SVR on `window`
    lags tuned by a particle swarm, and a limit adjusted on test series. Those are simulated from an
    autoregression fitted to the baseline, so the limit is as good as that model. `arl0` counts from the first
    observation monitored.

    Parameters
    ----------
    window : int
        The number of observations in the moving window.
    reading : str
        - "residuals": the formula above;
        - "signed_sum": :math:`(e_{t-w+1} + \dots + e_t) / \sqrt{w}`, which sees upward shifts only;
        - "sum": the absolute value of that;
        - "level": the distance of the window from the latest prediction, repeated;
        - "nearest": the distance of the window from the nearest support vector.
    predictor : Transform, optional
        Turns observations into one-step errors, in the data's units.
    wait : int
        The statistic is 0 for this many observations, and under "level" and "nearest" until the window is full.

    Examples
    --------
    A predictor that always expects 0 leaves the observations as the errors.

    >>> from spclib.transforms import ArmaResiduals
    >>> chart = Med(window=2, predictor=ArmaResiduals(), transform=None, limit=4.5).fit([-1, 1])
    >>> chart.monitor([0, 3, 4]).statistic.round(2).tolist()
    [0.0, 3.0, 5.0]
    """

    window: int = 16
    reading: str = "residuals"
    predictor: Transform | None = None
    wait: int = 0
    transform: Transform | None = field(default_factory=BoxCox, kw_only=True)

    def learn(self, baseline: Array, rng: Generator) -> None:
        check_count("window", self.window)
        check_count("wait", self.wait, at_least=0)
        check_choice("reading", self.reading, (*READINGS, "signed_sum"))
        one_series(baseline, "the MED chart")
        self.predictor_ = copy.deepcopy(self.predictor) or SvrResiduals(self.window, search=Swarm())
        self.predictor_.learn(baseline, rng)
        if self.reading == "nearest":
            if not isinstance(self.predictor_, SvrResiduals) or self.predictor_.lags != self.window:
                raise ValueError(f"the reading 'nearest' needs an SVR on as many lags as the window, {self.window}")
            self.support_ = self.predictor_.support_windows()
            if not len(self.support_):
                raise ValueError("the SVR has no support vectors: lower its epsilon")
        lags = self.predictor_.lags if isinstance(self.predictor_, SvrResiduals) else 0
        first = {"level": max(lags, self.window - 1), "nearest": self.window - 1}.get(self.reading, lags)
        self.silent_ = max(self.wait, first)

    def find_limit(self, baseline: Array, rng: Generator) -> float:
        name = f"arl0 of a MED chart that is silent for {self.silent_} observations"
        check_number(name, self.arl0, above=self.silent_ + 1, at_most=100_000)
        runs = int(np.clip(_CALIBRATION_STEPS / self.arl0, 200, 2000))
        return calibrate(self, FittedAr.of(baseline[:, 0]), self.arl0, rng, runs=runs, cap=int(20 * self.arl0))

    def start(self, runs: int, rng: Generator) -> State:
        return {
            "predictor": self.predictor_.start(runs, rng),
            "past": np.zeros((runs, self.window - 1)),
            "age": np.zeros(runs, dtype=int),
        }

    def restart(self, state: State, rng: Generator) -> State:
        return self.start(1, rng) | {"predictor": state["predictor"]}

    def advance(self, state: State, x: Array) -> Array:
        statistic = self._distance(state, x)
        statistic[state["age"][:, None] + np.arange(x.shape[1]) < self.silent_] = 0
        state["age"] = state["age"] + x.shape[1]
        return statistic

    def facts(self) -> dict[str, float]:
        return self.predictor_.facts()

    def _distance(self, state: State, x: Array) -> Array:
        def windows(values: Array) -> Array:
            return sliding_window_view(with_history(state, "past", values[:, :, 0]), self.window, axis=1)

        if self.reading == "nearest":
            rows = windows(x).reshape(-1, self.window)
            return pairwise_distances_argmin_min(rows, self.support_)[1].reshape(x.shape[:2])
        errors = self.predictor_.advance(state["predictor"], x)
        if self.reading in ("sum", "signed_sum"):
            total = windows(errors).sum(axis=2) / np.sqrt(self.window)
            return np.abs(total) if self.reading == "sum" else total
        gaps = windows(errors) if self.reading == "residuals" else windows(x) - (x - errors)
        return np.sqrt(np.einsum("rtw,rtw->rt", gaps, gaps))
