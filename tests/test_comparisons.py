"""Every comparison under other settings, with a user's chart, and through the command."""

import shutil
import subprocess
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import spclib
from spclib.cli import main
from spclib.compare import Result
from spclib.compare.command import parse_settings
from spclib.compare.settings import in_words
from spclib.core import layout, plots

NAMES = list(spclib.comparisons().index)
CELL = {"charts": ["PCEWMA"], "scenario": [1], "gamma": [2]}
MINE = """
class Mine:
    def fit(self, baseline):
        self.mean, self.average = baseline.mean(axis=0), 0

    def update(self, x):
        self.average = 0.8 * self.average + 0.2 * (x - self.mean)
        return (self.average**2).sum()
"""


@dataclass(eq=False)
class Distance(spclib.Chart):
    observation_ndim: int = 2

    def learn(self, baseline, rng):
        self.mean_ = baseline.mean(axis=0)

    def advance(self, state, x):
        return ((x - self.mean_) ** 2).reshape(*x.shape[:2], -1).sum(axis=2)


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_every_comparison_takes_another_arl_and_a_users_chart(name, tmp_path):
    published = spclib.comparison(name)
    narrowed = {axis: [value for value in published.settings[axis] if value != 0][:1] for axis in published.axes}
    changed = spclib.comparison(name, arl0=40, charts=published.charts[:1], **narrowed)
    mine = Distance(observation_ndim=2 if name.startswith("pcewma") else 1)
    result = changed.run({"Mine": mine}, out=tmp_path, jobs=1)
    frame = result.to_frame()
    assert list(frame["chart"]) == [*changed.charts, "Mine"] and frame["published"].isna().all()
    assert (frame["arl"] >= 1).all() and np.isfinite(frame["se"]).all()
    if changed.is_race:
        assert frame["arl0"].iloc[-1] == pytest.approx(40, rel=0.5)
    assert "arl0 = 40" in (figure := result.plot()).get_suptitle() and "Mine" in result.to_latex()
    plots.close(figure)


def test_the_published_comparison_is_read_and_keeps_its_name_only_when_whole(tmp_path):
    whole, part = (spclib.comparison("pcewma_table2", **settings).run(out=tmp_path) for settings in ({}, CELL))
    row = pd.read_csv(layout.scoreboard(layout.ROOT), index_col="id").loc["pcewma-t2-s1-g2-pcewma-arl"]
    assert part.to_frame().loc[0, ["arl", "published"]].tolist() == pytest.approx(
        [row.ours, float(row.published)], 1e-5
    )
    assert part.to_frame().loc[0, "arl0"] == whole["PCEWMA", 1, 0].arl.value
    assert (whole.name, part.name) == ("pcewma_table2", "pcewma_table2_charts=PCEWMA_scenario=1_gamma=2")
    assert not list(tmp_path.iterdir())
    with pytest.raises(ValueError, match="published"):
        whole.save(layout.ROOT / "figures")


def test_what_was_simulated_is_kept_and_a_lost_block_is_made_again(tmp_path):
    changed = spclib.comparison("pcewma_table2", **CELL | {"smoothing": 0.3, "scenario": [1, 2]})
    first = changed.run(out=tmp_path, jobs=1).to_frame()
    kept, lost = tmp_path.glob("reruns/pcewma/*.json")
    written = kept.stat().st_mtime_ns
    lost.unlink()
    pd.testing.assert_frame_equal(changed.run(out=tmp_path, jobs=1).to_frame(), first)
    assert kept.stat().st_mtime_ns == written and lost.exists()
    assert not changed.run(out=tmp_path, jobs=1, seed=2).to_frame().equals(first)


def test_the_command_writes_four_files_and_notices_an_edited_chart(tmp_path, capsys):
    def run(source):
        (tmp_path / "mine.py").write_text(source)
        options = ["--set", "charts=PCEWMA", "scenario=1", "--set", "gamma=[2]", "--jobs", "1", "--out", str(tmp_path)]
        assert main(["figure", "pcewma_table2", "--chart", f"{tmp_path / 'mine.py'}:Mine", *options]) == 0
        return pd.read_csv(next(tmp_path.glob("*.csv")), index_col="chart")["arl"]

    first = run(MINE)
    assert sorted(path.suffix for path in tmp_path.glob("*with=Mine*")) == [".csv", ".pdf", ".png", ".tex"]
    second = run(MINE.replace("0.8 *", "0.0 *"))
    assert second["PCEWMA"] == first["PCEWMA"] and second["Mine"] > 2 * first["Mine"]
    assert "because of a change in Mine.update" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("pcewma_table9", "pcewma_table2, pcewma_table3"),
        ("pcewma_table2 --set smothing=0.3", "it has arl0, charts, "),
        ("pcewma_table2 --set smoothing=2", "smoothing must be above 0 and at most 1"),
        ("pcewma_table2 --set smoothing=0,3", "takes one value"),
        ("pcewma_table2 --set smoothing=high", "must be a finite number"),
        ("pcewma_table2 --set scenario=4", "one of 1, 2, 3"),
        ("pcewma_table2 --set charts=CUSUM", "one of PCEWMA, VPEWMA"),
        ("pcewma_table2 --set gamma=", "at least one value"),
        ("pcewma_table2 --set gamma", "KEY=VALUE"),
        ("pcewma_table3 --set m0=50.5", "whole number"),
        ("pcewma_table2 --chart nowhere.py:Mine", "no file nowhere.py"),
        ("--set gamma=1", "name the comparison"),
    ],
)
def test_a_wrong_name_or_value_gets_those_that_exist(arguments, message, tmp_path, capsys):
    assert main(["figure", *arguments.split(), "--out", str(tmp_path)]) == 2
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_the_list_has_every_comparison_with_settings_that_can_be_typed_back(capsys):
    assert main(["figure"]) == 0
    listed = capsys.readouterr().out
    for name in NAMES:
        published = spclib.comparison(name)
        typed = [f"{key}={in_words(getattr(published, key))}" for key in published.settings]
        assert f"{name}: " in listed and all(setting in listed for setting in typed)
        assert spclib.comparison(name, **parse_settings(typed)) == published


