"""The job behind the published Figure 1. It also runs each chart at its own limit, as a second route to Table 1."""

import copy
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from spclib.charts import Chart
from spclib.processes import Step
from spclib.processes.base import Process
from spclib.runlength import Estimate, mean_of, run_lengths
from spclib.runlength.calibrate import Paths, common_limit

M0, SHIFTS = 2000, (0.25, 0.5, 0.75, 1)
Row = dict[str, float]


def cap_for(arl0: float) -> int:
    """The paper cuts its runs at ten times the nominal ARL."""
    return round(10 * arl0)


def trial(rng: Generator, process: Process, chart: Chart, baselines: int, runs: int, shifted_runs: int) -> list[Row]:
    """For each baseline: the ARL under each shift at the adjusted limit, and in control ("0") at the chart's own."""
    return [_one_baseline(rng, process, copy.deepcopy(chart), runs, shifted_runs) for _ in range(baselines)]


def _one_baseline(rng: Generator, process: Process, chart: Chart, runs: int, shifted_runs: int) -> Row:
    stages, cap = chart.prepare(process.sample(M0, rng), rng), cap_for(chart.arl0)
    paths, row = Paths(stages, process, runs, cap, rng), {}
    if shifted_runs:
        adjusted = common_limit([paths], chart.arl0)
        for size in SHIFTS:
            lengths = run_lengths(stages, adjusted, process, rng, runs=shifted_runs, cap=cap, shift=Step(size))
            row[f"{size:g}"] = np.minimum(lengths, cap).mean()
    while paths.extend(chart.limit_, 25):
        pass
    row["0"] = 1 + paths.durations[paths.levels <= chart.limit_].sum() / runs
    row["capped"] = np.mean(paths.highest <= chart.limit_)
    row["repaired"] = chart.transform_.facts()["repaired"] if chart.transform_ else 0
    return {name: round(float(value), 3) for name, value in row.items()}


@dataclass(frozen=True)
class Trials:
    """What the blocks of a `trial` say of one shift."""

    blocks: list[list[Row]]
    shift: float

    @property
    def arl(self) -> Estimate:
        return self._mean(f"{self.shift:g}")

    @property
    def own_arl0(self) -> Estimate:
        """In control, at the limit that the chart sets for itself."""
        return self._mean("0")

    def _mean(self, name: str) -> Estimate:
        return mean_of([row[name] for block in self.blocks for row in block])
