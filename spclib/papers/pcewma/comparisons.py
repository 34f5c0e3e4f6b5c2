"""The paper's simulations (Section 3): Tables 2 and 3, and Figures 3 to 6."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from spclib.charts import Chart, Mewma, Newma
from spclib.compare.bench import Bench, Cell, Cells
from spclib.compare.comparison import Comparison
from spclib.compare.settings import setting, some_of
from spclib.experiments import Calibration, Experiment
from spclib.papers.pcewma.profiles import FourierProfiles, Scenario
from spclib.transforms import ChannelPca, Mfpca, VectorisedPca

CHARTS = ("PCEWMA", "VPEWMA", "mNEWMA", "sIPEWMA")
GAMMAS = (0.1, 0.3, 0.5, 0.8, 1, 2, 4)
SIZES = (50, 100, 200, 300, 400, 500, 750, 1000, 1500, 2000, 4000, 10000, 50000)


def effort(bench: Bench, runs: int, blocks: int) -> dict[str, Any]:
    """`full` is as precise as the paper, or more."""
    full = {"runs": runs, "blocks": blocks}
    return bench.by_scale(quick={"runs": runs, "blocks": 1}, full=full, paper=full)


def _weight(default: Any) -> Any:
    return setting(default, "weight w", above=0, at_most=1)


def _correlation(default: Any) -> Any:
    return setting(default, "correlation σ", above=-1, at_most=0.999)


def _components() -> Any:
    return setting(4, "components of each channel", above=0, at_most=4)


def _with_errors(printed: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """The paper prints an ARL and an SDRL from 1,000 runs, and no errors. The SDRL's takes a gamma law's kurtosis."""
    pairs = printed[keys].join(printed.pivot(index=keys, columns="measure", values="value"), on=keys)
    arl, sdrl = pairs["ARL"], pairs["SDRL"]
    kurtosis = 3 + 6 * (sdrl / arl) ** 2
    return printed.assign(se=sdrl * np.where(printed["measure"] == "ARL", 1000**-0.5, np.sqrt((kurtosis - 1) / 4000)))


@dataclass(frozen=True, kw_only=True)
class Race(Comparison):
    """Charts with known parameters, against a fault that is there from the first profile."""

    charts: tuple[str, ...] = some_of(*CHARTS)
    smoothing: Any = _weight(0.2)
    correlation: Any = _correlation(0.8)
    channels: int = setting(4, "channels", choices=(1, 2, 3, 4))
    components: int = _components()
    vector_components: int = setting(14, "components of VPEWMA", above=0, at_most=16)
    newma_terms: str = setting("variance", "what mNEWMA follows", choices=("variance", "both"))
    scenario: tuple[int, ...] = setting((1, 2, 3), "scenario", choices=(1, 2, 3))
    gamma: tuple[float, ...] = setting(GAMMAS, "shift γ")
    blocks: int = 8

    study, shift = "pcewma", "gamma"
    axes: ClassVar[tuple[str, ...]] = ("scenario", "gamma")
    minutes = {"quick": 0.2, "full": 1, "paper": 1}

    def process(self) -> FourierProfiles:
        return FourierProfiles(self.correlation, self.channels)

    def field(self) -> dict[str, Chart]:
        w, most = self.smoothing, 4 * self.channels
        roughness = Newma(w, terms="variance", kernel="gaussian", sigma=1)
        return {
            "PCEWMA": Mewma(w, transform=Mfpca(self.components)),
            "VPEWMA": Mewma(w, transform=VectorisedPca(min(self.vector_components, most))),
            "mNEWMA": roughness if self.newma_terms == "variance" else Newma(w),
            "sIPEWMA": Mewma(w, transform=ChannelPca(self.components)),
        }

    def cells(self, bench: Bench) -> Cells:
        cells: Cells = {}
        for level, race in self._levels().items():
            for name in self.charts:
                # The scores of the first two are independent, so an integral equation gives their limits.
                found = race._run(race.field()[name], bench, exact_limit=name in ("PCEWMA", "VPEWMA"))
                cells |= {(name, *level, *case): cell for case, cell in found.items()}
        return cells

    def enter(self, chart: Chart, bench: Bench) -> Cells:
        cells: Cells = {}
        for level, race in self._levels().items():
            found = replace(race, gamma=(0, *self.gamma))._run(chart, bench, exact_limit=False)
            for number, gamma in product(self.scenario, self.gamma):
                cells[*level, number, gamma] = found[number, gamma]._replace(in_control=found[number, 0].runs.arl)
        return cells

    def ground(self) -> tuple[FourierProfiles, None]:
        return next(iter(self._levels().values())).process(), None

    def _levels(self) -> dict[tuple[Any, ...], "Race"]:
        """A figure that varies the weight or the correlation is one race for each value."""
        if self.styled is None:
            return {(): self}
        shared = {name: getattr(self, name) for name in [*self.rules(), "blocks"]}
        return {(value,): Race(**shared | {self.styled: value}) for value in getattr(self, self.styled)}

    def _run(self, chart: Chart, bench: Bench, exact_limit: bool) -> Cells:
        process, chart = self.process(), replace(chart, arl0=self.arl0)
        if not exact_limit:
            limit = bench.run({0: Calibration(process, chart, **effort(bench, 500, 2 * self.blocks))})[0]
            chart = replace(chart, limit=limit.value)
        shifts = {n: [Scenario(process, n, gamma) for gamma in self.gamma] for n in self.scenario}
        found = bench.run(
            {n: Experiment(process, chart, shifts=shifts[n], **effort(bench, 250, self.blocks)) for n in shifts}
        )
        return {(n, shift.gamma): Cell(found[n][shift], found.jobs_of(n)) for n in shifts for shift in shifts[n]}


@dataclass(frozen=True, kw_only=True)
class Table2(Race):
    """PCEWMA and three rivals on profiles of four channels, against three faults of growing size."""

    name, item = "pcewma_table2", "Table 2"
    gamma: tuple[float, ...] = setting((0, *GAMMAS), "shift γ")
    blocks: int = 12

    def printed(self) -> pd.DataFrame:
        return _with_errors(super().printed(), ["chart", *self.axes])


@dataclass(frozen=True, kw_only=True)
class Figure3(Race):
    """How the weight of the newest profile changes PCEWMA's speed."""

    name, styled, axes = "pcewma_fig3", "smoothing", ("smoothing", "scenario", "gamma")
    charts: tuple[str, ...] = some_of(*CHARTS, default=["PCEWMA"])
    smoothing: tuple[float, ...] = _weight((0.2, 0.1, 0.05))

    def cells(self, bench: Bench) -> Cells:
        """At the weight of Table 2 it shows that table's runs."""
        cells: Cells = {}
        for (w,), race in self._levels().items():
            same = replace(race, gamma=(0, *self.gamma), blocks=Table2.blocks) if w == Table2.smoothing else race
            cells |= {
                (name, w, n, gamma): cell for (name, n, gamma), cell in same.cells(bench).items() if gamma in self.gamma
            }
        return cells


