"""`spclib monitor`, as a user runs it."""

import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from spclib import make_chart
from spclib.cli import main


@pytest.fixture
def frame(rng):
    """Pressure rises by 6 from data row 421."""
    frame = pd.DataFrame(rng.normal(size=(470, 3)), columns=["flow", "pressure", "heat"]).round(3)
    frame.loc[450:, "pressure"] += 6
    return frame.drop(index=range(420, 450)).set_axis(pd.date_range("2024-01-01", periods=440, name="day"))


@pytest.fixture
def monitor(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def monitor(frame, *options, baseline=410, chart="knn"):
        frame.to_csv("new.csv")
        status = main(["monitor", "new.csv", "--baseline", str(baseline), *["--chart", chart] * bool(chart), *options])
        out, err = capsys.readouterr()
        return status, json.loads(out) if "--json" in options and out else out, err

    return monitor


def statistic():
    return pd.read_csv("build/new_statistic.csv")


def test_the_report_names_the_signal_the_change_and_the_variable(monitor, frame):
    status, facts, err = monitor(frame, "--json")
    assert (status, err) == (0, "")
    assert (facts["n_baseline"], facts["n_monitored"], facts["columns"]) == (410, 30, list(frame.columns))
    assert (facts["first_signal"], facts["change_point"], facts["first_signal_label"]) == (421, 421, "2025-02-24")
    assert facts["moved"][0]["column"] == "pressure" and facts["moved"][0]["by"] == pytest.approx(6, abs=3)
    run = make_chart("knn").fit(frame[:410]).monitor(frame[410:])
    assert statistic()["statistic"].to_numpy() == pytest.approx(run.statistic)
    assert statistic()["row"].tolist() == list(range(411, 441))


@pytest.mark.slow
def test_a_chart_is_chosen_and_named(monitor, frame):
    assert "Chart: auto, " in (summary := monitor(frame, "--columns", "pressure", chart=None)[1])
    assert "Watches the mean and the spread" in summary


def test_a_baseline_file_is_matched_by_name_and_later_rows_change_nothing(monitor, frame):
    monitor(frame)
    expected = statistic()["statistic"]
    frame[:410].to_csv("old.csv")
    for count in (1, 15):
        assert monitor(frame[410 : 410 + count].iloc[:, ::-1].assign(extra=1), baseline="old.csv")[0] == 0
        assert statistic()["statistic"].equals(expected[:count])
    assert "no column 'heat'" in monitor(frame[410:].drop(columns="heat"), baseline="old.csv")[2]


def test_missing_values_are_refused_or_skipped_and_counted(monitor, frame):
    frame.iloc[[5, 412, 420], 0] = np.nan
    status, _, err = monitor(frame)
    assert status == 2 and "data row 6, column 'flow': the value is missing (3 in all)" in err
    _, facts, err = monitor(frame, "--missing", "skip", "--json")
    assert (facts["n_skipped"], facts["first_signal"]) == (3, 422)
    assert "2 observation(s) were not monitored" in err
    assert statistic().query("statistic.isna()")["row"].tolist() == [413, 421]


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        ({"heat": 3.5}, [], "constant in the baseline: column 'heat'. Leave it out with --exclude"),
        ({"copy": lambda f: f["flow"]}, [], "column 'copy' duplicates column 'flow'"),
        ({"sum": lambda f: f["flow"] + f["heat"]}, [], "linear combination of column 'flow', column 'heat'"),
        ({f"x{j}": np.cos(j * np.arange(440)) for j in range(1, 5)}, ["--baseline", "25"], "carry 5 variables, not 7"),
        ({}, ["--baseline", "440"], "leaves none to monitor"),
        ({}, ["--baseline", "-3"], "positive number of rows"),
        ({}, ["--baseline", "absent.csv"], "absent.csv: no such file"),
        ({}, ["--chart", "ewma"], "ewma charts one variable, not 3. Choose one with --columns"),
        ({}, ["--chart", "pcewma"], "needs profiles"),
        ({}, ["--arl0", "nan"], "arl0 must be a finite number"),
        ({}, ["--columns", "day"], "column 'day': '2024-01-01' is not a number"),
        ({}, ["--encoding", "klingon"], "not a known text encoding"),
    ],
)
def test_bad_input_gets_status_2_one_message_and_no_files(monitor, frame, tmp_path, change, options, cause):
    status, out, err = monitor(frame.assign(**change), *options)
    assert (status, out) == (2, "") and cause in err and err.count("\n") == 1
    assert not (tmp_path / "build").exists()


