"""What monitoring returns."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spclib.charts.episodes import Diagnosis, Origin, Span, group_signals
from spclib.core.stage import Array


class Point(NamedTuple):
    """One monitored observation, as `Chart.update` returns it.

    Parameters
    ----------
    statistic : float
        The chart's statistic; NaN if the observation was skipped.
    limit : float
        The control limit.
    signal : bool
        Whether the statistic is above the limit.

    Examples
    --------
    >>> from spclib import make_chart
    >>> chart = make_chart("shewhart").fit(np.random.default_rng(0).normal(size=1000))
    >>> chart.update(0.5).signal
    False
    >>> statistic, limit, signal = chart.update(8.0)
    >>> statistic > limit, signal
    (True, True)
    """

    statistic: float
    limit: float
    signal: bool


@dataclass(frozen=True, eq=False)
class Run:
    """What `Chart.monitor` returns.

    Parameters
    ----------
    statistic : ndarray
        One value for each monitored observation; NaN for one that was skipped.
    limit : ndarray
        The control limit at each.
    index : pandas.Index, optional
        The data's index, if they had one.
    origin : optional
        `Chart.monitor` sets it.

    Examples
    --------
    >>> run = Run(np.array([0.4, 3.2, 1.1]), np.full(3, 3.0))
    >>> run.first_signal
    1
    >>> run.to_frame()
       statistic  limit  signal
    0        0.4    3.0   False
    1        3.2    3.0    True
    2        1.1    3.0   False
    """

    statistic: Array
    limit: Array
    index: Any = None
    origin: Origin | None = field(default=None, repr=False)

    @property
    def signal(self) -> Array:
        """Whether each statistic is above its limit."""
        return self.statistic > self.limit

    @property
    def first_signal(self) -> int | None:
        """The position of the first signal, counted from 0."""
        return int(np.argmax(self.signal)) if self.signal.any() else None

    def to_frame(self) -> pd.DataFrame:
        """The columns ``statistic``, ``limit`` and ``signal``, on the data's index."""
        return pd.DataFrame({"statistic": self.statistic, "limit": self.limit, "signal": self.signal}, self.index)

    @property
    def episodes(self) -> pd.DataFrame:
        """One row for each event, however many observations signal in it.

        ``first`` and ``last`` are the positions of its first and last signal, counted from 0, and ``signals`` is their
        number. ``start`` is the estimated position of the first changed observation, from the rows up to the first
        signal. ``moved`` says what changed from there to the episode's highest statistic. Only the charts of
        `make_chart` give those two. If the data had an index,
        ``first_label``, ``last_label`` and ``start_label`` follow.

        Examples
        --------
        >>> from spclib import make_chart
        >>> x = pd.Series(np.random.default_rng(3).normal(size=2100), name="width")
        >>> x[2020:2030] += 8
        >>> run = make_chart("shewhart", arl0=1000).fit(x[:2000]).monitor(x[2000:])
        >>> run.episodes.loc[0, ["first", "last", "signals", "start", "start_label"]].tolist()
        [20, 29, 10, 20, 2020]
        """
        table = pd.DataFrame(self.spans, columns=Span._fields, dtype=int).drop(columns=["earliest", "peak"])
        if self.origin is not None and self.origin.explainer is not None:
            table["start"] = np.array([found.change_point for found in self.diagnoses], dtype=int)
            moved = [", ".join(move.in_words(self.origin.names) for move in found.moves) for found in self.diagnoses]
            table["moved"] = pd.Series(moved, dtype=str)
        for column in ("first", "last", "start") if self.index is not None else ():
            if column in table:
                table[f"{column}_label"] = list(self.index[table[column]])
        return table.rename_axis("episode")

    @cached_property
    def spans(self) -> list[Span]:
        """The signals of each episode."""
        if self.origin is None:
            return group_signals(self.statistic, self.signal, np.inf, None)
        return group_signals(self.statistic, self.signal, self.origin.arl0, self.origin.explainer)

    @cached_property
    def diagnoses(self) -> list[Diagnosis]:
        """For each episode, what `episodes` says of its change, as numbers."""
        explainer = self.origin and self.origin.explainer
        return [explainer.diagnose(span.earliest, span.first, span.peak) for span in self.spans] if explainer else []

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the data above the statistic, with the baseline shaded and the episodes marked.

        Of more than four variables it shows those that moved. Given `ax`, or the `first` or `time` of
        `spclib.core.plots.control_chart`, it draws the statistic alone. Either way it returns the statistic's axes.
        """
        # Monitoring alone should not load matplotlib.
        from spclib.charts.picture import draw
        from spclib.core import plots

        with plots.style():
            if ax is None and self.origin is not None and not options.keys() & {"first", "time"}:
                return draw(self.statistic, self.limit, self.spans, self.origin, self.index, **options)
            return plots.control_chart(self.statistic, self.limit, ax, **options)
