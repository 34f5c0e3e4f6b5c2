"""Where the variance of one baseline's ARL comes from, in the ML paper's Table 1: -D charts as released, Case III."""

import numpy as np
from cells import CAP, CASE_III, job

from spclib.core.threads import one_thread
from spclib.runlength import mean_of, run_lengths
from spclib.runlength.calibrate import Paths

BASELINES = {"AC-D": 120, "RTC-D": 24, "DSVM-D": 70, "KNN-D": 150}


def one_baseline(chart, runs, seed):
    """Its mean run length, and the variance that the runs give that mean."""
    rng = np.random.default_rng(seed)
    stages = chart.prepare(CASE_III.sample(2000, rng), rng)
    arl = mean_of(np.minimum(run_lengths(stages, chart.limit_, CASE_III, rng, runs=runs, cap=CAP), CAP))
    return arl.value, arl.se**2


def search_variance(chart, runs, seed):
    """Half the squared difference between the ARLs of two searches for one baseline's limit, on the same runs."""
    rng = np.random.default_rng(seed)
    baseline = CASE_III.sample(2000, rng)
    paths = Paths(chart.prepare(baseline, rng), CASE_III, runs, CAP, rng)
    limits = chart.limit_, chart.find_limit(baseline, rng)
    while paths.extend(max(limits), 25):
        pass
    first, second = (paths.durations[paths.levels <= limit].sum() / runs for limit in limits)
    return (first - second) ** 2 / 2


with one_thread():
    for label, baselines in BASELINES.items():
        cell = job(label, released=True)
        arls, noise = np.transpose([one_baseline(cell.chart, cell.runs, seed) for seed in range(baselines)])
        search = np.mean([search_variance(cell.chart, cell.runs, seed) for seed in range(baselines // 3)])
        total, within = arls.var(ddof=1), noise.mean()
        print(
            f"{label}: a variance of {total:.0f} has {within:.0f} from the runs, {search:.0f} from the limit's search"
            f" and {total - within - search:.0f} from the baselines.",
            flush=True,
        )
