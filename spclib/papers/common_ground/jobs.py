"""The rules of the race, as two jobs. After each baseline the limit is adjusted on runs of the true process."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import Any

import pandas as pd
from numpy.random import Generator

from spclib.charts import Chart
from spclib.core.stage import Array
from spclib.processes import Process, Shift
from spclib.runlength import RunLengths, run_lengths, tally
from spclib.runlength.calibrate import Paths, calibrate, common_limit
from spclib.runlength.recording import Recording
from spclib.store import Job
from spclib.transforms.prewhiten import Prewhiten, choose_orders
from spclib.transforms.step_scores import HeldOutLengths, StepScores, look_normal

ARL0, M0, LATE = 200, 500, 50
"""The published in-control ARL, size of the baseline, and number of in-control observations before the change."""
IN_CONTROL = ("in control", 0)


def longest_run(arl0: float) -> int:
    return round(15 * arl0)


def _runs_to_start(runs: int, start: int, arl0: float) -> int:
    """False alarms end most runs before a change that comes later than the in-control ARL."""
    return int(runs * 4 ** (start // arl0))


@dataclass(frozen=True, eq=False)
class Contest(Job):
    """One chart on raw observations, in control and under every change. Its result is by (change, start)."""

    chart: Chart
    process: Process
    changes: Mapping[str, Shift]
    baselines: int
    runs: int
    late_only: bool = False
    """Without it, each change also comes at the very start."""
    starts: tuple[int, ...] = (LATE,)
    arl0: float = ARL0
    m0: int = M0

    @property
    def kind(self) -> str:
        return getattr(self.chart, "name", type(self.chart).__name__)

    @property
    def trials(self) -> list[tuple[str, int]]:
        starts = self.starts if self.late_only else sorted({0, *self.starts})
        return [IN_CONTROL, *product(sorted(self.changes), starts)]

    def block(self, rng: Generator) -> list[Any]:
        cap = longest_run(self.arl0)
        lengths: dict[tuple[str, int], list[Array]] = {trial: [] for trial in self.trials}
        for _ in range(self.baselines):
            stages = copy.deepcopy(self.chart).prepare(self.process.sample(self.m0, rng), rng, with_limit=False)
            limit = calibrate(stages, self.process, self.arl0, rng, runs=2 * self.runs, cap=cap)
            for change, start in self.trials:
                runs, shift = _runs_to_start(self.runs, start, self.arl0), self.changes.get(change)
                found = run_lengths(
                    stages, limit, self.process, rng, runs=runs, cap=cap, shift=shift, change_after=start
                )
                lengths[change, start].append(found)
        return [tally(groups, cap, shape=not self.late_only) for groups in lengths.values()]

    def combine(self, blocks: list[Any]) -> dict[tuple[str, int], RunLengths]:
        cap = longest_run(self.arl0)
        return {trial: RunLengths([block[i] for block in blocks], True, cap) for i, trial in enumerate(self.trials)}


def scores(baseline: Array, rng: Generator, plain: bool = False) -> StepScores | HeldOutLengths:
    """What the charts of a `Race` read: prediction errors if they look normal or `plain` is set, else their scores."""
    lags, cross_lags = choose_orders(baseline, 12)
    plain = plain or look_normal(Prewhiten(lags, cross_lags=cross_lags).learn(baseline, rng))
    return (HeldOutLengths if plain else StepScores)(lags, cross_lags=cross_lags)


@dataclass(frozen=True, eq=False)
class Race(Job):
    """A `Contest` of several charts on the same `scores` of the same runs. A name that ends in "plain" reads errors.

    A block is one baseline. The result has a row of mean run lengths for each, by (chart, change, start).
    """

    charts: Mapping[str, Chart]
    process: Process
    changes: Mapping[str, Shift]
    runs: int
    starts: tuple[int, ...] = (LATE,)
    cap: int | None = None
    """Cuts the runs after a change shorter than the others."""
    arl0: float = ARL0
    m0: int = M0
    kind = "race"

    def block(self, rng: Generator) -> list[float]:
        baseline, shifts = self.process.sample(self.m0, rng), [self.changes[name] for name in sorted(self.changes)]
        started = {start: _runs_to_start(self.runs, start, self.arl0) for start in self.starts}
        cap, means = longest_run(self.arl0), []

        @cache
        def recorded(plain: bool) -> tuple[Any, ...]:
            transform = scores(baseline, rng, plain)
            z = transform.learn(baseline, rng)
            transform.min_chunk = 64  # long chunks save calls

            def record(shifts: list[Any], runs: int, start: int = 0) -> Process:
                return Recording(self.process, transform, rng, shifts, [runs] * len(shifts), start).replay(shifts, runs)

            adjusting, healthy = record([None], 3 * self.runs), record([None], self.runs)
            return transform, z, adjusting, healthy, {start: record(shifts, started[start], start) for start in started}

        for name in sorted(self.charts):
            transform, z, adjusting, healthy, changed = recorded(plain=name.endswith("plain"))
            chart = copy.deepcopy(self.charts[name])
            chart.meet(transform)
            stages = chart.prepare(z, rng, with_limit=False)
            chart.min_chunk = 32
            limit = common_limit([Paths(stages, adjusting, 3 * self.runs, cap, rng)], self.arl0)
            lengths = [run_lengths(stages, limit, healthy, rng, runs=self.runs, cap=cap)]
            for start, source in changed.items():
                runs = len(shifts) * started[start]
                found = run_lengths(stages, limit, source, rng, runs=runs, cap=self.cap or cap, change_after=start)
                lengths += list(found.reshape(len(shifts), -1))
            means += [round(found[found > 0].mean(), 2) for found in lengths]
        return means

    def combine(self, blocks: list[Any]) -> pd.DataFrame:
        trials = [IN_CONTROL, *((change, start) for start in self.starts for change in sorted(self.changes))]
        columns = [(name, *trial) for name in sorted(self.charts) for trial in trials]
        return pd.DataFrame(blocks, columns=pd.MultiIndex.from_tuples(columns, names=["chart", "change", "start"]))
