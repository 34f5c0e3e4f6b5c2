"""The jobs behind the files in store/, from releases be934ac and 875c392. Edit them only by the upgrade steps."""

import copy
from dataclasses import dataclass
from itertools import product

import numpy as np

from spclib import Chart, Spike, Step, make_chart
from spclib.charts.categorical import Tsl
from spclib.charts.contrast import ArtificialContrast
from spclib.charts.dsvm import Dsvm
from spclib.charts.knn import Knn
from spclib.charts.linear import LinearFilter
from spclib.charts.med import Med
from spclib.charts.mewma import Mewma
from spclib.charts.omnibus import Omnibus
from spclib.charts.rtc import Rtc
from spclib.charts.svdd import KernelDistance
from spclib.experiments import Calibration, Experiment, SharedRuns
from spclib.papers.tsl.cases import TslCase
from spclib.papers.tsl.thinning import Thinned
from spclib.processes.arma import Arma
from spclib.processes.base import Process
from spclib.processes.shifts import Shift
from spclib.processes.var import Var
from spclib.runlength.calibrate import calibrate
from spclib.runlength.shiryaev_roberts import delay_bound
from spclib.runlength.simulate import run_lengths
from spclib.runlength.summary import mean_of, tally
from spclib.store.jobs import Job, Task
from spclib.transforms.decorrelate import Decorrelate
from spclib.transforms.prewhiten import Prewhiten
from spclib.transforms.residuals import ArmaResiduals
from spclib.transforms.self_starting import SelfStarting
from spclib.transforms.svr import HybridSvr
from spclib.transforms.svr_residuals import SvrResiduals


def simulated_delay(rng, delta, phi, runs):
    m, limit = delta / np.sqrt(1 - phi**2), np.exp(delay_bound(delta, 370, phi).log_limit)
    later, r, delays, alarms = (1 - phi) * m, np.zeros(runs), np.zeros(runs), 0
    for t in range(-800, 400):
        z = rng.normal(0 if t < 0 else m if t == 0 else later, size=runs)
        r = np.exp(m * z - m**2 / 2) + r * np.exp(later * z - later**2 / 2)
        alarms += np.sum(r > limit) * (-400 <= t < 0)
        delays[(delays == 0) & (r > limit) & (t >= 0)] = t + 1
        r[r > limit] = 0
    return [*mean_of(np.where(delays, delays, 400)), 400 * runs / alarms]


@dataclass(frozen=True)
class Spread(Shift):
    factor: float

    def mean(self, t):
        return np.zeros(len(t))

    def apply(self, x, t):
        return self.factor * x


@dataclass(frozen=True, eq=False)
class Contest(Job):
    chart: Chart
    process: Process
    changes: dict
    baselines: int
    runs: int
    kind = "contest"

    def block(self, rng):
        lengths = {trial: [] for trial in [("in control", 0), *product(sorted(self.changes), (0, 50))]}
        for _ in range(self.baselines):
            stages = copy.deepcopy(self.chart).prepare(self.process.sample(500, rng), rng, with_limit=False)
            limit = calibrate(stages, self.process, 200, rng, runs=2 * self.runs, cap=3000)
            for change, start in lengths:
                design = {"runs": self.runs, "cap": 3000, "shift": self.changes.get(change), "change_after": start}
                lengths[change, start].append(run_lengths(stages, limit, self.process, rng, **design))
        return [tally(groups, 3000) for groups in lengths.values()]


@dataclass(frozen=True, eq=False)
class Promise(Job):
    name: str
    process: Process
    size: int
    baselines: int
    runs: int
    kind = "promise"

    def block(self, rng):
        lengths = {shift: [] for shift in [None, Step(1), Step(3)]}
        for number in range(self.baselines):
            chart = make_chart(self.name, arl0=200, adapt=None)
            stages = chart.prepare(self.process.sample(self.size, rng), rng)
            for shift in lengths if number % 4 == 0 else [None]:
                design = {"runs": self.runs, "cap": 5000, "shift": shift, "change_after": 25 if shift else 0}
                lengths[shift].append(run_lengths(stages, chart.limit_, self.process, rng, **design))
        return [tally(groups, 5000) for groups in lengths.values()]


