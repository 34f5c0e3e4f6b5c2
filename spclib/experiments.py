"""The jobs that studies are made of: evaluate a chart, or several on the same runs, and calibrate a limit."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from operator import attrgetter
from typing import Any

import numpy as np
from numpy.random import Generator

from spclib.charts.base import Chart
from spclib.charts.moments import needs_only_moments
from spclib.core.checks import check_count
from spclib.core.stage import Array, Series
from spclib.processes.base import Process
from spclib.processes.shifts import Shift
from spclib.runlength.calibrate import Paths, calibrate, common_limit
from spclib.runlength.recording import Recording
from spclib.runlength.simulate import run_lengths
from spclib.runlength.summary import Estimate, RunLengths, mean_of, tally
from spclib.store.jobs import Job, classes_in, describe

_LARGE_BASELINE, _LARGE_BASELINES = 20_000, 10


@dataclass(frozen=True, eq=False)
class ChartJob(Job):
    """A job that fits a chart to baselines of a process. A subclass writes `block`, and calls `fit` there.

    Parameters
    ----------
    process, chart, runs, cap, baseline, baselines, blocks
        As in `Experiment`.

    Examples
    --------
    >>> from spclib.charts import Mewma
    >>> from spclib.processes import Arma
    >>> class Limit(ChartJob):
    ...     def block(self, rng):
    ...         return self.fit(rng, with_limit=True)[0].limit_
    >>> round(Limit(Arma(), Mewma(1, arl0=20)).block(np.random.default_rng(0)), 2)
    3.84
    """

    process: Process
    chart: Chart
    runs: int = 1000
    cap: int = 100_000
    baseline: int | None = None
    baselines: int = 1
    large_baselines: bool = field(default=False, init=False)
    """Known parameters for a chart that learns more than the mean and the covariance: large baselines stand in."""

    def __post_init__(self) -> None:
        for name in ("runs", "cap", "baselines"):
            check_count(name, getattr(self, name))
        if self.baseline is not None:
            check_count("baseline", self.baseline)
        elif not needs_only_moments(self.chart, self.process, with_limit=self._uses_own_limit):
            object.__setattr__(self, "large_baselines", True)

    @property
    def _uses_own_limit(self) -> bool:
        return True

    @property
    def _design(self) -> tuple[int, int]:
        """The baselines of a block, and the runs on each. Several large ones let the error include their own."""
        if not self.large_baselines or self.baselines >= _LARGE_BASELINES:
            return self.baselines, self.runs
        return _LARGE_BASELINES, 2 * math.ceil(self.baselines * self.runs / _LARGE_BASELINES / 2)

    @property
    def kind(self) -> str:
        return f"{type(self).__name__} {classes_in(self.chart)}"

    def fit(self, rng: Generator, with_limit: bool) -> tuple[Chart, Series, Array]:
        """A fitted copy of the chart, its stages, and its baseline."""
        size = _LARGE_BASELINE if self.large_baselines else self.baseline
        baseline = self.process.exact_sample() if size is None else self.process.sample(size, rng)
        chart = copy.deepcopy(self.chart)
        return chart, chart.prepare(baseline, rng, with_limit=with_limit), baseline


@dataclass(frozen=True, eq=False)
class Outcome:
    """An experiment's result. `outcome[shift]` is a `RunLengths`; `outcome[None]` is the one in control.

    Parameters
    ----------
    by_shift
        The run lengths under each shift.
    facts
        For each baseline: the limit, and what the chart and its transform report about their fit.

    Examples
    --------
    >>> from spclib import Step
    >>> from spclib.charts import Mewma
    >>> from spclib.processes import Arma
    >>> job = Experiment(Arma(), Mewma(1, limit=9), shifts=[Step(20)])
    >>> outcome = job.combine([job.block(np.random.default_rng(0))])
    >>> outcome[Step(20)].arl.value, outcome.facts["limit"].tolist()
    (1.0, [9.0])
    """

    by_shift: dict[Shift | None, RunLengths]
    facts: dict[str, Array]

    def __getitem__(self, shift: Shift | None) -> RunLengths:
        return self.by_shift[shift]


@dataclass(frozen=True, eq=False)
class Experiment(ChartJob):
    """Fit the chart, then simulate its run length under each shift. The result is an `Outcome`.

    Parameters
    ----------
    process, chart
        The in-control source of observations, and the unfitted chart.
    runs
        Runs for each baseline and shift. An ARL is cheapest at about (SDRL / SDARL) times the square root of (the cost
        of a fit / the cost of a run): beyond that, more baselines do more.
    cap
        The length at which a run is cut.
    baseline
        The number of in-control observations that the chart is fitted to. None stands for known parameters: a chart
        that needs only the mean and the covariance gets the exact ones, and any other gets baselines of 20,000.
    baselines
        Baselines in one block.
    shifts
        None stands for no shift.
    change_after
        In-control observations before the shift. Runs that alarm in them are set aside.
    adjust_runs
        If positive, each baseline's limit is adjusted to the chart's `arl0` on this many runs of the true process.
    mean_square
        Take each baseline's mean square, less 1, as a control variate for the ARLs: see `controlled_mean`. The
        process's variables must have the mean 0 and the variance 1.
    blocks
        Independent repeats of all this. Raising it keeps the blocks that are stored.

    Examples
    --------
    Limits at two standard deviations give an ARL of 22.0.

    >>> from spclib.charts import Mewma
    >>> from spclib.processes.arma import Arma
    >>> job = Experiment(Arma(), Mewma(1, limit=2**2), runs=20_000)
    >>> round(job.combine([job.block(np.random.default_rng(0))])[None].arl.value)
    22
    """

    shifts: Sequence[Shift | None] = (None,)
    change_after: int = 0
    adjust_runs: int = 0
    mean_square: bool = field(default=False, kw_only=True)

    @property
    def _uses_own_limit(self) -> bool:
        return not self.adjust_runs

    def block(self, rng: Generator) -> dict[str, Any]:
        lengths: list[list[Array]] = [[] for _ in self.shifts]
        facts, (baselines, runs) = [], self._design
        for _ in range(baselines):
            chart, stages, baseline = self.fit(rng, with_limit=not self.adjust_runs)
            if self.adjust_runs:
                chart.limit_ = calibrate(stages, self.process, chart.arl0, rng, runs=self.adjust_runs, cap=self.cap)
            design = {"runs": runs, "cap": self.cap, "change_after": self.change_after}
            for groups, shift in zip(lengths, self.shifts, strict=True):
                groups.append(run_lengths(stages, chart.limit_, self.process, rng, shift=shift, **design))
            facts.append(
                {"limit": chart.limit_} | (chart.transform_.facts() if chart.transform_ else {}) | chart.facts()
            )
            if self.mean_square:
                facts[-1]["mean square"] = float(np.mean(baseline**2))
        return {
            "shifts": [tally(groups, self.cap) for groups in lengths],
            "facts": {name: [float(f"{fit[name]:.8g}") for fit in facts] for name in facts[0]},
        }

    def combine(self, blocks: list[Any]) -> Outcome:
        clustered = self.baseline is not None or self.large_baselines or self.adjust_runs > 0
        facts = {name: np.concatenate([block["facts"][name] for block in blocks]) for name in blocks[0]["facts"]}
        control = facts["mean square"] - 1 if "mean square" in facts else None
        tallies = zip(*(block["shifts"] for block in blocks), strict=True)
        lengths = [RunLengths(list(of_shift), clustered, self.cap, control) for of_shift in tallies]
        return Outcome(dict(zip(self.shifts, lengths, strict=True)), facts)


@dataclass(frozen=True, eq=False)
class SharedRuns(Job):
    """Experiments on the same baselines and runs, so that their costly transform is computed once.

    The result is an `Outcome` for each. To keep the store small it has no histograms, and so no quantiles of the run
    length, and no `facts`.

    Parameters
    ----------
    experiments
        They may differ in the chart behind the transform, the shifts and the numbers of runs.
    blocks
        One number for all of them.

    Examples
    --------
    On shared runs the higher limit cannot signal first, however few they are.

    >>> from spclib.charts import Mewma
    >>> from spclib.processes.arma import Arma
    >>> from spclib.transforms import Decorrelate
    >>> charts = [Mewma(1, limit=limit, transform=Decorrelate(2)) for limit in (4, 4.5)]
    >>> job = SharedRuns([Experiment(Arma(), chart, runs=10, baseline=200, baselines=2) for chart in charts])
    >>> low, high = job.combine([job.block(np.random.default_rng(0))])
    >>> low[None].arl.value <= high[None].arl.value
    True
    """

    experiments: Sequence[Experiment]

    def __post_init__(self) -> None:
        if not self.experiments or any(e.chart.transform is None or e.baseline is None for e in self.experiments):
            raise ValueError("shared runs need experiments with a baseline and a transform")
        for name in ("process", "chart.transform", "baseline", "baselines", "cap", "change_after"):
            if len({describe(attrgetter(name)(experiment)) for experiment in self.experiments}) > 1:
                raise ValueError(f"experiments cannot share their runs when they differ in {name}")
        if any(experiment.blocks not in (1, self.blocks) for experiment in self.experiments):
            raise ValueError("shared runs have one number of blocks: pass it to SharedRuns")

    @property
    def kind(self) -> str:
        return f"SharedRuns {' '.join(sorted({classes_in(experiment.chart) for experiment in self.experiments}))}"

    def block(self, rng: Generator) -> list[Any]:
        first = self.experiments[0]
        by_baseline = [self._on_one_baseline(rng) for _ in range(first.baselines)]
        return [
            [tally(groups, first.cap, shape=False) for groups in zip(*lengths, strict=True)]
            for lengths in zip(*by_baseline, strict=True)
        ]

    def combine(self, blocks: list[Any]) -> list[Outcome]:
        return [
            experiment.combine([{"shifts": block[i], "facts": {}} for block in blocks])
            for i, experiment in enumerate(self.experiments)
        ]

    def _on_one_baseline(self, rng: Generator) -> list[Array]:
        """For each experiment, its run lengths: shifts x runs."""
        first = self.experiments[0]
        transform = copy.deepcopy(first.chart.transform)
        assert transform is not None and first.baseline is not None
        residuals = transform.learn(first.process.sample(first.baseline, rng), rng)
        shifts = list(dict.fromkeys(shift for e in self.experiments for shift in e.shifts))
        counts = [max(e.runs for e in self.experiments if shift in e.shifts) for shift in shifts]
        recording = Recording(first.process, transform, rng, shifts, counts, first.change_after)
        adjusting = Recording(
            first.process, transform, rng, [None], [max(1, *(e.adjust_runs for e in self.experiments))]
        )
        lengths = []
        for e in self.experiments:
            chart = replace(e.chart, transform=None)
            stages = chart.prepare(residuals, rng, with_limit=not e.adjust_runs)
            if e.adjust_runs:
                paths = Paths(stages, adjusting.replay([None], e.adjust_runs), e.adjust_runs, e.cap, rng)
                chart.limit_ = common_limit([paths], chart.arl0, from_below=True)
            design = {"runs": len(e.shifts) * e.runs, "cap": e.cap, "change_after": e.change_after}
            found = run_lengths(stages, chart.limit_, recording.replay(e.shifts, e.runs), rng, shift=None, **design)
            lengths.append(found.reshape(-1, e.runs))
        return lengths


@dataclass(frozen=True, eq=False)
class Calibration(ChartJob):
    """One limit for all baselines, at which the in-control ARL averaged over them is the chart's `arl0`.

    The result is the mean of the blocks' limits, as an `Estimate`. It is rounded to six digits, because it goes on
    into the description of other jobs.

    Parameters
    ----------
    process, chart, runs, cap, baseline, baselines, blocks
        As in `Experiment`.

    Examples
    --------
    One normal observation in 20 has a square above 3.84.

    >>> from spclib.charts import Mewma
    >>> from spclib.processes.arma import Arma
    >>> job = Calibration(Arma(), Mewma(1, arl0=20), runs=20_000)
    >>> round(job.combine([job.block(np.random.default_rng(0))]).value, 1)
    3.8
    """

    @property
    def _uses_own_limit(self) -> bool:
        return False

    def block(self, rng: Generator) -> float:
        baselines, runs = self._design
        fits = [self.fit(rng, with_limit=False)[1] for _ in range(baselines)]
        return common_limit([Paths(fit, self.process, runs, self.cap, rng) for fit in fits], self.chart.arl0)

    def combine(self, blocks: list[Any]) -> Estimate:
        limit = mean_of(blocks)
        return Estimate(float(f"{limit.value:.6g}"), limit.se)
