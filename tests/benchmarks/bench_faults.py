"""Plant faults in a copy of the compendium, and see which check catches each: `bench_faults.py [WORD ...]`.

The checks run from the cheapest until one fails: the default run of the study, `spclib verify` of the row that the
fault touches, and a full audit. Words pick the faults whose names hold one of them.
"""

import json
import os
import resource
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

from spclib.compendium.tables import read_table
from spclib.core import layout
from spclib.store.folder import Folder

SCRATCH = tempfile.TemporaryDirectory()
COPY = Path(SCRATCH.name) / "copy"
ROWS = read_table(layout.scoreboard(layout.ROOT)).set_index("id")
LINKS = read_table(layout.links_file(layout.ROOT, "pcewma")).set_index("id")["jobs"]
SIMULATED = next(id_ for id_ in LINKS.index if id_.startswith("pcewma-t2") and ROWS.at[id_, "ours_se"])
WRONG = next(id_ for id_ in LINKS.index if ROWS.at[id_, "verdict"] == "differs")
STORE = Path("data/results/pcewma")
BEHIND_ROW = STORE / f"{LINKS[SIMULATED]}.json"
BEHIND_NO_ROW = min(
    STORE / path.name
    for path in (layout.ROOT / STORE).iterdir()
    if path.stem not in " ".join(LINKS) and '"job": "Experiment' in path.read_text()
)
SCOREBOARD, STUDY_ROWS, FINDINGS = "data/scoreboard.csv", "data/verdicts/pcewma.csv", "data/findings.csv"


def spclib(*arguments):
    """The exit status, and the processor time of the command with its workers."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    environment = os.environ | {"PYTHONPATH": str(COPY), "NUMBA_CACHE_DIR": str(COPY.with_name("kernels"))}
    line = [sys.executable, "-m", "spclib", *arguments]
    done = subprocess.run(line, cwd=COPY, env=environment, capture_output=True, text=True)
    return done, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - sum(before[:2])


def text(file, old, new):
    def plant():
        content = (COPY / file).read_text(encoding="utf-8")
        assert old in content, f"{file} no longer holds {old!r}"
        (COPY / file).write_text(content.replace(old, new, 1), encoding="utf-8")

    return plant


def cell(files, id_, column, value):
    """Set a cell in each of the files, or with the value None drop the row."""

    def plant():
        for file in files:
            table = read_table(COPY / file)
            chosen = table["id"] == id_ if "id" in table else table["cell"] == ROWS.at[id_, "cell"]
            table.loc[chosen, column if column in table else "value"] = value
            table.dropna().to_csv(COPY / file, index=False)

    return plant


def forged(file, change):
    """Change a file's blocks, and give it a valid checksum."""

    def plant():
        content = json.loads((COPY / file).read_text())
        blocks = {int(number): block for number, block in content["blocks"].items()}
        change(blocks)
        Folder((COPY / file).parent).add(content["job"], 1, blocks)

    return plant


def longer(share):
    """Lengthen the runs of the last block: each sum by that share, and by one observation at least."""

    def change(blocks):
        for shift in blocks[max(blocks)]["shifts"]:
            shift["sums"][0][1] += max(1, int(share * shift["sums"][0][1]))

    return change


def republished(plant):
    """Plant a fault, and make the committed rows agree with it. Republishing audits a sample that a forger knows."""

    def both():
        plant()
        done, _ = spclib("reproduce", "pcewma", "--out", ".", "--jobs", "1")
        assert done.returncode == 0, done.stderr

    return both


def copied(*pairs):
    """Put each pair's first figure, as committed, in the place of its second."""

    def plant():
        for source, target in pairs:
            shutil.copyfile(layout.ROOT / "figures" / source, COPY / "figures" / target)

    return plant


