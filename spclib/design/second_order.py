"""The second-order filter, or the EWMA, that detects a given shift soonest at a given in-control ARL."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.stats import qmc

from spclib.charts.linear import LinearFilter
from spclib.core.checks import check_number
from spclib.core.stage import Array
from spclib.processes.shifts import Shift
from spclib.runlength.filter_quadrature import FilterQuadrature, OutOfReach, Shape
from spclib.runlength.mean_path import MeanPath, mean_path

LONGEST_ARL = 1e5
_BOUNDS = np.array([6.0, 3.5, np.inf])  # of the coordinates: a pole may come within about 1e-5 of the unit circle
_SAMPLED = np.array([[-3.5, -2.2, 0.0], [3.5, 1.8, np.pi]])
_WORTHWHILE = 5e-4  # the gain for which a filter is preferred to a simpler one; about the error of an ARL


@dataclass(frozen=True)
class FilterDesign:
    r"""A second-order filter with its run lengths. The chart signals when :math:`|y_t| > 1`, where

    .. math:: y_t = \alpha_1 y_{t-1} + \alpha_2 y_{t-2} + \gamma (e_t - \beta e_{t-1})

    and the :math:`e_t` are residuals with variance 1 (Chin and Apley's equation 1).

    Parameters
    ----------
    alpha1, alpha2, beta, gamma : float
        The coefficients.
    arl0, arl1 : float
        The zero-state ARLs in control and under the shift.

    Examples
    --------
    The paper's example 8 has one large weight and a long, low tail:

    >>> design = FilterDesign(0.863, 0.105, 0.847, 0.2983, arl0=500, arl1=13.72)
    >>> design.chart().impulse_response(4).round(3).tolist()
    [0.298, 0.005, 0.035, 0.031]
    """

    alpha1: float
    alpha2: float
    beta: float
    gamma: float
    arl0: float
    arl1: float

    @property
    def shape(self) -> Shape:
        """The filter without its scale."""
        return Shape(self.alpha1, self.alpha2, self.beta)

    def chart(self, **settings: Any) -> LinearFilter:
        """The chart, with its limit. Pass `transform=ArmaResiduals(...)` to feed it raw observations."""
        return LinearFilter.second_order(*self.shape, self.gamma, **({"limit": 1.0} | settings))


def checked_mean(ar: Sequence[float], ma: Sequence[float], shift: Shift, arl0: float) -> MeanPath:
    """The residual mean of a design problem that has a solution."""
    check_number("arl0", arl0)
    if arl0 <= 1:
        raise ValueError(f"an in-control ARL of {arl0:g} is impossible: arl0 must be above 1, the shortest run")
    check_number("arl0 of a filter design", arl0, at_most=LONGEST_ARL)
    mean = mean_path(ar, ma, shift)
    if mean.largest == 0:
        raise ValueError(f"the shift is zero, so there is nothing to detect: {shift}")
    return mean


def design_ewma(*, ar: Sequence[float] = (), ma: Sequence[float] = (), shift: Shift, arl0: float = 500) -> FilterDesign:
    r"""The EWMA :math:`y_t = (1 - \lambda) y_{t-1} + \gamma e_t` of the residuals that detects `shift` soonest.

    The smoothing :math:`0 < \lambda \le 1` is ``1 - alpha1`` of the result.

    Parameters
    ----------
    ar, ma, shift, arl0
        As for `design_filter`.

    Examples
    --------
    Chin and Apley's example 2, for which they print 0.242, 0.2179 and an ARL of 5.45:

    >>> from spclib import Step
    >>> design = design_ewma(shift=Step(1.5))
    >>> round(1 - design.alpha1, 3), round(design.gamma, 4), round(design.arl1, 2)
    (0.242, 0.2179, 5.46)
    """
    mean = checked_mean(ar, ma, shift, arl0)
    return _best_ewma(mean, arl0)


def design_filter(
    *, ar: Sequence[float] = (), ma: Sequence[float] = (), shift: Shift, arl0: float = 500
) -> FilterDesign:
    r"""The second-order filter of the residuals that has the shortest zero-state ARL under `shift`.

    The problem is that of Chin and Apley, *Optimal design of second-order linear filters for control charting*.
    Where they descend from one filter, this search samples all stable filters evenly, and descends from the best
    few that are unlike each other. It is deterministic and takes a few seconds; it cannot prove that its result is
    the optimum. An EWMA is returned unless another filter is at least 0.05% quicker.

    Parameters
    ----------
    ar, ma : sequence of float
        The process :math:`x_t - \phi_1 x_{t-1} - \dots = a_t - \theta_1 a_{t-1} - \dots`, stable and invertible.
    shift : Shift
        The change of the mean, in standard deviations of :math:`a_t`.
    arl0 : float
        The in-control ARL, above 1 and at most 100,000.

    Examples
    --------
    A spike leaves the residual means 2 and -1.8, so the first two weights have opposite signs:

    >>> from spclib import Spike
    >>> design = design_filter(ar=[0.9], shift=Spike(2), arl0=5)
    >>> np.sign(design.chart().impulse_response(2)).tolist(), round(design.arl1, 1)
    ([1.0, -1.0], 1.5)
    """
    mean = checked_mean(ar, ma, shift, arl0)
    design = _best_ewma(mean, arl0)
    coarse, fine = FilterQuadrature(arl0, 1.0, patience=3e7), FilterQuadrature(arl0, 1.6, patience=3e8)
    for arl, shape in search_shapes(mean, design.shape, coarse, fine):
        if math.log(arl / design.arl1) > 0.02:
            continue
        try:
            candidate = calibrated(shape, mean, arl0)
        except OutOfReach:
            continue
        if candidate.arl1 < design.arl1 * (1 - _WORTHWHILE):
            design = candidate
    return design


def search_shapes(
    mean: MeanPath, start: Shape, coarse_solver: FilterQuadrature, fine_solver: FilterQuadrature
) -> list[tuple[float, Shape]]:
    """The one or two best shapes, each after its ARL. `start` is tried besides an even sample of all stable filters."""
    coarse, fine = _Objective(mean, coarse_solver), _Objective(mean, fine_solver)
    sample = []
    for point in qmc.scale(qmc.Halton(3, scramble=False).random(500), *_SAMPLED):
        if coarse.solver.work > 2.0e9:
            break
        sample.append(_Found(coarse(point), point))
    starts = [_coordinates(start)] + [found.point for found in _unlike(sample, 7, overlap=0.9)]
    valleys = [coarse.descend(point, step=0.3, tolerance=2e-2, work=3e8) for point in starts]

    # The coarse solver errs by a per cent or two, which is enough to misorder the valleys.
    points = [starts[0]] + [found.point for found in valleys]
    best = _unlike([_Found(fine(point), point) for point in points], 2, overlap=0.99)
    rivals = [found for found in best if found.value < best[0].value + 0.03]
    polished = [fine.descend(found.point, step=0.1, tolerance=4e-3, work=3e9 / len(rivals)) for found in rivals]
    return [(math.exp(found.value), _shape(found.point)) for found in polished]


def calibrated(shape: Shape, mean: MeanPath, arl0: float) -> FilterDesign:
    """The filter of this shape whose in-control ARL is `arl0`, with its ARL under the residual `mean`.

    Parameters
    ----------
    shape : Shape
        A stable filter.
    mean : MeanPath
        The residual mean under the shift.
    arl0 : float
        The in-control ARL.

    Examples
    --------
    Chin and Apley's example 8, for which they print 0.2983 and an ARL of 13.72:

    >>> from spclib import Step
    >>> design = calibrated(Shape(0.863, 0.105, 0.847), mean_path([0.9], [], Step(4)), 500)
    >>> round(design.gamma, 3), round(design.arl1, 1)
    (0.298, 13.7)
    """
    rough = FilterQuadrature(arl0, 1.3).gamma(shape)
    solver = FilterQuadrature(arl0, 2.6)
    gamma = solver.gamma(shape, near=(shape, rough))
    alpha1, alpha2, beta = map(float, shape)
    return FilterDesign(alpha1, alpha2, beta, gamma, solver.arl(shape, gamma), solver.arl(shape, gamma, mean))


def _best_ewma(mean: MeanPath, arl0: float) -> FilterDesign:
    objective = _Objective(mean, FilterQuadrature(arl0, 1.8, patience=2e8))

    def log_arl(memory: float) -> float:
        return objective.of_shape(Shape(-math.expm1(-memory)))

    grid = np.linspace(0, math.log(20 * arl0), 14)  # of -log(smoothing)
    values = np.array([log_arl(memory) for memory in grid])
    best = int(values.argmin())
    bracket = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    refined = minimize_scalar(log_arl, bounds=bracket, options={"xatol": 3e-3})
    memory = refined.x if refined.fun < values[best] else grid[best]
    shewhart_will_do = values[0] < min(refined.fun, values[best]) + _WORTHWHILE / 10
    return calibrated(Shape(0.0 if shewhart_will_do else -math.expm1(-memory)), mean, arl0)


class _Found(NamedTuple):
    value: float
    point: Array


class _Objective:
    """The logarithm of the ARL under the shift, with gamma set for the in-control ARL."""

    _UNREACHED = 50.0  # finite, so that the minimisers can subtract it from itself

    def __init__(self, mean: MeanPath, solver: FilterQuadrature) -> None:
        self.mean, self.solver = mean, solver
        self._last: tuple[Shape, float] | None = None

    def __call__(self, point: Array) -> float:
        return self.of_shape(_shape(point))

    def of_shape(self, shape: Shape) -> float:
        try:
            self._last = shape, self.solver.gamma(shape, self._last)
            return math.log(self.solver.arl(*self._last, self.mean))
        except OutOfReach:
            return self._UNREACHED

    def descend(self, start: Array, *, step: float, tolerance: float, work: float) -> _Found:
        """Nelder and Mead's simplex, until it has shrunk to `tolerance` or the `work` is spent."""
        end = self.solver.work + work

        def stop_when_spent(_: Array) -> None:
            if self.solver.work > end:
                raise StopIteration

        simplex = start + step * np.vstack([np.zeros(3), np.diag([1.0, 1.0, 0.5])])
        options = {"initial_simplex": simplex, "xatol": tolerance, "fatol": tolerance / 10}
        result = minimize(self, start, method="Nelder-Mead", callback=stop_when_spent, options=options)
        return _Found(result.fun, result.x)


def _shape(point: Array) -> Shape:
    """Every point is a stable filter, and every stable filter is a point.

    Two coordinates are Fisher's transforms of the denominator's partial autocorrelations. The third is an
    angle between the numerators 1 + B and 1 - B, whose outputs are uncorrelated whatever the denominator.
    Scaled to equal variance, they give a zero that nearly cancels a pole as much room as any other.
    """
    first, second, angle = map(float, np.clip(point, -_BOUNDS, _BOUNDS))
    of_sum, of_difference = math.cos(angle), math.sin(angle) * math.exp(first)
    alpha2 = math.tanh(second)
    return Shape(math.tanh(first) * (1 - alpha2), alpha2, (of_difference - of_sum) / (of_difference + of_sum or 1e-12))


def _coordinates(shape: Shape) -> Array:
    first = math.atanh(shape.alpha1 / (1 - shape.alpha2))
    return np.array([first, math.atanh(shape.alpha2), math.atan2((1 + shape.beta) / math.exp(first), 1 - shape.beta)])


def _unlike(found: Sequence[_Found], count: int, overlap: float) -> list[_Found]:
    """The best `count`, passing over any whose output has a correlation above `overlap` with a better one's."""
    chosen: list[_Found] = []
    responses: list[Array] = []
    for candidate in sorted(found, key=lambda candidate: candidate.value):
        response = LinearFilter.second_order(*_shape(candidate.point), 1.0).impulse_response(500)
        response /= np.linalg.norm(response)
        if all(abs(response @ other) < overlap for other in responses):
            chosen.append(candidate)
            responses.append(response)
        if len(chosen) == count:
            break
    return chosen
