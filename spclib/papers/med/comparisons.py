"""The paper's simulations (Section 4): Tables 1 to 6."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, ClassVar

import pandas as pd

from spclib.charts import Chart, Cusum, LinearFilter, ShiftNetwork
from spclib.compare.bench import Bench, Cell, Cells
from spclib.compare.comparison import Comparison
from spclib.compare.result import Result
from spclib.compare.settings import nominal_arl, setting, some_of
from spclib.core import layout
from spclib.core.cells import published_cells
from spclib.experiments import Calibration, Experiment
from spclib.papers.med.charts import (
    ARL0,
    EXAMPLES,
    PRINTED,
    WINDOW,
    UpperFilter,
    ar1,
    classical_charts,
    errors_of,
    med_chart,
)
from spclib.papers.med.drawing import draw_by_size
from spclib.papers.med.protocol import Typical, WarmedUp, step, trial
from spclib.processes import Arma
from spclib.transforms import HybridSvr

READINGS = {"MED": "residuals", "signed sum": "signed_sum", "two-sided sum": "sum"}
"""The paper's chart, and our two variants on one lag."""
CLASSICAL, STAND_INS = ("SCC", "X", "EWMA", "EWMAST", "ARMA"), ("BPN", "SVR-CUSUM")
SMALL, ALL = (0.5, 1, 2, 3), (0, 0.5, 1, 2, 3, 4, 5, 6)
MIXES = {"Gaussian": 1, "polynomial": 0, "hybrid": 0.5}
_BOTH = ("MED", "signed sum")

# Blocks at the scale `full`, for errors of at most 5%: the usual number, and more or fewer at some values of an axis.
_BLOCKS: dict[str, tuple[int, dict[Any, int]]] = {
    "MED": (26, {0.75: 32, 0.95: 76}),
    "signed sum": (8, {0: 6, 0.5: 10, 0.95: 12}),
    "SVR-CUSUM": (40, {0: 20}),
    "BPN": (11, {}),
}


def _phi(default: Any) -> Any:
    return setting(default, "autocorrelation φ", above=-0.99, at_most=0.99)


def _examples(default: Any) -> Any:
    return setting(default, "training examples", above=19, at_most=2000)


def _window(default: Any) -> Any:
    return setting(default, "window", above=0, at_most=100)


def _kernel(default: Any) -> Any:
    return setting(default, "kernel", choices=tuple(MIXES))


@dataclass(frozen=True, kw_only=True)
class Race(Comparison):
    """Charts against a step in the mean of an autoregression. A table varies the step and one other setting."""

    arl0: float = nominal_arl(ARL0)
    charts: tuple[str, ...] = some_of(*READINGS, default=_BOTH)
    phi: Any = _phi(0.475)
    examples: Any = _examples(EXAMPLES)
    window: Any = _window(WINDOW)
    lags: int = setting(0, "lags of MED's SVR (0: as many as the window)", above=-1, at_most=100)
    kernel: Any = _kernel("hybrid")
    penalty: float = setting(PRINTED.penalty, "penalty C", above=0, at_most=10_000)
    gamma: float = setting(PRINTED.gamma, "Gaussian kernel's γ", above=0, at_most=100)
    degree: int = setting(PRINTED.degree, "polynomial's degree", above=0, at_most=5)
    delta: tuple[float, ...] = setting(SMALL, "shift δ", above=-100, at_most=100)

    study, shift = "med", "delta"
    varied: ClassVar[str]
    """The axis beside `delta`. Its values are the `levels`."""
    minutes = {"quick": 0.15, "full": 2, "paper": 20}

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.delta) < 0 and "signed sum" in self.charts:
            raise ValueError("the signed sum cannot see a fall: leave it out of charts, or take no negative delta")

    def cells(self, bench: Bench) -> Cells:
        found = bench.run(self.jobs(bench))
        return {
            (name, *self._key(level, delta)): Cell(outcome[step(delta)], found.jobs_of((name, level)))
            for (name, level), outcome in found.items()
            for delta in self.delta
        }

    def enter(self, chart: Chart, bench: Bench) -> Cells:
        deltas, jobs = list(dict.fromkeys([0, *self.delta])), {}
        for level in self.levels:
            case = self.case(level)
            design = {"job": WarmedUp, "arl0": self.arl0, "baseline": case.examples + case.window}
            job = trial(bench, ar1(case.phi), replace(chart, arl0=self.arl0 + case.window), deltas, 20, **design)
            jobs[level] = replace(job, blocks=max(job.blocks, 2))
        found = bench.run(jobs)
        return {
            self._key(level, delta): Cell(found[level][step(delta)], found.jobs_of(level), found[level][None].arl)
            for level in found
            for delta in self.delta
        }

    def ground(self) -> tuple[Arma, int]:
        case = self.case(self.levels[0])
        return ar1(case.phi), case.examples + case.window

    @property
    def levels(self) -> tuple[Any, ...]:
        return tuple(getattr(self, self.varied))

    def _key(self, level: Any, delta: float) -> tuple[Any, ...]:
        return tuple(delta if axis == "delta" else level for axis in self.axes)

    def case(self, level: Any) -> "Race":
        """The settings at one level."""
        shared: dict[str, Any] = {name: getattr(self, name) for name in Race.rules()}
        shared |= {self.varied: level, "charts": ()}
        return Race(**shared)

    def jobs(self, bench: Bench) -> dict[tuple[str, Any], Experiment]:
        """By chart and level. Their outcomes also hold each baseline's limit."""
        return {(name, level): self.job(name, level, bench) for name in self.charts for level in self.levels}

    def job(self, name: str, level: Any, bench: Bench) -> Experiment:
        return self.case(level).reading(name, self.delta, self.blocks(name, level), bench)

    def blocks(self, name: str, level: Any) -> int:
        usual, others = _BLOCKS.get(name, (3, {}))
        return others.get(level, usual)

    def reading(self, name: str, deltas: Sequence[float], blocks: int, bench: Bench) -> Experiment:
        """The job of one of the `READINGS`, under the settings of one case."""
        lags, job = (self.lags or self.window, Experiment) if name == "MED" else (1, Typical)
        svr = HybridSvr(self.penalty, self.gamma, self.degree, MIXES[self.kernel])
        chart = med_chart(errors_of(svr, lags, self.examples), READINGS[name], self.window, self.arl0)
        return trial(
            bench, ar1(self.phi), chart, deltas, blocks, job=job, arl0=self.arl0, baseline=self.examples + lags
        )


