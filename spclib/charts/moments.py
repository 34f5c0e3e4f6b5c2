"""Whether a chart can be given known parameters by a few rows with the exact mean and covariance."""

import copy
import warnings

import numpy as np

from spclib.charts.base import Chart
from spclib.core.stage import Array
from spclib.core.threads import one_thread
from spclib.processes.base import Process


def needs_only_moments(chart: Chart, process: Process, *, with_limit: bool) -> bool:
    """It is fitted to two unlike baselines with those moments, and must then chart the same series alike."""
    try:
        exact = process.exact_sample()
    except ValueError:
        return True  # the job will ask for a baseline's size
    rng = np.random.default_rng(0)
    new = np.stack([process.sample(60, rng) for _ in range(2)])
    try:
        with one_thread(), warnings.catch_warnings(action="ignore"):
            first, second = (_outputs(chart, baseline, new, with_limit) for baseline in (exact, _reshuffled(exact)))
    except Exception:  # too few rows for it; any other fault shows again in the job
        return False
    return bool(np.allclose(first, second, rtol=1e-6, atol=1e-9))


def _reshuffled(rows: Array) -> Array:
    """More rows, of a skewed law, with the same mean and covariance."""
    count, mean = len(rows) + 37, rows.mean(axis=0)
    noise = np.random.default_rng(0).exponential(size=(count, len(rows)))
    orthonormal = np.linalg.qr(noise - noise.mean(axis=0))[0]
    return np.asarray(mean + np.sqrt(count / len(rows)) * np.tensordot(orthonormal, rows - mean, 1))


def _outputs(chart: Chart, baseline: Array, new: Array, with_limit: bool) -> Array:
    chart, rng = copy.deepcopy(chart), np.random.default_rng(0)
    stages = chart.prepare(baseline, rng, with_limit=with_limit)
    statistic = stages.advance(stages.start(len(new), rng), new.copy())
    return np.append(statistic, chart.limit_ if with_limit else 0)
