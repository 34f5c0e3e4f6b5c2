"""What the author of a chart writes. Simulations and `monitor` run the same `advance`."""

import copy
from abc import abstractmethod
from dataclasses import dataclass

from numpy.random import Generator

from spclib.charts.monitoring import Monitoring
from spclib.core.checks import check_number
from spclib.core.stage import Array, Series, State
from spclib.transforms.base import Transform


@dataclass(eq=False, kw_only=True)
class Chart(Monitoring):
    r"""A statistic :math:`S_t` that signals above a limit :math:`h`.

    The run length is :math:`\min\{t : S_t > h\}`. A subclass is a dataclass of its settings and writes `advance`, and
    `learn`, `start` and `find_limit` as needed. All four see the data after the transform. What `fit` learns has a
    trailing underscore, as ``limit_`` has, and `sklearn.base.clone` gives an unfitted copy. `fit`, `monitor` and
    `update` are inherited.

    Parameters
    ----------
    transform : Transform, optional
        What the observations pass through first. It is learned from the same baseline.
    arl0 : float
        The mean run length in control for which `fit` finds the limit.
    limit : float, optional
        A limit to use instead.
    seed : int or None
        For whatever the chart draws at random.
    missing : {"refuse", "skip"}
        With "skip", an observation with a missing value is left out of the baseline, and gets the statistic NaN.

    Examples
    --------
    Shewhart's chart, with limits three standard deviations from the mean:

    >>> import pandas as pd
    >>> @dataclass(eq=False)
    ... class Shewhart(Chart):
    ...     def learn(self, baseline, rng):
    ...         self.mean_, self.sd_ = baseline.mean(), baseline.std()
    ...     def advance(self, state, x):
    ...         return abs(x[:, :, 0] - self.mean_) / self.sd_
    >>> chart = Shewhart(limit=3).fit(pd.DataFrame({"width": [9, 11, 9, 11]}))
    >>> chart.monitor([10, 12, 14]).first_signal
    2
    >>> chart.update({"lot": "A7", "width": 8})
    Point(statistic=2.0, limit=3.0, signal=False)
    """

    transform: Transform | None = None
    arl0: float = 200
    limit: float | None = None
    seed: int | None = 0
    missing: str = "refuse"

    min_chunk = 4
    self_starting = False
    observation_ndim = 1
    """Axes of one observation after the transform: 1 for variables, 2 for profiles."""

    def meet(self, transform: Transform) -> None:
        """Before `learn`: note what the statistic needs to know of the fitted transform in front of it."""

    def learn(self, baseline: Array, rng: Generator) -> None:
        """Check the settings and estimate what the statistic needs."""

    def find_limit(self, baseline: Array, rng: Generator) -> float:
        """The limit for `arl0`, from the baseline alone."""
        raise ValueError(f"{type(self).__name__} cannot find its own limit: pass limit=")

    def start(self, runs: int, rng: Generator) -> State:
        """The state of runs that have seen nothing. A chart that draws at random keeps a seed per run in it."""
        return {}

    @abstractmethod
    def advance(self, state: State, x: Array) -> Array:
        """The statistic (runs, steps) of the next observations (runs, steps, ...)."""

    def restart(self, state: State, rng: Generator) -> State:
        """The state of one run after a signal. A chart that predicts keeps the past that it predicts from."""
        return self.start(1, rng)

    def freeze(self, state: State) -> None:
        """Stop learning after a signal, if the chart is self-starting."""

    def facts(self) -> dict[str, float]:
        """Numbers about the fit that an experiment should keep."""
        return {}

    def prepare(self, baseline: Array, rng: Generator, *, with_limit: bool = True) -> Series:
        """Fit to a checked array, and return the stages from raw observations to the statistic."""
        check_number("arl0", self.arl0, above=1)
        if self.limit is not None:
            check_number("limit", self.limit)
        self.transform_ = copy.deepcopy(self.transform)  # two charts may have been given the same one
        if self.transform_ is not None:
            baseline = self.transform_.learn(baseline, rng)
            self.meet(self.transform_)
        if baseline.ndim != 1 + self.observation_ndim:
            layout = "variables" if self.observation_ndim == 1 else "channels x grid points"
            raise ValueError(f"{type(self).__name__} needs observations x {layout}, not shape {baseline.shape}")
        self.learn(baseline, rng)
        if with_limit:
            self.limit_ = float(self.find_limit(baseline, rng) if self.limit is None else self.limit)
        return self._series()
