"""One stream of observations through a fitted chart: across gaps, and with restarts after signals."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from spclib.core.checks import check_choice
from spclib.core.stage import Array, Series, State, take

_CHUNK = 4096  # bounds the memory of a long stream


def complete_rows(x: Array) -> Array:
    """Which observations have no missing value."""
    return np.asarray(~np.isnan(x).reshape(len(x), -1).any(axis=1))


@dataclass(frozen=True)
class Stream:
    """Feeds a fitted `Chart`. All that it remembers is in the state that `begin` returns."""

    chart: Any

    @property
    def parts(self) -> tuple[Any, ...]:
        return (self.chart,) if self.chart.transform_ is None else (self.chart.transform_, self.chart)

    def begin(self, rng: Generator) -> State:
        learning = any(part.self_starting for part in self.parts)
        return Series(self.parts).start(1, rng) | {"learning": learning, "after_gap": False, "rng": rng}

    def feed(self, state: State, x: Array, restart: bool) -> Array:
        check_choice("restart", restart, (True, False))
        statistic, complete = np.full(len(x), np.nan), complete_rows(x)
        for start, end in np.flatnonzero(np.diff(np.r_[False, complete, False])).reshape(-1, 2):
            if (start > 0 or state["after_gap"]) and self.chart.transform_ is not None:
                # Predicting across a gap as if there were none would make a large error, and perhaps an alarm.
                state["0"] = self.chart.transform_.resume(state["0"], state["rng"])
                if not state["learning"]:
                    self.chart.transform_.freeze(state["0"])
            statistic[start:end] = self._feed_stretch(x[start:end], state, restart)
        state["after_gap"] = not complete[-1]
        if (overflowed := np.isnan(statistic) & complete).any():
            raise ValueError(f"the statistic overflowed at position {np.argmax(overflowed)}: check its values")
        return statistic

    def _feed_stretch(self, x: Array, state: State, restart: bool) -> Array:
        advance = self._advance_restarting if restart else Series(self.parts).advance
        statistic, done = np.empty(len(x)), 0
        while done < len(x):
            # While it learns, a chart must know of a signal before it takes the next observation.
            end = done + (1 if state["learning"] else _CHUNK)
            statistic[done:end] = advance(state, x[None, done:end])[0]
            if state["learning"] and statistic[done] > self.chart.limit_:
                state["learning"] = False
                for i, part in enumerate(self.parts):
                    part.freeze(state[str(i)])
            done = end
        return statistic

    def _advance_restarting(self, state: State, x: Array) -> Array:
        own = str(len(self.parts) - 1)
        if self.chart.transform_ is not None:
            x = self.chart.transform_.advance(state["0"], x)
        statistic, done, steps, only = np.empty(x.shape[:2]), 0, 1, np.zeros(1, dtype=int)
        while done < x.shape[1]:
            before = take(state[own], only) if steps > 1 else {}
            values = self.chart.advance(state[own], x[:, done : done + steps])[0]
            above = values > self.chart.limit_
            used = int(above.argmax()) + 1 if above.any() else len(values)
            if used < len(values):  # the state has run past the signal
                self.chart.advance(before, x[:, done : done + used])
                state[own] = before
            statistic[0, done : done + used] = values[:used]
            done += used
            if above[used - 1]:
                state[own] = self.chart.restart(state[own], state["rng"])
            steps = used if above[used - 1] else 2 * used  # few steps are wasted, however often it signals
        return statistic
