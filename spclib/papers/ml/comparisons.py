"""The paper's simulations (Section 3): Table 1 and Figure 1."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from spclib.charts import ArtificialContrast, Chart, Dsvm, Knn, Rtc
from spclib.compare.bench import Bench, Cell, Cells
from spclib.compare.comparison import Comparison
from spclib.compare.result import Result
from spclib.compare.settings import setting, some_of
from spclib.experiments import Experiment
from spclib.papers.ml.decorrelators import DECORRELATORS
from spclib.papers.ml.effort import FIGURE, GUEST, LEAST, PAPER, QUICK, TABLE, Effort
from spclib.papers.ml.figures import draw_race, draw_table
from spclib.papers.ml.processes import CASES, processes
from spclib.papers.ml.trials import M0, SHIFTS, Trials, cap_for, trial
from spclib.processes import Step
from spclib.processes.base import Process
from spclib.store.jobs import Job, Task

CHARTS = ("AC", "AC-D", "RTC", "RTC-D", "DSVM", "DSVM-D", "KNN", "KNN-D")


@dataclass(frozen=True, kw_only=True)
class MachineLearning(Comparison):
    """Four charts, each plain and behind a decorrelator (-D), fitted to baselines of five processes."""

    charts: tuple[str, ...] = some_of(*CHARTS)
    p: int = setting(10, "variables", above=0, at_most=50)
    m0: int = setting(M0, "baseline size", above=49, at_most=20_000)
    phi: float = setting(0.1, "AR(1) coefficient of Case III", above=-0.99, at_most=0.99)
    correlation: float = setting(0.2, "correlation of the errors in Case V", above=-1, at_most=0.99)
    lags: int = setting(20, "lags of the decorrelator", above=-1, at_most=50)
    decorrelation: str = setting("printed", "estimate of the decorrelator", choices=tuple(DECORRELATORS))
    smoothing: float = setting(0.2, "weight λ of AC", above=0, at_most=1)
    window: int = setting(10, "window of RTC and DSVM", above=1, at_most=32)
    bandwidth: float = setting(10.0, "kernel width σ² of DSVM", above=0)
    neighbours: int = setting(30, "neighbours of KNN", above=0)
    case: tuple[str, ...] = setting(CASES, "case", choices=CASES)

    blocks: Mapping[str, int] = field(default_factory=dict)
    """By chart. It makes this a side experiment: that many blocks at the scale full, and the least effort at quick."""
    sizes: Mapping[str, int] = field(default_factory=dict)
    """Other parts of a side experiment's `Effort`."""
    tweaks: Mapping[str, Any] = field(default_factory=dict)
    """Fields of the charts that are no settings."""

    study = "ml"

    def __post_init__(self) -> None:
        super().__post_init__()
        names = {label.removesuffix("-D") for label in self.charts}
        if self.correlation * (self.p - 1) <= -1:
            raise ValueError(f"{self.p} variables cannot all have the correlation {self.correlation:g}")
        if "KNN" in names and self.neighbours >= self.m0:
            raise ValueError(f"{self.neighbours} neighbours need a baseline of more rows than m0 = {self.m0}")
        if names & {"RTC", "DSVM"} and self.m0 < (least := 2 * (self.window + 1)):
            raise ValueError(f"a window of {self.window} needs m0 of at least {least}, not {self.m0}")
        if any(label.endswith("-D") for label in self.charts) and self.m0 < (least := 2 * self.p * (self.lags + 1)):
            raise ValueError(
                f"decorrelating {self.p} variables at {self.lags} lags needs m0 of at least {least}, not {self.m0}: "
                "use fewer lags, or leave out the -D charts"
            )

    def process(self, case: str) -> Process:
        return processes(self.p, self.phi, self.correlation)[case]

    def chart(self, label: str, bench: Bench) -> Chart:
        """The paper gives neither the forests nor the reference rows, so those are ours."""
        quick_trees = 20 if self.blocks else 50  # a rerun keeps the published chart; the least effort need not
        trees, sample = bench.by_scale(quick=(quick_trees, 0.25), full=(50, 0.25), paper=(500, 1))
        rtc_runs, dsvm_runs = bench.by_scale(quick=(10, 10), full=(30, 60), paper=(1000, 1000))
        windows: dict[str, Any] = {"window": self.window}
        if label.endswith("-D") and self.decorrelation == "held-out":
            windows["repeats"] = False  # a row drawn twice into a window would raise the limit
        chart = {
            "AC": ArtificialContrast(self.smoothing, trees, sample),
            "RTC": Rtc(trees=trees, bootstrap_runs=rtc_runs, **windows),
            "DSVM": Dsvm(bandwidth=self.bandwidth, bootstrap_runs=dsvm_runs, **windows),
            "KNN": Knn(self.neighbours),
        }[label.removesuffix("-D")]
        transform = DECORRELATORS[self.decorrelation](self.lags) if label.endswith("-D") else None
        return replace(chart, arl0=self.arl0, transform=transform)

    def ground(self) -> tuple[Process, int]:
        return self.process(self.case[0]), self.m0

    def _effort(self, label: str, bench: Bench, published: Effort) -> Effort:
        if label in self.blocks:
            side = published._replace(blocks=self.blocks[label], **self.sizes)
            effort = bench.by_scale(quick=LEAST, full=side, paper=PAPER)
            return effort if side.shifted_runs else effort._replace(shifted_runs=0)
        return bench.by_scale(quick=QUICK[label.removesuffix("-D")], full=published, paper=PAPER)

    def _experiment(self, chart: Chart, case: str, effort: Effort) -> Experiment:
        design = effort.runs, cap_for(self.arl0), self.m0, effort.baselines
        return Experiment(self.process(case), chart, *design, blocks=effort.blocks)


