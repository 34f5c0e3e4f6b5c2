"""Our addition to the paper's race: the shift comes after some observations in control."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

from numpy.random import Generator

from spclib.charts import Chart
from spclib.compare.bench import Bench, Cell, Cells
from spclib.compare.drawing import draw
from spclib.compare.result import Result
from spclib.compare.settings import setting, some_of
from spclib.papers.tsl.cases import CASES
from spclib.papers.tsl.design import Design, cap_for, process_of, shared
from spclib.processes import Step
from spclib.runlength import RunLengths, run_lengths, tally
from spclib.runlength.calibrate import Paths, common_limit
from spclib.store.jobs import Task

# On each baseline the runs that adjust the limit, and the baselines at the full scale.
_EFFORT = {"TSL-S": (210, 120), "MEWMA-SS": (90, 24), "RTC": (60, 24)}
_GUEST_EFFORT = 90, 48


def delays(
    rng: Generator,
    chart: Chart,
    starts: Sequence[int],
    shifts: Sequence[float],
    runs: int,
    case: str = "I",
    p: int = 5,
    m0: int = 500,
) -> list[dict[str, Any]]:
    """On one baseline, with the limit adjusted to it: the delays of the shifts that come after each start."""
    process, cap = process_of(case, p, m0), cap_for(chart.arl0)
    stages = replace(chart).prepare(process.sample(m0, rng), rng, with_limit=False)
    limit = common_limit([Paths(stages, process, runs, cap, rng)], chart.arl0, from_below=True)
    found = [
        run_lengths(stages, limit, process, rng, runs=runs // 3, cap=cap, change_after=start, shift=Step(shift))
        for start, shift in product(starts, shifts)
    ]
    return [tally([lengths], cap, shape=False) for lengths in found]


@dataclass(frozen=True, kw_only=True)
class LateShift(Design):
    """The delay of TSL-S and its two nearest rivals, when the shift comes after some observations in control."""

    name, axes = "tsl_late_shift", ("delta", "start")
    minutes = {"quick": 0.3, "full": 2, "paper": 60}
    charts: tuple[str, ...] = some_of(*_EFFORT)
    smoothing: float = shared("smoothing", 0.05)
    window: int = shared("window", 10)
    case: str = setting("I", "case", choices=CASES)
    delta: tuple[float, ...] = shared("delta", (0.5, 1))
    start: tuple[int, ...] = setting((0, 2, 5, 10, 20, 50), "observations before the shift", above=-1, at_most=10_000)

    def __post_init__(self) -> None:
        super().__post_init__()
        if max(self.start) > 2.5 * self.arl0:
            raise ValueError(
                f"with arl0 = {self.arl0:g} too few runs last for {max(self.start)} observations without a false "
                f"alarm: keep start within {int(2.5 * self.arl0)}"
            )

    def cells(self, bench: Bench) -> Cells:
        tasks = {name: self._task(self.variants(name, bench.scale)[0], _EFFORT[name], bench) for name in self.charts}
        found = bench.run(tasks)
        return {
            (name, *case): Cell(runs, found.jobs_of(name))
            for name in self.charts
            for case, runs in self._by_case(found[name]).items()
        }

    def enter(self, chart: Chart, bench: Bench) -> Cells:
        races = {"shifted": self, "in control": replace(self, delta=(0,), start=(0,))}
        found = bench.run({label: race._task(chart, _GUEST_EFFORT, bench) for label, race in races.items()})
        reached = races["in control"]._by_case(found["in control"])[0, 0].arl
        return {case: Cell(runs, found.jobs, reached) for case, runs in self._by_case(found["shifted"]).items()}

    def draw(self, result: Result) -> Any:
        figure = draw(result)
        figure.axes[0].set_ylabel("mean delay")
        return figure

    def _task(self, chart: Chart, effort: tuple[int, int], bench: Bench) -> Task:
        runs, blocks = bench.by_scale(quick=(effort[0], 6), full=effort, paper=(effort[0], max(effort[1], 100)))
        changed = {name: value for name, value in self.changes.items() if name in ("case", "p", "m0")}
        settings = {"chart": chart, "starts": self.start, "shifts": self.delta, "runs": runs}
        return Task(delays, settings | changed, blocks=blocks)

    def _by_case(self, blocks: list[Any]) -> dict[tuple[Any, ...], RunLengths]:
        tallies = dict(zip(product(self.start, self.delta), zip(*blocks, strict=True), strict=True))
        return {(d, start): RunLengths(tallies[start, d], clustered=True) for d in self.delta for start in self.start}

    def _longest_run(self) -> int:
        return super()._longest_run() + max(self.start)
