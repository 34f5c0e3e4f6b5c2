"""The scoreboard's page, and each finding's box in its notebook. `static/scoreboard.js` sorts and filters the rows."""

from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from spclib.compendium.findings import KINDS, ROLES
from spclib.compendium.site.addresses import jupyter_anchor
from spclib.compendium.site.notebooks import Notebook
from spclib.core import layout
from spclib.core.verdicts import NOT_CHECKABLE, VERDICTS

_PAGE = """:html_theme.sidebar_secondary.remove:

Scoreboard
==========

.. raw:: html
   :file: scoreboard.html
"""
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent), autoescape=True, trim_blocks=True, lstrip_blocks=True
)


@dataclass
class Scoreboard:
    rows: pd.DataFrame
    findings: pd.DataFrame
    notebooks: dict[str, Notebook]

    def page(self) -> dict[str, str]:
        """The page's source files."""
        rows = self.rows.assign(claim=pd.to_numeric(self.rows["published"], errors="coerce").isna(), gap=self._gaps())
        choices = {
            "study": rows["study"].unique(),
            "finding": self.findings["id"],
            "verdict": VERDICTS,
            "role": ROLES,
            "source": ("run", "copied", "not_run"),
        }
        examples = rows["item"] + " " + rows["cell"].str.extract(r"^(\w+=[\w.]+)", expand=False)
        html = _TEMPLATES.get_template("scoreboard.html").render(
            rows=rows.to_dict("records"),
            findings=self._described(),
            kinds=[kind for kind in KINDS if kind in set(self.findings["kind"])],
            choices=choices,
            example=next(iter(examples.dropna()), ""),
            notebooks=self.notebooks,
        )
        return {"scoreboard.rst": _PAGE, "scoreboard.html": html}

    def under_headings(self) -> dict[str, dict[str, str]]:
        """For each notebook's page and each of its headings, the HTML of the findings that name it."""
        boxes: dict[str, dict[str, str]] = defaultdict(lambda: defaultdict(str))
        parts: Any = _TEMPLATES.get_template("finding.html").module
        for finding in self._described():
            boxes[self.notebooks[finding["study"]].page][finding["section"]] += str(parts.box(finding))
        return boxes

    def _described(self) -> list[dict[Any, Any]]:
        ids = self.findings["id"]
        return self.findings.assign(
            anchor=self.findings["section"].map(jupyter_anchor),
            rows=self.rows["finding"].value_counts().reindex(ids, fill_value=0).to_numpy(),
            is_published=~ids.str.endswith(layout.LEFT_OVER),
        ).to_dict("records")

    def _gaps(self) -> pd.Series:
        """Ours against the published value, where a percentage says something."""
        published, ours = (pd.to_numeric(self.rows[column], errors="coerce") for column in ("published", "ours"))
        is_p_value = self.rows["cell"].str.contains(r"\btest=|p-value")
        comparable = (published != 0) & ~is_p_value & (self.rows["verdict"] != NOT_CHECKABLE)
        gap = 100 * (ours - published) / published.abs().where(comparable)
        return gap.map("{:+z.1f}%".format).where(gap.notna(), "")
