"""Where the compendium's files and headings are on the site."""

import re
from pathlib import PurePosixPath

from spclib.core import layout


def page_name(path: str) -> str | None:
    """The page that shows a file of the checkout, without its `.html`. Other files keep their paths."""
    file = PurePosixPath(path)
    if file.suffix == ".ipynb":
        return "index" if file.stem.partition("_")[2] == layout.OVERVIEW else file.stem
    return path.removesuffix(".md").lower() if file.suffix == ".md" else None


def jupyter_anchor(heading: str) -> str:
    return heading.replace(" ", "-")


def github_anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
