"""ARLs of linear filters, all simulated on the same noise, so that like filters get like ARLs."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from spclib.core.stage import Array
from spclib.kernels.compiled import kernel
from spclib.runlength.mean_path import MeanPath


class FixedNoise:
    """Enough standard normal residuals for `runs` in-control runs."""

    def __init__(self, rng: Generator, arl0: float, runs: int) -> None:
        self.steps, self._cap = round(runs * arl0), round(10 * arl0)
        self._noise = rng.standard_normal(self.steps + self._cap)

    def arl(
        self, numerator: Sequence[float] | Array, denominator: Sequence[float] | Array, mean: MeanPath, about: float
    ) -> float:
        """Of the chart |y_t| > 1 with at most three poles and d_0 = 1. A run starts every `about` residuals."""
        n, d = np.zeros(max(3, len(numerator))), np.zeros(4)
        n[: len(numerator)], d[: len(denominator)] = numerator, denominator
        return float(_mean_length(n, d, self._noise, mean.first(self._cap), round(about)))


@kernel
def _mean_length(n: Array, d: Array, noise: Array, mean: Array, spacing: int) -> float:
    """It stops after as many steps as the noise has, so that a slow filter costs no more than a quick one."""
    n0, n1, n2, d1, d2, d3 = n[0], n[1], n[2], d[1], d[2], d[3]
    steps = len(noise) - len(mean)
    runs = total = 0
    while runs * spacing < steps and total < steps:
        own = noise[runs * spacing :]
        e1 = e2 = y1 = y2 = y3 = 0.0
        for t in range(len(mean)):
            e = own[t] + mean[t]
            y = n0 * e + n1 * e1 + n2 * e2
            if len(n) > 3:  # a short numerator stays in registers, which is much quicker
                for j in range(3, min(t + 1, len(n))):
                    y += n[j] * (own[t - j] + mean[t - j])
            e1, e2 = e, e1
            y1, y2, y3 = y - d3 * y3 - d2 * y2 - d1 * y1, y1, y2
            total += 1
            if abs(y1) > 1:
                break
        runs += 1
    return total / runs
