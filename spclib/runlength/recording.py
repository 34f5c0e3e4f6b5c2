"""Transformed observations that several charts can read, each computed once and only when a chart gets that far."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from spclib.core.stage import Array, Stage, State, put, take
from spclib.processes.base import Process
from spclib.processes.shifts import Shift
from spclib.runlength.simulate import start_runs


class Recording:
    """Runs of a process behind a fitted transform: `counts[i]` of them with `shifts[i]` after `change_after` steps."""

    def __init__(
        self,
        process: Process,
        transform: Stage,
        rng: Generator,
        shifts: Sequence[Shift | None],
        counts: Sequence[int],
        change_after: int = 0,
    ) -> None:
        self._process, self._transform, self._rng = process, transform, rng
        self._shifts, self._change_after = list(shifts), change_after
        self._shift_of = np.repeat(np.arange(len(shifts)), counts)
        self._state = start_runs(transform, process, sum(counts), rng)
        self._length = np.zeros(sum(counts), dtype=int)
        # Most runs are short and a few very long, so they are kept in pages of `_unit` steps.
        self._unit, self._pages, self._used = transform.min_chunk, np.empty(0), 0
        self._page_of = np.zeros((sum(counts), 0), dtype=np.int32)

    def replay(self, shifts: Sequence[Shift | None], runs: int | Sequence[int]) -> Process:
        """A process whose runs are the first `runs` under each of the shifts: one number, or one for each."""
        firsts = np.searchsorted(self._shift_of, [self._shifts.index(shift) for shift in shifts])
        ends = firsts + runs
        return _Replay(self, np.concatenate([np.arange(*span) for span in zip(firsts, ends, strict=True)]))

    def read(self, runs: Array, times: Array) -> Array:
        """The observations at `times` (runs, steps), which count from 0."""
        while (lacking := times[:, -1] + 1 - self._length[runs]).max() > 0:
            short = lacking > 0
            self._extend(runs[short], self._unit * math.ceil(lacking[short].mean() / self._unit))
        return self._pages[self._page_of[runs[:, None], times // self._unit], times % self._unit]

    def _extend(self, runs: Array, steps: int) -> None:
        state, begins = take(self._state, runs), self._length[runs]
        x = self._process.draw(state["process"], len(runs), steps, self._rng)
        for number, begin in set(zip(self._shift_of[runs].tolist(), begins.tolist(), strict=True)):
            before = max(self._change_after - begin, 0)
            if (shift := self._shifts[number]) is not None and before < steps:
                alike = (self._shift_of[runs] == number) & (begins == begin)
                x[alike, before:] = shift.apply(
                    x[alike, before:], np.arange(before, steps) + begin + 1 - self._change_after
                )
        x = self._transform.advance(state["chart"], x)
        put(self._state, runs, state)
        self._keep(runs, x)

    def _keep(self, runs: Array, x: Array) -> None:
        pages = x.reshape(-1, self._unit, *x.shape[2:])
        places = self._length[runs, None] // self._unit + np.arange(len(pages) // len(runs))
        if self._used + len(pages) > len(self._pages):
            self._pages = np.resize(self._pages, (2 * (self._used + len(pages)), *pages.shape[1:]))
        if places.max() >= self._page_of.shape[1]:
            self._page_of = np.pad(self._page_of, ((0, 0), (0, places.max() + 1)))
        numbers = self._used + np.arange(len(pages))
        self._pages[numbers], self._page_of[runs[:, None], places] = pages, numbers.reshape(places.shape)
        self._used += len(pages)
        self._length[runs] += x.shape[1]


@dataclass(frozen=True, eq=False)
class _Replay(Process):
    recording: Recording
    chosen: Array

    def start(self, runs: int, rng: Generator) -> State:
        return {"run": self.chosen[:runs].copy(), "time": np.zeros((runs, 1), dtype=int)}

    def draw(self, state: State, runs: int, steps: int, rng: Generator) -> Array:
        times = state["time"] + np.arange(steps)
        state["time"] += steps
        return self.recording.read(state["run"], times)