@dataclass(frozen=True, kw_only=True)
class Table1(MachineLearning):
    """The in-control ARLs of four machine-learning charts at their own limits, with and without decorrelation."""

    name, item, axes, is_race = "ml_table1", "Table 1", ("case",), False
    minutes = {"quick": 1.5, "full": 20, "paper": 1200}

    def chart(self, label: str, bench: Bench) -> Chart:
        """With shortcuts. A limit from r runs raises the mean ARL by r/(r - 1), so the search aims that much lower."""
        chart = super().chart(label, bench)
        if isinstance(chart, ArtificialContrast):
            return replace(chart, held_out="cross-validation", limit_rule="chain")
        if isinstance(chart, Dsvm):
            chart = replace(chart, tolerance=0.1, bootstrap_runs=bench.by_scale(quick=10, full=40, paper=1000))
        if isinstance(chart, Dsvm | Rtc):
            return replace(chart, arl0=self.arl0 * (1 - 1 / chart.bootstrap_runs))
        assert isinstance(chart, Knn)
        return replace(chart, screened=True)

    def job(self, label: str, case: str, bench: Bench) -> Experiment:
        chart = replace(self.chart(label, bench), **self.tweaks)
        job = self._experiment(chart, case, self._effort(label, bench, TABLE[label, case]))
        # A control variate needs many baselines, and takes out only their share of the variance. Nearly all of RTC's
        # comes from its runs and from the search for its limit.
        return replace(job, mean_square=not (self.blocks or bench.scale == "quick" or isinstance(chart, Rtc)))

    def cells(self, bench: Bench) -> Cells:
        found = bench.run({key: self.job(*key, bench) for key in product(self.charts, self.case)})
        return {key: Cell(found[key][None], found.jobs_of(key)) for key in found}

    def enter(self, chart: Chart, bench: Bench) -> Cells:
        found = bench.run({case: self._experiment(chart, case, GUEST[bench.scale]) for case in self.case})
        return {(case,): Cell(found[case][None], found.jobs_of(case)) for case in found}

    def draw(self, result: Result) -> Any:
        return draw_table(result)


@dataclass(frozen=True, kw_only=True)
class Figure1(MachineLearning):
    """How soon those charts find a shift of all variables, once each baseline's limit is adjusted to the true ARL."""

    name, axes, shift = "ml_fig1", ("case", "delta"), "delta"
    minutes = {"quick": 2.5, "full": 25, "paper": 1800}
    change_after: int = setting(0, "observations before the shift", above=-1, at_most=1000)
    delta: tuple[float, ...] = setting(SHIFTS, "shift")
    own_limits: bool = False
    """Run `trial`s, as the published figure does. They have the paper's baseline size and shifts."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.change_after > self.arl0:
            raise ValueError(f"at an ARL of {self.arl0:g}, most runs end before change_after = {self.change_after}")

    def job(self, label: str, case: str, bench: Bench) -> Job:
        chart, effort = replace(self.chart(label, bench), **self.tweaks), self._effort(label, bench, FIGURE[label])
        if self.own_limits or self.changes.keys() <= {"charts", "case"}:
            sizes = effort._asdict()
            blocks = sizes.pop("blocks")
            return Task(trial, {"process": self.process(case), "chart": chart} | sizes, blocks=blocks)
        return self._race(chart, case, effort)

    def cells(self, bench: Bench) -> Cells:
        jobs = {key: self.job(*key, bench) for key in product(self.charts, self.case)}
        found, cells = bench.run(jobs), {}
        for key, delta in product(jobs, self.delta):
            runs = Trials(found[key], delta) if isinstance(jobs[key], Task) else found[key][Step(delta)]
            cells[*key, delta] = Cell(runs, found.jobs_of(key))
        return cells

    def enter(self, chart: Chart, bench: Bench) -> Cells:
        jobs = {}
        for case in self.case:
            jobs[case, "shifted"] = self._race(chart, case, GUEST[bench.scale])
            jobs[case, "in control"] = replace(jobs[case, "shifted"], shifts=[None], change_after=0)
        found, cells = bench.run(jobs), {}
        for case, delta in product(self.case, self.delta):
            runs, reached = found[case, "shifted"][Step(delta)], found[case, "in control"][None].arl
            cells[case, delta] = Cell(runs, found.jobs_of((case, "shifted")), reached)
        return cells

    def draw(self, result: Result) -> Any:
        return draw_race(result)

    def _race(self, chart: Chart, case: str, effort: Effort) -> Experiment:
        return replace(
            self._experiment(chart, case, effort),
            adjust_runs=effort.runs,
            runs=effort.shifted_runs,
            shifts=[Step(delta) for delta in self.delta],
            change_after=self.change_after,
        )


COMPARISONS = (Table1, Figure1)
