from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from spclib import comparison
from spclib.charts import Chart, LinearFilter
from spclib.compare.bench import Bench
from spclib.papers.med.charts import PRINTED, ar1, errors_of, med_chart
from spclib.papers.med.protocol import WarmedUp
from spclib.store.jobs import describe


class Shewhart(Chart):
    def advance(self, state, x):
        return abs(x[:, :, 0])


def shewhart_arl(delta, arl0):
    limit = norm.isf(0.5 / arl0)
    return 1 / (norm.sf(limit - delta) + norm.cdf(-limit - delta))


def within_error(estimate, exact):
    return abs(estimate.value - exact) < 4 * estimate.se


def test_a_users_shewhart_chart_has_its_closed_form(tmp_path):
    race = comparison("med_table2", charts=[], phi=0, window=[30], delta=[1, 2], arl0=50)
    result = race.run({"Mine": Shewhart()}, out=tmp_path, jobs=1)
    for delta in (1, 2):
        assert within_error(result["Mine", delta, 30].arl, shewhart_arl(delta, 50))
        assert within_error(result.cells["Mine", delta, 30].in_control, 50)


@pytest.mark.parametrize("chart", ["SCC", "X", "EWMA"])
def test_a_changed_weight_and_arl0_reach_the_classical_charts(chart, tmp_path):
    race = comparison("med_table5", charts=[chart], phi=[0], delta=[0, 1], arl0=50, smoothing=1)
    result = race.run(out=tmp_path, jobs=1)
    for delta in (0, 1):
        assert result[chart, 0, delta].arl.value == pytest.approx(shewhart_arl(delta, 50), rel=0.15)


def test_an_upper_limit_has_its_closed_form(tmp_path):
    race = comparison("med_table5", charts=["X"], phi=[0], delta=[1], arl0=50, sides="upper", window=40)
    arl = race.run(out=tmp_path, jobs=1)["X", 0, 1].arl.value
    assert arl == pytest.approx(1 / norm.sf(norm.isf(1 / 50) - 1), rel=0.15)


def test_a_copy_of_the_signed_sum_entered_as_a_stranger_is_as_fast_as_the_stored_one(tmp_path):
    copy = med_chart(errors_of(replace(PRINTED, solver="low_rank"), 1), "signed_sum")
    race = comparison("med_table6", charts=["signed sum"], phi=[0.5], delta=[1, 2])
    result = race.run({"Copy": copy}, out=tmp_path, jobs=1)
    gaps, errors = result.where(chart="Copy").lead_over(result.where(chart="signed sum"))
    assert (abs(gaps) < 4 * errors).all()


CHANGES = {"arl0": 100, "examples": 1200, "window": 10, "lags": 3, "kernel": "Gaussian", "penalty": 5, "gamma": 0.3}


@pytest.mark.parametrize(
    ("name", "value"), [*CHANGES.items(), ("degree", 2), ("allowance", 1), ("hidden", 4), ("delta", [1.5])]
)
def test_every_setting_reaches_a_job(name, value):
    bench = Bench("full", runner=None)
    assert describe([*comparison("med_table6", **{name: value}).jobs(bench).values()]) != describe(
        [*comparison("med_table6").jobs(bench).values()]
    )


@settings(derandomize=True, max_examples=30, deadline=None)
@given(st.floats(10, 10_000), st.integers(1, 100), st.integers(0, 100), st.integers(100, 2000))
def test_every_chart_counts_its_arl0_from_the_end_of_its_silence(arl0, window, lags, examples):
    race = comparison("med_table6", arl0=arl0, window=window, lags=lags, examples=examples, phi=[0.3])
    for (name, _), job in race.jobs(Bench("quick", runner=None)).items():
        assert job.chart.arl0 - job.change_after == pytest.approx(arl0)
        assert job.cap > 3 * job.chart.arl0
        if name in ("MED", "signed sum"):
            assert job.change_after == job.chart.wait
            assert job.baseline - job.chart.predictor.lags == examples <= job.chart.predictor.max_windows


def test_a_guest_cannot_signal_before_the_change():
    job = WarmedUp(ar1(0), LinearFilter(limit=1e-9), runs=50, baseline=20, change_after=7)
    runs = job.combine([job.block(np.random.default_rng(0))])[None]
    assert (runs.early_share, runs.arl.value) == (0, 1)


@pytest.mark.parametrize(
    ("name", "changes", "reason"),
    [
        ("med_table1", {"delta": [-1]}, "cannot see a fall"),
        ("med_table5", {"delta": [-1], "charts": ["X"], "sides": "upper"}, "cannot see a fall"),
        ("med_table6", {"examples": 20, "window": 30}, "as many examples"),
    ],
)
def test_what_cannot_work_is_refused(name, changes, reason):
    with pytest.raises(ValueError, match=reason):
        comparison(name, **changes)
