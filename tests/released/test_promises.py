"""Programs that follow the released docs keep working, and what the releases stored stays readable."""

import json
import runpy
from pathlib import Path

import pytest

from spclib.store.folder import Folder
from spclib.store.jobs import describe
from spclib.store.runner import Runner

HERE = Path(__file__).parent
PROGRAM, JOBS = runpy.run_path(str(HERE / "program.py")), runpy.run_path(str(HERE / "jobs.py"))["JOBS"]
RECORDED = json.loads((HERE / "recorded.json").read_text(encoding="utf-8"))


def assert_kept(then, now, where):
    """A later release may add keys, and nothing else."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), where
        for key in then:
            assert_kept(then[key], now[key], f"{where}, {key}")
    elif isinstance(then, list):
        for i, pair in enumerate(zip(then, now, strict=True)):
            assert_kept(*pair, f"{where}, {i}")
    else:
        assert now == (pytest.approx(then, rel=1e-6, nan_ok=True) if isinstance(then, float) else then), where


@pytest.mark.slow
@pytest.mark.parametrize("name", PROGRAM["PARTS"])
def test_the_program_gives_the_recorded_values(name):
    assert_kept(RECORDED[name], json.loads(json.dumps(PROGRAM["PARTS"][name](), default=float)), name)


def test_every_stored_file_has_its_job_and_opens_whole():
    store = Folder(HERE / "store")
    assert {store.path(describe(job), 1) for job in JOBS.values()} == set(store.root.iterdir())
    for job in JOBS.values():
        lines = store.path(describe(job), 1).read_text().splitlines()
        assert len(store.read(describe(job), 1)) == len(lines) - 2


@pytest.mark.slow
@pytest.mark.parametrize("name", JOBS)
def test_a_stored_block_passes_the_audit(name, tmp_path):
    runner = Runner(tmp_path, 1, published=[HERE / "store"], audit=1, workers=1)
    runner.run({name: JOBS[name]})
    assert (runner.read, runner.audited, runner.added) == (1, 1, 0)
