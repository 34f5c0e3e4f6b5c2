"""The two ways to a limit. Each is called with the unfitted chart, its `Setup`, and the baseline that it will see.

Most charts see normal scores of prewhitened data. In control those have nearly the same law whatever the process,
so a limit simulated on a normal stand-in, estimation and all, holds for the user's data too. Charts without memory
need no stand-in: a rank of their out-of-sample scores is the limit.
"""

import hashlib
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import joblib
import numba
import numpy as np
import scipy
from numpy.random import Generator

from spclib.calibrated.limits import guaranteed_rank_limit, rank_limit
from spclib.calibrated.memory import Memory
from spclib.charts.base import Chart
from spclib.core import layout
from spclib.core.cache import cache_folder
from spclib.core.stage import Array
from spclib.store.jobs import describe

_LONGEST_STAND_IN = 5000  # rows, or 100 a variable; estimation error hardly matters beyond
_SIMULATED: dict[str, float] = {}


@dataclass(frozen=True)
class Setup:
    """All that a recipe may know of the baseline, and of what the user has asked for."""

    memory: Memory
    dim: int
    channels: int
    arl0: float
    adapt: str | None = None
    """None, "spread" or "level": what the chart follows, once "auto" is settled."""
    levelled: tuple[int, ...] = ()
    """Variables whose level it follows, although `adapt` is "spread"."""
    guarantee: float | None = None
    seed: int | None = 0


Builder = Callable[[Setup], Chart]
Rule = Callable[[Builder, Setup, Array, Generator], float]


@dataclass(frozen=True)
class Ranked:
    scores: Callable[[Any, Array, Generator], Array]
    """The statistic of each row out of sample, from an unfitted chart and the transformed baseline."""

    def __call__(self, build: Builder, setup: Setup, baseline: Array, rng: Generator) -> float:
        chart = build(setup)
        assert chart.transform is not None
        scores = self.scores(chart, chart.transform.learn(baseline, rng), rng)
        if setup.guarantee:
            return guaranteed_rank_limit(scores, setup.arl0, setup.guarantee)
        return rank_limit(scores, setup.arl0)


@dataclass(frozen=True)
class Simulated:
    effort: tuple[int, int]
    """Baselines, and runs for each."""
    stand_in: Callable[[Chart, Setup], tuple[Chart, Setup]] | None = None
    """A chart with the same law in control, but cheaper to fit, and the data for it."""

    def __call__(self, build: Builder, setup: Setup, baseline: Array, rng: Generator) -> float:
        setup = replace(setup, memory=setup.memory.rounded(), levelled=tuple(range(len(setup.levelled))))
        return self.on_normal_data(build(setup), setup, len(baseline))

    def on_normal_data(self, chart: Chart, setup: Setup, size: int) -> float:
        """The limit for AR(1) variables with the setup's persistence. It is simulated once, and kept."""
        size = min(size, max(_LONGEST_STAND_IN, 100 * setup.dim))
        if self.stand_in:
            chart, setup = self.stand_in(chart, setup)
        chart.arl0, ar = setup.arl0, (setup.memory.persistence,) if setup.memory.persistence else ()

        def simulate() -> float:
            from spclib.calibrated import simulation  # slow to import, and a kept limit does without
            from spclib.processes.arma import Arma

            process, rng = Arma(ar, dim=setup.dim), np.random.default_rng(setup.seed)
            if setup.guarantee:
                return simulation.guaranteed_limit(chart, process, size, setup.guarantee, rng)
            return simulation.simulated_limit(chart, process, size, setup.memory.lags, self.effort, rng)

        key = describe([chart, ar, setup.dim, size, self.effort, setup.seed, setup.guarantee])
        if key not in _SIMULATED:
            _SIMULATED[key] = simulate() if setup.seed is None else _on_disk()(key, _program(), simulate)
        return _SIMULATED[key]


def _on_disk() -> Callable[..., float]:
    if folder := os.environ.get("SPCLIB_LIMITS", cache_folder() / "limits"):
        with suppress(OSError):  # a folder that cannot be written only costs time
            return joblib.Memory(folder, verbose=0).cache(_limit, ignore=["simulate"])
    return _limit


def _limit(key: str, program: str, simulate: Callable[[], float]) -> float:
    return simulate()


@cache
def _program() -> str:
    """Any other code, or other random numbers, could give another limit."""
    sources = (path.read_text(encoding="utf-8") for path in sorted(layout.PACKAGE.rglob("*.py")))
    versions = (library.__version__ for library in (np, scipy, numba))
    return hashlib.sha256("".join([*sources, *versions]).encode()).hexdigest()
