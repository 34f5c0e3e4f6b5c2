"""Limits by simulation, for a chart with memory: for the ARL averaged over baselines, or for that of most."""

import copy
import math

import numpy as np
from numpy.random import Generator

from spclib.charts.base import Chart
from spclib.charts.window import WindowChart
from spclib.experiments import Calibration
from spclib.processes.arma import Arma
from spclib.runlength.calibrate import Paths, common_limit

_USUAL_SIZE, _USUAL_DIM, _USUAL_ARL = 500, 6, 200
_FEWEST_RUNS = 300
_MOST_BYTES = 700_000_000  # of the fitted stand-ins, which are all kept until their common limit is found
_GUARANTEE_EFFORT = 300, 64  # baselines, and runs for each
_UNSEEN = 0.2  # of the baselines that may fall short: kept for what a stand-in lacks, such as wrongly chosen lags
CAP = 25
"""Runs are cut at this multiple of the nominal ARL."""


def simulated_limit(
    chart: Chart, process: Arma, size: int, lags: int, effort: tuple[int, int], rng: Generator
) -> float:
    """Fit the chart to many baselines of this size from the process, and find their common limit.

    `effort` is the number of baselines, and of runs for each, at the usual shape and ARL. Longer baselines differ
    less and cost more, so there are fewer. Runs that are longer or wider are fewer too. The chart's `lags` bear
    only on how many fits the memory holds.
    """
    dim, (baselines, runs) = process.dim, effort
    share = min(1, _USUAL_DIM / dim)
    total = max(_FEWEST_RUNS, int(baselines * runs * share * min(1, _USUAL_ARL / chart.arl0)))
    baselines = min(total, max(20, int(baselines * share * min(1, _USUAL_SIZE / size))))
    # A fit keeps two values a cell for its normal scores, a window chart the cell too, and two sets of filters.
    each = 8 * ((2 + isinstance(chart, WindowChart)) * size * dim + 2 * ((lags + 1) * dim) ** 2)
    baselines = min(baselines, _MOST_BYTES // each)
    design = {"baselines": baselines, "runs": -(-total // baselines), "cap": int(CAP * chart.arl0)}
    return Calibration(process, chart, baseline=size, **design).block(rng)


def guaranteed_limit(chart: Chart, process: Arma, size: int, guarantee: float, rng: Generator) -> float:
    """Fit the chart to many baselines from the process, find the limit that each needs, and take their quantile.

    That is the aim of Gandy and Kvaløy, *Guaranteed conditional performance of control charts via bootstrap methods*.
    They resample the user's baseline. Behind normal scores a stand-in will do, and its limit can be kept.
    """
    dim, (baselines, runs) = process.dim, _GUARANTEE_EFFORT
    share = math.sqrt(min(1, _USUAL_DIM / dim) * min(1, _USUAL_ARL / chart.arl0))
    baselines, runs = max(60, int(baselines * share)), max(12, int(runs * share))
    limits = np.empty((baselines, 2))
    for pair in limits:
        stages = copy.deepcopy(chart).prepare(process.sample(size, rng), rng, with_limit=False)
        paths = [Paths(stages, process, runs, int(CAP * chart.arl0), rng)]
        pair[:] = common_limit(paths, chart.arl0), _limit_within(paths[0], chart.arl0 / 2)
    needed, for_half = limits.T
    # Each limit comes from few runs, whose noise widens the scatter. An ARL from n runs is off by 1 / sqrt(n).
    noise = np.mean(needed - for_half) / math.log(2) / math.sqrt(runs)
    real = math.sqrt(max(1 - noise**2 / needed.var(), 0.25))
    # The quantile is an estimate too, and a guarantee should err on the safe side.
    level = min(1, guarantee + _UNSEEN * (1 - guarantee) + 1.5 * math.sqrt(guarantee * (1 - guarantee) / baselines))
    return float(needed.mean() + real * (np.quantile(needed, level) - needed.mean()))


def _limit_within(paths: Paths, arl: float) -> float:
    """The limit for a shorter ARL than the paths were run for."""
    return float(paths.levels[np.searchsorted(1 + np.cumsum(paths.durations) / len(paths.length), arl)])
