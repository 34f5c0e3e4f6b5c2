"""What the defaults do about wild values, regimes, rare events, seasons and frozen sensors."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spclib import BaselineWarning, make_chart
from spclib.calibrated.mean_and_spread import MeanAndSpread
from spclib.calibrated.names import NAMES, ONE_VARIABLE, PROFILES
from spclib.calibrated.screening import screen
from spclib.compendium.datasets import DATA_SETS
from spclib.processes.arma import Arma
from spclib.store.jobs import describe

pytestmark = pytest.mark.filterwarnings("ignore::spclib.BaselineWarning")


def unsimulated(name="auto", **options):
    """The limit of `auto` is near 1."""
    return make_chart(name, **options).set_params(limit=1.05)


def shifts(rng, size=3000):
    return np.array([0, 3, -2])[np.arange(size) // 32 % 3] + rng.normal(size=size)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_a_wild_row_gives_the_chart_of_the_baseline_without_it(name, rng):
    x = Arma((0.5,), dim=1 if name in ONE_VARIABLE else 2).sample(270, rng)
    if name in PROFILES:
        x = x[:, :, None] + 0.1 * rng.normal(size=(270, 2, 4))
    wild = x[:260].copy()
    wild[70, 0] = -9999
    with pytest.warns(BaselineWarning, match="set aside row 71"):
        mended = unsimulated(name, arl0=20).fit(wild)
    clean = unsimulated(name, arl0=20).fit(np.delete(x[:260], 70, axis=0))
    assert mended.set_aside_.tolist() == [70]
    assert mended.monitor(x[260:]).statistic == pytest.approx(clean.monitor(x[260:]).statistic)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(st.sets(st.integers(0, 499), max_size=8), st.floats(1e3, 1e90), st.integers(0, 2**32))
def test_exactly_the_planted_rows_are_set_aside(rows, size, seed):
    x = Arma((0.5,), dim=2).sample(500, rng := np.random.default_rng(seed))
    x[list(rows), 1] = size * rng.uniform(1, 5, len(rows))
    assert set(range(500)) - set(screen(x, ["a", "b"], str)[0]) == rows


@pytest.mark.parametrize(("first", "end"), [(0, 100), (0, 600), (400, 480)])
def test_a_second_regime_is_set_aside(first, end, rng):
    x = rng.normal(size=1000)
    x[first:end] += 6
    with pytest.warns(BaselineWarning, match=f"set aside row {first + 1} .* to row {end} .* higher"):
        assert unsimulated().fit(x).set_aside_.tolist() == list(range(first, end))


def test_a_change_near_the_end_is_refused_but_a_trend_or_a_random_walk_is_no_regime(rng):
    with pytest.raises(ValueError, match="two regimes.*at row 901"):
        make_chart().fit(rng.normal(size=1000) + 6 * (np.arange(1000) >= 900))
    for x in [np.arange(500) / 10 + rng.normal(size=500), *rng.normal(size=(30, 500)).cumsum(axis=1)]:
        assert len(screen(x[:, None], ["x"], str)[0]) == 500


@pytest.mark.parametrize("name", ["auto", "shewhart", "knn"])
def test_rare_counts_raise_no_alarm_on_zeros_and_show_a_higher_rate(name, rng):
    chart = make_chart(name).fit(rng.permutation(1000) < 10)
    assert not chart.monitor(np.zeros(2000)).signal.any()
    usual, higher = (1 / chart.monitor(rng.poisson(rate, 200_000)).signal.mean() for rate in (0.01, 0.05))
    assert usual > 200 and higher < 40


def test_a_rare_column_beside_an_ordinary_one_streams_as_it_monitors(rng):
    x = np.c_[rng.normal(size=1100), rng.permutation(1100) < 20]
    x[1050:1053, 1], x[1070, 1], x[1080:1085, 0] = 1, np.nan, 5
    chart = unsimulated(missing="skip").fit(x[:1000])
    run = chart.monitor(x[1000:])
    assert run.signal[51:53].any() and run.signal[80:82].any() and np.isnan(run.statistic[70])
    assert [chart.update(row).statistic for row in x[1000:]] == pytest.approx(run.statistic, nan_ok=True)
    with pytest.raises(ValueError, match="no guarantee can be given for the rare events of variable 1"):
        make_chart(guarantee=0.9).fit(x[:1000])


def test_the_statistic_is_an_average_beside_two_sums(rng):
    z = rng.normal(size=(300, 2)) * np.repeat([[1, 1], [2, 1], [1, 0.1]], 100, axis=0)
    chart, average, wider, narrower, expected = MeanAndSpread(limit=1).fit(z), 0, 0, 0, []
    for row in z:
        average = 0.9 * average + 0.1 * row
        wider = np.maximum(0, wider + 3 / 8 * row**2 - np.log(2))
        narrower = np.maximum(0, narrower - 4 * row**2 + np.log(3))
        expected.append(max([19 * average @ average, wider.max(), narrower.max()] / chart.scales_))
    assert chart.monitor(z).statistic == pytest.approx(expected)


@pytest.mark.parametrize(("factor", "within"), [(0, 6), (0.3, 40), (3, 15)])
def test_auto_sees_a_frozen_sensor_and_either_change_of_spread(factor, within, rng):
    x = rng.normal(size=(1100, 3))
    x[1000:, 1] *= factor
    run = unsimulated().fit(x[:1000]).monitor(x[1000:])
    assert run.first_signal < within and run.episodes["moved"][0].startswith("variable 1 (spread")


@pytest.mark.parametrize(("name", "limit"), [("auto", 1.3), ("omnibus", 8)])
def test_one_wild_new_value_does_not_hide_the_next_event(name, limit, rng):
    x = Arma((0.5,)).sample(1200, rng)
    x[1020], x[1150:] = 9999, x[1150:] + 5
    signal = make_chart(name).set_params(limit=limit).fit(x[:1000]).monitor(x[1000:]).signal
    assert signal[20] and not signal[35:150].any() and signal[150:155].any()


@pytest.mark.parametrize("index", [pd.date_range("2024", periods=3000, freq="15min"), pd.RangeIndex(7, 3007)])
def test_a_season_takes_its_phase_from_the_index_across_a_break(index, rng):
    x = pd.Series(shifts(rng), index)
    chart = unsimulated().fit(x[:1000])
    assert len(chart.season_.pattern) == 96 and chart.monitor(x[1040:]).signal.sum() < 20
    assert chart.monitor(x[1040:].to_numpy()).signal.sum() > 200  # as if they ran on


def test_a_season_runs_on_through_missing_rows_and_updates(rng):
    x = shifts(rng, 1300)
    x[[*range(300, 317), *range(1100, 1140)]] = np.nan
    x[1250:] += 2
    chart = unsimulated(missing="skip").fit(x[:1000])
    run = chart.monitor(x[1000:])
    assert run.signal[:250].sum() < 4 and run.signal[250:262].any()
    assert [chart.update(value).statistic for value in x[1000:]] == pytest.approx(run.statistic, nan_ok=True)


def test_no_season_is_taken_from_noise_or_from_a_cycle_that_slides(rng):
    for x in [*(Arma((ar,)).sample(size, rng) for ar in (0, 0.9) for size in (60, 200, 1000) * 3)]:
        assert unsimulated().fit(x).season_ is None
    season = unsimulated().fit(3 * np.sin(np.arange(1000) / 10) + rng.normal(size=1000)).season_
    assert season is None or len(season.pattern) == 314  # five cycles of 62.83 rows


def test_auto_adapts_to_what_the_baseline_shows(rng):
    steady, walk = rng.normal(size=1000), rng.normal(size=1000).cumsum() + np.arange(1000) / 5
    bursts = steady * np.repeat([1, 3, 1, 2], 250)
    assert [unsimulated("ewma").fit(x).choice_.adapt for x in (steady, bursts)] == [None, "spread"]
    assert unsimulated("mewma").fit(np.c_[bursts, walk]).choice_.adapt is None
    assert unsimulated().fit(np.c_[bursts, walk]).choice_.levelled == (1,)


@pytest.mark.parametrize(("name", "dim", "instead"), [("dsvm", 3, "mewma"), ("kc", 1, "shewhart")])
def test_a_chart_that_would_miss_its_rate_names_one_that_does_not(name, dim, instead, rng):
    with pytest.raises(ValueError, match=f'cannot keep its false-alarm rate.*"{instead}"'):
        make_chart(name).fit(Arma(dim=dim, noise="chi2").sample(500, rng))


def test_only_a_chart_whose_numbers_changed_has_a_new_description():
    assert describe(make_chart("ewma", adapt=None)) == "CalibratedChart(name='ewma', settings={})"
    assert describe(make_chart("knn")) == "CalibratedChart(name='knn', settings={})"
    assert "adapt='auto'" in describe(make_chart("ewma"))
    assert "edition=2" in describe(make_chart("hotelling", adapt=None))


@pytest.mark.needs_data("tennessee_eastman")
def test_a_plant_gets_hotellings_chart():
    plant = DATA_SETS["tennessee_eastman"].load()
    chart = make_chart().fit(plant["d00.dat"].T)
    assert chart.choice_.name == "hotelling" and chart.monitor(plant["d16_te.dat"]).signal[160:].mean() > 0.85
