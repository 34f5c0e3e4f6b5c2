"""Small charts of the rows as they are, for what a prediction and normal scores cannot see.

Each `ratio` is a statistic over its own limit, for complete rows of one stream, and so signals above 1.
"""

import numpy as np
from numpy.random import Generator
from scipy.special import ndtri

from spclib.calibrated.adaptive import CoarseRanks
from spclib.calibrated.choice import Choice
from spclib.charts.stream import complete_rows
from spclib.core.stage import Array, State
from spclib.kernels.compiled import kernel

_RARE = 0.8  # the share of rows with one value, from which noise to break the ties would be most of what a chart sees
_BLOCK, _ALARMS = 20, 1000  # rows that are resampled together, which keeps bursts; and alarms to set a limit by
_SHORTEST_FREEZE = 5  # rows


def rare_columns(x: Array) -> Array:
    """Which variables have one and the same value in most rows."""
    return np.asarray(np.mean(x == np.median(x, axis=0), axis=0) >= _RARE)


class Guards:
    """The guards of one chart. Where one of them signals, it raises the chart's statistic above the limit."""

    def __init__(self, baseline: Array, rare: Array, arl0: float, rng: Generator) -> None:
        self.ordinary = ~rare
        self.watches: list[RareEvents | Frozen] = [
            RareEvents(baseline, j, arl0 * rare.sum(), rng) for j in np.flatnonzero(rare).tolist()
        ]
        self.bounds: Array | None = None

    def watch_for_freezing(self, baseline: Array) -> None:
        self.watches.append(Frozen(baseline, np.flatnonzero(self.ordinary)))

    def watch_the_range(self, ordinary: Array, choice: Choice, arl0: float, rng: Generator) -> None:
        """A value well beyond the baseline's range signals, and the chart neither learns it nor predicts from it.

        Normal data would pass the bounds in one false alarm of 80. A chart that does not adapt needs them only against
        the echo of a wild value, and gets them twice as wide. A variable that wanders gets none.
        """
        ranks = CoarseRanks()
        ranks.learn(ordinary, rng)
        far = max(-ndtri(1 / (160 * arl0 * ordinary.shape[1])), ranks.scores_[-2] + 0.5) * (1 if choice.adapt else 2)
        self.bounds = np.transpose([np.interp([-far, far], ranks.scores_, knots) for knots in ranks.knots_])
        self.bounds[:, list(choice.wandering)] = [[-np.inf], [np.inf]]

    def start(self) -> State:
        return {str(i): watch.start() for i, watch in enumerate(self.watches)}

    def admitted(self, x: Array) -> Array:
        """What the chart's own statistic sees of these rows."""
        if not self.ordinary.all():
            x = np.where(complete_rows(x)[:, None], x[:, self.ordinary], np.nan)
        return x if self.bounds is None else np.clip(x, *self.bounds)

    def raised(self, state: State, own: Array | None, limit: float, x: Array, rest: Array, restart: bool) -> Array:
        """The chart's `own` statistic, if it has one, with the guards' signals. `rest` is `x` without its season."""
        if own is not None and not self.watches:
            return own
        ratio, complete = np.full(len(x), np.nan), complete_rows(x)
        x = x if complete.all() else x[complete]
        ratios = [watch.ratio(state[str(i)], x, restart) for i, watch in enumerate(self.watches)]
        ratio[complete] = np.max(ratios, axis=0)
        if self.bounds is not None:
            (low, high), values = self.bounds, rest[:, self.ordinary]
            beyond = np.max(np.abs(values - np.clip(values, low, high)) / (high - low), axis=1)
            ratio = np.maximum(ratio, 1 + 2 * beyond)
        if own is None:
            return limit * ratio
        return np.where(ratio > 1, np.maximum(own, limit + max(abs(limit), 0.1) * (ratio - 1)), own)


class RareEvents:
    """A CUSUM of one variable's departures from its usual value, for twice their rate. It adds no noise.

    A departure counts 1 or, beyond the usual size, by its logarithm. The sum starts as if one had just come,
    and its limit is at least 1. So for very rare events this is a chart of the time between two of them.
    """

    def __init__(self, baseline: Array, column: int, arl0: float, rng: Generator) -> None:
        self.column, self.usual = column, np.median(baseline[:, column])
        departures = np.abs(baseline[:, column] - self.usual)
        self.unit = np.median(departures[departures > 0])
        sizes = self._sizes(baseline)
        self.allowance = sizes.mean() / np.log(2)
        # Two more events than were seen, since a baseline that has too few would otherwise alarm too often.
        aim = arl0 * (1 + 2 / np.count_nonzero(sizes))
        starts = rng.integers(len(sizes), size=min(int(_ALARMS * aim), 2_000_000) // _BLOCK)
        resampled = sizes.take((starts[:, None] + np.arange(_BLOCK)).ravel(), mode="wrap")
        low, self.limit = 1.0, 1 + _BLOCK * sizes.max() * np.log(aim)
        while self.limit - low > self.allowance / 2:
            middle = (low + self.limit) / 2
            if np.mean(_cusum(resampled, self.start(), self.allowance, middle, True) > middle) > 1 / aim:
                low = middle
            else:
                self.limit = middle

    def start(self) -> Array:
        return np.ones(1)

    def ratio(self, state: Array, x: Array, restart: bool) -> Array:
        return _cusum(self._sizes(x), state, self.allowance, self.limit, restart) / self.limit

    def _sizes(self, x: Array) -> Array:
        departures = np.abs(x[:, self.column] - self.usual) / self.unit
        return np.where(departures > 0, np.log2(1 + np.maximum(departures, 1)), 0)


@kernel
def _cusum(sizes: Array, state: Array, allowance: float, limit: float, restart: bool) -> Array:
    sums = np.empty(len(sizes))
    for t in range(len(sizes)):
        sums[t] = max(0, state[0] - allowance) + sizes[t]
        state[0] = 1 if restart and sums[t] > limit else sums[t]
    return sums


class Frozen:
    """The rows for which a variable has kept its value, against three times the most that it did in the baseline."""

    def __init__(self, baseline: Array, columns: Array) -> None:
        self.columns = columns
        changes = (np.flatnonzero(np.r_[True, np.diff(baseline[:, j]) != 0, True]) for j in columns)
        self.limits = np.array([max(_SHORTEST_FREEZE, 3 * np.diff(rows).max()) for rows in changes], dtype=float)

    def start(self) -> Array:
        return np.full((len(self.columns), 2), np.nan)

    def ratio(self, state: Array, x: Array, restart: bool) -> Array:
        return _repeats(np.ascontiguousarray(x[:, self.columns]), state, self.limits, restart)


@kernel
def _repeats(x: Array, state: Array, limits: Array, restart: bool) -> Array:
    ratios = np.zeros(len(x))
    for t in range(len(x)):
        for j in range(x.shape[1]):
            count = state[j, 1] + 1 if x[t, j] == state[j, 0] else 1
            ratios[t] = max(ratios[t], count / limits[j])
            state[j, 0], state[j, 1] = x[t, j], 0 if restart and count > limits[j] else count
    return ratios
