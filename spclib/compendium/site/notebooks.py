"""A notebook as the site shows it."""

import json
import re
from html import escape
from pathlib import Path
from typing import Any

from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from spclib.compendium.site.addresses import page_name
from spclib.compendium.site.figures import Figure, is_figure

Cell = dict[str, Any]


class Notebook:
    def __init__(self, path: Path) -> None:
        self.path, self.page, self.content = path, str(page_name(path.name)), path.read_bytes()
        self._cells = [cell | {"source": "".join(cell["source"])} for cell in json.loads(self.content)["cells"]]
        given = "\n".join(cell["source"] for cell in self._cells if "injected-parameters" in _tags(cell))
        chosen = re.findall(r"""^(scale|seed) = ['"]?(\w+)""", given, re.MULTILINE)
        self.options = " ".join(f"--{name} {value}" for name, value in chosen)
        outputs = (output for cell in self._cells for output in cell.get("outputs", []) if is_figure(output))
        self.figures = {output["metadata"]["figure"]: Figure(output, path, self.options) for output in outputs}

    @property
    def title(self) -> str:
        headings = (heading for cell in self._cells for heading in _headings(cell))
        return next(headings, self.path.stem)

    def cells(self) -> list[Cell]:
        """A copy in which the code that only sets up, or only writes prose, is folded."""
        cells, heading = [], self.title
        for cell in self._cells:
            cell = {key: value for key, value in cell.items() if key != "id"}
            if headings := _headings(cell):
                heading = headings[-1]
            if cell["cell_type"] == "code":
                outputs = [self._shown(output, heading) for output in cell["outputs"]]
                cell |= {"metadata": _folding(cell), "outputs": outputs}
            cells.append(cell)
        return cells

    def _shown(self, output: dict[str, Any], heading: str) -> dict[str, Any]:
        if is_figure(output):
            html = self.figures[output["metadata"]["figure"]].html(heading)
        elif "text/markdown" in output.get("data", {}):
            html = f'<div class="prose">{_OUTPUT_MARKDOWN.render("".join(output["data"]["text/markdown"]))}</div>'
        else:
            return output
        return {"output_type": "display_data", "metadata": {}, "data": {"text/html": html}}


def markdown_cell(text: str) -> Cell:
    return {"cell_type": "markdown", "metadata": {}, "source": text}


def notebook_text(cells: list[Cell]) -> str:
    language = {"name": "python", "pygments_lexer": "python"}
    return json.dumps({"nbformat": 4, "nbformat_minor": 4, "metadata": {"language_info": language}, "cells": cells})


def _tags(cell: Cell) -> list[str]:
    return list(cell["metadata"].get("tags", []))


def _headings(cell: Cell) -> list[str]:
    return re.findall(r"^#+ (.*)", cell["source"], re.MULTILINE) if cell["cell_type"] == "markdown" else []


def _folding(cell: Cell) -> dict[str, Any]:
    """The metadata with which myst-nb folds a cell's code, or none."""
    outputs = cell["outputs"]
    if "parameters" in _tags(cell):
        what = "the parameters"
    elif "injected-parameters" in _tags(cell):
        what = "what this run set"
    elif not outputs and re.match(r"(import|from) ", cell["source"]):
        what = "the imports and set-up"
    elif outputs and all("text/markdown" in output.get("data", {}) for output in outputs):
        what = "the code"
    else:
        return {}
    return {"tags": ["hide-input"], "mystnb": {"code_prompt_show": f"Show {what}", "code_prompt_hide": f"Hide {what}"}}


def _formula(latex: str, options: dict[str, Any]) -> str:
    return escape(rf"\[{latex}\]" if options["display_mode"] else rf"\({latex}\)")


# An output may quote a user's file, so its markdown gets no HTML, no images and none of MyST's directives.
_OUTPUT_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table").disable("image")
_OUTPUT_MARKDOWN.use(dollarmath_plugin, renderer=_formula, allow_labels=False)
