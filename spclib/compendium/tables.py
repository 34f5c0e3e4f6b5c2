"""The scoreboard and the findings as files: one part for each study, gathered into a whole."""

from collections.abc import Callable
from pathlib import Path

import pandas as pd

from spclib.core import layout
from spclib.core.files import write_own
from spclib.core.verdicts import VERDICTS

COLUMNS = ["study", "item", "cell", "published", "published_se", "ours", "ours_se", "verdict", "note"]
COLUMNS += ["id", "as_written", "role", "finding", "scale", "seed", "source"]
FINDING_COLUMNS = ["id", "study", "kind", "title", "section"]


def read_table(path: Path) -> pd.DataFrame:
    """A CSV file as text, which keeps the digits that were printed."""
    return pd.read_csv(path, dtype=str, keep_default_na=False)


def write_table(path: Path, table: pd.DataFrame) -> None:
    write_own(path, table.to_csv(index=False, lineterminator="\n"))


def gather_rows(base: Path) -> pd.DataFrame:
    """The whole scoreboard: each study's rows as they were run into `base`, or else copied from the published ones."""
    parts = [table if home == base else table.assign(source="copied") for home, table in _parts(base, layout.rows_file)]
    return pd.concat([pd.DataFrame(columns=COLUMNS), *parts], ignore_index=True).fillna("").astype(str)


def gather_findings(base: Path) -> pd.DataFrame:
    """The findings that go with `gather_rows(base)`."""
    parts = [table for _, table in _parts(base, layout.findings_file)]
    return pd.concat([pd.DataFrame(columns=FINDING_COLUMNS), *parts], ignore_index=True).astype(str)


def _parts(base: Path, file: Callable[[Path, str], Path]) -> list[tuple[Path, pd.DataFrame]]:
    homes = {name: base if layout.findings_file(base, name).exists() else layout.ROOT for name in layout.notebooks()}
    return [(home, read_table(file(home, name))) for name, home in homes.items() if file(home, name).exists()]


def count_verdicts(rows: pd.DataFrame, by: str) -> pd.DataFrame:
    """How many rows have each verdict, for each value of the column `by`."""
    counts = pd.crosstab(rows[by], rows["verdict"]).reindex(rows[by].unique())
    return counts.reindex(columns=list(VERDICTS), fill_value=0).rename_axis(columns=None)


def headline_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows that headline counts use: those that were run, and could have come out either way.

    A result that the paper prints again counts once.
    """
    return rows[(rows["role"] == "test") & (rows["source"] != "not_run")]
