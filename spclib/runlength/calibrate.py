"""Find the limit that gives an in-control ARL, from one set of simulated paths.

A path's running maximum fixes its run length for every limit at once: the run lasts one step more than
the number of steps on which the maximum is within the limit. So no path is simulated twice, and each
is extended only until it has crossed the limit that is sought.
"""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from spclib.core.stage import Array, Stage, put, take
from spclib.processes.base import Process
from spclib.runlength.simulate import checked_statistic, chunk_length, start_runs


class Paths:
    """In-control paths of one fitted chart, kept as the records of their running maxima.

    They start empty, and `extend` or `common_limit` lengthens them.

    Parameters
    ----------
    chart, process, runs, cap, rng
        As in `run_lengths`.

    Examples
    --------
    >>> from spclib.charts import Mewma
    >>> from spclib.processes.arma import Arma
    >>> rng = np.random.default_rng(0)
    >>> paths = Paths(Mewma(1).prepare(Arma().exact_sample(), rng, with_limit=False), Arma(), 100, 1000, rng)
    >>> while paths.extend(4, 25):
    ...     pass
    >>> bool(paths.highest.min() > 4)
    True
    """

    def __init__(self, chart: Stage, process: Process, runs: int, cap: int, rng: Generator) -> None:
        self._chart, self._process, self._rng, self.cap = chart, process, rng, cap
        self._state = start_runs(chart, process, runs, rng)
        self.highest = np.full(runs, -np.inf)
        self.length = np.zeros(runs, dtype=int)
        self.levels = np.empty(0)
        """Every value that a running maximum has taken, in rising order."""
        self.durations = np.empty(0)
        """The number of steps spent at each level."""

    @property
    def complete(self) -> Array:
        # A run that outlasts cap - 1 steps has length cap, whatever happens next.
        return self.length >= self.cap - 1

    def extend(self, limit: float, steps: int) -> bool:
        """Lengthen the paths that have not crossed `limit`. False if there are none."""
        (chosen,) = np.nonzero((self.highest <= limit) & ~self.complete)
        if not len(chosen):
            return False
        steps = chunk_length(self._chart, steps, len(chosen))
        state = take(self._state, chosen)
        x = self._process.draw(state["process"], len(chosen), steps, self._rng)
        statistic = checked_statistic(self._chart, state["chart"], x)
        put(self._state, chosen, state)

        maximum = np.maximum(np.maximum.accumulate(statistic, axis=1), self.highest[chosen, None])
        counted = np.minimum(steps, self.cap - 1 - self.length[chosen])
        self.highest[chosen] = maximum[np.arange(len(chosen)), counted - 1]
        self.length[chosen] += counted
        new = maximum[np.arange(steps) < counted[:, None]]
        (starts,) = np.nonzero(np.r_[True, new[1:] != new[:-1]])
        durations = np.diff(starts, append=len(new))
        self.levels, self.durations = _merge([self.levels, new[starts]], [self.durations, durations])
        return True


def _merge(levels: Sequence[Array], durations: Sequence[Array]) -> tuple[Array, Array]:
    merged, position = np.unique(np.concatenate(levels), return_inverse=True)
    return merged, np.bincount(position, np.concatenate(durations))


def common_limit(groups: Sequence[Paths], arl0: float, *, from_below: bool = False) -> float:
    """The limit at which the mean run length of all the paths is nearest to `arl0`.

    Parameters
    ----------
    groups
        With one group per baseline, the limit is that for the ARL averaged over baselines.
    arl0
        The aim.
    from_below
        Paths are extended up to a guess of the limit. Where a few long runs carry the mean, the usual guess is too high
        and wastes most steps. One that comes `from_below` wastes few, but takes more rounds.

    Examples
    --------
    One normal observation in 20 has a square above 3.84.

    >>> from spclib.charts import Mewma
    >>> from spclib.processes.arma import Arma
    >>> rng = np.random.default_rng(0)
    >>> chart = Mewma(1).prepare(Arma().exact_sample(), rng, with_limit=False)
    >>> round(common_limit([Paths(chart, Arma(), 10_000, 1000, rng) for _ in range(2)], 20), 1)
    3.8
    """
    if any(arl0 >= paths.cap for paths in groups):
        raise ValueError(f"an ARL of {arl0:g} is out of reach when runs are capped at {groups[0].cap}")
    crossed = np.inf
    while any([paths.extend(crossed, max(1, int(arl0) // 8)) for paths in groups]):
        levels, durations = _merge([paths.levels for paths in groups], [paths.durations for paths in groups])
        ends = np.concatenate([np.where(paths.complete, np.inf, paths.highest) for paths in groups])
        order = np.argsort(ends)
        still_open = np.searchsorted(ends[order], levels, side="right")
        # Both are estimates while some runs are open, and the exact mean once none is.
        if from_below:  # an open run is expected to last the longer, the older it is
            ahead = np.concatenate(
                [np.minimum(arl0 + 2 * paths.length, paths.cap - 1 - paths.length) for paths in groups]
            )
            arl = 1 + (np.cumsum(durations) + np.r_[0, np.cumsum(ahead[order])][still_open]) / len(ends)
        else:  # exposure over finished runs
            with np.errstate(divide="ignore"):
                arl = 1 + np.cumsum(durations) / (len(ends) - still_open)
        position = int(np.argmax(arl >= arl0))
        crossed = levels[position]
    if position > 0 and arl0 - arl[position - 1] < arl[position] - arl0:
        position -= 1
    # Midway to the next level, so that rounding cannot move a discrete statistic across the limit.
    return float(levels[position : position + 2].mean())


def calibrate(chart: Stage, process: Process, arl0: float, rng: Generator, *, runs: int, cap: int) -> float:
    """The limit for which simulated in-control runs have the mean length `arl0`: `common_limit` for one fitted chart.

    Parameters
    ----------
    chart, process, rng, runs, cap
        As in `run_lengths`.
    arl0
        The aim.

    Examples
    --------
    One normal observation in 20 has a square above 3.84.

    >>> from spclib.charts import Mewma
    >>> from spclib.processes.arma import Arma
    >>> rng = np.random.default_rng(0)
    >>> chart = Mewma(1).prepare(Arma().exact_sample(), rng, with_limit=False)
    >>> round(calibrate(chart, Arma(), 20, rng, runs=20_000, cap=1000), 1)
    3.8
    """
    return common_limit([Paths(chart, process, runs, cap, rng)], arl0)
