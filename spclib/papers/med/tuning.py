"""The paper's swarm (Sections 3.3 and 4.2.3), which judges an SVR by the ARLs of the chart of equation (9)."""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator

from spclib.core.search import Progress, Swarm
from spclib.core.stage import Array
from spclib.papers.med.charts import EXAMPLES, PRINTED, WINDOW, ar1
from spclib.papers.med.readings import adjusted_limit, arl_of, draw, shifted, window_sums
from spclib.processes import Process
from spclib.processes.autoregression import FittedAr
from spclib.transforms import HybridSvr
from spclib.transforms.svr_residuals import lagged
from spclib.transforms.svr_tuning import RANGES

_STEPS = {0.5: 150, 1: 60, 2: 20, 3: 10}
"""The shifts of Table 3, and how long each is watched."""


def tune_on_arl(baseline: Array, swarm: Swarm, rng: Generator) -> Progress:
    """The best (C, gamma, d) after each iteration, and its fitness: the geometric mean of its four ARLs.

    The test series come from an autoregression fitted to the baseline. C and gamma have one significant digit.
    """
    examples, arls = lagged(baseline, WINDOW), _timer(FittedAr.of(baseline), baseline.std(), 20, rng)

    @cache
    def judge(penalty: float, gamma: float, degree: int) -> tuple[float, float]:
        svr = HybridSvr(penalty, gamma, degree).fit(*examples)
        return round(float(np.exp(np.log(arls(svr)).mean())), 3), np.abs(svr.weights_).max()

    def fitness(point: Array) -> float:
        penalty, gamma, degree = _resolved(point)
        # C only bounds the weights, so one fit serves for every C above the largest.
        value, largest = judge(RANGES[0].high, gamma, degree)
        return value if largest < penalty else judge(penalty, gamma, degree)[0]

    progress = swarm.minimise(fitness, RANGES, rng)
    return Progress(np.array([_resolved(point) for point in progress.points]), progress.values)


def swarm_run(rng: Generator, particles: int) -> dict[str, Any]:
    """One run of Table 3: a new baseline, a swarm on it, and the ARLs of three settings on new series."""
    baseline = ar1(0.475).sample(EXAMPLES + WINDOW, rng)[:, 0]
    path, fitness = tune_on_arl(baseline, Swarm(particles, 150), rng)
    examples, arls = lagged(baseline, WINDOW), _timer(ar1(0.475), 1, 200, rng)
    settings = {"printed": (PRINTED.penalty, PRINTED.gamma, PRINTED.degree), "start": path[0], "end": path[-1]}
    found = {
        name: arls(HybridSvr(c, gamma, int(d)).fit(*examples)).round(2) for name, (c, gamma, d) in settings.items()
    }
    return {"path": path, "fitness": fitness, "arls": found}


def _resolved(point: Array) -> tuple[float, float, int]:
    return float(f"{point[0]:.1g}"), round(float(f"{point[1]:.1g}"), 3), int(point[2])


def _timer(process: Process, sd: float, runs: int, rng: Generator) -> Callable[[HybridSvr], Array]:
    """A function from a fitted SVR to its chart's four ARLs at an in-control ARL of 370, always on the same series."""
    series = [draw(process, runs, 600, rng)]
    series += [shifted(draw(process, 2 * runs, steps, rng), delta * sd) for delta, steps in _STEPS.items()]

    def statistic(svr: HybridSvr, x: Array) -> Array:
        predicted = svr.predict(sliding_window_view(x[:, :-1], WINDOW, axis=1).reshape(-1, WINDOW))
        errors = x[:, WINDOW:] - predicted.reshape(len(x), -1)
        return window_sums(np.pad(errors**2, [(0, 0), (WINDOW, 0)]))

    def arls(svr: HybridSvr) -> Array:
        in_control, *others = (statistic(svr, x) for x in series)
        limit = adjusted_limit(in_control)
        return np.array([arl_of(found, limit) for found in others])

    return arls
