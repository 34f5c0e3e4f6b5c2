"""The Shiryaev-Roberts statistic that knows the process and the change, for the five processes of the first race."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.special import xlogy

from spclib.charts import Chart
from spclib.core.stage import Array, State
from spclib.papers.common_ground.cases import mixing
from spclib.processes import Process, Shift, ThresholdAr


def log_density(process: Any, x: Array, previous: Array) -> Any:
    """Of an observation given the one before, up to a constant."""
    if isinstance(process, ThresholdAr):
        sd = 1 / process.noise_sd
        mean = np.sqrt(1 / (1 - 0.8**2) - sd**2)  # squaring the recursion gives E y^2 = 1 / (1 - 0.8^2)
        return -0.5 * (mean + sd * x - 0.8 * np.abs(mean + sd * previous))[..., 0] ** 2
    noise = (x - previous @ np.transpose(process.ar)) @ np.linalg.inv(process.mixing).T
    if process.noise == "normal":
        return -0.5 * np.sum(noise**2, axis=-1)
    chi2 = 3 + np.sqrt(6) * noise
    return np.sum(np.where(chi2 > 0, xlogy(0.5, np.abs(chi2)) - chi2 / 2, -1e3), axis=-1)


@dataclass(eq=False)
class Oracle(Chart):
    """Plots the logarithm. The first observation has no past, and is scored as if it were normal."""

    process: Process
    change: Shift

    def start(self, runs: int, rng: Generator) -> State:
        return {"log_r": np.full(runs, -np.inf), "last": np.full((runs, 1, getattr(self.process, "dim", 1)), np.nan)}

    def advance(self, state: State, x: Array) -> Array:
        factor, step = getattr(self.change, "factor", 1), self.change.mean(np.ones(1))
        previous, undone = np.concatenate([state["last"], x[:, :-1]], axis=1), (x - step) / factor
        null = log_density(self.process, x, previous) + x.shape[2] * np.log(factor)
        new, old = (log_density(self.process, undone, past) - null for past in (previous, (previous - step) / factor))
        if (first := np.isnan(state["last"][:, 0, 0])).any():
            root = np.linalg.inv(mixing(x.shape[2], 0.5)).T
            squares = (x[first, 0] @ root) ** 2 - (undone[first, 0] @ root) ** 2
            new[first, 0], old[first, 0] = np.sum(squares / 2 - np.log(factor), axis=1), 0
        statistic, state["last"] = np.empty(x.shape[:2]), x[:, -1:].copy()
        for t in range(x.shape[1]):
            statistic[:, t] = state["log_r"] = np.logaddexp(new[:, t], state["log_r"] + old[:, t])
        return statistic