@dataclass(frozen=True, kw_only=True)
class OneFactor(Race):
    """Tables 1, 2 and 4 each vary one setting about the middle column of Table 5, whose runs they share."""

    blocks_of_med: ClassVar[Mapping[Any, int]]

    def job(self, name: str, level: Any, bench: Bench) -> Experiment:
        case = self.case(level)
        if name in _BOTH and case == Race(charts=()):
            return Table5().job(name, case.phi, bench)
        return super().job(name, level, bench)

    def blocks(self, name: str, level: Any) -> int:
        return self.blocks_of_med.get(level, 26) if name == "MED" else 4 if level == 12 else 5


@dataclass(frozen=True, kw_only=True)
class Table1(OneFactor):
    """How the number of training examples changes the speed of the MED chart, and of our signed sum."""

    name, item, varied, axes = "med_table1", "Table 1", "examples", ("delta", "examples")
    blocks_of_med = {100: 34, 300: 28, 700: 18, 900: 25}
    examples: tuple[int, ...] = _examples((100, 300, 500, 700, 900))


@dataclass(frozen=True, kw_only=True)
class Table2(OneFactor):
    """How the window changes the speed of the MED chart, and of our signed sum."""

    name, item, varied, axes = "med_table2", "Table 2", "window", ("delta", "window")
    blocks_of_med = {8: 54, 12: 34, 20: 16}
    window: tuple[int, ...] = _window((8, 12, 16, 20))


@dataclass(frozen=True, kw_only=True)
class Table4(OneFactor):
    """The hybrid kernel against its two parts, in the MED chart and in our signed sum."""

    name, item, varied, axes = "med_table4", "Table 4", "kernel", ("delta", "kernel")
    blocks_of_med = {"Gaussian": 62, "polynomial": 24}
    kernel: tuple[str, ...] = _kernel(tuple(MIXES))


@dataclass(frozen=True, kw_only=True)
class Table3(Race):
    """The settings at which the paper's 15 swarms ended, but for one that we cannot read. It is only scored."""

    name, item, varied, axes = "med_table3", "Table 3", "swarm", ("delta", "swarm")
    swarm: tuple[int, ...] = (*range(1, 9), *range(10, 16))

    def case(self, level: Any) -> Race:
        ended = self._table().query("run == @level").set_index("measure")["value"]
        return Race(penalty=ended["C"], gamma=ended["gamma"], degree=ended["d"])

    def blocks(self, name: str, level: Any) -> int:
        """A steeper polynomial makes the signed sum's baselines differ more."""
        return 3 if name == "MED" else {2: 5, 3: 4, 5: 7, 6: 7, 10: 5, 11: 4, 12: 8}.get(level, 3)

    def printed(self) -> pd.DataFrame:
        arls = self._table().query("measure.str.startswith('ARL')").rename(columns={"run": "swarm"})
        return arls.assign(item=self.item, chart="MED", delta=arls["measure"].str[4:].astype(float), measure="ARL")

    def _table(self) -> pd.DataFrame:
        return published_cells(layout.published_file(self.study), self.item)


@dataclass(frozen=True, kw_only=True)
class ByPhi(Race):
    """Tables 5 and 6 vary the autocorrelation, and bring in rivals."""

    varied, axes = "phi", ("phi", "delta")
    delta: tuple[float, ...] = setting(ALL, "shift δ", above=-100, at_most=100)

    def draw(self, result: Result) -> Any:
        return draw_by_size(result)


