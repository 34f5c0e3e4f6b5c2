from dataclasses import dataclass, replace

import numpy as np
import pytest
from scipy import stats

from spclib import comparison
from spclib.charts import Chart, Mewma
from spclib.papers.tsl.as_printed import AsPrinted, LocalAsPrinted
from spclib.papers.tsl.cases import TslCase
from spclib.papers.tsl.race import NeverReset, Tuned
from spclib.transforms import Decorrelate, LocalSelfStarting, SelfStarting


@dataclass(eq=False)
class UpperShewhart(Chart):
    """On the first variable, whose mean and variance it knows."""

    def advance(self, state, x):
        return x[:, :, 0]

    def find_limit(self, baseline, rng):
        return stats.norm.isf(1 / self.arl0)


def shewhart_arl(arl0, delta):
    signal = stats.norm.sf(stats.norm.isf(1 / arl0) - delta)
    return (1 - (1 - signal) ** (10 * arl0)) / signal  # runs are cut at ten times arl0


@pytest.fixture
def run(tmp_path):
    def run(name, guests=None, scale=None, **settings):
        return comparison(name, **settings).run(guests, scale=scale, out=tmp_path, jobs=1)

    return run


def assert_near(estimate, expected, slack=0.0):
    assert 0 < estimate.se < 0.25 * expected
    assert abs(estimate.value - expected) < 4 * estimate.se + slack * expected


def test_a_guest_keeps_its_own_limit_in_control(run):
    result = run("tsl_table1", {"Mine": UpperShewhart()}, charts=[], arl0=30, case="I", p=[2], m0=[100])
    assert_near(result["Mine", 2, 100].arl, 30)


def test_a_one_sided_guest_is_not_pooled_with_the_opposite_shift(run):
    result = run("tsl_fig3", {"Mine": UpperShewhart()}, charts=[], arl0=30, case=["I"], delta=[-1, 1])
    for delta in (-1, 1):
        assert_near(result["Mine", "I", delta].arl, shewhart_arl(30, delta))
    assert_near(result.cells["Mine", "I", 1].in_control, 30)


def test_a_chart_without_memory_does_not_mind_a_late_shift(run):
    result = run("tsl_late_shift", {"Mine": UpperShewhart()}, charts=[], arl0=40, delta=[0.5], start=[0, 10])
    for start in (0, 10):
        assert_near(result["Mine", 0.5, start].arl, shewhart_arl(40, 0.5))


def test_changed_settings_give_the_arls_of_a_closed_form(run):
    known = {"charts": ["MEWMA-SS"], "arl0": 40, "smoothing": 1, "lags": 0, "p": 2}  # Hotelling's chart
    in_control = run("tsl_fig2", scale="full", case=["I"], m0=[5000], **known)
    assert_near(in_control["MEWMA-SS", "I", 5000].arl, 40)
    race = run("tsl_fig3", case=["I"], delta=[-1, 1], m0=5000, **known)
    expected = 1 / stats.ncx2.sf(stats.chi2.isf(1 / 40, 2), 2, 2)
    assert_near(race["MEWMA-SS", "I", 1].arl, expected, slack=0.1)


def test_a_copy_of_a_papers_chart_matches_the_stored_original(run):
    copy = Mewma(0.05, transform=SelfStarting())
    result = run("tsl_late_shift", {"Copy": copy}, charts=["MEWMA-SS"], delta=[1], start=[10])
    assert result.scales == {"MEWMA-SS": "full", "Copy": "quick"}
    assert_near(result["Copy", 1, 10].arl, result["MEWMA-SS", 1, 10].arl.value)


def test_a_cusum_that_resets_is_raced_whole(run):
    result = run("tsl_fig3", charts=["TSL-S"], arl0=20, p=2, lags=2, allowance=[0.5, 1], case=["I"], delta=[2])
    assert 1 < result["TSL-S", "I", 2].arl.value < 6


def test_the_cusum_behind_a_shared_decorrelator_refuses_a_reset():
    rng = np.random.default_rng(0)
    with pytest.raises(ValueError, match="was reset"):
        NeverReset(0.9, limit=99).fit(rng.normal(size=(100, 1))).monitor(rng.normal(size=(100, 1)))


def test_the_best_setting_is_not_flattered_by_noise():
    grids = np.random.default_rng(0).normal(100, 10, size=(400, 1, 5, 4))
    assert np.mean([Tuned(grid).arl.value for grid in grids]) == pytest.approx(100, abs=1)


@pytest.mark.parametrize(
    ("name", "settings", "reason"),
    [
        ("tsl_fig2", {"arl0": 1000}, "Case V lasts"),
        ("tsl_fig2", {"m0": [110]}, "TSL-NS needs a baseline of at least 121"),
        ("tsl_fig3", {"neighbours": [30, 500]}, "KNN needs"),
        ("tsl_table1", {"allowance": 1}, "resets at every step"),
        ("tsl_late_shift", {"start": [0, 600]}, "too few runs"),
    ],
)
def test_settings_that_cannot_work_are_refused(name, settings, reason):
    with pytest.raises(ValueError, match=reason):
        comparison(name, **settings)


def residuals(decorrelator, baseline, new):
    rng = np.random.default_rng(0)
    decorrelator.learn(baseline, rng)
    return decorrelator.advance(decorrelator.start(1, rng), new[None])[0]


def test_the_printed_matrix_is_that_of_the_reversed_baseline():
    baseline, new = np.split(TslCase("II", 3).sample(230, np.random.default_rng(1)), [200])
    printed = residuals(AsPrinted(4, updated=False), baseline, new)
    np.testing.assert_allclose(printed, residuals(Decorrelate(4), baseline[::-1], new), atol=1e-9)
    assert not np.allclose(printed, residuals(Decorrelate(4), baseline, new), atol=0.01)
    mended = LocalAsPrinted(4, mended=True)
    ours = residuals(LocalSelfStarting(4), baseline, new)
    np.testing.assert_allclose(residuals(mended, baseline, new), ours, atol=1e-9)
    assert not np.allclose(residuals(replace(mended, mended=False), baseline, new), ours, atol=0.01)
