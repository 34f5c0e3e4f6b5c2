"""Restarts, episodes, `adapt`, `hotelling`, `guarantee`, the check at `fit`, the kept limits and the picture."""

import pickle
import warnings

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.dates import date2num
from scipy import stats

from spclib import BaselineWarning, CalibratedChart, make_chart
from spclib.calibrated import rules, simulation
from spclib.calibrated.adaptive import Adapt
from spclib.calibrated.hotelling import HeldOutWhitening, t2_persistence
from spclib.calibrated.limits import guaranteed_rank_limit
from spclib.calibrated.names import ADAPTING, ONE_VARIABLE
from spclib.charts import Mewma
from spclib.charts.run import Run
from spclib.processes.arma import Arma
from spclib.transforms.prewhiten import Prewhiten

pytestmark = pytest.mark.filterwarnings("ignore::spclib.BaselineWarning")


def test_a_restart_clears_the_average_and_keeps_the_prediction(rng):
    x = Arma((0.9,)).sample(6000, rng)
    x[700:760] += 12
    chart = Mewma(0.2, transform=Prewhiten(2), limit=5).fit(x[:500])
    average, expected = 0.0, []
    for error in chart.transform_.advance(chart.transform_.start(1, rng), x[None, 500:])[0, :, 0]:
        average = 0.8 * average + 0.2 * error
        expected.append(9 * average**2)
        average *= expected[-1] <= 5
    assert chart.monitor(x[500:], restart=True).statistic == pytest.approx(expected)
    with pytest.raises(ValueError, match="restart must be"):
        chart.monitor(x, restart="no")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "limit", "adapt"),
    [("ewma", 0.4, "level"), ("omnibus", 2, "spread"), ("hotelling", 4, "level"), ("tsl", 3, None), ("med", 4, None)]
    + [("rtc", 0.6, None)],
)
def test_updates_restart_as_monitor_does_across_gaps(name, limit, adapt, rng):
    x = Arma((0.5,)).sample(380, rng)
    x[330:350] += 4
    x[[320, 340]] = np.nan
    chart = CalibratedChart(name, adapt=adapt, limit=limit, missing="skip").fit(x[:300])
    run = chart.monitor(x[300:], restart=True)
    assert run.signal.sum() > 1
    assert [chart.update(row, restart=True).statistic for row in x[300:]] == pytest.approx(run.statistic, nan_ok=True)


@pytest.mark.parametrize(
    ("name", "limit", "restart"), [("mewma", 35, True), ("omnibus", 11, True), ("hotelling", 25, False)]
)
def test_each_event_is_one_episode_with_its_start_and_its_variable(name, limit, restart, rng):
    frame = pd.DataFrame(rng.normal(size=(1300, 3)), pd.date_range("2024", periods=1300, freq="h"), list("abc"))
    frame.iloc[900:960, 1] += 6
    frame.iloc[1150:1200, 2] -= 6
    run = CalibratedChart(name, limit=limit).fit(frame[:800]).monitor(frame[800:], restart=restart)
    episodes = pickle.loads(pickle.dumps(run)).episodes
    assert episodes["start"].tolist() == pytest.approx([100, 350], abs=3)
    assert episodes["last"].tolist() == pytest.approx([159, 399], abs=3)
    assert [text[:9] for text in episodes["moved"]] == ["b (mean +", "c (mean -"]
    assert episodes["signals"].sum() == run.signal.sum()
    assert episodes["first_label"].tolist() == frame.index[800 + episodes["first"]].tolist()


def test_a_long_silence_ends_an_episode_although_a_slight_change_goes_on(rng):
    new = 0.5 + rng.normal(size=700)
    new[[50, 150, 650]] = 9
    episodes = CalibratedChart("shewhart", limit=7).fit(rng.normal(size=2000)).monitor(new).episodes
    assert episodes["last"].tolist()[-1:] == episodes["first"].tolist()[-1:] == [650]


def test_episodes_without_a_signal_or_an_explanation(rng):
    quiet = make_chart("shewhart").fit(rng.normal(size=500)).monitor(np.zeros(5)).episodes
    assert quiet.empty and list(quiet) == ["first", "last", "signals", "start", "moved"]
    run = Run(np.isin(np.arange(100), [3, 9, 70]) * 2.0, np.ones(100))
    assert run.episodes.to_numpy().tolist() == [[3, 9, 2], [70, 70, 1]]


def test_a_run_outlives_changes_to_its_chart_and_its_data(rng):
    chart, new = make_chart("shewhart").fit(rng.normal(size=500)), np.array([0.0, 9.0])
    run = chart.monitor(new)
    new[1] = 0
    chart.fit(100 + rng.normal(size=500))
    assert run.episodes["moved"][0].startswith("variable 0 (mean +9")