@dataclass(frozen=True, kw_only=True)
class Table5(ByPhi):
    """The MED chart and our signed sum against five classical charts, which know the process's parameters.

    The printed columns of SCC, X and EWMA fit a process that starts at zero, which makes a large shift easier to see.
    Your chart, like MED, meets a stationary one. So beside your chart those three are run on that too.
    """

    name, item = "med_table5", "Table 5"
    charts: tuple[str, ...] = some_of(*READINGS, *CLASSICAL, default=(*_BOTH, *CLASSICAL))
    phi: tuple[float, ...] = _phi((0, 0.475, 0.95))
    smoothing: float = setting(0.1, "EWMA's weight (EWMAST's is twice that unless φ is 0)", above=0.001, at_most=1)
    sides: str = setting("two", "limits of the classical charts", choices=("two", "upper"))
    from_zero: tuple[str, ...] = ("SCC", "X", "EWMA")
    """The charts whose process starts at zero. They come from one source, and fit the table best so."""
    runs: int = 5000
    """In each block of a two-sided chart."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if min(self.delta) < 0 and self.sides == "upper":
            raise ValueError("an upper limit cannot see a fall: take two sides, or no negative delta")

    def jobs(self, bench: Bench) -> dict[tuple[str, Any], Experiment]:
        jobs, rivals = {}, {}
        for name, phi in product(self.charts, self.phi):
            if name in READINGS:
                jobs[name, phi] = self.job(name, phi, bench)
            else:
                rivals[name, phi] = classical_charts(phi, self.smoothing, self.arl0)[name]
        if self.sides == "upper":
            return jobs | {(name, phi): self._one_sided(chart, phi, bench) for (name, phi), chart in rivals.items()}
        return jobs | self._two_sided(rivals, bench)

    def beside_guests(self, bench: Bench) -> Cells:
        charts, phi = tuple(name for name in self.charts if name in self.from_zero), tuple(filter(None, self.phi))
        if not (charts and phi and self.sides == "two"):
            return {}
        stationary = replace(self, charts=charts, phi=phi, from_zero=()).on(bench).with_reached()
        return {key: cell._replace(as_printed=False) for key, cell in stationary.cells.items()}

    def _two_sided(self, rivals: Mapping[Any, LinearFilter], bench: Bench) -> dict[Any, Experiment]:
        """As in the paper's sources: the shift is there from the first observation."""
        runs, blocks = bench.by_scale(quick=(min(self.runs, 1000), 1), full=(self.runs, 4), paper=(self.runs, 4))
        size: dict[str, Any] = {"runs": runs, "blocks": blocks, "cap": max(100_000, round(30 * self.arl0))}
        processes = {(name, phi): replace(ar1(phi), at_rest=name in self.from_zero) for name, phi in rivals}
        unknown = [label for label in rivals if rivals[label].limit is None]
        limits = bench.run({label: Calibration(processes[label], rivals[label], **size) for label in unknown})
        charts = {**rivals, **{label: replace(rivals[label], limit=limits[label].value) for label in unknown}}
        shifts = [step(delta) for delta in self.delta]
        return {label: Experiment(processes[label], charts[label], shifts=shifts, **size) for label in charts}

    def _one_sided(self, chart: LinearFilter, phi: float, bench: Bench) -> Experiment:
        """With the warm start of the signed sum."""
        arl0 = self.arl0 + self.window
        upper = UpperFilter(chart.numerator, chart.denominator, wait=self.window, transform=chart.transform, arl0=arl0)
        design = {"baseline": None, "baselines": 10, "adjust_runs": 200, "runs": 200}
        return trial(bench, ar1(phi), upper, self.delta, 2, job=Typical, arl0=self.arl0, **design)


@dataclass(frozen=True, kw_only=True)
class Table6(ByPhi):
    """The MED chart and our signed sum against stand-ins for a neural network and for a CUSUM of an SVR's errors."""

    name, item = "med_table6", "Table 6"
    minutes = {"quick": 0.3, "full": 5, "paper": 50}
    charts: tuple[str, ...] = some_of(*READINGS, *STAND_INS, default=(*_BOTH, *STAND_INS))
    phi: tuple[float, ...] = _phi((0, 0.25, 0.5, 0.75, 0.95))
    allowance: float = setting(0.5, "SVR-CUSUM's allowance", above=0, at_most=2)
    hidden: int = setting(16, "BPN's hidden units", above=0, at_most=200)

    def __post_init__(self) -> None:
        super().__post_init__()
        if "BPN" in self.charts and self.examples < self.window:
            raise ValueError(f"BPN needs as many examples as its window of {self.window}, not {self.examples}")

    def stand_in(self, name: str) -> Chart:
        """The paper leaves their settings to its sources, so these are ours."""
        if name == "BPN":
            return ShiftNetwork(self.window, self.hidden, arl0=self.arl0 + self.window - 1)
        errors = errors_of(HybridSvr(penalty=1, gamma=0.5, mix=1), 1, self.examples)
        return Cusum(self.allowance, transform=errors, arl0=self.arl0 + 1)

    def job(self, name: str, level: Any, bench: Bench) -> Experiment:
        if name in READINGS:
            return super().job(name, level, bench)
        design = {"arl0": self.arl0, "baseline": self.examples + self.window}
        return trial(bench, ar1(level), self.stand_in(name), self.delta, self.blocks(name, level), **design)


COMPARISONS = (Table1, Table2, Table4, Table5, Table6)
