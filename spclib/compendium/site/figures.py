"""A notebook's figures: their files, and the line of links under each."""

import base64
import re
import struct
from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import Any

from spclib.core import layout


def is_figure(output: dict[str, Any]) -> bool:
    """Whether `Study.save` made this output, under a name that is safe for a file."""
    return bool(re.fullmatch(r"[\w=,.+-]+", output.get("metadata", {}).get("figure", "")))


@dataclass
class Figure:
    """An output of `notebook`, which is the study's as it was run with the `options` of `spclib reproduce`."""

    output: dict[str, Any]
    notebook: Path
    options: str

    def __post_init__(self) -> None:
        self.facts = self.output["metadata"]
        self.name = self.facts["figure"]
        self.png = base64.b64decode("".join(self.output["data"]["image/png"]))
        self.files = {"png": self.png} | {path.suffix[1:]: path.read_bytes() for path in self._companions()}

    def _companions(self) -> list[Path]:
        """The PDF and the CSV, as far as they belong to this picture and may be published."""
        base = self.notebook.parent.parent
        png, pdf, csv = (base / "figures" / f"{self.name}.{suffix}" for suffix in ("png", "pdf", "csv"))
        numbers = [csv] if self.facts.get("public_data") is False else []
        if base == layout.ROOT:  # git keeps no PDF, so one that lies there may be of an older picture
            paths = numbers
        elif png.is_file() and png.read_bytes() == self.png:
            paths = [pdf, *numbers]
        else:  # a later run has drawn it again, and did not finish
            paths = []
        return [path for path in paths if path.is_file()]

    def html(self, heading: str) -> str:
        """The picture and its caption. `heading` is that of its section."""
        width, height = struct.unpack(">II", self.png[16:24])
        shown = self.facts.get("image/png", {}).get("width", width)
        size = f'width="{shown}" height="{round(height * shown / width)}"'  # so that an anchor stays put as it loads
        alt = escape(self.facts.get("alt") or f"A figure of the section: {heading}")
        address = f"../figures/{self.name}.png"
        return f'<a href="{address}"><img src="{address}" alt="{alt}" {size}></a>{self.caption()}'

    def caption(self) -> str:
        labels = {"png": "PNG", "pdf": "PDF", "csv": "Numbers (CSV)"}
        links = [f'<a href="../figures/{self.name}.{suffix}">{labels[suffix]}</a>' for suffix in self.files]
        links.append(notebook_link(self.notebook, "Notebook"))
        command = self.facts.get("command") or f"spclib reproduce {self.notebook.stem.partition('_')[2]}"
        rerun = escape(f"{command} {self.options}".strip())
        return f'<span class="figure-files">{" ".join(links)} <code class="command">{rerun}</code></span>'


def notebook_link(notebook: Path, text: str) -> str:
    """A link to the file itself. Without `download`, it would lead to the notebook's page."""
    return f'<a download href="{escape(notebook.name)}">{escape(text)}</a>'
