import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone

from spclib import BaselineWarning, CalibratedChart, make_chart
from spclib.calibrated.names import NAMES, ONE_VARIABLE, PROFILES
from spclib.charts.mewma import Mewma
from spclib.experiments import Experiment
from spclib.processes.arma import Arma
from spclib.transforms.prewhiten import Prewhiten


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_name_fits_tied_data_streams_like_it_monitors_and_sees_a_shift(name, rng):
    dim = 1 if name in ONE_VARIABLE else 2
    x = np.round(3 * Arma((0.5,), dim=dim).sample(400, rng))
    x[370:] += 25
    if name in PROFILES:
        x = x[:, :, None] + 0.1 * rng.normal(size=(400, dim, 4))
    chart = pickle.loads(pickle.dumps(make_chart(name, arl0=20, seed=1).fit(x[:350])))
    run = chart.monitor(x[350:])
    assert [chart.update(row).statistic for row in x[350:]] == pytest.approx(run.statistic)
    # BLAS may round a row's product differently in a longer batch.
    assert chart.monitor(x[350:360]).statistic == pytest.approx(run.statistic[:10], rel=1e-10)
    signal = chart.monitor(x[350:], restart=False).signal
    assert signal[-15:].mean() > 0.6 > signal[:20].mean()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["shewhart", "ewma"])
def test_the_promise_holds_on_a_short_skewed_autocorrelated_baseline(name, rng):
    chart = make_chart(name, arl0=30, max_lags=1, adapt=None)
    job = Experiment(Arma((0.7,), noise="chi2"), chart, baseline=150, baselines=400, runs=8)
    assert job.combine([job.block(rng)])[None].arl.value == pytest.approx(30, rel=0.15)


def test_a_gap_raises_no_alarm_and_updates_agree(rng):
    x = Arma((0.95,)).sample(2000, rng)
    sd, chart = x.std(), make_chart("shewhart", missing="skip", adapt=None).fit(x)
    new = np.array([1.5, 1.5, np.nan, -1.5, -1.5]) * sd
    assert chart.monitor(np.delete(new, 2)).first_signal == 2
    run = chart.monitor(new)
    assert run.first_signal is None and np.isnan(run.statistic[2])
    assert [chart.update(value).statistic for value in new] == pytest.approx(run.statistic, nan_ok=True)


@pytest.mark.parametrize(
    ("spoil", "doubt"),
    [
        (lambda x: x[:100], "short for an ARL of 200"),
        (np.cumsum, "a random walk is not ruled out for column 'x'"),
        (lambda x: x + 1.1 * (np.arange(600) > 400), "the level of column 'x' drifts.*adapt=.level"),
        (lambda x: x * (1 + (np.arange(600) > 400)), r"the spread changes.*make_chart\(\) follows"),
    ],
)
def test_fit_warns(spoil, doubt, rng):
    with pytest.warns(BaselineWarning, match=doubt):
        make_chart("shewhart", adapt=None).fit(pd.DataFrame({"x": spoil(rng.normal(size=600))}))


def test_names_may_be_an_index_and_must_match_the_variables(rng):
    x = np.c_[rng.normal(size=500), np.ones(500)]
    with pytest.raises(ValueError, match="column 'b'"):
        make_chart("mewma").fit(x, names=pd.Index(["a", "b"]))
    with pytest.raises(ValueError, match="1 names were given for 2 variables"):
        make_chart("mewma").fit(x, names=["a"])


def test_sound_baselines_seldom_get_a_warning(rng):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for ar in [0, 0.9] * 25:
            CalibratedChart("shewhart", adapt="auto", limit=3).fit(Arma((ar,), noise="t").sample(500, rng))
    assert len(caught) <= 2, [str(doubt.message) for doubt in caught]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"name": "cusum"}, "must be one of auto, shewhart"),
        ({"name": "ewma", "window": 5}, "ewma has no setting window; it has smoothing"),
        ({"name": "ewma", "arl0": 2}, "arl0 must be from 10 to 10,000"),
        ({"name": "ewma", "smoothing": 2}, "smoothing must be"),
        ({"name": "ewma", "missing": "zero"}, "missing must be one of"),
        ({"name": "tsl-ns", "window": None}, "window must be"),
        ({"name": "med", "search": True}, "search must be"),
    ],
)
def test_bad_settings_are_named(settings, cause, rng):
    with pytest.raises(ValueError, match=cause):
        make_chart(**settings).fit(rng.normal(size=500))


@pytest.mark.parametrize(
    ("baseline", "cause"),
    [
        (np.arange(10.0), "at least 20 are needed"),
        (np.zeros((20, 201)), "the limit is 200"),
        (np.tile([1.5, 2.5, 0.5], 50) + 1e-11 * np.arange(150), "follows exactly from the past"),
        (pd.DataFrame({"day": pd.date_range("2024", periods=30), "x": 1.0}), "column 'day' of the baseline must hold"),
    ],
)
def test_bad_baselines_are_named(baseline, cause):
    with pytest.raises(ValueError, match=cause):
        make_chart("mewma").fit(baseline)


