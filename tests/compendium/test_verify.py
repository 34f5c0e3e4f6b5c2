"""`spclib verify`, on an honest toy study and on planted faults."""

import json

import pytest

from spclib.cli import main
from spclib.store.folder import Folder
from spclib.store.recheck import Recheck

pytestmark = pytest.mark.slow


@pytest.fixture
def verify(toy, capsys):
    def verify(id_, *options):
        capsys.readouterr()
        status = main(["verify", id_, "--seed", "7", "--json", *options])
        return status, json.loads(capsys.readouterr().out)

    return verify


def forge(path, change):
    """Edit a file's blocks, and give it a valid checksum."""
    content = json.loads(path.read_text())
    blocks = {int(number): change(int(number), block) for number, block in content["blocks"].items()}
    Folder(path.parent).add(content["job"], 1, blocks)


def test_an_honest_row_agrees_and_a_forged_block_does_not(toy, verify):
    status, found = verify("toy-t1-m2")
    assert (status, found["agrees"], found["blocks_redone"], found["blocks_fresh"]) == (0, True, 12, 12)
    assert (found["published"], found["finding"]["kind"], found["reading"]) == (2.5, "erratum", "The noise is normal.")
    assert found["fresh"] != found["stored"] and found["fresh"] == pytest.approx(2, abs=3 * found["fresh_se"])
    (file,) = found["files"]
    assert json.loads((toy / file).read_text())["job"] == "Task(function=draw, settings={mean: 2})"

    forge(toy / file, lambda number, block: block + {3: 1e-5, 4: -1e-5}.get(number, 0))  # the row stays
    status, found = verify("toy-t1-m2")
    assert status == 1 and sorted(problem[:7] for problem in found["problems"]) == ["block 3", "block 4"]


def test_a_claim_rests_on_both_of_its_jobs(toy, capsys):
    assert main(["verify", "toy-f1-order", "--seed", "7"]) == 0
    text = capsys.readouterr().out
    assert "24 of the 24 stored blocks" in text and "mean: 3" not in text and text.endswith("All agrees.\n")


def test_a_store_and_code_that_cheat_together_fail_the_fresh_estimate(toy, edit, verify):
    edit("notebooks/01_toy.ipynb", "second = mean_of(blocks[2])", "second = mean_of(np.add(blocks[2], seed != 1))")
    edit("notebooks/01_toy.ipynb", "import math,", "import numpy as np, math,")
    status, found = verify("toy-t1-m2")
    assert status == 1 and ["standard errors from the stored one" in problem for problem in found["problems"]] == [True]


@pytest.mark.parametrize(
    ("file", "old", "new", "problem"),
    [
        ("data/scoreboard.csv", "3.14159,,reproduced", "3.14159,,differs", "verdict = 'differs'"),
        ("data/scoreboard.csv", "3.14159", "3.14", "ours = '3.14'"),
        ("data/published/toy.csv", "3.14", "3.15", "published = '3.14'"),
        ("notebooks/01_toy.ipynb", "math.pi", "22 / 7", "computes '3.14286'"),
        ("data/links/toy.csv", "toy-t1-exact,", "toy-t1-exact,0", "names other jobs"),
    ],
)
def test_an_edited_row_value_or_formula_is_named(edit, verify, file, old, new, problem):
    edit(file, old, new)
    status, found = verify("toy-t1-exact")
    assert (status, found["agrees"]) == (1, False) and problem in found["problems"][0]


def test_a_row_without_simulation_is_recomputed(verify):
    status, found = verify("toy-t1-exact")
    assert (status, found["files"], found["fresh"]) == (0, [], pytest.approx(3.14159))


def test_a_notebook_that_cannot_run_is_no_disagreement(edit, verify, capsys):
    edit("notebooks/01_toy.ipynb", "import math,", "import no_such_module, math,")
    status, found = verify("toy-t1-exact")
    assert (status, found["agrees"], found["problems"]) == (2, None, []) and "no_such_module" in found["remarks"][0]
    assert main(["verify", "toy-t1-exact"]) == 2 and "It could not be checked" in capsys.readouterr().out


def test_a_finding_is_checked_by_the_evidence_for_its_own_words(toy, edit, verify, capsys):
    status, found = verify("toy-third")
    (check,) = found["checks"]
    assert (status, found["rows"], check["words"], found["blocks_redone"]) == (0, [], "near 3", 12)
    assert check["fresh"] != check["recomputed"] and check["fresh"] == pytest.approx(3, abs=0.1)
    edit("data/findings.csv", "is near 3.", "is near 5.")
    assert main(["verify", "toy-third", "--minutes", "0.01"]) == 1
    assert "do not bear out the finding's words" in capsys.readouterr().out


def test_a_finding_without_such_evidence_is_checked_by_its_rows(edit, verify):
    edit("data/scoreboard.csv", ",differs,", ",reproduced,")
    status, found = verify("toy-second", "--minutes", "0.01")
    assert (status, [check["id"] for check in found["checks"]]) == (1, ["toy-t1-m2"])


def test_a_damaged_or_missing_file_is_named(toy, verify):
    (file,) = verify("toy-t1-m1", "--minutes", "0.01")[1]["files"]
    for spoil, cause in ((lambda path: path.write_text("{"), "truncated"), (lambda path: path.unlink(), "missing")):
        spoil(toy / file)
        status, found = verify("toy-t1-m1")
        assert status == 1 and f"{file.split('/')[-1]} is {cause}" in found["problems"][0]


def test_it_says_why_there_is_nothing_to_compute(toy, capsys, monkeypatch):
    assert main(["verify", "toy-f2-secret"]) == 0
    assert "nothing to compute. The data are not public." in capsys.readouterr().out
    monkeypatch.setenv("TOY_LACKS", "1")
    monkeypatch.setenv("SPCLIB_DATA", str(toy))
    assert main(["verify", "toy-f3-rig"]) == 2
    assert "secom data are missing" in capsys.readouterr().out


def test_blocks_that_outlast_the_time_are_given_up(verify, monkeypatch):
    monkeypatch.setenv("TOY_PAUSE", "600")
    status, found = verify("toy-t1-m1", "--minutes", "0.18")
    assert (status, found["too_short"], found["fresh"], found["blocks_redone"]) == (3, True, None, 0)
    assert found["minutes_for_all"] >= 1 and found["agrees"] is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [(["toy-t1-n2"], "Near ones: toy-t1-m2"), (["thir"], "toy-third"), (["toy-t1-m1", "--seed", "1"], "another")],
)
def test_bad_input_is_named(toy, capsys, arguments, message):
    assert main(["verify", *arguments]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(("cheat", "fresh_blocks", "status"), [(1, 12, 1), (1, 6, 3), (-2, 6, 1)])
def test_on_a_part_of_the_blocks_a_claim_fails_only_with_its_verdict(
    edit, verify, monkeypatch, cheat, fresh_blocks, status
):
    def recheck(jobs, seed, seconds):
        return Recheck(24, fresh={name: job.blocks[:fresh_blocks] for name, job in jobs.items()})

    monkeypatch.setattr("spclib.compendium.verify.recheck", recheck)
    edit("notebooks/01_toy.ipynb", "second.value - first.value", f"second.value - first.value + {cheat} * (seed != 1)")
    found = verify("toy-f1-order")
    assert (found[0], found[1]["too_short"]) == (status, status == 3)