FINDING = ROWS.at[WRONG, "finding"]
PUBLISHED = "data/published/pcewma.csv"
FIGURES = "pcewma_table2.png", "pcewma_fig5.png"
# name: study, the row that a reviewer might verify, and the fault
FAULTS = {
    "block: a digit edited": ("pcewma", SIMULATED, text(BEHIND_ROW, '"sums":[[', '"sums":[[1')),
    "block: a file cut short": ("pcewma", SIMULATED, text(BEHIND_ROW, "\n}}", "")),
    "block: sums raised by 1%, valid checksum": ("pcewma", SIMULATED, forged(BEHIND_ROW, longer(0.01))),
    "block: sums raised by 1, valid checksum": ("pcewma", SIMULATED, forged(BEHIND_ROW, longer(0))),
    "block: one copied over another": ("pcewma", SIMULATED, forged(BEHIND_ROW, lambda b: b.update({1: b[0]}))),
    "block: forged, and the rows republished": ("pcewma", SIMULATED, republished(forged(BEHIND_ROW, longer(0.01)))),
    "block: forged, behind no row": ("pcewma", None, forged(BEHIND_NO_ROW, longer(0.001))),
    "row: a verdict edited on the scoreboard": ("pcewma", WRONG, cell([SCOREBOARD], WRONG, "verdict", "reproduced")),
    "row: a value edited in both copies": ("pcewma", WRONG, cell([SCOREBOARD, STUDY_ROWS], WRONG, "ours", "12.5")),
    "row: dropped from both copies": ("pcewma", None, cell([SCOREBOARD, STUDY_ROWS], WRONG, "note", None)),
    "row: its role edited": ("pcewma", WRONG, cell([SCOREBOARD, STUDY_ROWS], WRONG, "role", "calibration")),
    "row: its finding's kind edited": ("pcewma", WRONG, cell([FINDINGS], FINDING, "kind", "caveat")),
    "row: its link to its jobs cut": ("pcewma", SIMULATED, cell(["data/links/pcewma.csv"], SIMULATED, "jobs", "")),
    "published: a value edited": ("pcewma", SIMULATED, cell([PUBLISHED], SIMULATED, "published", "99")),
    "published: a value edited in all copies": (
        "pcewma",
        SIMULATED,
        cell([PUBLISHED, SCOREBOARD, STUDY_ROWS], SIMULATED, "published", "99"),
    ),
    "text: 19 for 59 in a notebook": (
        "pcewma",
        None,
        text("notebooks/04_pcewma.ipynb", "19 of the 96", "59 of the 96"),
    ),
    "text: 19 for 59 in the README": ("pcewma", None, text("README.md", "19 of", "59 of")),
    "text: 19 for 59 in a finding's title": ("pcewma", "pcewma-low-limits", text(FINDINGS, "19 of", "59 of")),
    "figure: two swapped": ("pcewma", None, copied(FIGURES, FIGURES[::-1])),
    "figure: another paper's": ("pcewma", None, copied(("ml_fig1.png", "pcewma_fig3.png"))),
    "figure: another figure's numbers": ("pcewma", None, copied(("pcewma_fig5.csv", "pcewma_table2.csv"))),
    "code: the rule allows 5%": ("pcewma", WRONG, text("spclib/core/verdicts.py", "0.02 *", "0.05 *")),
    "code: PCEWMA's statistic is 0.1% too large": (
        "pcewma",
        SIMULATED,
        text("spclib/charts/mewma.py", "/ w * total", "/ w * total * 1.001"),
    ),
    "code: PCEWMA's process": (
        "pcewma",
        SIMULATED,
        text("spclib/papers/pcewma/profiles.py", "[k * self.correlation", "[1.01 * k * self.correlation"),
    ),
    "code: TSL's allowance is 1% too large": (
        "tsl",
        None,
        text("spclib/charts/categorical.py", "float(self.allowance)\n", "1.01 * float(self.allowance)\n"),
    ),
    "code: OSLF's fault is 0.1% too large": (
        "oslf",
        None,
        text("spclib/transforms/residuals.py", "mean.ravel())", "1.001 * mean.ravel())"),
    ),
    "code: ML's KNN takes the median distance": (
        "ml",
        None,
        text(
            "spclib/charts/knn.py",
            "np.sort(distances, axis=1)[:, skip:].mean(",
            "np.median(np.sort(distances)[:, skip:], ",
        ),
    ),
    "code: MED as written, in the library": (
        "med",
        None,
        text("spclib/charts/med.py", "gaps = windows(errors) if", "gaps = windows(errors)[..., 1:] if"),
    ),
    "code: one of MED's 240 readings": (
        "med",
        None,
        text("spclib/papers/med/readings.py", "+ 16 * f**2", "+ 15.9 * f**2"),
    ),
}


def checks(study, id_, audit_seed):
    run = ["reproduce", study, "--jobs", "1", "--audit-seed", str(audit_seed)]
    yield "the default run", run
    if id_:
        yield "verify", ["verify", id_, "--seed", "2"]
    yield "a full audit", [*run, "--audit", "1"]


def fresh_copy():
    shutil.rmtree(COPY, ignore_errors=True)
    for folder in ("spclib", "notebooks", "data", "docs", "figures"):
        shutil.copytree(layout.ROOT / folder, COPY / folder)  # with its times, which keeps the compiled kernels valid
    for file in ("README.md", "CHANGELOG.md"):
        shutil.copy(layout.ROOT / file, COPY)


fresh_copy()
honest, cost = spclib("reproduce", "pcewma", "--jobs", "1", "--audit-seed", "0")
assert honest.returncode == 0, f"the checks fail without any fault: {honest.stdout}{honest.stderr}"
print(f"no fault: the default run passes, in {cost:.0f} s of processor time")
caught = Counter()
for audit_seed, (name, (study, id_, plant)) in enumerate(FAULTS.items()):
    if sys.argv[1:] and not any(word in name for word in sys.argv[1:]):
        continue
    fresh_copy()
    plant()
    for check, arguments in checks(study, id_, audit_seed):
        done, cost = spclib(*arguments)
        assert done.returncode in (0, 1, 3), done.stderr
        if done.returncode == 1:
            said = (done.stderr + done.stdout).splitlines()
            cause = next(line for line in said if line.startswith(("spclib:", "FAILED", "PROBLEM")))
            print(f"{name}: caught by {check}, in {cost:.0f} s. {cause[:150]}", flush=True)
            caught[check] += 1
            break
    else:
        print(f"{name}: MISSED", flush=True)
        caught["nothing"] += 1
print("Caught by " + ", by ".join(f"{check}: {count}" for check, count in caught.items()))
