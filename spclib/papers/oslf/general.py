"""The general linear filter that detects a given shift soonest, by stochastic gradient descent.

A run lasts while the running maximum of |y_t| is within the limit. So a small change of the weights matters
only to runs whose maximum stands near the limit: each gains or loses the time for which that maximum stood.
The ARL's gradient is therefore proportional to the average stretch of residuals behind such a marginal signal,
weighted by that time. At the optimum, marginal true alarms and marginal false alarms have the same average.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.random import Generator
from scipy.signal import lfilter
from scipy.special import ndtri

from spclib.charts.linear import LinearFilter
from spclib.core.checks import check_count, check_number
from spclib.core.stage import Array
from spclib.design.second_order import FilterDesign, checked_mean
from spclib.kernels.compiled import summing_kernel
from spclib.processes.shifts import Shift
from spclib.runlength.mean_path import IN_CONTROL, MeanPath
from spclib.runlength.summary import Estimate, mean_of

_MARGIN = 0.03  # a maximum within this of the limit is marginal
_LONGEST_RUN = 25  # in-control ARLs
_NOISE_PER_BATCH = 2_000_000
_MATCHED_LENGTHS = (2, 3, 5, 8, 14)


@dataclass(frozen=True)
class GeneralDesign:
    r"""What `design_general_filter` returns: the chart :math:`|y_t| > 1` for :math:`y_t = N(B) / D(B)\, e_t`.

    Parameters
    ----------
    numerator, denominator : tuple of float
        The coefficients of :math:`N` and :math:`D`, as in `LinearFilter`.
    start : str
        The filter that the descent began at.
    saving : Estimate
        The share by which it shortens the second-order filter's ARL under the shift, on noise that the descent
        did not see. Unless it `is_better`, the second-order filter is the one to use.

    Examples
    --------
    >>> design = GeneralDesign((0.1, 0.3), (1.0, -0.5), "matched 2", Estimate(0.09, 0.004))
    >>> design.chart().impulse_response(3).round(3).tolist()
    [0.1, 0.35, 0.175]
    """

    numerator: tuple[float, ...]
    denominator: tuple[float, ...]
    start: str
    saving: Estimate

    @property
    def is_better(self) -> bool:
        """Whether it beats the second-order filter by two standard errors."""
        return self.saving.value > 2 * self.saving.se

    def chart(self, **settings: Any) -> LinearFilter:
        """The chart, with its limit. Pass `transform=ArmaResiduals(...)` to feed it raw observations."""
        settings.setdefault("limit", 1.0)
        return LinearFilter(self.numerator, self.denominator, **settings)


def design_general_filter(
    second_order: FilterDesign,
    rng: Generator,
    *,
    ar: Sequence[float] = (),
    ma: Sequence[float] = (),
    shift: Shift,
    weights: int = 32,
    runs: int = 200_000,
) -> GeneralDesign:
    r"""The quickest filter :math:`y_t = \sum_j h_j e_{t-j}` whose first weights are free, at `second_order`'s arl0.

    The later weights are a multiple of `second_order`'s, so that a long memory costs nothing. The descent starts
    from that filter, from matched filters (the first few residual means in reverse) and from blends of the two.
    The problem is that of Apley and Chin, *An optimal filter design approach to statistical process control*;
    the method is our own, and cannot prove that its result is the optimum.

    Parameters
    ----------
    second_order : FilterDesign
        The design of `design_filter` or `design_ewma` for the same problem.
    rng : numpy.random.Generator
        The source of the simulated residuals.
    ar, ma, shift
        As for `design_filter`.
    weights : int
        How many of the :math:`h_j` are free.
    runs : int
        In-control runs that set the final scale, to about ``1 / sqrt(runs)`` in the ARL. The search takes a few
        times as many.

    Examples
    --------
    In this process a spike leaves an echo two observations later, and the filter learns to wait for it:

    >>> from spclib import Spike
    >>> from spclib.design import design_ewma
    >>> problem = {"ar": [0, 0.9], "shift": Spike(2)}
    >>> ewma = design_ewma(**problem, arl0=100)
    >>> design = design_general_filter(ewma, np.random.default_rng(1), **problem, weights=4, runs=5000)
    >>> weights = design.chart().impulse_response(4)
    >>> np.flatnonzero(np.abs(weights) > 0.15).tolist(), design.saving.value > 0.1
    ([0, 2], True)
    """
    check_count("weights", weights)
    check_count("runs", runs, at_least=1000)
    check_number("arl0 of a general filter", second_order.arl0, above=10, at_most=10_000)
    mean = checked_mean(ar, ma, shift, second_order.arl0)
    search = _Search(second_order, mean, rng)

    # Successive halving: the starts that look best get more of the effort.
    starts = _starts(second_order, mean, weights, search)
    for kept, share in [(3, 0.02), (1, 0.08)]:
        thetas = search.descend(list(starts.values()), 25, int(share * runs))
        order = search.compare(thetas, int(1.5 * share * runs)).mean(axis=0).argsort()
        starts = {list(starts)[i]: thetas[i] for i in order[:kept]}
    (name,) = starts
    theta = search.calibrate(search.descend([starts[name]], 100, int(0.6 * runs))[0], runs)
    log_arl = mean_of(search.compare([theta], runs // 2)[:, 0])
    ratio = math.exp(log_arl.value) / second_order.arl1

    denominator = np.array([1.0, -second_order.alpha1, -second_order.alpha2])
    numerator = np.convolve(theta[:-1], denominator)
    numerator[:2] += theta[-1] * search.tail[2:]
    return GeneralDesign(
        tuple(numerator.tolist()), tuple(denominator.tolist()), name, Estimate(1 - ratio, ratio * log_arl.se)
    )


def _starts(second_order: FilterDesign, mean: MeanPath, weights: int, search: "_Search") -> dict[str, Array]:
    recursive = np.r_[np.zeros(weights), search.tail_norm]
    response = second_order.chart().impulse_response(weights) / search.tail_norm
    starts = {"second order": recursive}
    for length in _MATCHED_LENGTHS:
        head = mean.first(length)[::-1]
        if length <= weights and head.any():
            head = head / np.linalg.norm(head)
            matched, overlap = np.r_[head, np.zeros(weights + 1 - length)] / search.sigmas, head @ response[:length]
            starts[f"matched {length}"] = matched
            blend = recursive + math.copysign(1, overlap) * matched
            starts[f"matched {length} + second order"] = blend / math.sqrt(2 + 2 * abs(overlap))
    return starts


class _Sample(NamedTuple):
    log_arl: float
    gradient: Array
    """Of log_arl."""


class _Search:
    """A filter is theta: the free weights, then the weight of the second-order filter's standardised output."""

    def __init__(self, second_order: FilterDesign, mean: MeanPath, rng: Generator) -> None:
        self._arl0, self._rng = second_order.arl0, rng
        self.sigmas = float(-ndtri(0.5 / self._arl0))
        self.tail_norm = float(np.linalg.norm(second_order.chart().impulse_response(round(self._arl0))))
        gain = second_order.gamma / self.tail_norm
        self.tail = np.array([second_order.alpha1, second_order.alpha2, gain, -gain * second_order.beta])
        self._cap = _LONGEST_RUN * round(self._arl0)
        self._in_control, self._shifted = IN_CONTROL.first(self._cap), mean.first(self._cap)
        self._spacing = round(self._arl0)
        # Runs that end sooner are cheaper and noisier, so there are more of them.
        self._extra = int(np.clip(self._arl0 / second_order.arl1, 1, min(40, self._spacing)))

    def descend(self, thetas: Sequence[Array], steps: int, runs: int) -> list[Array]:
        """Move each filter downhill, all on the same noise, and average the last two thirds of its path."""
        path = [list(thetas)]
        for _ in range(steps):
            noise = self._noise(max(runs // steps, 100))
            path.append([self._step(theta, noise) for theta in path[-1]])
        return list(np.mean(path[steps // 3 + 1 :], axis=0))

    def _step(self, theta: Array, noise: Array) -> Array:
        """Along the surface of constant in-control ARL, and back towards it."""
        false, true = self._both(theta, noise)
        rescaled = theta * self._rescaling(false, theta) ** 0.7
        if not (false.gradient @ theta < 0 and true.gradient @ theta < 0):  # no marginal signal to learn from
            return rescaled
        difference = true.gradient / (true.gradient @ theta) - false.gradient / (false.gradient @ theta)
        return rescaled + 0.4 / self.sigmas**2 * difference

    def compare(self, thetas: Sequence[Array], runs: int) -> Array:
        """The log ARLs under the shift as they would be at the right in-control ARL: a row for each batch of noise."""
        log_arls = np.empty((self._batches(runs), len(thetas)))
        for row in log_arls:
            noise = self._noise(max(runs // len(log_arls), 100))
            for i, theta in enumerate(thetas):
                false, true = self._both(theta, noise)
                row[i] = true.log_arl + true.gradient @ theta * math.log(self._rescaling(false, theta))
        return log_arls

    def calibrate(self, theta: Array, runs: int) -> Array:
        """Robbins and Monro's recursion for the scale: each batch of independent runs counts equally."""
        batches = self._batches(runs)
        for batch in range(1, batches + 1):
            false = self._sample(theta, self._noise(runs // batches), self._in_control, 0)
            theta = theta * self._rescaling(false, theta) ** (1 / batch)
        return theta

    def _batches(self, runs: int) -> int:
        return max(4, math.ceil(runs * self._spacing / _NOISE_PER_BATCH))

    def _rescaling(self, false: _Sample, theta: Array) -> float:
        """Newton's factor for the in-control ARL."""
        slope = min(float(false.gradient @ theta), -1.0)
        return math.exp(np.clip((math.log(self._arl0) - false.log_arl) / slope, -0.1, 0.1))

    def _noise(self, runs: int) -> Array:
        return self._rng.standard_normal(runs * self._spacing + self._cap)

    def _both(self, theta: Array, noise: Array) -> tuple[_Sample, _Sample]:
        """On the same noise, so that much of it cancels in their difference."""
        false = self._sample(theta, noise, self._in_control, self._spacing)
        return false, self._sample(theta, noise, self._shifted, self._spacing // self._extra)

    def _sample(self, theta: Array, noise: Array, mean: Array, spacing: int) -> _Sample:
        offsets = lfilter(theta[:-1], 1.0, mean) if mean.any() else mean
        arl, gradient = _marginal_signals(theta, self.tail, noise, mean, offsets, spacing)
        return _Sample(math.log(arl), gradient / arl)


@summing_kernel
def _marginal_signals(
    theta: Array, tail: Array, noise: Array, mean: Array, offsets: Array, spacing: int
) -> tuple[float, Array]:
    """The ARL, and the gradient of its average over limits within the margin of 1.

    Runs start every `spacing` values of the noise, or end to end if that is 0. `offsets` is the response of
    the free weights to the mean.
    """
    size, cap = len(theta) - 1, len(mean)
    reverse, gradient = theta[:size][::-1].copy(), np.zeros(size + 1)
    alpha1, alpha2, now, before, share = tail[0], tail[1], tail[2], tail[3], theta[size]
    start = runs = total = 0
    while start + cap <= len(noise):
        highest = first = second = sign = tail_then = 0.0
        then = length = 0
        for t in range(cap):
            e = noise[start + t] + mean[t]
            u = now * e + first
            first, second = second + before * e + alpha1 * u, alpha2 * u
            count = min(t + 1, size)
            y = offsets[t] + share * u
            for j in range(uint64(count)):  # unsigned indices let the loop use vector instructions
                y += reverse[uint64(size - count) + j] * noise[uint64(start + t + 1 - count) + j]
            if abs(y) <= highest and t < cap - 1:
                continue
            if highest > 1 - _MARGIN:
                for j in range(min(then + 1, size)):
                    gradient[j] -= sign * (t - then) * (noise[start + then - j] + mean[then - j])
                gradient[size] -= sign * (t - then) * tail_then
            if highest <= 1:
                length = t + 1
            highest, sign, tail_then, then = abs(y), np.sign(y), u, t
            if highest > 1 + _MARGIN:
                break
        runs, total = runs + 1, total + length
        start += spacing if spacing else length
    return total / runs, gradient / (2 * _MARGIN * runs)
