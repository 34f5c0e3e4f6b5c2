"""The paper's simulations (Section 3): Tables 2 and 3, and Figures 3 to 6."""

from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from spclib.charts import Chart, Mewma, Newma
from spclib.compare.bench import Bench, Cell, Cells
from spclib.compare.comparison import Comparison
from spclib.compare.settings import setting, some_of
from spclib.experiments import Experiment
from spclib.papers.pcewma.known_mean import TrueMeanMfpca
from spclib.papers.pcewma.profiles import FourierProfiles
from spclib.papers.pcewma.race import Entry, run_race
from spclib.transforms import ChannelPca, Mfpca, VectorisedPca

CHARTS = ("PCEWMA", "VPEWMA", "mNEWMA", "sIPEWMA")
WEIGHTS = (0.2, 0.1, 0.05)
GAMMAS = (0.1, 0.3, 0.5, 0.8, 1, 2, 4)
SIZES = (50, 100, 200, 300, 400, 500, 750, 1000, 1500, 2000, 4000, 10000, 50000)

_PRINTED_RUNS = 1000
_CAP, _GUEST_CAP = 500, 20  # times arl0; a user's chart may be slow, and blind to a fault
_USED_BY = {
    "components": {"PCEWMA", "sIPEWMA"},
    "mean": {"PCEWMA"},
    "vector_components": {"VPEWMA"},
    "newma_terms": {"mNEWMA"},
}


def _weight(default: Any) -> Any:
    return setting(default, "weight w", above=0, at_most=1)


def _correlation(default: Any) -> Any:
    return setting(default, "correlation σ", above=-0.999, at_most=0.999)


def _channels(default: int) -> Any:
    return setting(default, "channels", choices=(1, 2, 3, 4))


@dataclass(frozen=True, kw_only=True)
class OnProfiles(Comparison):
    """What the paper's simulations share."""

    correlation: Any = _correlation(0.8)
    channels: int = _channels(4)
    components: int = setting(4, "components of each channel", above=0, at_most=4)

    study = "pcewma"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.channels == 1 and self.correlation != 0.8:
            raise ValueError("one channel has no correlation with another: leave correlation at 0.8")
        for name, users in _USED_BY.items():
            if name in self.changes and not users.intersection(self.charts):
                raise ValueError(f"{name} has no effect unless charts includes {' or '.join(sorted(users))}")

    def process(self) -> FourierProfiles:
        return FourierProfiles(self.correlation, self.channels)

    def printed(self) -> pd.DataFrame:
        """The paper prints an ARL and an SDRL, and no errors. The SDRL's takes the kurtosis of a gamma law."""
        cells, keys = super().printed(), ["chart", *self.axes]
        if cells.empty:
            return cells
        pairs = cells[keys].join(cells.pivot(index=keys, columns="measure", values="value"), on=keys)
        kurtosis = 3 + 6 * (pairs["SDRL"] / pairs["ARL"]) ** 2
        relative_variance = np.where(cells["measure"] == "ARL", 1, (kurtosis - 1) / 4)
        return cells.assign(se=pairs["SDRL"] * np.sqrt(relative_variance / _PRINTED_RUNS))


