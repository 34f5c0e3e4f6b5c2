from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spclib import Step, mewma_limit
from spclib.charts.base import Chart
from spclib.charts.mewma import Mewma
from spclib.experiments import Calibration, Experiment
from spclib.processes.arma import Arma
from spclib.processes.base import Process
from spclib.runlength.calibrate import calibrate
from spclib.runlength.simulate import run_lengths
from spclib.runlength.summary import Estimate, RunLengths, tally


@dataclass(eq=False)
class Identity(Chart):
    def advance(self, state, x):
        return x[..., 0]


@dataclass(frozen=True)
class Replay(Process):
    paths: np.ndarray

    def start(self, runs, rng):
        return {"run": np.arange(runs), "time": np.zeros(runs, int)}

    def draw(self, state, runs, steps, rng):
        times = state["time"][:, None] + np.arange(steps)
        state["time"] += steps
        return self.paths[state["run"][:, None], times][..., None]


def first_crossings(paths, limit):
    return np.argmax(np.column_stack([paths > limit, np.ones(len(paths), bool)]), axis=1) + 1


def result_of(job, rng):
    return job.combine([job.block(rng) for _ in range(job.blocks)])


@given(st.integers(0, 999), st.integers(1, 150), st.integers(0, 30))
def test_run_lengths_are_first_crossings(seed, cap, change_after):
    paths = np.random.default_rng(seed).normal(size=(20, change_after + cap))
    design = {"runs": 20, "cap": cap, "change_after": change_after}
    lengths = run_lengths(Identity(), 2.2, Replay(paths), None, shift=Step(0.3), **design)
    shifted = paths + 0.3 * (np.arange(paths.shape[1]) >= change_after)
    assert np.array_equal(lengths, first_crossings(shifted, 2.2) - change_after)


@given(st.integers(0, 999), st.floats(3, 60), st.sampled_from([1, 8]))
def test_calibration_finds_the_best_limit_that_brute_force_does(seed, arl0, decimals):
    paths = np.random.default_rng(seed).normal(size=(12, 130)).round(decimals)

    def miss(limit):
        return abs(np.minimum(first_crossings(paths, limit), 100).mean() - arl0)

    limit = calibrate(Identity(), Replay(paths), arl0, None, runs=12, cap=100)
    assert miss(limit) == pytest.approx(min(map(miss, np.unique(np.maximum.accumulate(paths, axis=1)))))


def test_a_shewhart_chart_has_the_geometric_law(rng):
    job = Experiment(Arma(), Identity(limit=2), runs=5000, blocks=4, shifts=[None, Step(1)])
    outcome = result_of(job, rng)
    for shift, size in [(None, 0), (Step(1), 1)]:
        runs, law = outcome[shift], stats.geom(stats.norm.sf(2 - size))
        assert abs(runs.arl.value - law.mean()) < 3 * runs.arl.se
        assert runs.arl.se == pytest.approx(law.std() / np.sqrt(20_000), rel=0.05)
        assert abs(runs.sdrl.value - law.std()) < 3 * runs.sdrl.se
        assert runs.sdrl.se == pytest.approx(law.std() * np.sqrt(2 / 20_000), rel=0.2)
        assert [runs.quantile(q) for q in (0.1, 0.55, 0.9)] == pytest.approx(law.ppf([0.1, 0.55, 0.9]), rel=0.04)
        assert runs.share_within(10) == pytest.approx(law.cdf(10), abs=0.01)


def test_capped_runs_and_early_alarms_are_counted(rng):
    runs = result_of(Experiment(Arma(), Identity(limit=2), runs=20_000, cap=50, change_after=10), rng)[None]
    quiet = stats.norm.cdf(2)
    assert runs.capped_share == pytest.approx(quiet**50, abs=0.012)
    assert runs.early_share == pytest.approx(1 - quiet**10, abs=0.01)
    assert runs.arl.value == pytest.approx((1 - quiet**50) / (1 - quiet), rel=0.015)
    assert runs.quantile(0.8) == 50


def test_an_sdarl_of_zero_has_the_error_of_what_the_noise_could_hide():
    runs = RunLengths([tally([np.array([1, 3])] * 9, 10)], clustered=True)
    assert runs.sdarl == pytest.approx((0, 0.25**0.25))  # a baseline's mean has the variance 1, known to sqrt(2/8)


def test_errors_across_baselines_and_sdarl_without_the_noise_within(rng):
    groups = [rng.geometric(1 / arl, 10) for arl in rng.uniform(50, 150, 3000)]
    runs = RunLengths([tally(groups, 10**6)], clustered=True)
    assert runs.arl == pytest.approx((np.mean(groups), stats.sem(np.mean(groups, axis=1))))
    assert abs(runs.sdarl.value - 100 / np.sqrt(12)) < 3 * runs.sdarl.se < 4


def test_simulated_limits_agree_with_quadrature(rng):
    chart, exact = Mewma(0.2, arl0=50), mewma_limit(50, 0.2, 3)
    assert result_of(Calibration(Arma(dim=3), chart, baselines=3, blocks=2), rng).value == pytest.approx(
        exact, rel=0.015
    )
    adjusted = result_of(Experiment(Arma(dim=3), chart, runs=500, adjust_runs=500, baselines=10), rng)
    assert adjusted.facts["limit"].mean() == pytest.approx(exact, rel=0.015)
    assert adjusted[None].arl.value == pytest.approx(50, rel=0.06)


def test_impossible_requests_are_named(rng):
    with pytest.raises(ValueError, match="out of reach"):
        calibrate(Identity(), Arma(), 200, rng, runs=10, cap=100)
    with pytest.raises(ValueError, match="NaN"):
        run_lengths(Identity(), 1, Replay(np.full((1, 9), np.nan)), rng, runs=1, cap=9)


def test_an_estimate_prints_to_its_precision():
    assert [str(Estimate(199.96, se)) for se in (12.3, 0.996, 0.05)] == ["200 ± 12", "200.0 ± 1.0", "199.960 ± 0.050"]