def test_adapt_follows_the_spread_and_only_level_follows_a_drift(rng):
    x = rng.normal(size=9000)
    wider, drifting = x[1000:] * np.linspace(1, 4, 8000), x[1000:] + np.linspace(0, 2, 8000)
    charts = {
        adapt: CalibratedChart("ewma", adapt=adapt, limit=0.58).fit(x[:1000]) for adapt in (None, "spread", "level")
    }
    rates = {
        a: [c.monitor(new, restart=True).signal.sum() / 40 for new in (wider, drifting)] for a, c in charts.items()
    }
    assert min(rates[None]) > 8 and rates["spread"][0] < 2 and rates["spread"][1] > 8 and max(rates["level"]) < 2


def test_adapt_removes_an_echo_that_the_baseline_did_not_have(rng):
    adapt = Adapt()
    adapt.learn(rng.normal(size=(500, 1)), rng)
    z = Arma((0.9,), (0.7,), standardised=True).sample(20_000, rng)
    before, after = (
        20 * y.reshape(-1, 20).mean(axis=1).var() for y in (z, adapt.advance(adapt.start(1, rng), z[None]))
    )
    assert before > 3 and after < before / 2


def test_a_gap_does_not_undo_what_adapt_has_learnt(rng):
    chart = CalibratedChart("ewma", adapt="level", limit=0.8, missing="skip").fit(rng.normal(size=500))
    new = 5 + rng.normal(size=2000)
    new[1900] = np.nan
    assert not chart.monitor(new).signal[1890:].any()


def test_ranks_are_taken_of_bursts_and_not_of_a_skewed_linear_series(rng):
    linear = Arma((0.6,), noise="chi2").sample(1000, rng)
    fits = [
        CalibratedChart("ewma", adapt="spread", limit=1).fit(x)
        for x in (linear, np.exp(Arma((0.8,)).sample(1000, rng) / 2))
    ]
    assert [fit.memory_.ranked for fit in fits] == [False, True]


def test_hotelling_is_the_textbook_statistic_with_a_limit_from_held_out_blocks(rng):
    x = (rng.normal(size=(1050, 3)) @ rng.normal(size=(3, 3))).round(1)

    def t2(rows, others):
        centred = rows - others.mean(axis=0)
        return np.sum(centred @ np.linalg.inv(np.cov(others.T)) * centred, axis=1)

    chart = make_chart("hotelling").fit(x[:1000])
    held_out = [t2(x[block], np.delete(x[:1000], block, axis=0)) for block in np.arange(1000).reshape(5, -1)]
    assert chart.monitor(x[1000:]).statistic == pytest.approx(t2(x[1000:], x[:1000]))
    assert chart.limit_ == pytest.approx(np.sort(held_out, axis=None)[-6])


@pytest.mark.parametrize("ar", [0, 0.5, 0.9])
def test_the_persistence_of_t2_is_that_of_mixed_autoregressions(ar, rng):
    x = Arma((ar,), dim=3).sample(20_000, rng) @ rng.normal(size=(3, 3))
    assert t2_persistence(HeldOutWhitening().learn(x, rng), 2 if ar else 1) == pytest.approx(ar, abs=0.03)


@pytest.mark.parametrize("size", [150, 500, 2000])
def test_the_rank_guarantee_covers_nine_baselines_in_ten(size, rng):
    limits = [guaranteed_rank_limit(rng.exponential(size=size), 200, 0.9) for _ in range(1500)]
    assert 0.86 < np.mean(np.exp(limits) >= 200) < 0.96


@pytest.mark.slow
def test_the_simulated_guarantee_agrees_with_the_normal_law(rng):
    chart = Mewma(1, transform=Prewhiten(0), arl0=20)
    limit = np.sqrt(simulation.guaranteed_limit(chart, Arma(), 50, 0.9, rng))
    x = rng.normal(size=(20_000, 50))
    low, high = (x.mean(axis=1) + sign * limit * x.std(axis=1) for sign in (-1, 1))
    assert 0.88 < np.mean(stats.norm.cdf(low) + stats.norm.sf(high) <= 1 / 20) < 0.97


