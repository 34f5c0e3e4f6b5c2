"""Blocks that other code made under the same description are never returned."""

import importlib
import sys

import pytest
from scipy.stats import norm

from spclib.charts import Mewma
from spclib.experiments import Experiment
from spclib.processes import Arma
from spclib.store.fingerprint import fingerprint
from spclib.store.runner import Runner

CELL = """
from dataclasses import dataclass
from functools import cache
from spclib import Chart

GAIN = 1

@cache
def weight():
    return 1

def size(x):
    return abs(x) * GAIN * weight()

@dataclass(eq=False)
class Mine(Chart):
    boost = 1

    def advance(self, state, x):
        return self.boost * size(x[:, :, 0])
"""
EDITS = {
    "Mine.advance": ("return self.boost", "return 1.5 * self.boost"),
    "Mine": ("boost = 1", "boost = 1.5"),
    "size": ("GAIN = 1", "GAIN = 1.5"),
    "weight": ("return 1\n", "return 1.5\n"),
}


def job(kind):
    return Experiment(Arma(), kind(limit=2.4), runs=1000, blocks=2)


def from_cell(source):
    exec(source, names := {"__name__": "__main__"})
    return job(names["Mine"])


def assert_arl(runner, job, gain):
    arl = runner.run({0: job})[0][None].arl
    assert arl.value == pytest.approx(0.5 / norm.sf(2.4 / gain), abs=4 * arl.se)


@pytest.mark.parametrize("edited", EDITS)
@pytest.mark.parametrize("later", ["same session", "same session, fresh", "next session"])
def test_an_edit_gives_the_new_result_and_says_why(tmp_path, capsys, edited, later):
    runner = Runner(tmp_path, 1, workers=1, fresh=later.endswith("fresh"))
    assert_arl(runner, from_cell(CELL), 1)
    (first,) = (path.read_bytes() for path in tmp_path.iterdir())
    runner = Runner(tmp_path, 1, workers=1) if later == "next session" else runner
    assert_arl(runner, from_cell(CELL.replace(*EDITS[edited])), 1.5)
    assert capsys.readouterr().err.startswith(f"Computed again, because of a change in {edited}.\n")
    assert [path.read_bytes() for path in tmp_path.glob("*.outdated")] == [first]


def test_comments_and_moved_lines_are_no_edit(tmp_path, capsys):
    Runner(tmp_path, 1, workers=1).run({0: from_cell(CELL)})
    (runner := Runner(tmp_path, 1, workers=1)).run({0: from_cell("# mine\n\n" + CELL)})
    assert (runner.read, runner.added, capsys.readouterr().err) == (2, 0, "")


def test_published_blocks_do_not_stand_in_for_edited_code(tmp_path):
    Runner(tmp_path / "published", 1, workers=1).run({0: from_cell(CELL)})
    runner = Runner(tmp_path / "own", 1, published=[tmp_path / "published"], workers=1)
    assert_arl(runner, from_cell(CELL), 1)
    assert_arl(runner, from_cell(CELL.replace(*EDITS["size"])), 1.5)


@pytest.mark.slow
def test_workers_do_not_keep_a_module_that_was_reloaded(tmp_path, monkeypatch):
    (file := tmp_path / "my_reloaded_chart.py").write_text(CELL)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    module, runner = importlib.import_module(file.stem), Runner(tmp_path / "store", 1, workers=2)
    assert_arl(runner, job(module.Mine), 1)
    file.write_text(CELL.replace(*EDITS["size"]))
    assert_arl(runner, job(importlib.reload(module).Mine), 1.5)


def test_two_charts_that_the_description_cannot_tell_apart_are_refused(tmp_path):
    jobs = {gain: from_cell(CELL) for gain in (1, 2)}
    jobs[2].chart.boost = 2
    with pytest.raises(ValueError, match="two different jobs are both"):
        Runner(tmp_path, 1, workers=1).run(jobs)


def test_the_library_alone_has_no_fingerprint_and_an_array_in_a_global_counts():
    assert fingerprint(Experiment(Arma(), Mewma())) == {}
    first, second = (from_cell(CELL.replace("GAIN = 1", f"import numpy\nGAIN = numpy.full(1, {g})")) for g in (1, 2))
    assert fingerprint(first) != fingerprint(second)