def test_names_stay_text(monitor, frame):
    frame = frame.rename(columns={"flow": r"$\nonsense{$"}).set_axis(pd.Index(["=1+1"] * 440, name="@lot"))
    assert monitor(frame)[0] == 0
    assert statistic()["'@lot"].unique().tolist() == ["'=1+1"]


@pytest.mark.slow
def test_profiles(monitor, rng):
    levels = rng.normal(size=(62, 2, 1)) + 0.05 * rng.normal(size=(62, 2, 5))
    levels[60:, 1] += 30
    index = pd.MultiIndex.from_product([range(1, 63), range(5)], names=["profile", "position"])
    frame = pd.DataFrame(levels.transpose(0, 2, 1).reshape(-1, 2), index, ["a", "b"])
    facts = monitor(frame, "--json", "--arl0", "30", baseline=60, chart=None)[1]
    assert (facts["chosen"], facts["first_signal"], facts["first_signal_label"]) == ("pcewma", 301, "61")
    assert facts["moved"][0]["column"] == "b"


def test_help_loads_no_numerical_library():
    script = "import sys, spclib.cli; spclib.cli._parser(); sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_episodes_are_in_the_summary_the_json_and_a_csv(tmp_path, capsys, rng):
    frame = pd.DataFrame({"time": pd.date_range("2024", periods=700, freq="h"), "=flow": rng.normal(size=700)})
    frame.loc[[*range(550, 555), *range(650, 653)], "=flow"] += 30
    frame.to_csv(tmp_path / "log.csv", index=False)
    command = ["monitor", str(tmp_path / "log.csv"), "--baseline", "500", "--out", str(tmp_path)]
    command += ["--chart", "hotelling", "--restart", "--adapt", "level", "--guarantee", "0.99"]
    assert main([*command, "--json"]) == 0
    facts, table = json.loads(capsys.readouterr().out), pd.read_csv(tmp_path / "log_episodes.csv")
    assert (facts["restart"], facts["adapt"], facts["guarantee"]) == (True, "level", 0.99)
    assert [(episode["first"], episode["last"]) for episode in facts["episodes"]] == [(551, 555), (651, 653)]
    assert table["start"].tolist() == [551, 651] and table["first_label"][0] == str(frame["time"][550])
    assert table["moved"][0].startswith("'=flow (mean +")
    assert main(command) == 0
    summary = capsys.readouterr().out
    assert "blind to slow drift" in summary and "Episodes: 2" in summary and "with 99% confidence" in summary
    assert main([*command, "--chart", "knn"]) == 2 and "knn cannot take adapt" in capsys.readouterr().err


def test_no_input_and_no_foreign_file_is_replaced(monitor, frame, tmp_path):
    frame[:410].to_csv(baseline := tmp_path / "new_statistic.csv")
    before = baseline.read_bytes()
    status, _, err = monitor(frame[410:], "--out", ".", baseline="new_statistic.csv")
    assert status == 2 and "is an input" in err
    status, _, err = monitor(frame, "--out", ".")
    assert status == 2 and "not written by spclib" in err
    assert baseline.read_bytes() == before and not (tmp_path / "new_chart.png").exists()
    assert [monitor(frame)[0] for _ in range(2)] == [0, 0]


def test_a_wild_row_is_named_and_no_escape_code_reaches_the_terminal(monitor, frame):
    frame.iloc[200, 0] = -9999
    frame = frame.rename(columns={"flow": "fl\x1b[2Jow"})
    status, out, err = monitor(frame)
    assert status == 0 and "410 rows, 1 of them set aside" in out and "set aside data row 201" in err
    assert "\x1b" not in out + err
    assert monitor(frame, "--json")[1]["set_aside"] == [201]
    assert monitor(frame, "--json", "--no-screen", "--no-restart", "--adapt", "none")[1]["set_aside"] == []


@pytest.mark.slow
def test_a_season_is_removed_only_where_its_phase_is_known(monitor, rng):
    values = np.array([0, 4, -3])[np.arange(700) // 8 % 3] + rng.normal(size=700)
    dated = pd.DataFrame({"flow": values}, pd.date_range("2024", periods=700, freq="h", name="time"))
    for frame, season in ((dated.reset_index(drop=True).rename_axis("number"), None), (dated, 24)):
        frame[:400].to_csv("old.csv")
        facts = monitor(frame[505:], "--json", "--arl0", "50", baseline="old.csv", chart=None)[1]
        assert facts["season"] == season
    assert facts["n_signals"] < 25  # at a wrong phase, most of the 195 rows would signal