@dataclass(frozen=True, kw_only=True)
class Figure4(Race):
    """The four charts under strong and weak correlation between the channels."""

    name, styled, axes = "pcewma_fig4", "correlation", ("correlation", "scenario", "gamma")
    smoothing: float = _weight(0.05)
    correlation: tuple[float, ...] = _correlation((0.8, 0.4))


@dataclass(frozen=True, kw_only=True)
class Figure5(Race):
    """The race of Table 2 with a longer memory."""

    name = "pcewma_fig5"
    smoothing: float = _weight(0.1)


@dataclass(frozen=True, kw_only=True)
class Figure6(Race):
    """PCEWMA against NEWMA on profiles of one channel."""

    name, styled, axes = "pcewma_fig6", "smoothing", ("smoothing", "scenario", "gamma")
    charts: tuple[str, ...] = some_of(*CHARTS, default=["PCEWMA", "mNEWMA"])
    smoothing: tuple[float, ...] = _weight((0.2, 0.1))
    channels: int = setting(1, "channels", choices=(1, 2, 3, 4))


@dataclass(frozen=True, kw_only=True)
class Table3(Comparison):
    """The in-control ARL of PCEWMA when it is estimated from a baseline of m0 profiles."""

    name, study, item, axes, is_race = "pcewma_table3", "pcewma", "Table 3", ("w", "m0"), False
    minutes = {"quick": 0.5, "full": 2, "paper": 5}
    charts: tuple[str, ...] = some_of("PCEWMA")
    correlation: float = _correlation(0.8)
    components: int = _components()
    w: tuple[float, ...] = _weight((0.2, 0.1, 0.05))
    m0: tuple[int, ...] = setting(SIZES, "baseline size", above=19, at_most=100_000)

    def chart(self, w: float) -> Chart:
        return Mewma(w, transform=Mfpca(self.components), arl0=self.arl0)

    def cells(self, bench: Bench) -> Cells:
        found = bench.run({(w, m0): self._job(self.chart(w), m0, bench) for w in self.w for m0 in self.m0})
        return {("PCEWMA", *case): Cell(found[case][None], found.jobs_of(case)) for case in found}

    def enter(self, chart: Chart, bench: Bench) -> Cells:
        found = bench.run({m0: self._job(chart, m0, bench) for m0 in self.m0})
        return {(w, m0): Cell(found[m0][None], found.jobs_of(m0)) for w in self.w for m0 in self.m0}

    def ground(self) -> tuple[FourierProfiles, int]:
        return FourierProfiles(self.correlation), min(max(self.m0), 2000)

    def printed(self) -> pd.DataFrame:
        return _with_errors(super().printed(), list(self.axes))

    def _job(self, chart: Chart, m0: int, bench: Bench) -> Experiment:
        """The paper draws a baseline for each run. Large ones are costly, so we draw fewer and run each more often."""
        baselines, runs = (80, 10) if m0 <= 500 else (25, 40) if m0 <= 4000 else (4, 250)
        quick = max(3, baselines // 8), min(runs, 40), 1
        baselines, runs, blocks = bench.by_scale(quick=quick, full=(baselines, runs, 3), paper=(100, 1, 10))
        return Experiment(self.ground()[0], chart, baseline=m0, baselines=baselines, runs=runs, blocks=blocks)


COMPARISONS = (Table2, Table3, Figure3, Figure4, Figure5, Figure6)
