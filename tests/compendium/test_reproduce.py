"""The commands, as a user runs them."""

import os
import shutil
import subprocess
import sys

import nbformat
import numpy as np
import pytest
from nbformat.v4 import new_code_cell, new_notebook, new_output

from spclib.cli import main
from spclib.compendium import reproduce
from spclib.compendium.tables import read_table
from spclib.core import layout

ROOT = layout.ROOT
PCEWMA = ROOT / "notebooks" / "04_pcewma.ipynb"
KERNEL = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}


def command(*arguments, cwd, **environment):
    line = [sys.executable, "-m", *map(str, arguments)]
    return subprocess.run(line, cwd=cwd, env=os.environ | environment, capture_output=True, text=True)


def nbval(folder, *cells, **environment):
    for count, cell in enumerate(cells, 1):
        cell.execution_count = count
    nbformat.write(new_notebook(cells=list(cells), metadata=KERNEL), folder / "toy.ipynb")
    shutil.copy(ROOT / "conftest.py", folder)
    options = ["--nbval", "--nbval-current-env", "--nbval-sanitize-with", ROOT / "notebooks" / "sanitise.cfg"]
    return command("pytest", "-rs", *options, "toy.ipynb", cwd=folder, **environment)


def printing(text, shown):
    return new_code_cell(f"print({text!r})", outputs=[new_output("stream", name="stdout", text=f"{shown}\n")])


def test_an_unknown_study_is_named(tmp_path, capsys):
    assert main(["reproduce", "pcewna", "--out", str(tmp_path)]) == 2
    assert "unknown study pcewna; the studies are" in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "option", [["--scale", "huge"], ["--seed", "-1"], ["--audit", "2"], ["--jobs", "x"], ["--sed"]]
)
def test_a_bad_option_is_named(option, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["reproduce", *option])
    assert option[0] in capsys.readouterr().err.splitlines()[-1]


def test_the_checkout_is_not_overwritten_by_a_thinner_run(capsys):
    assert main(["reproduce", "--scale", "quick", "--out", str(ROOT)]) == 2
    assert "default scale" in capsys.readouterr().err


@pytest.mark.slow
def test_a_failing_notebook_is_named_and_not_overwritten(tmp_path, monkeypatch, capsys):
    path = tmp_path / "notebooks" / "01_toy.ipynb"
    path.parent.mkdir()
    cells = [new_code_cell("out = ''", metadata={"tags": ["parameters"]}), new_code_cell("1 / 0")]
    nbformat.write(new_notebook(cells=cells, metadata=KERNEL), path)
    before = path.read_bytes()
    monkeypatch.setattr(layout, "ROOT", tmp_path)
    assert main(["reproduce", "--out", str(tmp_path)]) == 1
    assert "01_toy.ipynb failed in cell [3]. ZeroDivisionError" in capsys.readouterr().err
    assert path.read_bytes() == before


def test_the_paper_scale_states_its_cost_before_it_runs(tmp_path, monkeypatch, capsys):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(reproduce, "_run_all", interrupted)
    assert main(["reproduce", "tsl", "ml", "--scale", "paper", "--out", str(tmp_path)]) == 130
    minutes = read_table(ROOT / "data" / "cpu_minutes.csv").set_index("study")["paper"].astype(float)
    expected = f"Estimated processor time from nothing: {(minutes['tsl'] + minutes['ml']) / 60:,.1f} hours"
    assert capsys.readouterr().out.startswith(expected)


@pytest.mark.slow
def test_a_truncated_store_stops_the_run(tmp_path):
    store = shutil.copytree(layout.store_folder(ROOT, "pcewma"), layout.store_folder(tmp_path, "pcewma"))
    for path in store.iterdir():
        path.write_bytes(path.read_bytes()[:-20])
    done = command("spclib", "reproduce", "pcewma", "--out", tmp_path, cwd=tmp_path)
    assert done.returncode == 1
    assert "is truncated or damaged" in done.stderr and "Traceback" not in done.stderr


@pytest.mark.slow
def test_papermill_refuses_an_unknown_parameter(tmp_path):
    done = command("papermill", PCEWMA, "out.ipynb", "-p", "sead", 7, cwd=tmp_path)
    assert done.returncode != 0
    assert "unknown parameter sead; the parameters are scale, seed" in done.stderr


@pytest.mark.slow
def test_without_the_data_the_rest_runs_and_committed_files_are_left_alone(tmp_path):
    def committed():
        folders = (ROOT / folder for folder in ("data", "figures", "notebooks"))
        return {path: path.stat().st_mtime_ns for folder in folders for path in folder.rglob("*pcewma*")}

    before = committed()
    done = command("spclib", "reproduce", "pcewma", "--audit-seed", 0, cwd=tmp_path, SPCLIB_DATA=str(tmp_path))
    assert done.returncode == 0, done.stderr
    assert "Not run: the hydraulic case study" in done.stdout and "set SPCLIB_DATA" in done.stdout
    verdicts = read_table(tmp_path / "build" / "data" / "scoreboard.csv")["verdict"]
    assert verdicts.equals(read_table(ROOT / "data" / "scoreboard.csv")["verdict"])
    assert (tmp_path / "build" / "figures" / "pcewma_fig3.png").exists()
    assert committed() == before


@pytest.mark.slow
def test_nbval_fails_a_changed_number_but_not_a_changed_version(tmp_path):
    done = nbval(tmp_path, printing("Versions: numpy 2", "Versions: numpy 3"), printing("ARL 200.1", "ARL 200.2"))
    assert done.returncode == 1
    assert "1 failed, 1 passed" in done.stdout and "200.2" in done.stdout


@pytest.mark.slow
@pytest.mark.parametrize(("ci", "status", "summary"), [("", 0, "1 skipped"), ("true", 1, "1 error")])
def test_cells_without_their_data_are_skipped_except_under_ci(tmp_path, ci, status, summary):
    cell = new_code_cell("pass", metadata={"tags": ["needs-hydraulic"]})
    done = nbval(tmp_path, cell, CI=ci, SPCLIB_DATA=str(tmp_path))
    assert done.returncode == status
    assert summary in done.stdout and "The hydraulic data are missing" in done.stdout


@pytest.mark.slow
def test_papermill_points_the_last_notebook_at_a_file(tmp_path):
    values = np.random.default_rng(1).normal(size=(80, 2))
    values[70:, 1] += 50
    np.savetxt(tmp_path / "my plant.csv", values, delimiter=",", header="flow,heat", comments="")
    settings = {"file": "my plant.csv", "baseline": 70, "chart": "shewhart", "columns": "heat", "out": "mine"}
    options = [part for setting in settings.items() for part in ("-p", *setting)]
    done = command("papermill", layout.notebooks()["your_data"], "out.ipynb", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    executed = (tmp_path / "out.ipynb").read_text(encoding="utf-8")
    assert "First signal: data row 71" in executed and "Blocks: 0 read" in executed
    assert (tmp_path / "mine" / "my plant_statistic.csv").exists()
