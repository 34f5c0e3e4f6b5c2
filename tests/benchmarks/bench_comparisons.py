"""Each comparison from the store, under another `arl0`, and with a NumPy chart added.

Arguments pick the comparisons whose names hold one.
"""

import sys
import tempfile
from dataclasses import dataclass

import numpy as np
from harness import report, seconds

import spclib


@dataclass(eq=False)
class LargestCusum(spclib.Chart):
    allowance: float = 0.5
    observation_ndim: int = 1

    def learn(self, baseline, rng):
        flat = baseline.reshape(len(baseline), -1)
        self.mean_, self.sd_ = flat.mean(axis=0), flat.std(axis=0)

    def start(self, runs, rng):
        return {"sums": np.zeros((runs, 2, len(self.mean_)))}

    def advance(self, state, x):
        z = (x.reshape(*x.shape[:2], 1, -1) - self.mean_) / self.sd_ * [[1], [-1]]
        statistic = np.empty(x.shape[:2])
        for t in range(x.shape[1]):
            state["sums"] = np.maximum(0, state["sums"] + z[:, t] - self.allowance)
            statistic[:, t] = state["sums"].max(axis=(1, 2))
        return statistic


def cost(comparison, charts=None):
    with tempfile.TemporaryDirectory() as out:
        return seconds(lambda: comparison.run(charts, out=out, jobs=1).save(out), repeats=1)


for name in spclib.comparisons().index:
    if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
        continue
    published, mine = spclib.comparison(name), LargestCusum(observation_ndim=2 if name.startswith("pcewma") else 1)
    report(f"{name}, from the store", cost(published), "s")
    report(f"{name}, arl0 + 10", cost(spclib.comparison(name, arl0=published.arl0 + 10)), "s")
    report(f"{name}, with a NumPy chart", cost(published, {"Mine": mine}), "s")
