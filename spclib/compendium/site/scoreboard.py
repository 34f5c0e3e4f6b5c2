"""The scoreboard's page. `scoreboard.html` lays it out, and `static/scoreboard.js` sorts and filters it."""

from pathlib import Path

import jinja2
import pandas as pd

from spclib.compendium.findings import KINDS, ROLES
from spclib.compendium.site.addresses import jupyter_anchor
from spclib.core.verdicts import VERDICTS

_PAGE = """:html_theme.sidebar_secondary.remove:

Scoreboard
==========

.. raw:: html
   :file: scoreboard.html
"""


def scoreboard_page(
    rows: pd.DataFrame, findings: pd.DataFrame, pages: dict[str, str], titles: dict[str, str]
) -> dict[str, str]:
    """The page's source files. `pages` and `titles` are those of each study's notebook."""
    published, ours = (pd.to_numeric(rows[column], errors="coerce") for column in ("published", "ours"))
    gap = 100 * (ours - published) / published.abs().where(published != 0)
    rows = rows.assign(claim=published.isna(), gap=gap.map("{:+.1f}%".format).where(gap.notna(), ""))
    findings = findings.assign(
        anchor=findings["section"].map(jupyter_anchor),
        rows=rows["finding"].value_counts().reindex(findings["id"], fill_value=0).to_numpy(),
    )
    choices = {
        "study": rows["study"].unique(),
        "finding": findings["id"],
        "verdict": VERDICTS,
        "role": ROLES,
        "source": ("run", "copied", "not_run"),
    }
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    environment = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, lstrip_blocks=True)
    html = environment.get_template("scoreboard.html").render(
        rows=rows.to_dict("records"),
        findings=findings.to_dict("records"),
        kinds=[kind for kind in KINDS if kind in set(findings["kind"])],
        choices=choices,
        pages=pages,
        titles=titles,
    )
    return {"scoreboard.rst": _PAGE, "scoreboard.html": html}