@given(st.lists(st.floats(1e-9, 1), min_size=2, max_size=2, unique_by=in_words))
def test_other_settings_get_another_name(weights):
    results = [Result(spclib.comparison("pcewma_table2", smoothing=w), {}, {}) for w in weights]
    assert results[0].name != results[1].name


class Plain:
    def __init__(self, statistic):
        self.statistic, self.time = statistic, 0

    def update(self, x):
        self.time += 1
        return self.statistic(x, self.time)


class Shared:
    window = []

    def update(self, x):
        self.window[:] = [*self.window[-9:], x[2, 0]]
        return abs(sum(self.window))


class Forgetful(Distance):
    def advance(self, state, x):
        return super().advance(state, x).cumsum(axis=1)


@pytest.mark.slow
def test_a_copy_of_a_rival_that_the_paper_starts_at_zero_ties_with_it(tmp_path):
    table = spclib.comparison("med_table5", charts=["X"], phi=[0, 0.95], delta=[3])
    frame = table.run({"Mine": Distance(1)}, out=tmp_path, jobs=1).to_frame().set_index(["chart", "phi"])
    theirs, mine = frame.loc["X", 0.95], frame.loc["Mine", 0.95]
    assert mine.arl == pytest.approx(theirs.arl, abs=3 * np.hypot(mine.se, theirs.se)) and theirs.arl > 3
    assert frame.loc["X", "published"].notna().tolist() == [True, False]


def test_an_arl_whose_runs_were_cut_off_is_shown_as_a_bound(tmp_path):
    table = spclib.comparison("ml_table1", charts=[], case=["I"], arl0=20)
    result = table.run({"Deaf": Distance(1, limit=60), "Fine": Distance(1, limit=16)}, out=tmp_path, jobs=1)
    assert result.to_frame()["lower_bound"].tolist() == [True, False]
    assert repr(result).count("≥") == result.to_latex().count("geq") == 1


@pytest.mark.parametrize(
    ("chart", "message"),
    [
        (Plain(lambda x, t: 0), "never signals"),
        (Plain(lambda x, t: -t), "never signals"),
        (Plain(lambda x, t: np.nan if t > 30 else x.sum()), "returned NaN"),
        (Plain(lambda x, t: x[2, 0] > 0), "two values"),
        (Plain(lambda x, t: np.clip(np.round(x[2, 0] / 4), -1, 1)), "too coarse for an in-control ARL of 50"),
        (Shared(), "two different statistics"),
        (Forgetful(), "two different statistics"),
        (Plain(lambda x, t: x[0]), "one number for each observation"),
        (Plain(lambda x, t: x.nothing), r"AttributeError.*in <lambda>, line \d+"),
        (spclib.make_chart("ewma"), r"cannot run on the profiles \(4 channels x 50 points\)"),
        (Plain, "without arguments"),
        ("ewma", "no method update"),
    ],
)
def test_a_chart_that_cannot_race_is_refused_before_anything_is_stored(chart, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        spclib.comparison("pcewma_table2", arl0=50).run({"Mine": chart}, out=tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def oddly_named(tmp_path_factory):
    charts = {r"a_b & 5% $x$ #1 {\y} ~^ <λ>/..": Distance()}
    return spclib.comparison("pcewma_table2", **CELL | {"gamma": [0, 2]}).run(
        charts, out=tmp_path_factory.mktemp("o"), jobs=1
    )


def test_a_users_name_stays_text_and_the_best_chart_is_bold(oddly_named, tmp_path):
    assert {path.parent for path in oddly_named.save(tmp_path)} == {tmp_path}
    head, in_control, shifted = (line for line in oddly_named.to_latex().splitlines() if line.endswith(r"\\"))
    assert r"a\_b \& 5\% \$x\$ \#1 \{\textbackslash{}y\}" in head and "textbf" not in in_control
    assert shifted.startswith(r"1 & 2 & \textbf{17.") and shifted.count("textbf") == 1


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex with booktabs")
def test_the_table_compiles(oddly_named, tmp_path):
    page = (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{oddly_named.to_latex()}\end{{document}}"
    )
    (tmp_path / "page.tex").write_text(page, encoding="utf-8")
    subprocess.run(["pdflatex", "-halt-on-error", "page.tex"], cwd=tmp_path, capture_output=True, check=True)
