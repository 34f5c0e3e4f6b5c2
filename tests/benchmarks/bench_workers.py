"""The same blocks on one worker and on two, by the clock. It needs two idle cores."""

import tempfile
import time
from pathlib import Path

from harness import report

from spclib.charts.mewma import Mewma
from spclib.experiments import Experiment
from spclib.processes.arma import Arma
from spclib.store.runner import Runner


def wall_seconds(workers, blocks):
    job = Experiment(Arma(dim=5), Mewma(0.1), runs=20_000, blocks=blocks)
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        Runner(Path(folder), seed=1, workers=workers).run({0: job})
        return time.perf_counter() - started


times = []
for workers in (1, 2):
    wall_seconds(workers, 4)  # a study starts its workers only once
    times.append(wall_seconds(workers, 40))
detail = f"{times[0]:.1f} s and {times[1]:.1f} s."
report("Two workers against one", times[0] / times[1], "times faster", detail=detail)
