"""Chin and Apley's design method: descend from a given filter, with the Markov chain's analytic gradient."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.optimize import minimize

from spclib.core.checks import check_count
from spclib.core.stage import Array
from spclib.design.second_order import FilterDesign, calibrated, checked_mean
from spclib.papers.oslf.filter_chain import FilterChain, Grid
from spclib.processes.shifts import Shift
from spclib.runlength.filter_quadrature import OutOfReach, Shape
from spclib.runlength.mean_path import IN_CONTROL, MeanPath

_STRIDE = 0.15  # the most that one round may change a coefficient, so that its grid stays fit for the filter
_TRIANGLE = np.array([[1.0, 1, 0, 0], [-1, 1, 0, 0], [0, -1, 0, 0]])  # the filter is stable if these sums are below 1


def descend(
    start: Shape,
    *,
    ar: Sequence[float] = (),
    ma: Sequence[float] = (),
    shift: Shift,
    arl0: float = 500,
    cells: tuple[int, int] = (41, 41),
    rounds: int = 20,
) -> list[FilterDesign]:
    """The filters on the way from `start` to a local optimum, by Chin and Apley's gradient (their equation 5).

    The paper gives the gradient, but not the rule for a step. Here each round fits a grid to the current filter,
    and takes a few steps of sequential quadratic programming on it. The chain's own error could pass for progress,
    so a round's result is calibrated by quadrature, and kept only if it is better. Where the optimum is flat, the
    last filter's coefficients depend on the processor's rounding.

    Parameters
    ----------
    start : Shape
        The first filter. Its scale is set for `arl0`.
    ar, ma, shift, arl0
        As for `design_filter`.
    cells : (int, int)
        The chain's cells along y and z; both odd.
    rounds : int
        The most rounds to take.

    Examples
    --------
    Each round lengthens the memory of an EWMA that forgets too soon:

    >>> from spclib import Step
    >>> path = descend(Shape(0.3), shift=Step(1), arl0=100, cells=(21, 1), rounds=2)
    >>> [(round(design.alpha1, 2), round(design.arl1, 1)) for design in path]
    [(0.3, 11.0), (0.45, 9.1), (0.6, 7.8)]
    """
    check_count("rounds", rounds)
    mean = checked_mean(ar, ma, shift, arl0)
    path, stride = [calibrated(start, mean, arl0)], _STRIDE
    for _ in range(rounds):
        try:
            found = calibrated(_round(path[-1], mean, cells, stride), mean, arl0)
        except OutOfReach:
            found = path[-1]
        if found.arl1 < 0.9995 * path[-1].arl1:
            path.append(found)
        elif stride > _STRIDE / 4:
            stride /= 3
        else:
            break
    return path


def _round(design: FilterDesign, mean: MeanPath, cells: tuple[int, int], stride: float) -> Shape:
    roomier = Shape(design.alpha1, abs(design.alpha2) + stride / 2, abs(design.beta) + stride / 2)
    grid = Grid.around(roomier, design.gamma, mean, *cells)
    origin = np.array([*design.shape, design.gamma])
    unit = stride * np.array([1, 1, 2, 2 * design.gamma])

    @lru_cache(maxsize=1)
    def both(*step: float) -> list[tuple[float, Array]]:
        """The logarithms of the ARLs in and out of control, with their gradients."""
        *shape, gamma = origin + unit * step
        alpha2 = np.clip(shape[1], -0.9999, 0.9999)  # a trial step may overshoot a constraint
        alpha1 = np.clip(shape[0], 0.9999 * (alpha2 - 1), 0.9999 * (1 - alpha2))
        chain = FilterChain(Shape(alpha1, alpha2, shape[2]), gamma, grid)
        return [(np.log(arl), unit * slope / arl) for arl, slope in map(chain.arl_and_gradient, (IN_CONTROL, mean))]

    level = both(0, 0, 0, 0)[0][0]  # the chain's value for the right in-control ARL
    in_control = {"type": "eq", "fun": lambda x: both(*x)[0][0] - level, "jac": lambda x: both(*x)[0][1]}
    stable = {
        "type": "ineq",
        "fun": lambda x: 0.9995 - _TRIANGLE @ (origin + unit * x),
        "jac": lambda x: -_TRIANGLE * unit,
    }
    result = minimize(
        lambda x: 30 * both(*x)[1][0],  # scaled so that the first step is of the order of a stride
        np.zeros(4),
        jac=lambda x: 30 * both(*x)[1][1],
        method="SLSQP",
        bounds=[(-1, 1)] * 4,
        constraints=[in_control, stable],
        options={"maxiter": 6, "ftol": 1e-3},
    )
    end = origin + unit * result.x
    return Shape(*end[:3]) if (_TRIANGLE @ end < 1).all() else design.shape
