"""The races: the papers' charts against the textbook's, the time of the change, and `omnibus` on new ground."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, ClassVar, NamedTuple

from spclib.charts import Chart, Mewma, Omnibus
from spclib.compare.bench import Bench, Cell, Cells
from spclib.compare.comparison import Comparison
from spclib.compare.result import Result
from spclib.compare.settings import setting, some_of
from spclib.papers.common_ground import cases, figures
from spclib.papers.common_ground.entrants import FOR_ANY_VARIABLES, FOR_ONE_VARIABLE, Reweighted, library_chart
from spclib.papers.common_ground.jobs import IN_CONTROL, LATE, M0, Contest, Race
from spclib.papers.common_ground.textbook import LargestCusum, SpreadEwma, textbook
from spclib.processes import Process, Shift
from spclib.runlength import Estimate, mean_of
from spclib.transforms.prewhiten import Prewhiten

CLASSIC = ("shewhart", "EWMA", "spread EWMA", "EWMA pair", "adaptive EWMA", "GLR")
"""In the first race Shewhart's chart reads plain errors: without a memory, it would stake all on the scores' tails."""
COSTLY = {"rtc": (1, 48), "dsvm": (1, 96), "tsl-ns": (2, 40), "ac": (2, 40), "knn": (2, 40), "med": (4, 24)}
"""Baselines in a block, and blocks."""
SLOW = ("step 0.5", "step -1", "one by 0.5", "all by -0.5")


class Delay(NamedTuple):
    """All that a `Race` tells of a chart's run lengths."""

    arl: Estimate


def _named(meaning: str, default: Any, others: Any = ()) -> Any:
    return setting(tuple(default), meaning, choices=tuple(dict.fromkeys([*default, *others])))


def _start(default: Any) -> Any:
    return setting(default, "observations before the change", above=-1, at_most=10_000)