@dataclass(frozen=True, kw_only=True)
class Race(OnProfiles):
    """Charts with known parameters, against three faults of growing size."""

    charts: tuple[str, ...] = some_of(*CHARTS)
    smoothing: Any = _weight(0.2)
    vector_components: int = setting(14, "components of VPEWMA", above=0, at_most=16)
    newma_terms: str = setting("variance", "what mNEWMA follows", choices=("variance", "both"))
    scenario: tuple[int, ...] = setting((1, 2, 3), "scenario", choices=(1, 2, 3))
    gamma: tuple[float, ...] = setting(GAMMAS, "shift γ", above=-1000, at_most=1000)
    runs: int = 250
    blocks: int = 8

    shift = "gamma"
    axes: ClassVar[tuple[str, ...]] = ("scenario", "gamma")
    minutes = {"quick": 0.2, "full": 1.3, "paper": 1.3}

    def __post_init__(self) -> None:
        super().__post_init__()
        if "vector_components" in self.changes and self.vector_components > 4 * self.channels:
            raise ValueError(f"vector_components can be at most {4 * self.channels}: each channel has 4 components")

    def field(self) -> dict[str, Chart]:
        """The paper's charts."""
        w = self.smoothing
        roughness = Newma(w, terms="variance", kernel="gaussian", sigma=1)
        return {
            "PCEWMA": Mewma(w, transform=Mfpca(self.components)),
            "VPEWMA": Mewma(w, transform=VectorisedPca(min(self.vector_components, 4 * self.channels))),
            "mNEWMA": roughness if self.newma_terms == "variance" else Newma(w),
            "sIPEWMA": Mewma(w, transform=ChannelPca(self.components)),
        }

    def cells(self, bench: Bench) -> Cells:
        races = self._races()
        entries = {(name, *level): races[level]._entry(name, bench) for name in self.charts for level in races}
        return {key: cell for key, cell in run_race(entries, self.scenario, bench).items() if key[-1] in self.gamma}

    def enter(self, chart: Chart, bench: Bench) -> Cells:
        gammas, cap = sorted({0, *self.gamma}), round(_GUEST_CAP * self.arl0)
        entries = {
            level: Entry(chart, race.process(), gammas, False, self.runs, self._blocks(bench), cap)
            for level, race in self._races().items()
        }
        found = run_race(entries, self.scenario, bench)
        return {
            (*case, gamma): cell._replace(in_control=found[*case, 0].runs.arl)
            for (*case, gamma), cell in found.items()
            if gamma in self.gamma
        }

    def ground(self) -> tuple[FourierProfiles, None]:
        return next(iter(self._races().values())).process(), None

    def thinned(self) -> Self:
        """Just enough to try the notebook."""
        return replace(self, gamma=tuple(gamma for gamma in self.gamma if gamma in (0, 0.5, 2, 4)), runs=10)

    def _races(self) -> dict[tuple[Any, ...], "Race"]:
        """A figure whose first axis is the weight or the correlation is one race for each of its values."""
        varied = self.axes[0]
        if varied == "scenario":
            return {(): self}
        return {(value,): Race(**vars(self) | {varied: value}) for value in getattr(self, varied)}

    def _entry(self, name: str, bench: Bench) -> Entry:
        chart, blocks = replace(self.field()[name], arl0=self.arl0), self._blocks(bench)
        if name == "mNEWMA" and self.newma_terms == "both":
            blocks = min(blocks, 4)  # it is slow, and not the reading that we score
        knows_limit = name in ("PCEWMA", "VPEWMA")  # their scores are independent, so an integral equation gives it
        return Entry(chart, self.process(), self.gamma, knows_limit, self.runs, blocks, round(_CAP * self.arl0))

    def _blocks(self, bench: Bench) -> int:
        return 1 if bench.scale == "quick" else self.blocks


@dataclass(frozen=True, kw_only=True)
class Table2(Race):
    """PCEWMA and three rivals on profiles of four channels, against three faults of growing size."""

    name, item = "pcewma_table2", "Table 2"
    minutes = {"quick": 0.2, "full": 2, "paper": 2}
    gamma: tuple[float, ...] = setting((0, *GAMMAS), "shift γ", above=-1000, at_most=1000)
    blocks: int = 12


@dataclass(frozen=True, kw_only=True)
class Figure3(Race):
    """How the weight of the newest profile changes PCEWMA's speed."""

    name, styled, axes = "pcewma_fig3", "smoothing", ("smoothing", "scenario", "gamma")
    minutes = {"quick": 0.1, "full": 0.7, "paper": 0.7}
    charts: tuple[str, ...] = some_of(*CHARTS, default=["PCEWMA"])
    smoothing: tuple[float, ...] = _weight(WEIGHTS)

    def _races(self) -> dict[tuple[Any, ...], Race]:
        """At the weight of Table 2 it shows that table's runs."""
        races, shared = super()._races(), (Table2.smoothing,)
        if shared in races:
            races[shared] = replace(races[shared], gamma=(0, *self.gamma), blocks=Table2.blocks)
        return races


