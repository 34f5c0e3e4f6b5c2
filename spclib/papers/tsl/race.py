"""Figure 3: every limit is adjusted to one in-control ARL, and the shift is there from the first observation.

Most of the cost is the decorrelator. So charts that have the same one form a team, and read one recording of it.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
from numpy.random import Generator

from spclib.charts import CategoricalCusum, Chart, Tsl
from spclib.compare.bench import Bench, Cell, Cells
from spclib.compare.result import Result
from spclib.compare.settings import setting, some_of
from spclib.core.stage import Array, State
from spclib.experiments import Experiment, SharedRuns
from spclib.papers.tsl.cases import CASES
from spclib.papers.tsl.design import CHARTS, LEARNING, Design, Effort, cap_for, nearest, process_of, shared
from spclib.processes import Process, Step
from spclib.runlength import Estimate, mean_of, run_lengths
from spclib.runlength.calibrate import Paths, common_limit
from spclib.runlength.recording import Recording
from spclib.store.jobs import Job, Task, describe

SHIFTS = (-1, -0.75, -0.5, -0.25, 0.25, 0.5, 0.75, 1)
SYMMETRIC = ("I", "II", "IV")
"""The cases in which a shift and its negative have the same ARL, for the paper's charts."""
WITH_FIXED_CELLS: dict[str, Any] = {"cusum": "fixed", "allowance": (0.01, 0.001, 0.1)}

# On each baseline: runs for each shift, and runs that adjust the limit.
_RUNS = dict(zip(CHARTS, [(160, 200), (60, 150), (40, 100), (35, 80), (35, 80), (35, 80), (25, 50)], strict=True))
# At a middling shift a rare run misses it and lasts to the cut. Those few make the error, so the runs go there.
_RUNS_BY_SIZE = {
    "TSL-S": {0: 10, 0.25: 80, 0.5: 240, 0.75: 240, 1: 120},
    "TSL-NS": {0: 6, 0.25: 14, 0.5: 28, 0.75: 56, 1: 56},
}
# For each team: the baselines in a block, and the blocks in Cases I to V.
_TEAMS = {
    ("TSL-S",): (2, (190, 150, 350, 150, 300)),
    ("TSL-NS",): (2, (120, 100, 250, 110, 210)),
    ("MEWMA-SS",): (2, (80, 80, 80, 80, 80)),
    ("KC", "KNN", "RF"): (1, (160, 120, 130, 160, 220)),
    ("RTC",): (1, (90, 90, 90, 90, 90)),
}
# The cells that need a second round, and its blocks.
_ROUGH: dict[tuple[str, str], tuple[tuple[float, ...], int]] = {
    ("RTC", "I"): ((-0.75, -0.5, 0.5, 0.75), 50),
    ("RTC", "II"): ((-1, -0.75, -0.5, 0.5, 0.75, 1), 50),
    ("RTC", "III"): ((0.75, 1), 380),
    ("RTC", "IV"): ((-0.75, -0.5, 0.5, 0.75), 50),
    ("RTC", "V"): ((-0.75, -0.5, 0.5, 0.75, 1), 200),
    ("MEWMA-SS", "III"): ((-0.5, -0.25), 400),
    ("MEWMA-SS", "V"): ((-0.25,), 100),
}

Member = tuple[str, int]
"""A chart's name, and the place of its setting in the grid."""


@dataclass(eq=False)
class NeverReset(CategoricalCusum):
    """A TSL chart steers its decorrelator only by a reset. Until one comes, it is this CUSUM behind a transform."""

    def _steps(self, state: State, x: Array) -> tuple[Array, Array]:
        statistic, spring = super()._steps(state, x)
        if not (spring[:, 1:].all() and state["spring"].all()):
            raise ValueError("the CUSUM was reset, which would have changed the decorrelator's lags")
        return statistic, spring


def total_lengths(
    rng: Generator,
    process: Process,
    charts: list[Any],
    m0: int,
    shifts: list[float],
    runs: list[int],
    adjust: int,
    baselines: int,
) -> Array:
    """For each baseline, chart and shift: the sum of the run lengths. Each shift has its own number of runs."""
    totals, steps, arl0 = [], [Step(shift) for shift in shifts], charts[0].arl0
    cap = cap_for(arl0)
    for _ in range(baselines):
        decorrelator = replace(charts[0].transform)
        residuals = decorrelator.learn(process.sample(m0, rng), rng)
        healthy = Recording(process, decorrelator, rng, [None], [adjust]).replay([None], adjust)
        moved = Recording(process, decorrelator, rng, steps, runs).replay(steps, runs)
        for chart in charts:
            stages = replace(chart, transform=None).prepare(residuals, rng, with_limit=False)
            limit = common_limit([Paths(stages, healthy, adjust, cap, rng)], arl0, from_below=True)
            lengths = run_lengths(stages, limit, moved, rng, runs=sum(runs), cap=cap, shift=None)
            totals.append(np.add.reduceat(np.minimum(lengths, cap), np.cumsum([0, *runs[:-1]])))
    return np.reshape(totals, (baselines, len(charts), -1))