@dataclass(frozen=True, kw_only=True)
class CommonGround(Comparison):
    """Charts that learn from one baseline, and whose limits are then adjusted to one in-control ARL."""

    charts: tuple[str, ...] = some_of(*textbook(), "omnibus")
    m0: int = setting(M0, "baseline size", above=149, at_most=5000)
    smoothing: float = setting(0.1, "weight w of the textbook's EWMAs", above=0, at_most=1)
    window: int = setting(50, "window of the GLR", above=0, at_most=400)
    process: tuple[str, ...]
    change: tuple[str, ...]
    start: Any = _start(LATE)
    quick_baselines: int = 6
    """Of a race at the scale quick. The other charts' effort follows it."""

    study = "common_ground"
    axes: ClassVar[tuple[str, ...]] = ("process", "change")
    race_baselines: ClassVar[int]

    @abstractmethod
    def processes(self) -> Mapping[str, Process]:
        """Those that `process` may name."""

    @abstractmethod
    def shifts(self, process: str) -> Mapping[str, Shift]:
        """Those that `change` may name on this process."""

    def field(self, process: str) -> dict[str, Chart]:
        """The charts that read the same scores, and so share their runs."""
        return textbook(self.smoothing, self.window) | {"omnibus": Omnibus()}

    def entrants(self) -> dict[str, Chart]:
        """The charts that run on their own."""
        return {}

    def __post_init__(self) -> None:
        super().__post_init__()
        if max(self.starts) > 3 * self.arl0:
            raise ValueError(
                f"with an in-control ARL of {self.arl0:g}, hardly a run lasts until a change after {max(self.starts)} "
                f"observations: set start to at most {int(3 * self.arl0)}"
            )
        if not self.situations():
            raise ValueError(f"{self.process[0]} has only the changes {', '.join(self.shifts(self.process[0]))}")

    @property
    def starts(self) -> tuple[int, ...]:
        return self.start if "start" in self.axes else (self.start,)

    def situations(self) -> dict[str, dict[str, Shift]]:
        """The chosen changes of each chosen process."""
        known = {process: self.shifts(process) for process in self.process}
        chosen = {process: {c: known[process][c] for c in self.change if c in known[process]} for process in known}
        return {process: changes for process, changes in chosen.items() if changes}

    def races(self, bench: Bench) -> dict[str, Race]:
        """By process. The published races also hold variants, which the notebook reads."""
        full = self.race_baselines
        runs, blocks = bench.by_scale(quick=(20, self.quick_baselines), full=(80, full), paper=(80, 20 * full))
        races = {}
        for process, changes in self.situations().items():
            field = self.field(process)
            if chosen := {name: field[name] for name in self.charts if name in field}:
                charts = field if self.as_printed else chosen
                races[process] = Race(charts, self.processes()[process], changes, runs, blocks=blocks, **self._rules)
        return races

    def contests(self, charts: Mapping[str, Chart], bench: Bench) -> dict[tuple[str, ...], Contest]:
        """By (chart, process, ...)."""
        return {
            (name, process): self.contest(chart, process, changes, bench)
            for (name, chart), (process, changes) in product(charts.items(), self.situations().items())
        }

    def contest(self, chart: Chart, process: str, changes: Mapping[str, Shift], bench: Bench) -> Contest:
        quick = max(1, self.quick_baselines // 3), 20, self.quick_baselines
        baselines, runs, blocks = bench.by_scale(quick=quick, full=(8, 60, 16), paper=(8, 60, 320))
        return Contest(chart, self.processes()[process], changes, baselines, runs, True, blocks=blocks, **self._rules)

    def cells(self, bench: Bench) -> Cells:
        races = self.races(bench)
        entrants = {name: chart for name, chart in self.entrants().items() if name in self.charts}
        contests = self.contests(entrants, bench)
        found = bench.run({**races, **contests})
        cells = self._contest_cells(contests, found)
        for process, race in races.items():
            arls = {trial: mean_of(means) for trial, means in found[process].items()}
            for name, change, start in product(race.charts, race.changes, self.starts):
                cell = Cell(Delay(arls[name, change, start]), found.jobs_of(process), arls[name, *IN_CONTROL])
                cells[name, *self._case(process, change, start)] = cell
        order = product(self.charts, *(getattr(self, axis) for axis in self.axes))
        return {key: cells[key] for key in order if key in cells}

    def enter(self, chart: Chart, bench: Bench) -> Cells:
        contests = self.contests({"guest": chart}, bench)
        return {key[1:]: cell for key, cell in self._contest_cells(contests, bench.run(contests)).items()}

    def ground(self) -> tuple[Process, int]:
        """The process with the most variables, since a chart for one cannot take it."""
        processes = [self.processes()[process] for process in self.situations()]
        return max(processes, key=lambda process: getattr(process, "dim", 1)), self.m0

    @property
    def _rules(self) -> dict[str, Any]:
        return {"starts": self.starts, "arl0": self.arl0, "m0": self.m0}

    def _case(self, process: str, change: str, start: int) -> Sequence[Any]:
        return (process, change, start)[: len(self.axes)]

    def _contest_cells(self, contests: Mapping[tuple[str, ...], Contest], found: Any) -> Cells:
        cells: Cells = {}
        for label, contest in contests.items():
            name, process = label[:2]
            for change, start in product(contest.changes, self.starts):
                cell = Cell(found[label][change, start], found.jobs_of(label), found[label][IN_CONTROL].arl)
                cells[name, *self._case(process, change, start)] = cell
        return cells


@dataclass(frozen=True, kw_only=True)
class FirstRace(CommonGround):
    """The papers' charts join in."""

    race_baselines = 32

    def __post_init__(self) -> None:
        super().__post_init__()
        if "tsl-ns" in self.charts and self.m0 < 250:
            raise ValueError("tsl-ns has a window of 200 rows: set m0 to 250 or more, or leave it out of charts")

    def field(self, process: str) -> dict[str, Chart]:
        return super().field(process) | {"less spread": Reweighted(factor=1 / 4), "more spread": Reweighted(factor=4)}

    def contests(self, charts: Mapping[str, Chart], bench: Bench) -> dict[tuple[str, ...], Contest]:
        """The costly charts get fewer runs. So do the slow steps, which have a job of their own."""
        jobs: dict[tuple[str, ...], Contest] = {}
        for (name, process), job in super().contests(charts, bench).items():
            if name in COSTLY:
                baselines, blocks = COSTLY[name]
                quick = 1, max(2, job.blocks // 2)
                baselines, blocks = bench.by_scale(
                    quick=quick, full=(baselines, blocks), paper=(baselines, 20 * blocks)
                )
                job = replace(job, baselines=baselines, runs=job.runs // 2, blocks=blocks)
            if others := {change: shift for change, shift in job.changes.items() if change not in SLOW}:
                jobs[name, process, "main"] = replace(job, changes=others, late_only=False)
            if slow := {change: shift for change, shift in job.changes.items() if change in SLOW}:
                blocks = job.blocks if bench.scale == "quick" else job.blocks // 6
                jobs[name, process, "slow"] = replace(job, changes=slow, blocks=blocks)
        return jobs

    def draw(self, result: Result) -> Any:
        return figures.shaded_delays(result)


@dataclass(frozen=True, kw_only=True)
class OneVariable(FirstRace):
    """The papers' charts and the textbook's on one variable, against steps and a larger spread."""

    name = "common_ground_one_variable"
    minutes = {"quick": 1.5, "full": 16, "paper": 320}
    charts: tuple[str, ...] = some_of(*CLASSIC, *FOR_ONE_VARIABLE, *FOR_ANY_VARIABLES, "omnibus")
    process: tuple[str, ...] = _named("process", cases.ONE_VARIABLE, [n for n, p in cases.UNSEEN.items() if p.dim == 1])
    change: tuple[str, ...] = _named("change", cases.CHANGES_OF_ONE, cases.unseen_changes(1))

    def processes(self) -> Mapping[str, Process]:
        return cases.ONE_VARIABLE | cases.UNSEEN

    def shifts(self, process: str) -> Mapping[str, Shift]:
        return cases.CHANGES_OF_ONE | cases.unseen_changes(1)

    def entrants(self) -> dict[str, Chart]:
        return {name: library_chart(name, self.arl0) for name in ("shewhart", *FOR_ONE_VARIABLE, *FOR_ANY_VARIABLES)}


@dataclass(frozen=True, kw_only=True)
class FiveVariables(FirstRace):
    """The papers' charts and the textbook's on five variables, against steps and a larger spread."""

    name = "common_ground_five_variables"
    minutes = {"quick": 0.8, "full": 12, "paper": 240}
    charts: tuple[str, ...] = some_of(*CLASSIC, *FOR_ANY_VARIABLES, "omnibus")
    phi: float = setting(0.5, "each variable's autoregressive coefficient", above=-0.96, at_most=0.95)
    correlation: float = setting(0.5, "correlation of neighbouring variables", above=-0.96, at_most=0.95)
    process: tuple[str, ...] = _named("process", ["five normal", "five skewed"])
    change: tuple[str, ...] = _named("change", cases.CHANGES_OF_FIVE)

    def processes(self) -> Mapping[str, Process]:
        return cases.five_variables(self.phi, self.correlation)

    def shifts(self, process: str) -> Mapping[str, Shift]:
        return cases.CHANGES_OF_FIVE

    def entrants(self) -> dict[str, Chart]:
        """Shewhart's chart for several variables is T² of the errors."""
        papers = {name: library_chart(name, self.arl0) for name in FOR_ANY_VARIABLES}
        return {"shewhart": Mewma(1, transform=Prewhiten(lags=1)), **papers}


@dataclass(frozen=True, kw_only=True)
class TimeOfChange(CommonGround):
    """How the delays of the textbook charts and of omnibus depend on when the change comes."""

    name, axes, race_baselines = "common_ground_time_of_change", ("process", "change", "start"), 20
    minutes = {"quick": 0.1, "full": 0.5, "paper": 10}
    process: tuple[str, ...] = _named("process", ["weak", "strong"], cases.ONE_VARIABLE)
    change: tuple[str, ...] = _named("change", ["step 1", "step 3", "spread"], cases.CHANGES_OF_ONE)
    start: tuple[int, ...] = _start((0, 2, 5, 15, 50, 150))

    def processes(self) -> Mapping[str, Process]:
        return cases.ONE_VARIABLE

    def shifts(self, process: str) -> Mapping[str, Shift]:
        return cases.CHANGES_OF_ONE

    def draw(self, result: Result) -> Any:
        return figures.delays_by_start(result)


@dataclass(frozen=True, kw_only=True)
class Summary(CommonGround):
    """Each chart's delay over the best textbook chart's, in 162 cases of one to ten variables."""

    name, race_baselines = "common_ground_summary", 40
    minutes = {"quick": 0.5, "full": 6, "paper": 120}
    process: tuple[str, ...] = _named("process", cases.UNSEEN)
    change: tuple[str, ...] = _named("change", cases.unseen_changes(1) | cases.unseen_changes(2))

    def processes(self) -> Mapping[str, Process]:
        return cases.UNSEEN

    def shifts(self, process: str) -> Mapping[str, Shift]:
        return cases.unseen_changes(cases.UNSEEN[process].dim)

    def field(self, process: str) -> dict[str, Chart]:
        """Also other memories, a CUSUM and, where the noise is not normal, the six on plain errors."""
        field = super().field(process) | {"CUSUM": LargestCusum()}
        for w in (0.05, 0.3):
            field |= {f"EWMA {w}": Mewma(w), f"spread EWMA {w}": SpreadEwma(w)}
        if cases.UNSEEN[process].noise != "normal":
            field |= {f"{name}, plain": field[name] for name in textbook()}
        return field

    def draw(self, result: Result) -> Any:
        return figures.against_the_best(result, list(textbook()))


COMPARISONS = (OneVariable, FiveVariables, TimeOfChange, Summary)
