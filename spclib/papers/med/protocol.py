"""How the paper times a chart (Sections 3.5 and 3.7): train it, adjust its limit, fill its window, then shift."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.random import Generator

from spclib.charts import Chart
from spclib.compare.bench import Bench
from spclib.core.stage import Array, Series, State
from spclib.experiments import Experiment, Outcome
from spclib.papers.med.charts import ARL0, EXAMPLES
from spclib.processes import Process, Step
from spclib.runlength import Estimate, RunLengths


def step(delta: float) -> Step | None:
    return Step(delta) if delta else None


def effort(bench: Bench, blocks: int) -> int:
    """The paper states no counts, so `paper` is ten times `full`."""
    return bench.by_scale(quick=1, full=blocks, paper=10 * blocks)


def median_of(values: Array) -> Estimate:
    """With a standard error: the quantiles at 1/2 ± 1/√n lie about four of them apart."""
    low, middle, high = np.quantile(values, 0.5 + np.array([-1, 0, 1]) / np.sqrt(max(len(values), 4)))
    return Estimate(float(middle), float(high - low) / 4)


class TypicalRuns(RunLengths):
    """The ARL and the run length's standard deviation on the median baseline."""

    @property
    def arl(self) -> Estimate:
        return median_of(self.conditional_arls)

    @property
    def sdrl(self) -> Estimate:
        n, total, squares = self._sums.T
        return median_of(np.sqrt((squares - total**2 / n) / (n - 1)))


class Typical(Experiment):
    """For a chart that a few baselines leave blind to a large shift, so that the mean over baselines says little."""

    def combine(self, blocks: list[Any]) -> Outcome:
        pooled = super().combine(blocks)
        runs = {shift: TypicalRuns(found.tallies, True, self.cap) for shift, found in pooled.by_shift.items()}
        return replace(pooled, by_shift=dict(runs))


@dataclass(frozen=True)
class _Silence:
    """A last stage that lets none of the first `wait` statistics signal."""

    wait: int
    min_chunk = 1

    def start(self, runs: int, rng: Generator) -> State:
        return {"age": np.zeros((runs, 1))}

    def advance(self, state: State, x: Array) -> Array:
        ages, state["age"] = state["age"] + np.arange(x.shape[1]), state["age"] + x.shape[1]
        return np.where(ages < self.wait, np.minimum(x, -np.finfo(np.float32).max), x)  # a NaN must still show


class WarmedUp(Experiment):
    """Any chart, kept as silent before the change as MED is while its window fills."""

    def fit(self, rng: Generator, with_limit: bool) -> tuple[Chart, Series, Array]:
        chart, stages, baseline = super().fit(rng, with_limit)
        return chart, Series((stages, _Silence(self.change_after))), baseline


def trial(
    bench: Bench,
    process: Process,
    chart: Chart,
    deltas: Sequence[float],
    blocks: int,
    *,
    job: type[Experiment] = Experiment,
    arl0: float = ARL0,
    **design: Any,
) -> Experiment:
    """On each baseline: fit the chart, adjust its limit on the true process, and make new runs at each shift.

    The chart's own `arl0` exceeds the one given here by its silent observations, which come before the shift.
    """
    few, many = {"baselines": 5, "cap": 20_000}, {"baselines": 20, "cap": 2000}  # a median needs no long runs
    design = {"baseline": EXAMPLES + 1, "adjust_runs": 60, "runs": 30} | (many if job is Typical else few) | design
    design["cap"] = round(max(design["cap"] * arl0 / ARL0, 4 * chart.arl0))
    if bench.scale == "quick":
        design["baselines"] = min(design["baselines"], 5)
    shifts, wait = [step(delta) for delta in deltas], round(chart.arl0 - arl0)
    return job(process, chart, shifts=shifts, change_after=wait, blocks=effort(bench, blocks), **design)
