"""Table 1 and Figure 2: each chart sets its own limit on a baseline, and runs in control."""

from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

from spclib.charts import Chart
from spclib.compare.bench import Bench, Cell, Cells
from spclib.compare.settings import setting, some_of
from spclib.experiments import ChartJob, Experiment
from spclib.papers.tsl.cases import CASES
from spclib.papers.tsl.design import CHARTS, Design, Effort, cap_for, nearest, process_of, shared
from spclib.papers.tsl.thinning import Thinned

SIZES = (200, 300, 400, 500, 1000, 2000)
AIMS = dict.fromkeys(CHARTS, 0.03) | {"TSL-NS": 0.05, "RTC": 0.05}
"""The standard error that a figure's cell should reach at the full scale, as a share of its ARL."""

# Baselines in a block, and runs on each.
_PLAIN = dict(zip(CHARTS, [(8, 100), (6, 40), (20, 30), (15, 30), (12, 30), (20, 15), (3, 30)], strict=True))
_THINNED = {"TSL-S": (6, 160), "TSL-NS": (4, 80)}
# By p, and then by m0: the blocks that give Table 1 about the paper's own precision.
_TABLE1_BLOCKS = {
    1: (55, 55, 65, 70, 100, 150),
    3: (30, 64, 98, 54, 66, 105),
    5: (88, 56, 56, 88, 72, 112),
    7: (107, 108, 132, 84, 210, 132),
    10: (120, 155, 168, 168, 168, 168),
}
_LARGE_SDARL = {(3, 300), (3, 400), (7, 200), (10, 300), *product([1], SIZES)}


@dataclass(frozen=True, kw_only=True)
class InControl(Design):
    """The ARL and its spread between baselines. A job gets more blocks until it meets the chart's aim."""

    effort: Effort | None = None
    """A fixed effort for every cell, in place of that."""
    case_v: dict[str, Any] = field(default_factory=dict)
    """Fields to replace in the process, for another reading of Case V."""

    is_race = False
    _quick_blocks = 1

    def cells(self, bench: Bench) -> Cells:
        jobs, most = {}, {}
        for name in self.charts:
            (chart,) = self.variants(name, bench.scale)
            for key, place in self._places().items():
                jobs[name, *key], most[name, *key] = self._job(name, chart, *place, bench)
        cells: Cells = {}
        while jobs:
            cells |= _run(jobs, bench)
            jobs = {
                key: replace(job, blocks=min(job.blocks + (job.blocks + 4) // 5, most[key]))
                for key, job in jobs.items()
                if job.blocks < most[key] and (arl := cells[key].runs.arl).se > AIMS[key[0]] * arl.value
            }
        return cells

    def enter(self, chart: Chart, bench: Bench) -> Cells:
        baselines, runs, blocks = bench.by_scale(quick=(6, 25, 1), full=(4, 50, 15), paper=(1, 1000, 100))
        jobs = {
            key: Experiment(process_of(case, p, m0), chart, runs, cap_for(self.arl0), m0, baselines, blocks=blocks)
            for key, (case, p, m0) in self._places().items()
        }
        return _run(jobs, bench)

    def _places(self) -> dict[tuple[Any, ...], tuple[str, int, int]]:
        """The case, p and m0 of each point on the axes."""
        places = {}
        for key in product(*(getattr(self, axis) for axis in self.axes)):
            place = {"case": self.case, "p": self.p} | dict(zip(self.axes, key, strict=True))
            places[key] = place["case"], place["p"], place["m0"]
        return places

    def _job(self, name: str, chart: Chart, case: str, p: int, m0: int, bench: Bench) -> tuple[ChartJob, int]:
        """The job, and the most blocks to which it may grow."""
        is_thinned = bool(getattr(chart, "jitter", 0))
        baselines, runs = _THINNED[name] if is_thinned else _PLAIN[name]
        baselines = max(1, baselines // nearest({5: 1, 7: 2, 10: 4}, p))
        effort, most = (self.effort, 0) if self.effort else _planned(name, is_thinned, case, p, m0)
        blocks, baselines, runs = bench.by_scale(
            quick=(1 if self.effort else self._quick_blocks, 3, runs // 5),
            full=(effort.blocks, effort.baselines or baselines, effort.runs or runs),
            paper=(100, 1, 1000),
        )
        process, kind = replace(process_of(case, p, m0), **self.case_v), Thinned if is_thinned else Experiment
        job = kind(process, chart, runs, cap_for(self.arl0), m0, baselines, blocks=blocks)
        return job, most if bench.scale == "full" else 0


def _planned(name: str, is_thinned: bool, case: str, p: int, m0: int) -> tuple[Effort, int]:
    """The first effort, and the most blocks. Many runs on few baselines are the cheaper way to a small SDARL."""
    if name not in _THINNED:
        return Effort(8 if name == "RTC" else 4), 400
    if not is_thinned:
        return Effort(12 if name == "TSL-S" else 8), 60
    if name == "TSL-NS":  # more where one of the paper's sentences is close to the line
        blocks = 90 if case == "V" else 16
        return Effort(40 if m0 < 400 else blocks, 2, 300), 400
    many_runs = Effort(36 if m0 < 400 else 12, nearest({3: 4, 5: 3, 7: 2, 10: 1}, p), 600)
    if case != "IV" or p not in _TABLE1_BLOCKS or m0 not in SIZES:
        return many_runs, 400
    blocks = _TABLE1_BLOCKS[p][SIZES.index(m0)]
    return Effort(blocks) if (p, m0) in _LARGE_SDARL else many_runs._replace(blocks=blocks), 0


def _run(jobs: dict[Any, Any], bench: Bench) -> Cells:
    found = bench.run(jobs)
    return {
        key: Cell(found[key] if isinstance(job, Thinned) else found[key][None], found.jobs_of(key))
        for key, job in jobs.items()
    }


@dataclass(frozen=True, kw_only=True)
class Table1(InControl):
    """The in-control ARL of the self-starting CUSUM TSL-S, by the number of variables and the baseline's size."""

    name, item, axes = "tsl_table1", "Table 1", ("p", "m0")
    minutes = {"quick": 1, "full": 100, "paper": 500}
    _quick_blocks = 3
    charts: tuple[str, ...] = some_of("TSL-S")
    case: str = setting("IV", "case", choices=CASES)
    p: tuple[int, ...] = shared("p", (1, 3, 5, 7, 10))
    m0: tuple[int, ...] = shared("m0", SIZES)


@dataclass(frozen=True, kw_only=True)
class Figure2(InControl):
    """The in-control ARLs of three self-starting charts and four from machine learning, on five processes."""

    name, axes = "tsl_fig2", ("case", "m0")
    minutes = {"quick": 1.5, "full": 100, "paper": 10_000}
    charts: tuple[str, ...] = some_of(*CHARTS)
    local_window: int = shared("local_window", 100)
    smoothing: float = shared("smoothing", 0.05)
    neighbours: int = shared("neighbours", 30)
    window: int = shared("window", 10)
    case: tuple[str, ...] = setting(CASES, "case", choices=CASES)
    m0: tuple[int, ...] = shared("m0", SIZES)
