"""Whether words that a run has computed stand in the text that people read."""

import re

import nbformat

from spclib.core import layout


def stands_in(words: str, where: str) -> bool:
    """`where` is a study, for its notebook's markdown, or a page below the compendium's root.

    A number must stand whole: "9 limits" is not in "19 limits", nor "by 7" in "by 7.5".
    """
    if where.endswith(".md"):
        text = (layout.ROOT / where).read_text(encoding="utf-8")
    else:
        cells = nbformat.read(layout.notebooks()[where], as_version=4).cells
        text = "\n".join(cell.source for cell in cells if cell.cell_type == "markdown")
    whole = rf"(?<!\w)(?<!\d[.,]){re.escape(_plain(words))}(?!\w|[.,]\d)"
    return re.search(whole, _plain(text)) is not None


def _plain(text: str) -> str:
    return " ".join(text.replace("*", "").split())
