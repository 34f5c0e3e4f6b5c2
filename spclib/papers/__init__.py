"""What each paper runs: its processes, shifts, charts and comparisons, with its own settings as defaults."""

from importlib import import_module
from typing import Any

import pandas as pd

from spclib.compare.comparison import Comparison

_PAPERS = {"tsl": "tsl", "oslf": "oslf", "ml": "ml", "pcewma": "pcewma", "med": "med", "common": "common_ground"}
"""The package for the first word of a comparison's name. Each lists its `COMPARISONS` in a module `comparisons`."""


def _of(package: str) -> dict[str, type[Comparison]]:
    return {kind.name: kind for kind in import_module(f"{__name__}.{package}.comparisons").COMPARISONS}


def _all() -> dict[str, type[Comparison]]:
    return {name: kind for package in _PAPERS.values() for name, kind in _of(package).items()}


def comparisons() -> pd.DataFrame:
    """The papers' tables and figures that can be rerun, by name: what each `shows`, and its default `settings`.

    Examples
    --------
    >>> comparisons().loc["pcewma_table2", "settings"]["smoothing"]
    0.2
    """
    rows = {name: {"shows": kind.shows(), "settings": kind().settings} for name, kind in _all().items()}
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")


def comparison(name: str, /, **settings: Any) -> Comparison:
    """One of the papers' tables or figures, ready to `run`.

    Parameters
    ----------
    name : str
        One of those that `comparisons` lists.
    **settings
        What should differ from the paper's: `arl0`, `charts`, its scientific parameters, and its axes as lists.

    Examples
    --------
    >>> comparison("pcewma_table2", smoothing=0.3, gamma=[1, 2]).settings["gamma"]
    [1, 2]
    """
    package = _PAPERS.get(str(name).partition("_")[0])
    if package is None or name not in _of(package):
        raise ValueError(f"there is no comparison {name!r}; there are {', '.join(_all())}")
    kind = _of(package)[name]
    if unknown := [key for key in settings if key not in kind.rules()]:
        raise ValueError(f"{name} has no setting {unknown[0]!r}; it has {', '.join(kind.rules())}")
    return kind(**settings)
