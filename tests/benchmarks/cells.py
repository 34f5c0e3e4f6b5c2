"""One baseline of a Table 1 cell, as release be934ac estimates it or as the notebooks do: TSL's p = 5, ML's Case III.

It imports only what both versions of the library have. As a program, it answers each line "LABEL SEED" with the
processor time, the ARL and the control variate, which is 0 if there is none.
"""

import sys
import time
from dataclasses import dataclass, replace

import numpy as np
from spclib.processes.tsl_cases import TslCase

from spclib import experiments
from spclib.charts.categorical import Tsl
from spclib.charts.contrast import ArtificialContrast
from spclib.charts.dsvm import Dsvm
from spclib.charts.knn import Knn
from spclib.charts.rtc import Rtc
from spclib.processes.arma import Arma
from spclib.transforms.decorrelate import Decorrelate

CASE_III, CAP = Arma(ar=(0.1,), dim=10, standardised=True), 2000
RELEASED = {  # the chart, and the runs on each baseline
    "AC": (ArtificialContrast(0.2, 50, 0.25), 60),
    "RTC": (Rtc(trees=50, bootstrap_runs=30), 30),
    "DSVM": (Dsvm(bandwidth=10, bootstrap_runs=60), 40),
    "KNN": (Knn(30), 30),
}
SHORTCUTS = {  # AC keeps the release's out-of-bag votes, so that both ways estimate the same ARL
    "AC": ({"limit_rule": "chain"}, 80),
    "RTC": ({}, 30),
    "DSVM": ({"tolerance": 0.1, "bootstrap_runs": 40, "arl0": 195}, 40),
    "KNN": ({"screened": True}, 25),
}


@dataclass(eq=False)
class Transposed(Decorrelate):
    def learn(self, baseline, rng):
        super().learn(baseline[::-1], rng)
        return self.advance(self.start(1, rng), baseline[None])[0]


def job(label, released):
    if label == "TSL-S" and released:
        return experiments.Experiment(TslCase("IV"), Tsl(search_runs=4000), 100, CAP, 500)
    if label == "TSL-S":
        learning = {"update_cells": True, "search_updates": True, "update_medians": True, "jitter": 0.1**0.5}
        return experiments.Thinned(TslCase("IV"), Tsl(search_runs=1000, **learning), 160, CAP, 500)
    name = label.removesuffix("-D")
    chart, runs = RELEASED[name]
    changes, runs = ({}, runs) if released else SHORTCUTS[name]
    chart = replace(chart, transform=None if label == name else Transposed(20), **changes)
    control = {} if released or name == "RTC" else {"mean_square": True}
    return experiments.Experiment(CASE_III, chart, runs, CAP, 2000, **control)


if __name__ == "__main__":
    for line in sys.stdin:
        label, seed = line.split()
        cell, started = job(label, sys.argv[1] == "released"), time.process_time()
        result = cell.combine([cell.block(np.random.default_rng(int(seed)))])
        seconds = time.process_time() - started
        lengths, facts = (result[None], result.facts) if hasattr(result, "facts") else (result, {})
        print(seconds, lengths.conditional_arls[0], facts.get("mean square", [1])[0] - 1, flush=True)
