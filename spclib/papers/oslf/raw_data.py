"""The best second-order filter of the raw observations, which the paper says is worse than that of the residuals."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter

from spclib.charts.linear import LinearFilter
from spclib.compare.bench import Bench, Cell, Cells
from spclib.compare.settings import some_of
from spclib.core.stage import Array
from spclib.design.second_order import design_ewma, search_shapes
from spclib.experiments import Experiment
from spclib.papers.oslf.comparisons import Table1
from spclib.papers.oslf.fixed_noise import FixedNoise
from spclib.papers.oslf.searches import Search
from spclib.processes.arma import Arma, lag_polynomial
from spclib.processes.shifts import Shift
from spclib.runlength.filter_quadrature import FilterQuadrature, Shape
from spclib.runlength.mean_path import IN_CONTROL, MeanPath, mean_path

Lags = tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class RawData(Table1):
    """The examples of Table 1 for a filter that reads the process itself. Both start at rest."""

    charts: tuple[str, ...] = some_of("raw data")

    def cells(self, bench: Bench) -> Cells:
        searches = {}
        for (name, n), design in self.designs(bench).items():
            if name == "best OSLF":
                settings: dict[str, Any] = self.case(n).problem | {"arl0": self.arl0, "about": math.ceil(design.arl1)}
                searches[n] = Search(raw_data_design, settings, 0.03, partial(_achieves, **settings))

        runs, blocks = bench.by_scale(quick=(2000, 2), full=(8000, 5), paper=(50_000, 5))
        jobs: dict[Any, Experiment] = {}
        for n, [coefficients] in bench.run(searches).items():
            case, chart = self.case(n), LinearFilter.second_order(*coefficients, limit=1)
            healthy = Experiment(Arma((case.phi,), (case.theta,), at_rest=True), chart, runs=runs, blocks=blocks)
            jobs |= {(n, None): healthy, n: replace(healthy, shifts=[case.shift], runs=5 * runs)}
        found = bench.run(jobs)
        return {
            ("raw data", n): Cell(found[n][self.case(n).shift], found.jobs_of(n), found[n, None][None].arl)
            for n in self.example
        }


def raw_data_design(rng: Generator, ar: Lags, ma: Lags, shift: Shift, arl0: float, about: int) -> Array:
    """α1, α2, β and γ, by the search of `design_filter`, for an ARMA(1, 1) process. The ARL is roughly `about`."""
    (phi,), (theta,), pole = ar, ma, design_ewma(ar=ar, ma=ma, shift=shift, arl0=arl0).alpha1
    ewma_of_residuals = Shape(pole + theta, -pole * theta, phi)
    coarse, fine, final = (_Simulation(ar, ma, arl0, about, FixedNoise(rng, arl0, n)) for n in (300, 4000, 20_000))
    _, shape = min(search_shapes(mean_path(ar, ma, shift), ewma_of_residuals, coarse, fine))
    return np.round([*shape, final.gamma(shape, near=(shape, fine.gamma(shape)))], 7)


def _achieves(block: list[float], ar: Lags, ma: Lags, shift: Shift, arl0: float, about: int) -> list[float]:
    solver = _Simulation(ar, ma, arl0, about, FixedNoise(np.random.default_rng(0), arl0, 20_000))
    return [solver.arl(Shape(*block[:3]), block[3], mean) for mean in (IN_CONTROL, mean_path(ar, ma, shift))]


class _Simulation(FilterQuadrature):
    """Seen from the residuals the filter is of third order, too high for the quadrature. So its ARL is simulated."""

    def __init__(self, ar: Lags, ma: Lags, arl0: float, about: int, noise: FixedNoise) -> None:
        super().__init__(arl0, fineness=1.1)
        self._ar, self._ma, self._about, self._noise = lag_polynomial(ar), lag_polynomial(ma), about, noise

    def arl(self, shape: Shape, gamma: float, mean: MeanPath = IN_CONTROL) -> float:
        numerator, denominator = self._of_residuals(shape)
        self.work += 8 * self._noise.steps
        return self._noise.arl(gamma * numerator, denominator, mean, self._about if mean.largest else self.arl0)

    def _spread_and_gain(self, shape: Shape) -> tuple[float, float]:
        weights = lfilter(*self._of_residuals(shape), self._impulse)
        return float(np.linalg.norm(weights)), float(np.abs(weights).max())

    def _of_residuals(self, shape: Shape) -> tuple[Array, Array]:
        return np.convolve([1, -shape.beta], self._ma), np.convolve([1, -shape.alpha1, -shape.alpha2], self._ar)
