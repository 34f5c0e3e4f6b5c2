"""The paper's Table 1 (Section 4.1)."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from spclib.charts import Chart, LinearFilter
from spclib.compare.bench import Bench, Cell, Cells
from spclib.compare.comparison import Comparison
from spclib.compare.result import Result
from spclib.compare.settings import nominal_arl, setting, some_of
from spclib.design.second_order import FilterDesign
from spclib.experiments import Calibration, Experiment
from spclib.papers.oslf import examples
from spclib.papers.oslf.drawing import draw_by_fault
from spclib.papers.oslf.general import GeneralDesign
from spclib.papers.oslf.searches import general_search, second_order_search
from spclib.processes.arma import Arma
from spclib.runlength.summary import Estimate
from spclib.store.jobs import describe
from spclib.store.runner import Results
from spclib.transforms.residuals import ResidualShift

PRINTED, SEARCHED = ("EWMA", "OSLF"), ("best EWMA", "best OSLF")
_EFFORT = {"quick": (4000, 1), "full": (50_000, 5), "paper": (50_000, 5)}  # runs and blocks; the paper has 250,000 runs
_GUESTS_EFFORT = {"quick": (500, 2), "full": (2000, 5), "paper": (50_000, 5)}
# A few long runs make up the ARLs of these examples, so they get several times as many blocks.
_SKEWED = {11: 4, 12: 4, 19: 4, 20: 4, 28: 4}
_SKEWED_LATE = {18: 2, 19: 4, 24: 8, 27: 2, 28: 4}


@dataclass(frozen=True, kw_only=True)
class Table1(Comparison):
    """Filters tuned to each of 28 faults. Every chart, yours too, reads the residuals of the known ARMA model.

    Those are independent and standard normal in control, and a fault moves their mean. Your chart is not told the
    example, while each filter is tuned to it.

    "EWMA" and "OSLF" keep the shapes that the paper prints, with the scale set for `arl0`. "best EWMA", "best OSLF"
    and "OGLF" (the general filter, whose weights the paper does not print) are our designs, made anew for `arl0`,
    `phi` and `size_factor`. Every limit is set for a chart that starts at rest, also if the fault comes late.
    """

    arl0: float = nominal_arl(examples.ARL0)
    charts: tuple[str, ...] = some_of("EWMA", "best EWMA", "OSLF", "best OSLF", "OGLF")
    phi: float = setting(
        examples.PHI, "φ of the correlated examples, to which EWMA and OSLF are not retuned", above=-0.99, at_most=0.99
    )
    size_factor: float = setting(
        1.0, "factor on each fault, to which EWMA and OSLF are not retuned", above=0.01, at_most=10
    )
    change_after: int = setting(0, "observations before the fault", above=-1)
    example: tuple[int, ...] = setting(examples.NUMBERS, "example", choices=examples.NUMBERS)
    with_fault: bool = True
    printed_scale: bool = False
    """Run the printed filters with their rounded γ."""

    name, study, item, axes = "oslf_table1", "oslf", "Table 1", ("example",)
    minutes = {"quick": 2.5, "full": 13, "paper": 13}

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.change_after > 3 * self.arl0:
            raise ValueError("change_after may be at most 3 times arl0: false alarms would end nearly all runs first")
        if "OGLF" in self.charts and not 11 <= self.arl0 <= 9000:
            raise ValueError("the search for the OGLF needs an arl0 from 11 to 9,000: leave it out of charts")
        if "phi" in self.changes and not examples.printed_table().loc[list(self.example), "phi"].any():
            raise ValueError("phi has no effect on these examples, whose observations are independent")

    def case(self, number: int) -> examples.Example:
        return examples.example(number, self.phi, self.size_factor)

    def designs(self, bench: Bench) -> Results:
        """Our best EWMA and OSLF, each a `FilterDesign`, by (chart, example)."""
        jobs = {n: second_order_search(self.case(n), self.arl0) for n in self.example}
        found = {
            (name, n): FilterDesign(*row)
            for n, [block] in bench.run(jobs).items()
            for name, row in zip(SEARCHED, block, strict=True)
        }
        return Results(found, {(name, n): describe(jobs[n]) for name, n in found})

    def general_designs(self, bench: Bench) -> Results:
        """What the search for a general filter returns, a `GeneralDesign`, by example."""
        designs, runs = self.designs(bench), bench.by_scale(quick=30_000, full=200_000, paper=200_000)
        jobs = {n: general_search(self.case(n), designs["best OSLF", n], runs) for n in self.example}
        found = {
            n: GeneralDesign(numerator, denominator, start, Estimate(*saving))
            for n, [(numerator, denominator, start, saving)] in bench.run(jobs).items()
        }
        return Results(found, {n: describe(job) for n, job in jobs.items()})

    def filters(self, bench: Bench) -> dict[tuple[str, int], LinearFilter]:
        """The charts, by (chart, example)."""
        found = {(name, n): self._printed(name, n) for name in PRINTED if name in self.charts for n in self.example}
        if set(self.charts) - set(PRINTED):
            found |= {key: design.chart() for key, design in self.designs(bench).items()}
        if "OGLF" in self.charts:
            for n, general in self.general_designs(bench).items():
                found["OGLF", n] = general.chart() if general.is_better else found["best OSLF", n]
        return {(name, n): found[name, n] for name in self.charts for n in self.example}

    def cells(self, bench: Bench) -> Cells:
        filters, healthy = self.filters(bench), replace(self, with_fault=False, change_after=0)
        jobs: dict[Any, Experiment] = {}
        for (name, n), chart in filters.items():
            jobs[name, n] = self._job(chart, n, bench.scale)
            if name not in PRINTED:
                jobs[name, n, "in control"] = healthy._job(chart, n, bench.scale)
        found = bench.run(jobs)

        def reached(name: str, n: int) -> Estimate | None:
            if name not in PRINTED:
                return Estimate(*found[name, n, "in control"][None].arl)
            return None if self.printed_scale else Estimate(self.case(n).rescaled(name, self.arl0).arl0)

        return {key: Cell(found[key][jobs[key].shifts[0]], found.jobs_of(key), reached(*key)) for key in filters}

    def enter(self, chart: Chart, bench: Bench) -> Cells:
        """In control the residuals of all examples are alike, so one limit serves them all."""
        runs, blocks = _GUESTS_EFFORT[bench.scale]
        effort: dict[str, Any] = {"runs": runs, "cap": round(20 * self.arl0)}
        chart = replace(chart, arl0=self.arl0)
        limit = bench.run({0: Calibration(Arma(), chart, **effort, blocks=3 * blocks)})[0]
        healthy = Experiment(Arma(), replace(chart, limit=limit.value), **effort, blocks=blocks)
        jobs = {n: replace(healthy, shifts=[self._fault(n)], change_after=self.change_after) for n in self.example}
        found = bench.run({"in control": healthy, **jobs})
        reached = found["in control"][None].arl
        return {(n,): Cell(found[n][jobs[n].shifts[0]], found.jobs_of(n), reached) for n in self.example}

    def ground(self) -> tuple[Arma, None]:
        return Arma(), None

    def printed(self) -> pd.DataFrame:
        table = super().printed().query("chart in ['EWMA', 'OSLF', 'OGLF']")
        in_control = table["cell"].str.endswith("in control")
        return table[~in_control if self.with_fault else in_control].astype({"example": int})

    def draw(self, result: Result) -> Any:
        return draw_by_fault(result)

    def _printed(self, name: str, n: int) -> LinearFilter:
        case = self.case(n)
        return case.as_printed(name) if self.printed_scale else case.rescaled(name, self.arl0).chart()

    def _fault(self, n: int) -> ResidualShift | None:
        return ResidualShift(**self.case(n).problem) if self.with_fault else None

    def _job(self, chart: LinearFilter, n: int, scale: str) -> Experiment:
        runs, blocks = _EFFORT[scale]
        if self.with_fault and not self.printed_scale:
            blocks *= (_SKEWED_LATE if self.change_after else _SKEWED).get(n, 1)
        design: dict[str, Any] = {"shifts": [self._fault(n)], "change_after": self.change_after}
        cap = max(Experiment.cap, round(200 * self.arl0))
        return Experiment(Arma(), chart, runs=runs, blocks=blocks, cap=cap, **design)


def printed_job(example: int, chart: str = "OSLF") -> Experiment:
    """The published job behind a printed filter's ARL in Table 1. Its one shift is the example's fault."""
    table = Table1(example=(example,), charts=(chart,))
    if chart not in PRINTED:
        raise ValueError(f"the paper prints the coefficients of its EWMA and OSLF only, not of {chart!r}")
    return table._job(table._printed(chart, example), example, "full")


COMPARISONS = (Table1,)
