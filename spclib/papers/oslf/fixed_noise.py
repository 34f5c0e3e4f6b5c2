"""ARLs of linear filters, all simulated on the same noise, so that like filters get like ARLs."""

from collections.abc import Sequence

import numpy as np
from numba import uint64
from numpy.random import Generator
from scipy.signal import lfilter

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
        n, d = np.array(numerator, float), np.pad(np.array(denominator, float), (0, 4 - len(denominator)))
        offsets = lfilter(n, 1.0, mean.first(self._cap))
        return float(_mean_length(n, d, self._noise, offsets, round(about)))


@kernel
def _mean_length(n: Array, d: Array, noise: Array, offsets: Array, spacing: int) -> float:
    """It stops after as many steps as the noise has, so that a slow filter costs no more than a quick one."""
    steps, d1, d2, d3 = len(noise) - len(offsets), d[1], d[2], d[3]
    runs = total = 0
    while runs * spacing < steps and total < steps:
        y1 = y2 = y3 = 0.0
        for t in range(len(offsets)):
            y = offsets[t]
            for j in range(uint64(min(t + 1, len(n)))):  # unsigned indices need no check for a negative one
                y += n[j] * noise[uint64(runs * spacing + t) - j]
            y1, y2, y3 = y - d3 * y3 - d2 * y2 - d1 * y1, y1, y2
            total += 1
            if abs(y1) > 1:
                break
        runs += 1
    return total / runs
