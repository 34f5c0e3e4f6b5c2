"""`spclib reproduce` judges its own run, and ends cleanly when it is stopped."""

import os
import re
import signal
import sys
import time
from contextlib import suppress

import numpy as np
import pandas as pd
import psutil
import pytest

from spclib.cli import main
from spclib.compendium.changes import differences
from spclib.compendium.folders import own_folder
from spclib.compendium.tables import read_table
from spclib.core.files import write_own
from spclib.core.verdicts import chance_of_change, judge_number
from spclib.study import Study


@pytest.fixture
def reproduce(toy, capsys):
    def reproduce(*options):
        status = main(["reproduce", "--out", str(toy / "{out}"), "--jobs", "1", *options])
        return status, "".join(capsys.readouterr()), (toy / "{out}" / "report.md").read_text(encoding="utf-8")

    return reproduce


@pytest.mark.slow
def test_an_honest_run_passes_without_its_data_and_keeps_every_row(toy, reproduce, monkeypatch):
    monkeypatch.setenv("TOY_LACKS", "1")
    monkeypatch.setenv("SPCLIB_DATA", str(toy))
    status, printed, report = reproduce()
    assert status == 0 and "PASSED" in report and "1 rows were not run" in report and "| toy | 36 | 1 | 0 |" in report
    assert re.search(r"--audit-seed \d+", printed)[0] in report
    assert list(read_table(toy / "{out}" / "data" / "scoreboard.csv")["source"]) == 5 * ["run"] + ["not_run"]


@pytest.mark.slow
def test_each_edited_file_is_named_until_it_is_republished(toy, edit, reproduce):
    edit("data/scoreboard.csv", ",differs,", ",reproduced,")
    edit("data/verdicts/toy.csv", "3.14159", "3.14")
    edit("data/published/toy.csv", "1.00", "1.01")
    edit("data/findings.csv", "erratum", "confirmed")
    edit("data/links/toy.csv", "toy-f1-order,", "toy-f1-order,0")
    status, printed, report = reproduce("--audit-seed", "0")
    changes = read_table(toy / "{out}" / "data" / "changes.csv")
    assert status == 1 and "FAILED. 5 rows" in printed and "toy-t1-m2: verdict is 'differs'" in report
    assert set(changes["id"] + " " + changes["column"]) == {
        *("toy-t1-m2 verdict", "toy-t1-exact ours", "toy-t1-m1 published", "toy-second kind", "toy-f1-order jobs")
    }
    assert main(["reproduce", "--out", str(toy)]) == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("notebooks/01_toy.ipynb", "is **2**", "is **2.5**", "the notebook should say: The second mean is 2"),
        ("README.md", "3 means", "13 means", "README.md should say: 3 means"),
        ("notebooks/01_toy.ipynb", "mean is near 3.", "mean is near 4.", "toy-third says: near 3"),
    ],
)
def test_a_wrong_number_in_a_sentence_fails_the_run(edit, reproduce, file, old, new, cause):
    edit(file, old, new)
    status, printed, _ = reproduce("--audit-seed", "0")
    assert status == 1 and cause in printed


@pytest.mark.slow
def test_swapped_figures_and_an_edited_csv_fail_the_run(toy, edit, reproduce):
    first, second = (toy / "figures" / f"toy_{name}.png" for name in ("first", "second"))
    pictures = first.read_bytes(), second.read_bytes()
    first.write_bytes(pictures[1]), second.write_bytes(pictures[0])
    edit("figures/toy_first.csv", ",0,", ",0,1")
    assert reproduce("--audit-seed", "0")[0] == 1
    changes = read_table(toy / "{out}" / "data" / "changes.csv")
    assert sorted(changes["column"]) == ["toy_first.csv", "toy_first.png", "toy_second.png"]


def test_a_report_that_is_not_ours_stops_the_run_before_it_starts(toy, reproduce):
    (toy / "{out}").mkdir()
    (toy / "{out}" / "report.md").write_text("My review")
    status, printed, report = reproduce()
    assert (status, report) == (2, "My review") and "report.md was not written by spclib" in printed
    assert len(list((toy / "{out}").iterdir())) == 1


def test_a_folder_that_the_last_release_wrote_is_taken_over(toy):
    (toy / "old" / ".ledger").mkdir(parents=True)
    (toy / "old" / "report.md").write_text("# Report of a run of spclib")
    with own_folder(toy / "old"):
        write_own(toy / "old" / "report.md", "new")
    assert (toy / "old" / "report.md").read_text() == "new"


def test_a_second_run_into_one_folder_is_refused(toy, capsys, monkeypatch):
    with own_folder(toy / "shared"):
        assert main(["reproduce", "--out", str(toy / "shared")]) == 2
        with monkeypatch.context() as elsewhere, pytest.raises(ValueError, match="another run is writing"):
            elsewhere.delenv("SPCLIB_RUN_FOLDER")
            Study("toy", "full", 1, False, 0, 0, 1, toy / "shared")
    assert "another run is writing" in capsys.readouterr().err


