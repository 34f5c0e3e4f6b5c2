"""Time x variance of a Table 1 cell of TSL and ML, over that of release be934ac. It needs the repository's history.

The release's own library and today's take turns on the same baselines, each in a process of its own. Name rows as
arguments to run only those.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from harness import report

from spclib.runlength import controlled_mean, mean_of

HERE = Path(__file__).resolve().parent
BASELINES = {"TSL-S": 300, "AC": 300, "RTC": 16, "DSVM": 200, "KNN": 300}  # RTC's runs are the same both ways
ROWS = ["TSL-S", *(name + suffix for name in list(BASELINES)[1:] for suffix in ("", "-D"))]


def worker(way, library):
    environment = os.environ | {"PYTHONPATH": str(library), "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, HERE / "cells.py", way]
    return subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment)


def ask(process, label, seed):
    print(label, seed, file=process.stdin, flush=True)
    return [float(word) for word in process.stdout.readline().split()]


def cost(found):
    """Of one way's answers: a baseline's time, the variance that goes with one baseline, and the ARL."""
    seconds, arls, control = found.T
    arl = controlled_mean(arls, control) if control.any() else mean_of(arls)
    return seconds.mean(), len(arls) * arl.se**2, arl


def share(found):
    then, now = (np.prod(cost(found[:, way])[:2]) for way in (0, 1))
    return now / then


shares = []
with tempfile.TemporaryDirectory() as release:
    archive = subprocess.run(
        ["git", "archive", "be934ac", "spclib"], cwd=HERE.parents[1], capture_output=True, check=True
    )
    subprocess.run(["tar", "x", "-C", release], input=archive.stdout, check=True)
    with worker("released", release) as old, worker("now", HERE.parents[1]) as new:
        for label in sys.argv[1:] or ROWS:
            count = BASELINES[label.removesuffix("-D")]
            found = np.array([[ask(way, label, seed) for way in (old, new)] for seed in range(count + 1)])
            found = found[1:]  # the first baseline compiles the kernels
            error = np.std([share(found[i]) for i in np.random.default_rng(0).integers(count, size=(200, count))])
            shares.append(share(found))
            ways = [f"{1e3 * t:.0f} ms x {v:.0f} (ARL {arl})" for t, v, arl in map(cost, found.swapaxes(0, 1))]
            print(f"{label}: {shares[-1]:.2f} ± {error:.2f}; released {ways[0]}, now {ways[1]}", flush=True)
report("A cell of Table 1, median over the charts", np.median(shares), "of be934ac's time x variance", at_most=1 / 3)
