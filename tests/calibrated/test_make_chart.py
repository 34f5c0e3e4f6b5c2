import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

from spclib import BaselineWarning, make_chart
from spclib.calibrated.names import NAMES, ONE_VARIABLE, PROFILES
from spclib.experiments import Experiment
from spclib.processes.arma import Arma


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
    assert run.signal[-15:].mean() > 0.6 > run.signal[:20].mean()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["shewhart", "ewma"])
def test_the_promise_holds_on_a_short_skewed_autocorrelated_baseline(name, rng):
    job = Experiment(
        Arma((0.7,), noise="chi2"), make_chart(name, arl0=30, max_lags=1), baseline=150, baselines=400, runs=8
    )
    assert job.combine([job.block(rng)])[None].arl.value == pytest.approx(30, rel=0.15)


def test_a_gap_raises_no_alarm_and_updates_agree(rng):
    x = Arma((0.95,)).sample(2000, rng)
    sd, chart = x.std(), make_chart("shewhart", missing="skip").fit(x)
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
        (lambda x: x + 0.45 * (np.arange(600) > 300), "the level of column 'x' changes"),
        (lambda x: x * (1 + (np.arange(600) > 300)), "the spread of column 'x' changes"),
    ],
)
def test_fit_warns(spoil, doubt, rng):
    with pytest.warns(BaselineWarning, match=doubt):
        make_chart("shewhart").fit(pd.DataFrame({"x": spoil(rng.normal(size=600))}))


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
            make_chart("shewhart").fit(Arma((ar,), noise="t").sample(500, rng))
    assert len(caught) <= 2


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"name": "cusum"}, "must be one of shewhart, ewma"),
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
