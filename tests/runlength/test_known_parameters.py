"""An experiment without a baseline's size is right for any chart."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.stats import norm

from spclib import Chart
from spclib.experiments import Calibration, Experiment
from spclib.processes import Arma
from spclib.store.jobs import describe


@dataclass(eq=False)
class Ranks(Chart):
    def learn(self, baseline, rng):
        self.sorted_ = np.sort(baseline[:, 0])

    def advance(self, state, x):
        return np.searchsorted(self.sorted_, x[:, :, 0]) / len(self.sorted_)


@dataclass(eq=False)
class Standardised(Chart):
    ddof: int = 0

    def learn(self, baseline, rng):
        self.mean_, self.sd_ = baseline.mean(), baseline.std(ddof=self.ddof)

    def find_limit(self, baseline, rng):
        return np.quantile(self.advance({}, baseline[None]), 1 - 1 / self.arl0)

    def advance(self, state, x):
        return (x[:, :, 0] - self.mean_) / self.sd_


@pytest.mark.parametrize(
    "chart", [Ranks(limit=0.92), Standardised(1, limit=norm.isf(0.08)), Standardised(arl0=12.5)], ids=describe
)
def test_ranks_a_divisor_and_a_quantile_for_a_limit_get_the_true_arl(chart, rng):
    job = Experiment(Arma(), chart, runs=10_000)
    arl = job.combine([job.block(rng)])[None].arl
    assert arl.value == pytest.approx(12.5, abs=4 * arl.se) and arl.se < 0.3
    assert "large_baselines=True" in describe(job)  # its numbers are not those that a release stored


def test_a_limit_is_found_for_ranks(rng):
    assert Calibration(Arma(), Ranks(arl0=12.5), runs=5000).block(rng) == pytest.approx(0.92, abs=0.005)


def test_a_chart_of_the_mean_and_the_variance_gets_the_exact_ones():
    job = Experiment(Arma(), Standardised(limit=2))
    assert describe(job) == "Experiment(chart=Standardised(limit=2), process=Arma())"
    assert job.fit(None, with_limit=True)[0].sd_ == 1
