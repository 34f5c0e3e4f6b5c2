"""What Sphinx reads, gathered from a run's folder and from the published compendium."""

import json
import re
from html import escape
from pathlib import Path

from spclib.compendium.site.addresses import page_name
from spclib.compendium.site.figures import Figure, notebook_link
from spclib.compendium.site.notebooks import Notebook, markdown_cell, notebook_text
from spclib.compendium.site.reference import reference_pages
from spclib.compendium.site.scoreboard import Scoreboard
from spclib.compendium.tables import gather_findings, gather_rows
from spclib.core import layout


def gather_sources(out: Path) -> dict[str, bytes]:
    """The files of Sphinx's source folder, by name. Those under `files/` go to the site as they are."""
    published = {study: Notebook(path) for study, path in layout.notebooks().items()}
    own = {study: Notebook(path) for study, path in layout.notebooks(out).items()} if out != layout.ROOT else {}
    notebooks = dict(sorted((published | own).items(), key=lambda item: item[1].path.name))
    # A run without the public data lacks some figures, to which its text may link. The run's come last, and win.
    figures = {name: figure for book in (*published.values(), *own.values()) for name, figure in book.figures.items()}
    scoreboard = Scoreboard(gather_rows(out), gather_findings(out), notebooks)
    docs = _docs()

    pages = {"index": [markdown_cell("# Overview")]}
    for study, notebook in notebooks.items():
        origin = "As published: not run here" if own else "As published"
        if study in own:
            origin = f"From this run {notebook.options}"
        link = notebook_link(notebook.path, notebook.path.name)
        pages[notebook.page] = [markdown_cell(f'<p class="origin">{escape(origin)} {link}</p>'), *notebook.cells()]
    pages["index"].insert(0, markdown_cell(_menu([page for page in pages if page != "index"], list(docs))))

    for_the_extension = {
        "captions": {f"{name}.png": figure.caption() for name, figure in figures.items()},
        "findings": scoreboard.under_headings(),
        "titles": {notebook.page: notebook.title for notebook in notebooks.values()},
    }
    texts = docs | reference_pages() | scoreboard.page() | {"site.json": json.dumps(for_the_extension)}
    texts |= {f"{page}.ipynb": notebook_text(cells) for page, cells in pages.items()}
    files = _tables(out, scoreboard) | _figure_files(figures)
    files |= {f"notebooks/{notebook.path.name}": notebook.content for notebook in notebooks.values()}
    files |= {name: path.read_bytes() for name in ("LICENSE", "CITATION.cff") if (path := layout.ROOT / name).exists()}
    return {name: text.encode() for name, text in texts.items()} | {f"files/{name}": files[name] for name in files}


def _docs() -> dict[str, str]:
    paths = [path for name in ("README.md", "docs/*.md", "CHANGELOG.md") for path in sorted(layout.ROOT.glob(name))]
    docs = {
        f"{page_name(path.relative_to(layout.ROOT).as_posix())}.md": path.read_text(encoding="utf-8") for path in paths
    }
    if "readme.md" in docs:  # its title is the name of the whole site
        docs["readme.md"] = re.sub(r"\A# .*", "# Install and run", docs["readme.md"])
    readme = docs.get("readme.md", "")
    pages = sorted(
        (name for name in docs if name.startswith("docs/")), key=readme.rfind
    )  # as its last table lists them
    return {name: docs[name] for name in ("readme.md", *pages, "changelog.md") if name in docs}


def _tables(out: Path, scoreboard: Scoreboard) -> dict[str, bytes]:
    tables = {}
    for base in (layout.ROOT, out):
        for path in (*base.glob("data/*.csv"), *base.glob("data/*/*.csv")):
            # `out` may be a folder with a user's own tables, which are not for the site.
            if (layout.ROOT / (name := path.relative_to(base).as_posix())).exists():
                tables[name] = path.read_bytes()
    for name, table in {"scoreboard": scoreboard.rows, "findings": scoreboard.findings}.items():
        tables[f"data/{name}.csv"] = table.to_csv(index=False, lineterminator="\n").encode()
    return tables


def _figure_files(figures: dict[str, Figure]) -> dict[str, bytes]:
    return {
        f"figures/{name}.{suffix}": content
        for name, figure in figures.items()
        for suffix, content in figure.files.items()
    }


def _menu(notebooks: list[str], docs: list[str]) -> str:
    parts = {
        "Results": ["Overview <self>", "scoreboard"],
        "Notebooks": notebooks,
        "Manual": docs,
        "Library": ["api/index"],
    }
    return "\n".join(
        "\n".join(["```{toctree}", ":hidden:", f":caption: {caption}", "", *entries, "```"])
        for caption, entries in parts.items()
        if entries
    )
