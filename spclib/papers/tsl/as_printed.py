"""The two decorrelators with the covariance matrix as it is printed ahead of equation (3): its blocks transposed."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from spclib.core.stage import Array, State
from spclib.kernels.prediction import LANES, varying_residuals
from spclib.transforms import Decorrelate, LocalSelfStarting, SelfStarting


@dataclass(eq=False)
class AsPrinted(SelfStarting):
    """The stationary decorrelator. Unless `updated`, it keeps the baseline's estimates."""

    updated: bool = True

    min_chunk = 1  # the random streams of stored runs depend on it
    _transposed = True

    def learn(self, baseline: Array, rng: Generator) -> Array:
        super().learn(baseline, rng)
        backwards = Decorrelate(self.lags)
        backwards.learn(baseline[::-1], rng)  # reversing time transposes every covariance
        return backwards.advance(backwards.start(1, rng), baseline[None])[0]

    def start(self, runs: int, rng: Generator) -> State:
        return super().start(runs, rng) | {"frozen": np.full(runs, not self.updated)}


@dataclass(eq=False)
class LocalAsPrinted(LocalSelfStarting):
    """The non-stationary decorrelator. If `mended`, it transposes the blocks back, and must equal the library's."""

    mended: bool = False

    def _blocks(self, gamma: Array) -> Array:
        """From the axes variable, lag, variable and time, to the kernels' layout."""
        return (gamma if self.mended else gamma.swapaxes(0, 2)).reshape(len(gamma), -1, gamma.shape[-1])

    def _baseline_covariances(self, centred: Array) -> Array:
        rows, p = centred.shape
        return self._blocks(super()._baseline_covariances(centred).reshape(p, -1, p, rows))

    def _window_residuals(self, stream: Array, means: Array, lags: Array) -> tuple[Array, Array]:
        width, (_, times, p), found = len(self._weights), means.shape, []
        for x, mean, b in zip(stream, means, lags, strict=True):
            before = sliding_window_view(x[:-1], width + self.lags, axis=0)[-times:, :, ::-1] - mean[:, :, None]
            lagged = sliding_window_view(before, width, axis=2).reshape(times, -1, width)
            gamma = (before[:, :, :width] * self._weights @ lagged.swapaxes(1, 2)).reshape(times, p, p, -1)  # (6)
            gamma = np.pad(self._blocks(gamma.transpose(1, 3, 2, 0)), [(0, 0), (0, 0), (0, 2 * LANES)])
            found.append(varying_residuals(np.ascontiguousarray(gamma), x[-times:], mean[self.lags :], b, False))
        residuals, repairs = zip(*found, strict=True)
        return np.array(residuals), np.array(repairs)