MODEL, NOISE = {"ar": [0.9], "ma": [0.5], "at_rest": True}, Arma([0], standardised=True)
OSLF = LinearFilter(
    numerator=[0.3227, 0.0503412], denominator=[1, 0.23, 0.004], limit=1, transform=ArmaResiduals(**MODEL)
)
SVR = SvrResiduals(max_windows=900, standardise=False, svr=HybridSvr(gamma=0.0075, penalty=387.4))
MED = Med(arl0=401, predictor=SVR, reading="nearest", transform=None, wait=31)
FOREST = ArtificialContrast(limit_rule="quantile", sample=0.25, smoothing=1, trees=250)
TSL, MEWMA = Tsl(decorrelator=SelfStarting(), search_runs=4000), Mewma(0.05, transform=SelfStarting())
STEPS = [Step(0.5), Step(1), Step(2), Step(3)]
CHANGES = {"spread": Spread(1.5), "step 1": Step(1), "step 3": Step(3)}

# The positional arguments after the chart are runs, cap, baseline, baselines, shifts, change_after and adjust_runs.
JOBS = {
    "oslf": Experiment(Arma(**MODEL), OSLF, runs=100_000, shifts=[Spike(4)]),
    "med": Experiment(NOISE, MED, 30, 20_000, 516, 5, STEPS, 31, 60),
    "knn": Experiment(Arma(dim=10), Knn(transform=Decorrelate()), 90, 2000, 2000, 3, [Step(1)], 20, 30),
    "tsl": Experiment(TslCase("III"), TSL, 100, 2000, 20_000, 8),
    "kc": Experiment(TslCase("II"), KernelDistance(transform=Decorrelate(lags=10)), 30, 2000, 500, 15),
    "rtc": Experiment(TslCase("V", elapsed=2000), Rtc(bootstrap_runs=30, trees=32), 30, 2000, 2000, 3),
    "forest": Experiment(TslCase("I"), FOREST, 15, 2000, 2000, 20),
    "shared": SharedRuns([Experiment(TslCase("I"), MEWMA, 40, 2000, 500, 2, STEPS[:2], 50, 100)]),
    "calibration": Calibration(NOISE, LinearFilter(arl0=370), runs=5000),
    "task": Task(simulated_delay, {"delta": 4, "phi": 0, "runs": 20_000}),
    "promise": Promise("shewhart", Arma([-0.5], standardised=True), 2000, 32, 8),
    "contest": Contest(make_chart("shewhart", adapt=None), Var([[0.3]], [[0.91**0.5]]), CHANGES, 8, 60),
}

# The kinds that 875c392 added.
LEARNING = Tsl(search_runs=200, update_medians=True, update_cells=True, search_updates=True, jitter=0.1**0.5)
CHAIN = ArtificialContrast(0.2, 20, 0.25, held_out="cross-validation", limit_rule="chain")
JOBS |= {
    "thinned": Thinned(TslCase("IV", 3), LEARNING, 20, 2000, 300, 2),
    "controlled": Experiment(Arma(dim=3), Knn(30, screened=True), 10, 2000, 300, 4, mean_square=True),
    "chain": Experiment(Arma(dim=3), CHAIN, 10, 2000, 300, 2),
    "dsvm": Experiment(Arma(dim=3), Dsvm(bandwidth=3, tolerance=0.1, bootstrap_runs=10), 10, 2000, 300, 2),
    "omnibus": Experiment(Arma([0.5]), Omnibus(transform=Prewhiten(lags=1), limit=5), 50, 2000, 500, 2, STEPS),
    "adapting": Experiment(Arma([0.5]), make_chart("hotelling", adapt="level"), 20, 2000, 500, 2, STEPS),
}
