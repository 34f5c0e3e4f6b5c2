"""The recipes for the papers' own charts. They are slow to import, and so load only when one is asked for."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.random import Generator

from spclib.calibrated.advice import Remedy
from spclib.calibrated.held_out import ContrastScores, HeldOutSvr
from spclib.calibrated.memory import Memory
from spclib.calibrated.recipes import LONG_CHUNK, RECIPES, Fragile, Recipe, normalised
from spclib.calibrated.rules import Ranked, Setup, Simulated
from spclib.calibrated.variants import HerdedDsvm, UpperEwma, WarmTsl
from spclib.charts.base import Chart
from spclib.charts.categorical import MAX_VARIABLES
from spclib.charts.contrast import ArtificialContrast
from spclib.charts.knn import Knn
from spclib.charts.linear import LinearFilter
from spclib.charts.med import Med
from spclib.charts.mewmc import Mewmc
from spclib.charts.rtc import Rtc
from spclib.charts.svdd import KernelDistance
from spclib.core.checks import check_count, check_number
from spclib.core.stage import Array
from spclib.design.second_order import FilterDesign, design_filter
from spclib.design.swarm import Search
from spclib.processes.shifts import Shift, Step
from spclib.transforms.chain import Chain
from spclib.transforms.dither import Dither
from spclib.transforms.normal_scores import NormalScores
from spclib.transforms.self_starting import LearningDecorrelator, LocalSelfStarting, SelfStarting
from spclib.transforms.svr import HybridSvr


def _oslf(setup: Setup, shift: float | Shift = 1.0) -> Chart:
    persistence = setup.memory.rounded().persistence
    if not isinstance(shift, Shift):
        check_number("shift", shift)
        shift = Step(shift / math.sqrt(1 - persistence**2))
    design = _designed(persistence, shift, setup.arl0)
    # Six digits, because the filter names a stored limit.
    shape = (round(value, 6) for value in (design.alpha1, design.alpha2, design.beta, design.gamma))
    return LinearFilter.second_order(*shape, transform=normalised(setup.memory))


@lru_cache(maxsize=64)
def _designed(persistence: float, shift: Shift, arl0: float) -> FilterDesign:
    return design_filter(ar=[persistence], shift=shift, arl0=arl0)


def _mewmc(setup: Setup, smoothing: float = 0.1) -> Chart:
    return Mewmc(smoothing, setup.channels, transform=normalised(setup.memory))


def _med(setup: Setup, window: int = 16, reading: str = "residuals", search: Search | None = None) -> Chart:
    if reading not in ("residuals", "sum"):
        raise ValueError(f"reading must be residuals or sum, not {reading!r}")
    if not isinstance(search, Search | None):
        raise ValueError(f"search must be None or a Swarm from spclib.design.swarm, not {search!r}")
    # Degree 1, because a higher one explodes outside the range of the baseline.
    svr = HeldOutSvr(max(1, setup.memory.lags), HybridSvr(degree=1), search, max_windows=500)
    return Med(window, reading, predictor=Chain(()), transform=Chain((svr, NormalScores(svr.lags)), 32))


def _linear_predictor(chart: Chart, setup: Setup) -> tuple[Chart, Setup]:
    return replace(chart, transform=normalised(setup.memory)), setup


def _categorical(setup: Setup, allowance: float | None, decorrelator: LearningDecorrelator) -> Chart:
    if allowance is None:  # the CUSUM then remembers about twenty observations, or three for each cell
        cells = 2 ** min(setup.dim, MAX_VARIABLES)
        allowance = (cells - 1) / max(20, 3 * cells)
    return WarmTsl(allowance, decorrelator=decorrelator, transform=Chain((), 64))


def _tsl(setup: Setup, allowance: float | None = None) -> Chart:
    return _categorical(setup, allowance, SelfStarting(setup.memory.lags))


def _tsl_ns(setup: Setup, allowance: float | None = None, window: int = 200) -> Chart:
    check_count("window", window)
    return _categorical(setup, allowance, LocalSelfStarting(setup.memory.lags, window, bandwidth=2 * window))


def _kc(setup: Setup, bandwidth: float = 2.0) -> Chart:
    check_number("bandwidth", bandwidth, above=0)
    return KernelDistance(bandwidth, arl0=20, transform=Chain((setup.memory.prewhiten(),), LONG_CHUNK))


def _cross_validated(chart: Chart, errors: Array, rng: Generator) -> Array:
    scores = np.empty(len(errors))
    for fold in np.array_split(np.arange(len(errors)), 5):
        chart.learn(np.delete(errors, fold, axis=0), rng)
        scores[fold] = chart.advance({}, errors[None, fold])[0]
    return scores


def _among_the_others(chart: Any, errors: Array, rng: Generator) -> Array:
    chart.learn(errors, rng)
    return np.asarray(chart.baseline_statistics())


def _knn(setup: Setup, neighbours: int = 15) -> Chart:
    return Knn(neighbours, transform=Chain((setup.memory.prewhiten(),), LONG_CHUNK))


def _ac(setup: Setup, smoothing: float = 0.2, trees: int = 50) -> Chart:
    votes = ContrastScores(ArtificialContrast(1, trees, sample=0.25))
    return UpperEwma(smoothing, transform=Chain((setup.memory.prewhiten(), votes, Dither(), NormalScores()), 64))


def _any_score(chart: Chart, setup: Setup) -> tuple[Chart, Setup]:
    one_variable = replace(setup, dim=1, memory=Memory(0, 0, 0))
    return replace(chart, transform=Chain((NormalScores(),), LONG_CHUNK)), one_variable


def _rtc(setup: Setup, window: int = 10, trees: int = 64) -> Chart:
    return Rtc(window=window, trees=trees, transform=normalised(setup.memory, 16))


def _dsvm(setup: Setup, window: int = 10, reference: int = 100, penalty: float = 1.0) -> Chart:
    return HerdedDsvm(window=window, reference=reference, penalty=penalty, transform=normalised(setup.memory, 32))


PAPER_RECIPES = {
    "oslf": Recipe(_oslf, Simulated((1000, 8))),
    "med": Recipe(_med, Simulated((1000, 8), _linear_predictor)),
    "tsl": Recipe(_tsl, Simulated((150, 16))),
    "tsl-ns": Recipe(_tsl_ns, Simulated((100, 16)), most_rows=20_000),
    "kc": Recipe(_kc, Ranked(_cross_validated), 20_000, Fragile(Remedy.SHEWHART, most_variables=1, most_rows=1500)),
    "knn": Recipe(_knn, Ranked(_among_the_others), most_rows=20_000),
    "ac": Recipe(_ac, Simulated((600, 8), _any_score), most_rows=20_000),
    "rtc": Recipe(_rtc, Simulated((350, 2))),
    "dsvm": Recipe(_dsvm, Simulated((500, 3)), fragile=Fragile(Remedy.MEWMA, fewest_variables=2)),
    "pcewma": RECIPES["mewma"],
    "mewmc": Recipe(_mewmc, Simulated((600, 8)), fragile=Fragile(Remedy.PCEWMA, fewest_variables=2)),
}