@dataclass(frozen=True, kw_only=True)
class Figure4(Race):
    """The four charts under strong and weak correlation between the channels."""

    name, axes = "pcewma_fig4", ("correlation", "scenario", "gamma")
    minutes = {"quick": 0.4, "full": 2.6, "paper": 2.6}
    smoothing: float = _weight(0.05)
    correlation: tuple[float, ...] = _correlation((0.8, 0.4))
    channels: int = setting(4, "channels", choices=(2, 3, 4))


@dataclass(frozen=True, kw_only=True)
class Figure5(Race):
    """The race of Table 2 with a longer memory."""

    name = "pcewma_fig5"
    smoothing: float = _weight(0.1)


@dataclass(frozen=True, kw_only=True)
class Figure6(Race):
    """PCEWMA against NEWMA on profiles of one channel."""

    name, axes = "pcewma_fig6", ("smoothing", "scenario", "gamma")
    charts: tuple[str, ...] = some_of(*CHARTS, default=["PCEWMA", "mNEWMA"])
    smoothing: tuple[float, ...] = _weight((0.2, 0.1))
    channels: int = _channels(1)


@dataclass(frozen=True, kw_only=True)
class Table3(OnProfiles):
    """The in-control ARL of PCEWMA when it is estimated from a baseline of m0 profiles."""

    name, item, axes, is_race = "pcewma_table3", "Table 3", ("w", "m0"), False
    minutes = {"quick": 0.15, "full": 1.5, "paper": 20}
    charts: tuple[str, ...] = some_of("PCEWMA")
    mean: str = setting("estimated", "PCEWMA's mean", choices=("estimated", "known"))
    w: tuple[float, ...] = _weight(WEIGHTS)
    m0: tuple[int, ...] = setting(SIZES, "baseline size", above=19, at_most=100_000)

    def cells(self, bench: Bench) -> Cells:
        projection = Mfpca if self.mean == "estimated" else TrueMeanMfpca
        charts = {w: Mewma(w, transform=projection(self.components), arl0=self.arl0) for w in self.w}
        found = bench.run({(w, m0): self._job(charts[w], m0, _CAP, bench) for w in self.w for m0 in self.m0})
        return {("PCEWMA", *case): Cell(found[case][None], found.jobs_of(case)) for case in found}

    def enter(self, chart: Chart, bench: Bench) -> Cells:
        """The weight is PCEWMA's, so another chart has the same runs at each."""
        found = bench.run({m0: self._job(chart, m0, _GUEST_CAP, bench) for m0 in self.m0})
        return {(w, m0): Cell(found[m0][None], found.jobs_of(m0)) for w in self.w for m0 in self.m0}

    def ground(self) -> tuple[FourierProfiles, int]:
        return self.process(), min(*self.m0, 2000)

    def thinned(self) -> Self:
        """Just enough to try the notebook."""
        return replace(self, m0=(50, 200, 2000))

    def _job(self, chart: Chart, m0: int, cap: int, bench: Bench) -> Experiment:
        """The paper draws a baseline for each run. Large ones are costly, so we draw fewer and run each more often."""
        if m0 <= 500:
            quick, full = (16, 10, 1), (80, 10, 3)
        elif m0 <= 4000:
            quick, full = (6, 30, 1), (25, 40, 3)
        else:
            quick, full = (4, 50, 1), (4, 250, 3)
        baselines, runs, blocks = bench.by_scale(quick=quick, full=full, paper=(100, 1, 10))
        design: dict[str, Any] = {"baselines": baselines, "runs": runs, "blocks": blocks}
        return Experiment(self.process(), chart, baseline=m0, cap=round(cap * self.arl0), **design)


COMPARISONS = (Table2, Table3, Figure3, Figure4, Figure5, Figure6)