def doubts_of(baseline, name="shewhart", **settings):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        make_chart(name, arl0=20, adapt=None, **settings).fit(baseline)
    return "\n".join(str(doubt.message) for doubt in caught)


@pytest.mark.parametrize(("ar", "added"), [(0, -9999), (0, 14), (0.9, 60), (0.9, -14), (0.98, 15)])
def test_a_wrong_value_is_named_by_its_row(ar, added, rng):
    x = Arma((ar,)).sample(500, rng)
    x[100] += added
    assert "set aside row 101 (position 100) of the baseline: variable 0" in doubts_of(x)


def test_wrong_values_are_placed_in_the_users_own_rows_and_columns(rng):
    frame = pd.DataFrame(rng.normal(size=(90, 2)), pd.period_range("2024-01", periods=90, freq="M"), ["a", "b"])
    frame.iloc[:3, 0], frame.iloc[10:30, 1] = np.nan, -999
    found = doubts_of(frame, "knn", missing="skip")
    assert "row 11 (position 10, index 2024-11) to row 30" in found and "column 'b' is -999" in found
    assert "column 'a' is" not in found


def test_a_wrong_point_of_a_profile_is_named(rng):
    x = rng.normal(size=(60, 2, 1)) + 0.1 * rng.normal(size=(60, 2, 8))
    x[7, 1, 3] = -9999
    with pytest.warns(BaselineWarning, match=r"row 8 \(position 7\) of the baseline: channel 1 .* is -9999"):
        CalibratedChart("pcewma", arl0=20, limit=1).fit(x)


def test_skewed_rounded_and_rare_values_are_not_called_wrong(rng):
    draws = (rng.exponential(size=300), rng.poisson(0.1, 300), rng.normal(0, 0.4, 300).round(), rng.random(300) < 0.02)
    assert not any("set aside" in doubts_of(x) for x in draws)


def test_a_column_that_its_past_predicts_is_named(rng):
    frame = pd.DataFrame({"x": rng.normal(size=150), "cycle": np.tile([1.5, 2.5, 0.5], 50) + 1e-11 * np.arange(150)})
    with pytest.raises(ValueError, match="column 'cycle' follows exactly"):
        make_chart("knn").fit(frame)


def test_too_many_values_are_refused_before_they_are_copied():
    with pytest.raises(ValueError, match="the limit is 20,000,000"):
        make_chart("pcewma").fit(np.broadcast_to(0.0, (100_000, 200, 2000)))


@pytest.mark.parametrize("as_frame", [True, False])
def test_update_matches_a_dict_or_a_series_by_name(as_frame, rng):
    frame = pd.DataFrame(rng.normal(size=(44, 2)) * [1, 50], columns=["a", "b"])
    chart = make_chart("knn", arl0=20).fit(frame[:40] if as_frame else frame[:40].to_numpy(), names=["a", "b"])
    rows = [{"lot": "x", "b": b, "a": a} for a, b in frame[40:].to_numpy()]
    found = [chart.update(kind(row)).statistic for kind, row in zip([dict, pd.Series] * 2, rows, strict=True)]
    assert found == pytest.approx(chart.monitor(frame[40:]).statistic)
    with pytest.raises(ValueError, match=r"lack the baseline's columns \['b'\]"):
        chart.update({"a": 1})
    with pytest.raises(ValueError, match="column 'b'"):
        chart.update({"a": 1, "b": "Bad"})
    with pytest.raises(ValueError, match="no column names"):
        make_chart("knn", arl0=20).fit(frame.to_numpy()).update({"a": 1, "b": 2})


@pytest.mark.parametrize("name", NAMES)
def test_clone_and_repr_keep_the_settings(name):
    chart = make_chart(name, arl0=50, seed=3)
    assert clone(chart).get_params() == chart.get_params() and "arl0=50, seed=3" in repr(chart)
    assert repr(eval(repr(chart))) == repr(chart)


def test_set_params_forgets_the_fit_unless_it_fails(rng):
    x = rng.normal(size=60)
    chart = make_chart("knn", arl0=20).fit(x)
    assert not hasattr(clone(chart), "limit_")
    with pytest.raises(ValueError, match="knn has no setting window"):
        chart.set_params(window=3)
    chart.monitor(x)
    with pytest.raises(ValueError, match="not fitted"):
        chart.set_params(neighbours=5).monitor(x)
    assert chart.fit(x).limit_ == make_chart("knn", arl0=20, neighbours=5).fit(x).limit_


def test_a_published_chart_has_the_settings_of_its_parts():
    chart = Mewma(0.2, transform=Prewhiten(2))
    copied = clone(chart).set_params(smoothing=0.3, transform__lags=4)
    assert (copied.smoothing, copied.get_params()["transform__lags"], chart.transform.lags) == (0.3, 4, 2)
    with pytest.raises(ValueError, match="Prewhiten has no setting order"):
        chart.set_params(transform__order=1)
