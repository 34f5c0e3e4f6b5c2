"""The charts that a practitioner would try first. Each reads scores that are standard normal in control."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter
from scipy.stats import chi2

from spclib.charts import Chart, Mewma
from spclib.core.stage import Array, State


@dataclass(eq=False)
class SpreadEwma(Chart):
    """An EWMA of the mean squared score, less 1 (MacGregor and Harris)."""

    smoothing: float = 0.1

    def start(self, runs: int, rng: Generator) -> State:
        return {"excess": np.zeros((runs, 1))}

    def advance(self, state: State, z: Array) -> Array:
        w, excess = self.smoothing, np.einsum("rtj,rtj->rt", z, z) / z.shape[2] - 1
        average, state["excess"] = lfilter([w], [1, w - 1], excess, axis=1, zi=state["excess"])
        return np.asarray(average)


@dataclass(eq=False)
class EwmaPair(Chart):
    """The larger of an EWMA for the mean and one for the spread, each in units of its own upper 0.5% point."""

    smoothing: float = 0.1

    def learn(self, baseline: Array, rng: Generator) -> None:
        dim, w = baseline.shape[1], self.smoothing
        self.mean_, self.spread_ = Mewma(w), SpreadEwma(w)
        self.mean_.learn(baseline, rng)
        freedom = dim * (2 - w) / w
        self.units_ = chi2.isf(0.005, dim), chi2.isf(0.005, freedom) / freedom - 1

    def start(self, runs: int, rng: Generator) -> State:
        return self.mean_.start(runs, rng) | self.spread_.start(runs, rng)

    def advance(self, state: State, z: Array) -> Array:
        mean, spread = self.mean_.advance(state, z), self.spread_.advance(state, z)
        return np.maximum(mean / self.units_[0], spread / self.units_[1])


@dataclass(eq=False)
class AdaptiveEwma(Chart):
    """An EWMA that jumps by the excess of an observation's gap over `threshold` (Capizzi and Masarotto)."""

    smoothing: float = 0.1
    threshold: float = 3

    def learn(self, baseline: Array, rng: Generator) -> None:
        self.dim_ = baseline.shape[1]
        self.k_ = np.sqrt(chi2.isf(chi2.sf(self.threshold**2, 1), self.dim_))

    def start(self, runs: int, rng: Generator) -> State:
        return {"average": np.zeros((runs, self.dim_))}

    def advance(self, state: State, z: Array) -> Array:
        average, path = state["average"], np.empty(z.shape)
        for t in range(z.shape[1]):
            error = z[:, t] - average
            length = np.sqrt(np.einsum("rj,rj->r", error, error))[:, None]
            average += error * (1 - (1 - self.smoothing) * self.k_ / np.maximum(length, self.k_))
            path[:, t] = average
        return np.sqrt(np.einsum("rtj,rtj->rt", path, path))


@dataclass(eq=False)
class Glr(Chart):
    """The log likelihood ratio of the step that fits best, begun within `window` observations (Apley and Shi)."""

    window: int = 50

    def meet(self, transform: Any) -> None:
        response = transform.step_response()[-1]  # by age, until it settles
        self.signature_ = response[np.minimum(np.arange(self.window), len(response) - 1)]
        information = np.cumsum(self.signature_.swapaxes(1, 2) @ self.signature_, axis=0)
        self.roots_ = np.linalg.cholesky(np.linalg.inv(information))

    def start(self, runs: int, rng: Generator) -> State:
        return {"u": np.zeros((runs, *self.signature_.shape[:2]))}

    def advance(self, state: State, z: Array) -> Array:
        u, statistic = state["u"].swapaxes(0, 1), np.empty(z.shape[:2])
        for t in range(z.shape[1]):
            older, u = u, np.ascontiguousarray(np.tensordot(z[:, t], self.signature_, (1, 1)).swapaxes(0, 1))
            u[1:] += older[:-1]
            fit = u @ self.roots_ if z.shape[2] > 1 else u * self.roots_
            statistic[:, t] = np.einsum("arj,arj->ar", fit, fit).max(axis=0) / 2
        state["u"] = u.swapaxes(0, 1)
        return statistic


@dataclass(eq=False)
class LargestCusum(Chart):
    """The largest of an upper and a lower CUSUM for each variable."""

    allowance: float = 0.4

    def learn(self, baseline: Array, rng: Generator) -> None:
        self.dim_ = baseline.shape[1]

    def start(self, runs: int, rng: Generator) -> State:
        return {"sums": np.zeros((runs, 2 * self.dim_))}

    def advance(self, state: State, z: Array) -> Array:
        both_signs = np.concatenate([z, -z], axis=2)
        statistic = np.empty(z.shape[:2])
        for t in range(z.shape[1]):
            state["sums"] = np.maximum(0, state["sums"] + both_signs[:, t] - self.allowance)
            statistic[:, t] = state["sums"].max(axis=1)
        return statistic


def textbook(smoothing: float = 0.1, window: int = 50) -> dict[str, Chart]:
    """The six against which the other charts are measured."""
    return {
        "Shewhart": Mewma(1),
        "EWMA": Mewma(smoothing),
        "spread EWMA": SpreadEwma(smoothing),
        "EWMA pair": EwmaPair(smoothing),
        "adaptive EWMA": AdaptiveEwma(smoothing),
        "GLR": Glr(window),
    }
