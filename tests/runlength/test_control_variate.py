from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spclib.charts.base import Chart
from spclib.experiments import Experiment
from spclib.processes.arma import Arma
from spclib.runlength import controlled_mean


@dataclass(eq=False)
class Shewhart(Chart):
    """With a known mean of 0, and the baseline's root mean square for the standard deviation."""

    def learn(self, baseline, rng):
        self.sd_ = np.sqrt(np.mean(baseline**2))

    def advance(self, state, x):
        return abs(x[:, :, 0]) / self.sd_


@given(st.integers(0, 999), st.integers(4, 30))
def test_it_is_the_intercept_of_a_regression_with_the_jackknifes_error(seed, count):
    control, noise = np.random.default_rng(seed).normal(size=(2, count))
    values = 200 + 30 * control + 10 * noise
    left_out = [np.polyfit(np.delete(control, i), np.delete(values, i), 1)[1] for i in range(count)]
    expected = np.polyfit(control, values, 1)[1], np.std(left_out) * np.sqrt(count - 1)
    assert controlled_mean(values, control) == pytest.approx(expected, rel=1e-6)


def test_it_agrees_with_the_exact_arl_and_the_plain_mean_and_its_error_covers(rng):
    size, limit, repeats = 100, 1.7, 120
    truth = stats.chi2(size).expect(lambda q: 0.5 / stats.norm.sf(limit * np.sqrt(q / size)), lb=20, ub=300)
    job = Experiment(Arma(), Shewhart(limit=limit), runs=40, baseline=size, baselines=30, mean_square=True)
    found = [job.combine([job.block(rng)])[None] for _ in range(repeats)]
    plain = np.array([lengths.conditional_arls.mean() for lengths in found])
    values, errors = np.transpose([lengths.arl for lengths in found])
    assert abs(values.mean() - truth) < 3 * values.std() / np.sqrt(repeats)
    assert abs(np.mean(values - plain)) < 3 * np.std(values - plain) / np.sqrt(repeats)
    assert values.var() < 0.5 * plain.var()
    assert 0.88 < np.mean(abs(values - truth) < 2.05 * errors) < 0.995  # Student's 95% interval


def test_a_process_of_another_variance_is_refused(rng):
    job = Experiment(Arma(ar=(0.8,)), Shewhart(limit=1), runs=5, baseline=100, baselines=30, mean_square=True)
    with pytest.raises(ValueError, match="must have the mean 0"):
        job.combine([job.block(rng)])[None].arl  # noqa: B018


@pytest.mark.parametrize(
    ("values", "control", "cause"),
    [([1, 2, 3], [1, 2, 3], "at least 4"), ([1, 2, 3, 4], [1, 2], "one length"), ([1, 2, 3, 4], [0] * 4, "not vary")],
)
def test_a_control_that_cannot_work_is_refused(values, control, cause):
    with pytest.raises(ValueError, match=cause):
        controlled_mean(values, control)