@pytest.mark.slow
@pytest.mark.parametrize("name", ADAPTING)
def test_both_options_together_raise_the_limit(name, rng):
    x = rng.normal(size=(150, 1 if name in ONE_VARIABLE else 2))
    plain, sure = (make_chart(name, 12, adapt="spread", guarantee=share, max_lags=0).fit(x) for share in (None, 0.9))
    assert sure.limit_ > plain.limit_ and "adapt='spread', guarantee=0.9" in repr(sure)


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("knn", {"adapt": "level"}, "knn cannot take adapt"),
        ("pcewma", {"guarantee": 0.9}, "pcewma cannot take guarantee"),
        ("ewma", {"adapt": True}, "adapt must be one of auto, spread, level"),
        ("ewma", {"guarantee": 90}, "guarantee must be a share"),
    ],
)
def test_an_option_is_refused_by_name(name, options, cause):
    with pytest.raises(ValueError, match=cause):
        make_chart(name, **options)


def test_a_guarantee_beyond_the_baseline_is_doubted(rng):
    with pytest.warns(BaselineWarning, match="460 are needed"):
        make_chart("hotelling", guarantee=0.9).fit(rng.normal(size=(300, 2)))


def doubts_of(x, **options):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        CalibratedChart("ewma", limit=1, **options).fit(x)
    return "\n".join(str(doubt.message) for doubt in caught)


def test_the_check_names_the_cause_and_is_content_with_its_remedy(rng):
    x = rng.normal(size=1200)
    drifting, bursting = x + np.linspace(0, 1.5, 1200), x * np.linspace(1, 4, 1200)
    assert 'make_chart(adapt="level") follows it' in doubts_of(drifting)
    assert "the spread changes" in doubts_of(bursting)
    assert "holds its value between samples, for 3 rows" in doubts_of(np.repeat(x[:400], 3))
    assert doubts_of(drifting, adapt="level") == doubts_of(bursting, adapt="auto") == doubts_of(x) == ""


def test_a_rounded_or_rare_value_is_not_called_held(rng):
    for x in (Arma((0.95,)).sample(1000, rng) // 3, rng.poisson(0.2, 1000)):
        assert "holds its value" not in doubts_of(x)


def test_a_limit_is_kept_for_the_next_process_unless_its_file_is_damaged(rng, tmp_path, monkeypatch):
    calls, simulate = [], simulation.simulated_limit
    monkeypatch.setattr(simulation, "simulated_limit", lambda *a: calls.append(0) or simulate(*a[:4], (20, 8), a[5]))

    def limit_in_a_new_process(folder=tmp_path, **settings):
        monkeypatch.setenv("SPCLIB_LIMITS", str(folder))
        monkeypatch.setattr(rules, "_SIMULATED", {})
        return make_chart("ewma", 20, max_lags=0, adapt=None, **settings).fit(rng.normal(size=60)).limit_

    first = limit_in_a_new_process()
    assert limit_in_a_new_process() == first and len(calls) == 1
    (file,) = tmp_path.rglob("output.pkl")
    file.write_bytes(file.read_bytes()[:5])
    assert limit_in_a_new_process() == first and len(calls) == 2
    assert limit_in_a_new_process(file / "not a folder") == first
    assert first not in (limit_in_a_new_process(seed=1), limit_in_a_new_process(smoothing=0.2))


def test_a_users_matplotlib_settings_neither_reach_the_picture_nor_change(rng):
    run = CalibratedChart("auto", limit=1).fit(rng.normal(size=100)).monitor([0, 9])
    with plt.rc_context({"text.usetex": True, "figure.facecolor": "black"}):
        figure = run.plot().figure
        figure.canvas.draw()
        assert figure.get_facecolor() == (1, 1, 1, 1) and plt.rcParams["text.usetex"]
    plt.close(figure)


def test_the_picture_shows_what_moved_against_its_dates(rng):
    frame = pd.DataFrame(
        rng.normal(size=(200_000, 6)), pd.date_range("2024", periods=200_000, freq="min"), list("abcdef")
    )
    frame.iloc[150_000:150_050, 4] += 40
    ax = CalibratedChart("hotelling", limit=60).fit(frame[:1000]).monitor(frame[1000:]).plot()
    top = ax.figure.axes[0]
    time, values = top.lines[0].get_data()
    assert top.get_ylabel() == "e" and ax.get_ylabel() == "statistic" and len(time) < 4000
    assert time[values.argmax()] == date2num(frame["e"].idxmax()) and values.max() == frame["e"].max()
    plt.close(ax.figure)


@pytest.mark.parametrize("index", [None, ["$a^", "b", "c"], pd.period_range("2024", periods=3, freq="M")])
def test_the_picture_takes_any_index_and_a_gap(index, rng):
    chart = make_chart("shewhart", 20, missing="skip", adapt=None).fit(rng.normal(size=50))
    run = chart.monitor(pd.Series([0, np.nan, 900], index))
    figure = run.plot().figure
    figure.canvas.draw()
    assert len(figure.axes) == 2 and len(run.plot(plt.subplots()[1]).figure.axes) == 1
    plt.close("all")
