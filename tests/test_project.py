"""The committed files agree with each other."""

import re
import tomllib

import nbformat
import pandas as pd
import pytest
import yaml
from packaging.requirements import Requirement

from spclib.compendium.drawn import embedded
from spclib.compendium.findings import misfiled
from spclib.compendium.tables import read_table
from spclib.core import layout

ROOT = layout.ROOT
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def test_conda_installs_what_make_installs():
    python, pip, section = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    assert (python, pip) == (f"python{PROJECT['requires-python'].lstrip('>')}", "pip")
    assert section["pip"] == ["--constraint constraints.txt", "--editable .[dev]"]
    assert " ".join(section["pip"]) in (ROOT / "Makefile").read_text().replace('"', "")
    assert "dev" in PROJECT["optional-dependencies"]


def test_every_dependency_is_pinned_within_its_range():
    pins = dict(line.lower().split("==") for line in (ROOT / "constraints.txt").read_text().splitlines()[1:])
    for requirement in map(Requirement, PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]):
        assert pins[requirement.name] in requirement.specifier


@pytest.mark.parametrize("path", layout.notebooks().values(), ids=layout.notebooks())
def test_notebooks_are_committed_executed_and_clean(path):
    """nbval would pass an unexecuted notebook, and cannot see the rows of a shortened table."""
    cells = [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]
    assert [cell.execution_count for cell in cells] == list(range(1, len(cells) + 1))
    assert cells[0].metadata.tags == ["parameters"]
    assert not any("injected-parameters" in cell.metadata.get("tags", []) for cell in cells)
    for output in (output for cell in cells for output in cell.outputs):
        assert output.output_type != "error" and output.get("name") != "stderr"
        assert "<td>...</td>" not in output.get("data", {}).get("text/html", "")


def test_the_scoreboard_is_the_studies_rows():
    parts = [read_table(path) for name in layout.notebooks() if (path := layout.rows_file(ROOT, name)).exists()]
    pd.testing.assert_frame_equal(read_table(ROOT / "data" / "scoreboard.csv"), pd.concat(parts, ignore_index=True))


@pytest.mark.parametrize("path", sorted((ROOT / "data" / "published").glob("*.csv")), ids=lambda path: path.stem)
def test_every_published_value_has_its_scoreboard_row(path):
    rows, published = read_table(ROOT / "data" / "scoreboard.csv"), read_table(path)
    rows = rows[rows["study"] == path.stem.removesuffix("_examples")]
    if path.stem.endswith("_examples"):  # printed settings, which are judged by the results that they give
        assert {f"example={number}" for number in published["example"]} <= set(rows["cell"].str.split("; ").explode())
    else:
        scored = rows[["item", "cell", "published"]].to_numpy().tolist()
        assert scored == published[["item", "cell", "value"]].to_numpy().tolist()


def test_the_committed_figures_and_their_numbers_are_those_that_the_notebooks_show():
    shown = {name: figure for path in layout.notebooks().values() for name, figure in embedded(path).items()}
    pictures = {path.stem: path.read_bytes() for path in (ROOT / "figures").glob("*.png")}
    assert pictures.keys() == shown.keys() and all(pictures[name] == shown[name][0] for name in shown)
    tables = {path.stem for path in (ROOT / "figures").glob("*.csv")}
    assert tables == {name for name, (_, public_data) in shown.items() if not public_data}


def test_the_documented_costs_are_the_ones_that_the_command_prints():
    text = (ROOT / "docs" / "cluster.md").read_text(encoding="utf-8").replace(",", "")
    costs = read_table(ROOT / "data" / "cpu_minutes.csv")
    assert sorted(costs["study"]) == sorted(layout.notebooks())
    for study, *minutes in costs.to_numpy():
        assert f"| `{study}` | {' | '.join(minutes)} |" in text


def test_the_store_stays_under_40_mb():
    assert 0 < sum(path.stat().st_size for path in (ROOT / "data" / "results").rglob("*.json")) < 40e6


@pytest.mark.parametrize("path", layout.notebooks().values(), ids=layout.notebooks())
def test_each_finding_leads_to_a_heading_before_the_appendix(path):
    findings = read_table(layout.findings(ROOT))
    prose = "\n".join(cell.source for cell in nbformat.read(path, 4).cells if cell.cell_type == "markdown")
    headings = re.findall(r"^#+ (.*)", prose.partition("\n## Appendix")[0], re.MULTILINE)
    assert set(findings["section"][findings["study"] == path.stem.partition("_")[2]]) <= set(headings)


def test_every_row_is_filed_and_has_an_id_and_its_store_files():
    rows = read_table(layout.scoreboard(ROOT))
    findings = read_table(layout.findings(ROOT))
    assert misfiled(rows, findings).empty and rows["id"].is_unique
    assert set(zip(rows["scale"], rows["seed"], rows["source"], strict=True)) == {("full", "1", "run")}
    for study, own in rows.groupby("study"):
        links = read_table(layout.links_file(ROOT, study))
        assert [id_ for id_ in links["id"] if "#" not in id_] == list(own["id"])
        evidenced = {*own["finding"], *links["id"].str.partition("#")[0]}
        assert set(findings["id"][findings["study"] == study]) <= evidenced
        assert set(" ".join(links["jobs"]).split()) <= {
            path.stem for path in layout.store_folder(ROOT, study).iterdir()
        }


def test_no_findings_title_quotes_a_python_object():
    titles = read_table(layout.findings(ROOT))["title"]
    assert not list(titles[titles.str.contains(r"\w\(|[{}<]|\bnan\b|\bNone\b")])