@pytest.mark.slow
def test_the_kernel_is_this_python_and_this_spclib(toy, reproduce, tmp_path, monkeypatch):
    (other := tmp_path / "jupyter" / "kernels" / "python3").mkdir(parents=True)
    (other / "kernel.json").write_text('{"argv": ["false"], "display_name": "Other", "language": "python"}')
    (tmp_path / "spclib").mkdir()
    (tmp_path / "spclib" / "__init__.py").write_text("raise ImportError('the working folder has another spclib')")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.chdir(tmp_path)
    assert reproduce("--audit-seed", "0")[0] == 0


@pytest.mark.slow
def test_another_seed_lists_its_changed_verdicts_and_passes(edit, reproduce):
    edit("notebooks/01_toy.ipynb", "math.pi", "math.pi + seed - 1")
    status, printed, _ = reproduce("--seed", "2")
    assert status == 0 and "toy-t1-exact: verdict is 'differs'" in printed
    assert "1 of 6 verdicts changed; about 0 are expected by chance" in printed


@pytest.mark.slow
@pytest.mark.parametrize("dropped", [1, 3])
def test_a_row_that_differs_needs_a_finding(toy, reproduce, dropped):
    path = toy / "notebooks" / "01_toy.ipynb"
    text = path.read_text().replace("score.supports(", "dict(on=0) or print(")
    path.write_text(text.replace("score.finding(", "(0, ", dropped))
    status, printed, report = reproduce("--audit-seed", "0")
    assert status == 1 and "toy-t1-m2 is not reproduced, and belongs to no finding" in printed and "FAILED" in report


@pytest.mark.parametrize(
    ("column", "old", "new", "same"),
    [
        ("ours", "199.999", "200", True),
        ("ours", "199.98", "200", False),
        ("ours", "", "200", False),
        ("note", "An ARL of 129.8.", "An ARL of 129.9.", True),
        ("note", "An ARL of 129.8.", "An ARL of 130.0.", False),
        ("note", "Holds in 5 of 6.", "Holds in 6 of 6.", False),
        ("published", "1.0", "1.00", False),
    ],
)
def test_only_rounding_is_forgiven(column, old, new, same):
    tables = (pd.DataFrame({"id": ["a"], column: [text]}) for text in (old, new))
    assert (not list(differences(*tables))) == same


def test_the_expected_number_of_changes_is_what_pairs_of_runs_show(rng):
    def judge(values, errors):
        return judge_number(100, values[0], 0, errors[0], 0)

    truths, error = rng.uniform(80, 120, 400), np.array([2.0])
    ours, published = rng.normal(truths, 2), rng.normal(truths, 1)
    changed = sum(judge([a], error) != judge([b], error / 2) for a, b in zip(ours, published, strict=True))
    expected = sum(chance_of_change(np.array([a]), error, judge, 0.5) for a in ours)
    assert changed == pytest.approx(expected, abs=3 * np.sqrt(expected)) and 30 < expected < 120


def alive(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() != psutil.STATUS_ZOMBIE
    return False


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="signals to a process group")
@pytest.mark.parametrize("stop", ["SIGINT", "SIGKILL"])
@pytest.mark.parametrize("command", ["reproduce --fresh --jobs 2", "verify toy-t1-m1 --minutes 10"])
def test_a_stopped_command_leaves_no_process(toy, command, stop):
    script = (
        "import pathlib, signal, sys; from spclib import cli; from spclib.core import layout;"
        "signal.signal(signal.SIGINT, signal.default_int_handler); "
        "layout.ROOT = pathlib.Path.cwd(); sys.exit(cli.main())"
    )
    options = {"cwd": toy, "env": os.environ | {"TOY_PAUSE": "600"}, "start_new_session": True}
    with (toy / "errors").open("w") as errors:
        child = psutil.Popen([sys.executable, "-c", script, *command.split()], stderr=errors, **options)
    while child.poll() is None and len(list(toy.glob("busy-*"))) < min(2, psutil.cpu_count()):
        time.sleep(0.05)
    family = child.children(recursive=True)
    (os.killpg if stop == "SIGINT" else os.kill)(child.pid, getattr(signal, stop))  # a terminal signals the group
    status, patience = child.wait(60), time.monotonic() + 60
    while (left := list(filter(alive, family))) and time.monotonic() < patience:
        time.sleep(0.05)
    for process in left:
        process.kill()
    assert len(family) >= 2 and not left
    if stop == "SIGINT":
        lines = [line for line in (toy / "errors").read_text().splitlines() if line and "simulating" not in line]
        assert status == 130 and len(lines) == 1 and lines[0].startswith("spclib: interrupted")
