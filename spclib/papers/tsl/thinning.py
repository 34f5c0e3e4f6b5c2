"""An in-control ARL for less work, where a few long runs take most of the steps and add little of the variance."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from spclib.core.checks import check_count
from spclib.core.stage import Array, Stage, take
from spclib.experiments import ChartJob
from spclib.processes.base import Process
from spclib.runlength.simulate import checked_statistic, chunk_length, start_runs
from spclib.runlength.summary import Estimate, mean_of


def thinned_arls(
    chart: Stage, limit: float, process: Process, rng: Generator, *, runs: int, cap: int, groups: int = 2
) -> Array:
    r"""Independent, unbiased estimates of :math:`E \min(\text{run length}, \text{cap})`, one from each group of runs.

    At an eighth, a quarter and half of the cap, only half of a group's surviving runs go on, and they take over the
    weight of the others (Russian roulette). They are a systematic sample in the order of their statistic, so runs
    near the limit and far from it stay in proportion.

    Parameters
    ----------
    chart
        The fitted stages, as `Chart.prepare` returns them.
    limit
        A run ends at its first statistic above this.
    process, rng
        The source of in-control observations, and of random numbers.
    runs
        Runs that each group starts with.
    cap
        The longest run length.
    groups
        The number of estimates. Their scatter measures their error.

    Examples
    --------
    A chart that never signals has the cap as its ARL, however many runs are dropped.

    >>> from spclib.charts.mewma import Mewma
    >>> from spclib.processes.arma import Arma
    >>> rng = np.random.default_rng(0)
    >>> stages = Mewma(0.1).prepare(Arma().exact_sample(), rng, with_limit=False)
    >>> thinned_arls(stages, np.inf, Arma(), rng, runs=11, cap=100).round(6).tolist()
    [100.0, 100.0]
    """
    for name, count in {"runs": runs, "cap": cap, "groups": groups}.items():
        check_count(name, count)
    state, group = start_runs(chart, process, groups * runs, rng), np.repeat(np.arange(groups), runs)
    arls, weights, time = np.zeros(groups), np.full(groups, 1 / runs), 0
    for end in (cap // 8, cap // 4, cap // 2, cap):
        while len(group) and time < end:
            steps = chunk_length(chart, time // 3, len(group))
            steps = min(steps - steps % chart.min_chunk, end - time)
            statistic = checked_statistic(chart, state["chart"], process.draw(state["process"], len(group), steps, rng))
            above = statistic > limit
            alive = ~above.any(axis=1)
            arls += weights * np.bincount(group, np.where(alive, steps, 1 + above.argmax(axis=1)), groups)
            kept, time = np.flatnonzero(alive), time + steps
            if time == end < cap:
                kept = np.concatenate([_half(kept[group[kept] == g], statistic[:, -1], rng) for g in range(groups)])
                before, after = (np.bincount(group[chosen], minlength=groups) for chosen in (alive, kept))
                weights *= before / np.maximum(after, 1)
            if len(kept) < len(group):
                group, state = group[kept], take(state, kept)
    return arls


def _half(runs: Array, statistic: Array, rng: Generator) -> Array:
    """Half of the runs, rounded up. Each has the same chance."""
    ordered, count = runs[np.argsort(statistic[runs], kind="stable")], (len(runs) + 1) // 2
    return ordered[((np.arange(count) + rng.random()) * len(runs) / max(count, 1)).astype(int)]


@dataclass(frozen=True, eq=False)
class ThinnedArls:
    """The in-control ARL and its spread between baselines, from two independent estimates on each baseline.

    Parameters
    ----------
    pairs
        What `thinned_arls` returned, one row for each baseline.

    Examples
    --------
    >>> arls = ThinnedArls(np.array([[180.0, 180.0], [200.0, 200.0], [220.0, 220.0]]))
    >>> print(arls.arl, arls.sdarl.value)
    200 ± 12 20.0
    """

    pairs: Array = field(repr=False)

    @property
    def conditional_arls(self) -> Array:
        """The estimate under each baseline."""
        return self.pairs.mean(axis=1)

    @property
    def arl(self) -> Estimate:
        return mean_of(self.conditional_arls)

    @property
    def variance(self) -> Estimate:
        """Of the conditional ARL: the covariance of the two estimates, in which their own noise has no part.

        It is unbiased, and so may be negative.
        """
        count = len(self.pairs)
        return mean_of(np.prod(self.pairs - self.pairs.mean(axis=0), axis=1) * count / max(count - 1, 1))

    @property
    def sdarl(self) -> Estimate:
        """The root of `variance`, or 0. Three of its errors reach as far as three of the variance's do.

        The usual error of a root grows without bound near 0. This one tends to it where the variance is well known.
        """
        value, error = self.variance
        low, root, high = np.sqrt(np.maximum(max(value, 0) + np.array([-3, 0, 3]) * error, 0))
        return Estimate(float(root), float(max(root - low, high - root) / 3))


@dataclass(frozen=True, eq=False)
class Thinned(ChartJob):
    """An in-control `Experiment` for a chart whose few long runs take most of the steps: see `thinned_arls`.

    The result has an `arl` and an `sdarl`, but no distribution of the run length.

    Parameters
    ----------
    process, chart, cap, baseline, baselines, blocks
        As in `Experiment`.
    runs
        Runs that start on each baseline, in two independent halves. It must be even.

    Examples
    --------
    Limits at two standard deviations give an ARL of 22.0.

    >>> from spclib.charts import Mewma
    >>> from spclib.processes.arma import Arma
    >>> job = Thinned(Arma(), Mewma(1, limit=2**2), runs=10_000, cap=400, baselines=3)
    >>> round(job.combine([job.block(np.random.default_rng(0))]).arl.value)
    22
    """

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.runs % 2:
            raise ValueError(f"runs are thinned in two halves, so their number must be even, not {self.runs}")

    def block(self, rng: Generator) -> list[Array]:
        pairs = []
        for _ in range(self.baselines):
            chart, stages, _ = self.fit(rng, with_limit=True)
            pairs.append(thinned_arls(stages, chart.limit_, self.process, rng, runs=self.runs // 2, cap=self.cap))
        return [pair.round(4) for pair in pairs]

    def combine(self, blocks: list[Any]) -> ThinnedArls:
        return ThinnedArls(np.concatenate(blocks))
