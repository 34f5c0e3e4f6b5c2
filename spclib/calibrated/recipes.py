"""What the general-purpose chart names stand for: a statistic behind its transform, and a way to its limit."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from spclib import charts  # each chart's module loads on first use
from spclib.calibrated.adaptive import Adapt, CoarseRanks
from spclib.calibrated.advice import Remedy
from spclib.calibrated.hotelling import HeldOutWhitening, RarityOfT2, t2_persistence
from spclib.calibrated.mean_and_spread import MeanAndSpread
from spclib.calibrated.memory import Memory
from spclib.calibrated.rules import Builder, Ranked, Rule, Setup, Simulated
from spclib.charts.base import Chart
from spclib.core.stage import Array
from spclib.transforms.base import Transform
from spclib.transforms.chain import Chain
from spclib.transforms.prewhiten import PrewhitenedScores
from spclib.transforms.step_scores import HeldOutLengths, StepScores

LONG_CHUNK = 128  # for charts whose steps cost less than their calls
_NEARLY_INDEPENDENT = 0.1  # the correlation of successive values of T²
_MOST_SIMULATED = 20  # variables; with more, a real plant alarms far more than its stand-in, and the rank is safer


@dataclass(frozen=True)
class Fragile:
    """The baselines on which a chart misses its ARL if they are far from normal, and the chart to take instead."""

    instead: Remedy
    fewest_variables: int = 1
    most_variables: float = np.inf
    most_rows: float = np.inf

    def covers(self, rows: int, variables: int) -> bool:
        return rows <= self.most_rows and self.fewest_variables <= variables <= self.most_variables


@dataclass(frozen=True)
class Recipe:
    build: Callable[..., Chart]
    """The chart with its transform, from a Setup and the user's settings."""
    limit: Rule
    most_rows: int = 100_000
    fragile: Fragile | None = None


def normalised(memory: Memory, min_chunk: int = LONG_CHUNK) -> PrewhitenedScores:
    return PrewhitenedScores(memory.lags, memory.cross_lags, min_chunk)


def _adapted(setup: Setup, scores: Transform) -> Transform:
    """The chart's own transform, with what `adapt` puts around it."""
    if setup.adapt is None:
        return scores
    ranks = [CoarseRanks()] if setup.memory.ranked else []
    return Chain((*ranks, scores, Adapt(setup.adapt == "level" or setup.levelled or False)), scores.min_chunk)


def _step_scores(setup: Setup) -> Transform:
    return _adapted(setup, StepScores(setup.memory.lags, setup.memory.cross_lags, LONG_CHUNK))


def _auto(setup: Setup) -> Chart:
    return MeanAndSpread(arl0=setup.arl0, transform=_step_scores(setup))


def _shewhart(setup: Setup) -> Chart:
    scores = _adapted(setup, normalised(setup.memory)) if setup.adapt else setup.memory.prewhiten()
    return charts.LinearFilter(transform=scores)


def _shewhart_limit(build: Builder, setup: Setup, baseline: Array, rng: Generator) -> float:
    """Running estimates give the chart a memory, so that a rank alone is no longer its limit."""
    rule = Simulated((1500, 6)) if setup.adapt else Ranked(lambda chart, errors, rng: np.abs(errors[:, 0]))
    return rule(build, setup, baseline, rng)


def _ewma(setup: Setup, smoothing: float = 0.1) -> Chart:
    return charts.LinearFilter.ewma(smoothing, transform=_adapted(setup, normalised(setup.memory)))


def _mewma(setup: Setup, smoothing: float = 0.1) -> Chart:
    return charts.Mewma(smoothing, transform=_adapted(setup, normalised(setup.memory)))


def _omnibus(setup: Setup) -> Chart:
    if setup.memory.normal and not setup.adapt:
        errors = HeldOutLengths(setup.memory.lags, cross_lags=setup.memory.cross_lags)
        return charts.Omnibus(transform=Chain((errors,), LONG_CHUNK))
    return charts.Omnibus(transform=_step_scores(setup))


def _whitened(setup: Setup) -> Transform:
    # Neither ranks nor an echo: Hotelling's chart is for the faults that bending or predicting the rows would hide.
    running = [Adapt(setup.adapt == "level", bursts=False)] if setup.adapt else []
    return Chain((HeldOutWhitening(), *running), LONG_CHUNK)


def _hotelling(setup: Setup) -> Chart:
    return charts.Mewma(1, transform=_whitened(setup))


def _hotelling_limit(build: Builder, setup: Setup, baseline: Array, rng: Generator) -> float:
    """A rank of the baseline's T². If high values come in clusters, a simulation says which rank."""
    white = HeldOutWhitening().learn(baseline, rng)
    neighbours = t2_persistence(white, lag=1)
    if setup.adapt:  # which takes out slow swings, so that only neighbouring rows make clusters
        memory = Memory(0, 0, min(round(20 * neighbours) / 20, 0.95))
    else:
        memory = Memory(0, 0, t2_persistence(white, lag=2) if neighbours**2 > _NEARLY_INDEPENDENT else 0).rounded()
    if (not memory.persistence or setup.dim > _MOST_SIMULATED) and not setup.adapt:
        return Ranked(lambda chart, white, rng: np.sum(white**2, axis=1))(build, setup, baseline, rng)
    stand_in = replace(setup, memory=memory)
    rarity = Simulated((1500, 4)).on_normal_data(RarityOfT2(transform=_whitened(setup)), stand_in, len(baseline))
    own = RarityOfT2()
    own.learn(_whitened(setup).learn(baseline, rng), rng)
    return own.to_t2(rarity)


RECIPES = {
    "auto": Recipe(_auto, Simulated((500, 8))),
    "shewhart": Recipe(_shewhart, _shewhart_limit),
    "ewma": Recipe(_ewma, Simulated((1000, 8))),
    "mewma": Recipe(_mewma, Simulated((700, 8))),
    "omnibus": Recipe(_omnibus, Simulated((500, 8))),
    "hotelling": Recipe(_hotelling, _hotelling_limit),
}
