"""The paper's protocol for a race: known parameters, one in-control ARL, and a fault from the first profile on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from spclib.charts import Chart
from spclib.compare.bench import Bench, Cell, Cells
from spclib.experiments import Calibration, Experiment
from spclib.papers.pcewma.profiles import FourierProfiles, Scenario


@dataclass(frozen=True)
class Entry:
    """A chart on a process, and the effort that it gets."""

    chart: Chart
    process: FourierProfiles
    gammas: Sequence[float]
    knows_limit: bool
    runs: int
    blocks: int
    cap: int

    def calibration(self) -> Calibration:
        return Calibration(self.process, self.chart, runs=2 * self.runs, cap=self.cap, blocks=2 * self.blocks)

    def experiment(self, scenario: int) -> Experiment:
        shifts = [Scenario(self.process, scenario, gamma) for gamma in self.gammas]
        return Experiment(self.process, self.chart, shifts=shifts, runs=self.runs, cap=self.cap, blocks=self.blocks)


def run_race(entries: Mapping[tuple[Any, ...], Entry], scenarios: Sequence[int], bench: Bench) -> Cells:
    """Simulate the limits that are not known, and then the run lengths, by (*the entry's key, scenario, gamma)."""
    limits = bench.run({key: entry.calibration() for key, entry in entries.items() if not entry.knows_limit})
    ready = dict(entries)
    for key, limit in limits.items():
        ready[key] = replace(ready[key], chart=replace(ready[key].chart, limit=limit.value))
    found = bench.run({(*key, n): entry.experiment(n) for key, entry in ready.items() for n in scenarios})
    return {
        (*label, shift.gamma): Cell(runs, found.jobs_of(label))
        for label, outcome in found.items()
        for shift, runs in outcome.by_shift.items()
    }
