"""From signals to events: which signals belong together, and what is known of each event."""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

import numpy as np

from spclib.core.stage import Array

_LONGEST_LULL = 25  # rows; after a step of one standard deviation, a restarted EWMA is seldom quiet for longer
_STILL_ON = 5  # rows by which an estimated start may miss the end of the signals before it
_WORDS = {"mean": "mean {:+.3g}", "spread": "spread x {:.2g}", "shape": "mean profile off by {:.3g} (root mean square)"}


class Move(NamedTuple):
    """How one variable changed."""

    variable: int
    what: str
    """One of mean, spread and (for a profile's channel) shape."""
    size: float
    """The mean's change, the ratio of spreads, or the root mean square change of the mean profile."""

    def in_words(self, names: list[str]) -> str:
        return f"{names[self.variable]} ({_WORDS[self.what].format(self.size)})"


class Diagnosis(NamedTuple):
    """When a change began, and what it was."""

    change_point: int
    """The position of the first changed observation."""
    moves: list[Move]
    """The clearest first. That one is always there."""


class Explainer(ABC):
    """Explains a signal of one run by the rows from `earliest` to it."""

    @abstractmethod
    def start(self, earliest: int, signal: int) -> int:
        """A quick estimate of the first changed row."""

    @abstractmethod
    def diagnose(self, earliest: int, signal: int, until: int) -> Diagnosis:
        """The best estimate of that row, and what moved from it to the row `until`, which is not before `signal`."""


class Origin(NamedTuple):
    """The chart and the data behind a run, for its episodes and its picture."""

    chart: str
    arl0: float
    names: list[str]
    baseline: Array
    baseline_index: Any
    new: Array
    explainer: Explainer | None


class Span(NamedTuple):
    """The signals of one episode. Its change is sought from `earliest`, the row after the episode before."""

    earliest: int
    first: int
    last: int
    signals: int
    peak: int
    """The row of its highest statistic. Those after it may be only the statistic's echo."""


def group_signals(statistic: Array, signal: Array, arl0: float, explainer: Explainer | None) -> list[Span]:
    """Signals are one episode unless a lull parts them, in which the change also seems to have ended.

    The lull is short beside `arl0`, so that few false alarms are taken for one. A silence as long as `arl0`
    always ends an episode: real data never quite return to their baseline, so the change may never seem to end.
    """
    (positions,) = np.nonzero(signal)
    lull = max(2, int(min(_LONGEST_LULL, arl0 / 8)))
    spans: list[Span] = []
    for group in np.split(positions, np.flatnonzero(np.diff(positions) > lull) + 1) if len(positions) else ():
        earliest, first, last = spans[-1].last + 1 if spans else 0, int(group[0]), int(group[-1])
        peak = int(group[statistic[group].argmax()])
        recent = spans and first - earliest < arl0
        if recent and explainer and explainer.start(earliest, first) < earliest + min(_STILL_ON, lull):
            peak = max(spans[-1].peak, peak, key=statistic.__getitem__)
            spans[-1] = spans[-1]._replace(last=last, signals=spans[-1].signals + len(group), peak=peak)
        else:
            spans.append(Span(earliest, first, last, len(group), peak))
    return spans
