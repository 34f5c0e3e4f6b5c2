"""Choose the hybrid SVR's penalty, gamma and degree by its error on held-out examples."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from spclib.core.search import Progress, Range, Search
from spclib.core.stage import Array
from spclib.transforms.svr import HybridSvr, geometry

RANGES = (Range(1, 1000), Range(0, 1), Range(2, 5, integer=True))
"""Du and Lv's ranges for the penalty, gamma and the degree."""

Examples = tuple[Array, Array]
"""Inputs and their targets."""


class Tuned(NamedTuple):
    svr: HybridSvr
    """With the best settings, and not yet fitted."""
    progress: Progress
    fits: int
    unconverged: int
    """Fits that did not converge. Their settings are never chosen."""


def tune_svr(svr: HybridSvr, search: Search, training: Examples, validation: Examples, rng: Generator) -> Tuned:
    """Minimise the root mean squared error on `validation` of the SVR fitted to `training`.

    The search covers Du and Lv's ranges: a penalty from 1 to 1000, gamma from 0 to 1, and a degree from 2 to 5. The
    penalty is resolved to three significant digits, and gamma to two (and at most four decimals).

    Parameters
    ----------
    svr : HybridSvr
        Supplies the settings that are not tuned.
    search : Swarm or RandomSearch
        Proposes the settings to try, and so sets the cost.
    training : (inputs, targets)
        The examples to which each candidate is fitted: an array with one row for each, and a value for each row.
    validation : (inputs, targets)
        Other examples, with as many columns, on which each candidate is judged.
    rng : numpy.random.Generator
        Drives the search. The fits use no random numbers.

    Returns
    -------
    Tuned
        The best `svr`, not yet fitted; the search's `progress`; and its numbers of `fits` and of `unconverged` ones.

    Examples
    --------
    >>> from spclib.design import Swarm
    >>> rng = np.random.default_rng(0)
    >>> x = rng.normal(size=(80, 2))
    >>> y = x[:, 0] ** 2 * x[:, 1] + 0.2 * rng.normal(size=80)
    >>> tune_svr(HybridSvr(mix=0), Swarm(8, 2), (x[:40], y[:40]), (x[40:], y[40:]), rng).svr.degree
    3
    """
    svr.check()
    error = _ValidationError(svr, training, validation)
    progress = search.minimise(error, RANGES, rng)
    points = [_resolved(point) for point in progress.points]
    penalty, gamma, degree = points[-1]
    best = replace(svr, penalty=penalty, gamma=gamma, degree=degree)
    return Tuned(best, Progress(np.array(points), progress.values), error.fits, error.unconverged)


def _resolved(point: Array) -> tuple[float, float, int]:
    return float(f"{point[0]:.3g}"), round(float(f"{point[1]:.2g}"), 4), int(point[2])


class _ValidationError:
    """The search's objective. It computes distances and dot products once, and solves no problem twice."""

    def __init__(self, svr: HybridSvr, training: Examples, validation: Examples) -> None:
        self._svr, self._targets, self._held_out = svr, training[1], validation[1]
        self._geometry = geometry(np.concatenate([training[0], validation[0]]), training[0])
        self._solved: dict[tuple[float, int], list[tuple[float, float, float]]] = {}
        """For each kernel: intervals of the penalty, and the error within each."""
        self.fits = self.unconverged = 0

    def __call__(self, point: Array) -> float:
        penalty, gamma, degree = _resolved(point)
        solved = self._solved.setdefault((gamma, degree), [])
        for lowest, highest, error in solved:
            if lowest <= penalty <= highest:
                return error

        svr = replace(self._svr, penalty=penalty, gamma=gamma, degree=degree)
        gram, to_held_out = np.split(svr.kernel_from(*self._geometry), [len(self._targets)])
        weights, intercept, converged = svr.solve(gram, self._targets)
        self.fits += 1
        self.unconverged += not converged
        errors = self._held_out - to_held_out @ weights - intercept
        # Rounded to the solver's accuracy, so that its noise cannot steer the search.
        error = round(float(np.sqrt(np.mean(errors**2))), 5) if converged else np.inf
        # The penalty only bounds the weights. If none is near it, every bound above them gives this solution.
        largest = np.abs(weights).max()
        solved.append((largest, np.inf, error) if converged and largest < 0.9 * penalty else (penalty, penalty, error))
        return error
