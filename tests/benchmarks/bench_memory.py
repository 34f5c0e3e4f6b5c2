"""The peak memory of `fit` at the corners of the stated limits. Name charts as arguments to try only those."""

import multiprocessing
import resource
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from harness import report

from spclib import make_chart
from spclib.processes.arma import Arma

CAP = 3_000_000_000  # bytes of address space, of which the libraries reserve much that they never touch
CORNERS = [
    ("auto", (100_000, 200)),
    ("mewma", (100_000, 200)),
    ("mewma", (10_000, 200)),
    ("omnibus", (100_000, 200)),
    ("hotelling", (100_000, 200)),
    ("dsvm", (100_000, 200)),
    ("rtc", (100_000, 200)),
    ("knn", (20_000, 200)),
    ("kc", (20_000, 200)),
    ("ac", (20_000, 200)),
    ("tsl", (100_000, 12)),
    ("tsl-ns", (20_000, 12)),
    ("med", (100_000, 1)),
    ("pcewma", (5_000, 2, 2_000)),
    ("mewmc", (1_000, 200, 100)),
]


def fit(name, shape):
    """Gigabytes of the whole process, the baseline included. The data call for many lags, which cost the most."""
    if sys.platform == "linux":
        resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    rng = np.random.default_rng(1)
    x = Arma((0.9,), (0.6,), dim=shape[1]).sample(shape[0], rng)
    if len(shape) == 3:
        x = x[:, :, None] + 0.1 * rng.normal(size=shape)
    with warnings.catch_warnings(action="ignore"):
        lags = make_chart(name, arl0=20).fit(x).memory_.lags  # a longer ARL takes more time, but no more memory
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e9
    return peak, f"{lags} lags, {time.process_time():.0f} s"


if __name__ == "__main__":
    for name, shape in CORNERS:
        if name in (sys.argv[1:] or [name]):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
                peak, detail = fresh.submit(fit, name, shape).result()
            report(f"fit of {name} on {' x '.join(f'{n:,}' for n in shape)}", peak, "GB", detail=detail)
