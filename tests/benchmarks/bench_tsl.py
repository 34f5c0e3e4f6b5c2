"""A self-starting step at p = 5 and 20 lags, beside SciPy's Cholesky solve of the same system."""

import tracemalloc

import numpy as np
from harness import report, seconds
from scipy.linalg import cho_factor, cho_solve

from spclib.charts.categorical import Tsl
from spclib.core.linalg import inverse_root
from spclib.papers.tsl.cases import TslCase
from spclib.transforms.decorrelate import block_toeplitz, lag_covariances
from spclib.transforms.self_starting import LocalSelfStarting, SelfStarting

DIM, LAGS, STEPS = 5, 20, 2048
rng = np.random.default_rng(1)
baseline, stream = np.split(TslCase("II").sample(500 + STEPS, rng), [500])

# The system of the last step, from the paper's recursion (5).
x, mean, gamma = np.vstack([baseline, stream]), baseline.mean(axis=0), lag_covariances(baseline, LAGS)
for n in range(500, len(x) - 1):
    mean = mean + (x[n] - mean) / (n + 1)
    products = (x[n - np.arange(LAGS + 1)] - mean)[:, :, None] * (x[n] - mean)
    gamma += (products - gamma) / (n + 1 - np.arange(LAGS + 1))[:, None, None]
joint = block_toeplitz(gamma)
past, across = np.asfortranarray(joint[:-DIM, :-DIM]), np.asfortranarray(joint[:-DIM, -DIM:])


def solve():
    """Only this is timed for the peer: not the update of the estimates, the building of the matrix or the root."""
    return cho_solve(cho_factor(past, lower=True, check_finite=False), across, check_finite=False)


weights = solve()
expected = inverse_root(gamma[0] - across.T @ weights) @ (x[-1] - mean - (x[-LAGS - 1 : -1] - mean).ravel() @ weights)
learner = SelfStarting(LAGS)
learner.learn(baseline, rng)
error = np.abs(learner.advance(learner.start(1, rng), stream[None])[0, -1] - expected).max()
report("Self-starting residual against Cholesky", error, "at most apart")

peer = seconds(lambda: [solve() for _ in range(STEPS)], 5) / STEPS
charts = {"TSL-S": Tsl(limit=1), "TSL-NS": Tsl(decorrelator=LocalSelfStarting(bandwidth=100), limit=1)}
for name, chart in charts.items():
    state = chart.fit(baseline).start(1, rng)

    def advance(chart=chart, state=state):
        chart.advance(state, stream[None])

    def peak_memory(advance=advance):
        tracemalloc.start()
        advance()
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak

    step, memory = seconds(advance, 5) / STEPS, peak_memory()
    detail = f"Ours {1e6 * step:.1f} us for the whole chart, on one stream; the solve {1e6 * peer:.1f} us."
    if name == "TSL-S":
        report("TSL-S step against SciPy's Cholesky solve", peer / step, "times faster", detail=detail)
    else:
        report("TSL-NS step against that solve", step / peer, "times its cost", detail=detail)
    for _ in range(44):
        advance()
    report(f"{name} step after 100,000 steps", seconds(advance, 5) / STEPS / step, "times the time")
    report(f"{name} memory after 100,000 steps", peak_memory() / memory, "times the first")
