from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from threadpoolctl import threadpool_info, threadpool_limits

from spclib.charts.base import Chart
from spclib.charts.mewma import Mewma
from spclib.transforms.projections import Mfpca


@dataclass(eq=False)
class DistanceFromRunningMean(Chart):
    self_starting = True

    def start(self, runs, rng):
        return {"sum": np.zeros(runs), "count": np.ones(runs), "frozen": np.zeros(runs, bool)}

    def advance(self, state, x):
        statistic = np.empty(x.shape[:2])
        for t, value in enumerate(x[:, :, 0].T):
            statistic[:, t] = np.abs(value - state["sum"] / state["count"])
            state["sum"] += value * ~state["frozen"]
            state["count"] += ~state["frozen"]
        return statistic

    def freeze(self, state):
        state["frozen"][:] = True


@pytest.fixture
def frame(rng):
    return pd.DataFrame(rng.normal(size=(60, 2)), columns=["a", "b"], index=range(100, 160))


def test_update_gives_the_numbers_of_monitor_and_neither_disturbs_the_other(frame):
    chart = Mewma(0.3, limit=2).fit(frame)
    run, points = chart.monitor(frame), []
    for _, row in frame.iterrows():
        points.append(chart.update(row[::-1]))
        assert np.array_equal(chart.monitor(frame).statistic, run.statistic)
    assert [point.statistic for point in points] == pytest.approx(run.statistic)
    assert [point.signal for point in points].index(True) == run.first_signal


def test_a_stream_longer_than_a_chunk_is_seamless(rng):
    x = rng.normal(size=9000)
    expected = pd.Series(np.r_[0, x]).ewm(alpha=0.1, adjust=False).mean()[1:] ** 2 * 19
    assert Mewma(0.1).fit(x).monitor(x).statistic == pytest.approx(expected.to_numpy())


def test_run_keeps_the_index_and_plots_its_signals(frame):
    run = Mewma(1, limit=4).fit(frame).monitor(frame[["b", "a"]])
    squares = (frame**2).sum(axis=1)
    pd.testing.assert_series_equal(run.to_frame()["signal"], squares > 4, check_names=False)
    assert run.plot(Figure().subplots()).lines[-1].get_ydata() == pytest.approx(squares[squares > 4].to_numpy())
    assert Mewma(limit=1e6).fit(frame).monitor(frame).first_signal is None


def test_learning_stops_at_a_signal():
    run = DistanceFromRunningMean(limit=5).fit([0.0]).monitor([2, 11, 11, 11, 11])
    assert run.first_signal == 1
    assert len(set(run.statistic[2:])) == 1


def test_a_failed_fit_leaves_the_fitted_chart_whole(rng):
    profiles = rng.normal(size=(40, 2, 6))
    chart = Mewma(transform=Mfpca(2)).fit(profiles)
    before = chart.monitor(profiles).statistic
    with pytest.raises(ValueError, match="does not vary"):
        chart.fit(np.ones((40, 2, 6)))
    assert np.array_equal(chart.monitor(profiles).statistic, before)


@pytest.mark.parametrize(
    ("new", "cause"),
    [
        ([[1, np.nan]], r"missing value at position \[0, 1\]"),
        (np.ma.array([[1, 2]], mask=[[0, 1]]), "missing value"),
        ([[1, 2], [np.inf, 2]], r"infinite value at position \[1, 0\]"),
        ([[1, "x"]], "real numbers"),
        ([[1, 1j]], "real numbers"),
        ([[1, 2], [3]], "rectangular"),
        ([], "no observations"),
        ([[1, 2, 3]], "shape"),
        (pd.DataFrame({"a": [1], "c": [2]}), r"lack the baseline's columns \['b'\]"),
    ],
)
def test_bad_data_are_named(frame, new, cause):
    with pytest.raises(ValueError, match=cause):
        Mewma().fit(frame).monitor(new)


def test_misuse_is_named(frame):
    with pytest.raises(ValueError, match="not fitted"):
        Mewma().monitor(frame)
    with pytest.raises(ValueError, match="arl0"):
        Mewma(arl0=0).fit(frame)
    with pytest.raises(ValueError, match="pass limit="):
        DistanceFromRunningMean().fit(frame)
    with pytest.raises(ValueError, match="observations x variables"):
        Mewma().fit(np.ones((5, 2, 3)))


def test_fit_uses_one_thread_and_gives_the_others_back():
    def threads():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    class CountsThreads(DistanceFromRunningMean):
        def learn(self, baseline, rng):
            self.threads_ = threads()

    with threadpool_limits(2):
        assert CountsThreads(limit=1).fit(np.arange(5.0)).threads_ == {1}
        assert threads() == {2}
