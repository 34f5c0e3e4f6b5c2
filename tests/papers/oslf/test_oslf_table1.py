import copy

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import norm

import spclib
from spclib import Spike
from spclib.core import layout
from spclib.design import FilterDesign
from spclib.papers.oslf import raw_data
from spclib.papers.oslf.comparisons import printed_job
from spclib.papers.oslf.examples import example
from spclib.papers.oslf.fixed_noise import FixedNoise
from spclib.papers.oslf.searches import general_search, second_order_search
from spclib.runlength import FilterQuadrature, Shape
from spclib.runlength.mean_path import IN_CONTROL, MeanPath, mean_path
from spclib.store.folder import Folder
from spclib.store.jobs import describe


class Shewhart:
    def update(self, x):
        return abs(x)


def shewhart_arl(means, arl0):
    limit = norm.isf(0.5 / arl0)
    return 1 + np.cumprod(norm.cdf(limit - means) - norm.cdf(-limit - means)).sum()


def stored(job):
    return Folder(layout.store_folder(layout.ROOT, "oslf")).read(describe(job), 1)


def test_a_users_chart_reads_the_residuals(tmp_path):
    table = spclib.comparison("oslf_table1", arl0=40, charts=[], example=[7], phi=0.6, size_factor=0.5)
    (row,) = table.run({"Mine": Shewhart()}, out=tmp_path, jobs=1).to_frame().itertuples()
    assert abs(row.arl - shewhart_arl(np.r_[1.5, np.full(2000, 0.6)], 40)) < 4 * row.se
    assert abs(row.arl0 - 40) < 5 * row.arl0_se


def test_a_copy_of_the_printed_filter_matches_the_stored_one(tmp_path):
    table = spclib.comparison("oslf_table1", charts=[], example=[16])
    guest = table.run({"Copy": example(16).as_printed("OSLF")}, out=tmp_path, jobs=1)["Copy", 16].arl
    job = printed_job(16)
    original = job.combine(list(stored(job).values()))[job.shifts[0]].arl
    assert len(stored(job)) == job.blocks and abs(guest.value - original.value) < 4 * guest.se


def test_changed_settings_reach_the_printed_filters(tmp_path):
    """The printed EWMA of example 11 is a Shewhart chart, which has no memory of when the fault came."""
    changes = {"arl0": 60, "phi": 0.5, "size_factor": 0.8, "change_after": 30}
    result = spclib.comparison("oslf_table1", charts=["EWMA"], example=[11], **changes).run(out=tmp_path, jobs=1)
    runs = result["EWMA", 11]
    assert abs(runs.arl.value - shewhart_arl(np.r_[2.4, -1.2, np.zeros(2000)], 60)) < 4 * runs.arl.se
    assert runs.early_share == pytest.approx(1 - (59 / 60) ** 30, abs=0.02)
    assert result.to_frame()["published"].isna().all()


@pytest.mark.slow
def test_our_filters_are_designed_anew(tmp_path):
    table = spclib.comparison("oslf_table1", arl0=30, charts=["OSLF", "best OSLF", "OGLF"], example=[13])
    frame = table.run(out=tmp_path, jobs=1).to_frame().set_index("chart")
    assert ((frame["arl0"] - 30).abs() < 0.3 + 4 * frame["arl0_se"]).all()
    assert frame.loc["best OSLF", "arl"] < frame.loc["OSLF", "arl"]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [({"change_after": 1501}, "false alarms"), ({"arl0": 10}, "OGLF"), ({"phi": 0.5, "example": [1]}, "independent")],
)
def test_settings_that_cannot_work_are_refused(changes, cause):
    with pytest.raises(ValueError, match=cause):
        spclib.comparison("oslf_table1", **changes)


@pytest.mark.slow
def test_the_general_search_is_audited_by_what_it_achieves():
    second_order = FilterDesign(*stored(second_order_search(example(28), 500))[0][1])
    job = general_search(example(28), second_order, 200_000)
    numerator, denominator, start, saving = block = stored(job)[0]

    jittered = np.add(numerator, np.random.default_rng(0).normal(0, 3e-4, len(numerator)))
    assert job.agrees(block, [(-jittered).tolist(), denominator, "another start", saving])

    more_alarms = np.multiply(numerator, 1.01).tolist()
    assert not job.agrees(block, [more_alarms, denominator, start, saving])
    slower = second_order.chart()
    assert not job.agrees(block, [slower.numerator, slower.denominator, start, saving])
    boastful = copy.deepcopy(block)
    boastful[3][0] += 0.05
    assert not job.agrees(block, boastful)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.lists(st.floats(-0.8, 0.8), min_size=3, max_size=3), st.lists(st.floats(-1, 1), max_size=5), st.floats(0, 2))
def test_fixed_noise_runs_the_filter_as_scipy_does(poles, weights, spike):
    numerator, denominator, mean = [0.7, *weights], np.poly(poles), MeanPath(np.array([spike]))
    noise, lengths = np.random.default_rng(0).standard_normal(1000 + 200), []
    for start in range(0, 1000, 20):
        above = np.abs(lfilter(numerator, denominator, noise[start : start + 200] + mean.first(200))) > 1
        if sum(lengths) < 1000:
            lengths.append(1 + above.argmax() if above.any() else 200)
    found = FixedNoise(np.random.default_rng(0), 20, runs=50).arl(numerator, denominator, mean, about=20)
    assert found == pytest.approx(np.mean(lengths))


def test_a_filter_of_raw_data_that_undoes_the_process_is_a_filter_of_residuals(rng):
    solver = raw_data._Simulation((0.9,), (0.5,), 50, 20, FixedNoise(rng, 50, runs=20_000))
    on_raw_data, mean = Shape(0.6 + 0.5, -0.6 * 0.5, 0.9), mean_path([0.9], [0.5], Spike(2.5))
    exact = FilterQuadrature(50)
    gamma = exact.gamma(Shape(0.6))
    assert solver.gamma(on_raw_data) == pytest.approx(gamma, rel=0.01)
    for path in (IN_CONTROL, mean):
        assert solver.arl(on_raw_data, gamma, path) == pytest.approx(exact.arl(Shape(0.6), gamma, path), rel=0.04)