@dataclass(frozen=True, eq=False)
class Tuned:
    """A chart's ARL at its best setting. `grid` has the conditional ARLs: pooled shifts x settings x baselines."""

    grid: Array

    @cached_property
    def conditional_arls(self) -> Array:
        """The even baselines choose the setting for the odd ones, and the reverse, so that noise flatters no chart."""
        pooled = self.grid.mean(axis=0)
        even, odd = pooled[:, ::2], pooled[:, 1::2]
        return np.concatenate([odd[even.mean(axis=1).argmin()], even[odd.mean(axis=1).argmin()]])

    @cached_property
    def arl(self) -> Estimate:
        return mean_of(self.conditional_arls)


def at_setting(result: Result, place: int) -> Result:
    """Figure 3 with every chart at one place of its grid. The first is the paper's Figure S.1."""
    cells = {key: cell._replace(runs=Tuned(cell.runs.grid[:, [place]])) for key, cell in result.cells.items()}
    return replace(result, cells=cells)


@dataclass(frozen=True, kw_only=True)
class Figure3(Design):
    """How fast the seven charts find a shift of all variables, each at the best of a few settings."""

    name, axes, shift = "tsl_fig3", ("case", "delta"), "delta"
    minutes = {"quick": 2, "full": 150, "paper": 20_000}
    charts: tuple[str, ...] = some_of(*CHARTS)
    allowance: tuple[float, ...] = shared("allowance", (0.01, 0.1))
    local_window: int = shared("local_window", 100)
    smoothing: tuple[float, ...] = shared("smoothing", (0.05, 0.02, 0.15))
    neighbours: tuple[int, ...] = shared("neighbours", (30, 5, 100))
    window: tuple[int, ...] = shared("window", (10, 15))
    case: tuple[str, ...] = setting(CASES, "case", choices=CASES)
    delta: tuple[float, ...] = shared("delta", SHIFTS)
    bandwidth: tuple[float | None, ...] = (None, 1.4, 2.8)
    """Of KC. None is chosen from the baseline."""
    sample: tuple[float | None, ...] = (None, 0.1)
    """The share of the rows that each tree of RF gets."""
    change_after: int = 0
    in_teams: bool = True
    effort: Effort | None = None
    """One round of this size, in place of the rounds that meet the aims."""
    quick: Effort = Effort(4, 1, 10)

    def untuned(self) -> "Figure3":
        """With only the first setting of each chart."""
        grids = ("allowance", "smoothing", "neighbours", "window", "bandwidth", "sample")
        return replace(self, **{name: getattr(self, name)[:1] for name in grids})

    def cells(self, bench: Bench) -> Cells:
        jobs: dict[Any, Job] = {}
        for number, (race, wanted) in enumerate(self._rounds(bench)):
            for case in race.case:
                jobs |= {(number, wanted, case, team): job for team, job in race._jobs(case, bench).items()}
        found = bench.run(jobs)
        arls: dict[tuple[str, str, float], dict[int, list[float]]] = defaultdict(lambda: defaultdict(list))
        sources: dict[tuple[str, str, float], set[Any]] = defaultdict(set)
        for label, job in jobs.items():
            _, wanted, case, team = label
            for (name, place), by_shift in zip(team, _conditional_arls(job, found[label]), strict=True):
                for delta, values in by_shift.items():
                    if name in wanted and (delta != 0 or place == 0):
                        arls[name, case, delta][place].extend(values)
                        sources[name, case, delta].add(label)
        grids = {key: np.array(list(by_place.values())) for key, by_place in arls.items()}
        cells: Cells = {}
        for name, case, delta in product(self.charts, self.case, self.delta):
            is_pooled = case in SYMMETRIC and delta != 0 and -delta in self.delta
            runs = Tuned(np.array([grids[name, case, d] for d in ([delta, -delta] if is_pooled else [delta])]))
            reached = mean_of(grids[name, case, 0][0]) if (name, case, 0) in grids else None
            cells[name, case, delta] = Cell(runs, found.jobs_of(*sources[name, case, delta]), reached)
        return cells

    def enter(self, chart: Chart, bench: Bench) -> Cells:
        """It runs as it is. Its shifts are not pooled, since it may look in one direction only."""
        sizes = bench.by_scale(quick=(8, 1, 15, 50), full=(100, 1, 40, 100), paper=(100, 1, 1000, 1000))
        shifts = tuple(dict.fromkeys([*self.delta, 0]))
        found = bench.run({case: self._experiment(chart, case, shifts, *sizes) for case in self.case})
        return {
            (case, delta): Cell(found[case][Step(delta)], found.jobs_of(case), found[case][Step(0)].arl)
            for case, delta in product(self.case, self.delta)
        }

    def _rounds(self, bench: Bench) -> list[tuple["Figure3", tuple[str, ...]]]:
        """Races of a fixed effort, each with the charts that are wanted from it."""
        if self.effort:
            return [(replace(self, quick=Effort(2, 1, 20 if self.change_after else 4)), self.charts)]
        rounds, is_full = [], bench.scale == "full"
        for (team, (baselines, blocks)), case in product(_TEAMS.items(), self.case):
            if wanted := tuple(name for name in team if name in self.charts):
                effort = Effort(blocks[CASES.index(case)], baselines)
                race = replace(self, charts=wanted, case=(case,), delta=(*self.delta, 0), effort=effort)
                if wanted == ("MEWMA-SS",) and is_full and not self.changes:
                    # Its published runs are shared with those of another reading of TSL-S.
                    race = replace(race, charts=("TSL-S", "MEWMA-SS"), **WITH_FIXED_CELLS)
                rounds.append((race, wanted))
        for (name, case), (rough, more) in _ROUGH.items():
            shifts = tuple(delta for delta in rough if delta in self.delta)
            if is_full and shifts and name in self.charts and case in self.case:
                race = replace(self, charts=(name,), case=(case,), delta=shifts, effort=Effort(more, 1, 50))
                rounds.append((race, (name,)))
        return rounds

    def _jobs(self, case: str, bench: Bench) -> dict[tuple[Member, ...], Job]:
        """A job for each team."""
        teams: dict[Any, dict[Member, Experiment]] = defaultdict(dict)
        for name in self.charts:
            sizes = self._sizes(name, bench)
            for place, variant in enumerate(self.variants(name, bench.scale)):
                chart = self._separated(variant)
                shifts = tuple(delta for delta in self.delta if delta != 0 or place == 0)
                is_alone = chart.transform is None or not self.in_teams
                team = (name, place) if is_alone else (describe(chart.transform), _is_learning(chart))
                if shifts:
                    teams[team][name, place] = self._experiment(chart, case, shifts, *sizes)
        return {tuple(team): self._team_job(team, bench) for team in teams.values()}

    def _sizes(self, name: str, bench: Bench) -> tuple[int, int, int, int]:
        """Blocks, baselines in each, runs for each shift, and runs that adjust the limit."""
        assert self.effort is not None
        (blocks, baselines, runs), (usual_runs, adjust) = self.effort, _RUNS[name]
        return bench.by_scale(
            quick=(*self.quick, adjust * self.quick.runs // 40),
            full=(blocks, baselines or 1, runs or usual_runs, adjust),
            paper=(100, 1, 1000, 1000),
        )

    def _separated(self, chart: Chart) -> Chart:
        """With 32 cells or more, the CUSUM's statistic does not fall to a small allowance."""
        if not isinstance(chart, Tsl) or self.p < 5 or max(self.allowance) > 1:
            return chart
        settings = {name: getattr(chart, name) for name in ("arl0", "allowance", "search_runs", *LEARNING)}
        return NeverReset(transform=chart.decorrelator, **settings)

    def _experiment(
        self, chart: Chart, case: str, shifts: tuple[float, ...], blocks: int, baselines: int, runs: int, adjust: int
    ) -> Experiment:
        process, steps = process_of(case, self.p, self.m0), [Step(delta) for delta in shifts]
        design = runs, cap_for(self.arl0), self.m0, baselines
        return Experiment(process, chart, *design, steps, self.change_after, adjust, blocks=blocks)

    def _team_job(self, team: dict[Member, Experiment], bench: Bench) -> Job:
        (name, _), first = next(iter(team.items()))
        if first.chart.transform is None or not self.in_teams:
            return first
        if not _is_learning(first.chart) or self.change_after:
            return SharedRuns(list(team.values()), blocks=first.blocks)
        runs = [nearest(_RUNS_BY_SIZE[name], abs(d)) if bench.scale == "full" else first.runs for d in self.delta]
        settings = {"process": first.process, "charts": [member.chart for member in team.values()], "m0": self.m0}
        sizes = {"shifts": self.delta, "runs": runs, "adjust": first.adjust_runs, "baselines": first.baselines}
        return Task(total_lengths, settings | sizes, blocks=first.blocks)


def _is_learning(chart: Chart) -> bool:
    return isinstance(chart, NeverReset) and chart.update_cells


def _conditional_arls(job: Job, found: Any) -> list[dict[float, Array]]:
    """For each member of the job's team, by shift."""
    if isinstance(job, Task):
        means = np.concatenate(found) / job.settings["runs"]
        return [dict(zip(job.settings["shifts"], of_chart, strict=True)) for of_chart in means.transpose(1, 2, 0)]
    outcomes = found if isinstance(job, SharedRuns) else [found]
    return [{step.size: runs.conditional_arls for step, runs in outcome.by_shift.items()} for outcome in outcomes]
