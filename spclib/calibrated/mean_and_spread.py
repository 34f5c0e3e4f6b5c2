"""The statistic of the default chart."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.special import chdtri

from spclib.charts.base import Chart
from spclib.core.stage import Array, State
from spclib.kernels.compiled import kernel

_SMOOTHING = 0.1
_WIDER, _NARROWER = 2.0, 1 / 3  # the factors on a standard deviation that the two sums look for


@dataclass(eq=False)
class MeanAndSpread(Chart):
    r"""A multivariate EWMA of standard normal scores, beside two CUSUMs of each one's square.

    .. math:: \max\Big(\frac{19\,\|u_t\|^2}{h},\; \max_j \frac{C^+_{tj}}{h^+},\; \max_j \frac{C^-_{tj}}{h^-}\Big)

    Here :math:`u_t = 0.9\,u_{t-1} + 0.1\,z_t`. The sums :math:`C^+` and :math:`C^-` add up the log likelihood ratios
    for twice and for a third of the spread, and never fall below 0. The three scales only share out the false alarms:
    about three in four go to the mean, and almost none to the smaller spread. The limit is then near 1.
    """

    def learn(self, baseline: Array, rng: Generator) -> None:
        self.dim_ = dim = baseline.shape[1]
        wider = max(np.log(self.arl0 * dim / 3), 2)  # a CUSUM's ARL grows as the exponential of its limit
        self.scales_ = np.array([chdtri(dim, 2 / self.arl0), wider, wider + 6])

    def start(self, runs: int, rng: Generator) -> State:
        return {"sums": np.zeros((runs, self.dim_, 3))}

    def advance(self, state: State, x: Array) -> Array:
        return _statistic(np.ascontiguousarray(x), state["sums"], self.scales_)


@kernel
def _statistic(z: Array, sums: Array, scales: Array) -> Array:
    statistic = np.empty(z.shape[:2])
    for run in range(z.shape[0]):
        for t in range(z.shape[1]):
            length = spread = 0.0
            for j in range(z.shape[2]):
                score = z[run, t, j]
                average = (1 - _SMOOTHING) * sums[run, j, 0] + _SMOOTHING * score
                wider = max(0, sums[run, j, 1] + (1 - _WIDER**-2) * score**2 / 2 - np.log(_WIDER))
                narrower = max(0, sums[run, j, 2] + (1 - _NARROWER**-2) * score**2 / 2 - np.log(_NARROWER))
                sums[run, j, 0], sums[run, j, 1], sums[run, j, 2] = average, wider, narrower
                length += average**2
                spread = max(spread, wider / scales[1], narrower / scales[2])
            statistic[run, t] = max((2 / _SMOOTHING - 1) * length / scales[0], spread)
    return statistic
