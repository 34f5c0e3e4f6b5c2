"""A compendium of one toy study, whose true values are known."""

import shutil

import nbformat
import pytest
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from spclib.cli import main
from spclib.compendium import reproduce
from spclib.core import layout

PUBLISHED = """item,cell,value,se
Table 1,mean=1,1.00,
Table 1,mean=2,2.50,
Table 1,exact,3.14,
Figure 1,order,The second mean is the larger,
Figure 2,secret,7,
Figure 3,rig,5,
"""
CELLS = [
    "scale, seed, fresh, audit, audit_seed, jobs, out = 'full', 1, False, 0.0, 0, 0, ''",
    """import math, os, pathlib, time
from spclib.core import layout
layout.ROOT = pathlib.Path(os.environ["TOY_ROOT"])
from spclib.runlength.summary import mean_of
from spclib.store.jobs import Task
from spclib.study import Study
study = Study("toy", scale, seed, fresh, audit, audit_seed, jobs, out)
score, pause = study.score, float(os.environ.get("TOY_PAUSE", 0))""",
    """def draw(rng, mean):
    if pause:
        pathlib.Path(os.environ["TOY_ROOT"], f"busy-{os.getpid()}").touch()
        time.sleep(pause)
    return float(rng.normal(mean, 0.1))
blocks = study.run({mean: Task(draw, {"mean": mean}, blocks=12) for mean in (1, 2, 3)})
first = mean_of(blocks[1])
second = mean_of(blocks[2])
score.number("Table 1", {"mean": 1}, first, on=blocks.jobs_of(1))
score.number("Table 1", {"mean": 2}, second, on=blocks.jobs_of(2))
score.number("Table 1", "exact", math.pi)
gap = second.value - first.value
score.claim("Figure 1", "order", gap, math.hypot(first.se, second.se), on=blocks.jobs_of(1, 2))
score.not_checkable("Figure 2", "secret", "The data are not public.")
if not os.environ.get("TOY_LACKS") or study.data("secom", "the rig"):
    score.number("Figure 3", "rig", 5.0)
score.reading = "The noise is normal."
score.finding("second", "erratum", "The second mean is 2.", "Means", "mean == 2")
score.finding("secret", "unspecified", "The data are secret.", "Means", "item == 'Figure 2'")
score.finding("third", "caveat", "A third mean is near 3.", "Means")
score.supports("third", "near 3", mean_of(blocks[3]), above=2.8, below=3.2, on=blocks.jobs_of(3))
study.says(f"The second mean is {second.value:.0f}")
study.says(f"{len(blocks)} means", where="README.md")""",
    """from spclib.core import plots
for name, values in {"first": blocks[1], "second": blocks[2]}.items():
    figure, ax = plots.panels(height=1.5)
    ax.plot(values)
    study.save(figure, name, alt="Twelve draws")
study.finish()""",
]


def enter(root, monkeypatch):
    monkeypatch.setattr(layout, "ROOT", root)
    monkeypatch.setenv("TOY_ROOT", str(root))
    monkeypatch.setattr(reproduce, "write_pages", lambda out: out / "html")  # the site has tests of its own


@pytest.fixture(scope="session")
def published_toy(tmp_path_factory):
    root = tmp_path_factory.mktemp("toy")
    (root / "data" / "published").mkdir(parents=True)
    (root / "data" / "published" / "toy.csv").write_text(PUBLISHED)
    (root / "notebooks").mkdir()
    cells = [new_code_cell(CELLS[0], metadata={"tags": ["parameters"]}), *map(new_code_cell, CELLS[1:])]
    cells.insert(0, new_markdown_cell("The second mean\nis **2**."))
    (root / "README.md").write_text("We draw 3 means.")
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    nbformat.write(new_notebook(cells=cells, metadata=kernel), root / "notebooks" / "01_toy.ipynb")
    with pytest.MonkeyPatch.context() as monkeypatch:
        enter(root, monkeypatch)
        assert main(["reproduce", "--out", str(root), "--jobs", "1"]) == 0
    return root


@pytest.fixture
def toy(published_toy, tmp_path, monkeypatch):
    """The root of a copy to tamper with. papermill would take the braces in its name for a field."""
    root = shutil.copytree(published_toy, tmp_path / "a {checkout}")
    enter(root, monkeypatch)
    return root


@pytest.fixture
def edit(toy):
    def edit(file, old, new):
        text = (toy / file).read_text(encoding="utf-8")
        assert old in text
        (toy / file).write_text(text.replace(old, new, 1), encoding="utf-8")

    return edit
