"""How a run's rows, findings and links differ from the committed ones."""

import re
from collections.abc import Collection, Iterator, Mapping
from decimal import Decimal
from math import isclose
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spclib.compendium.scoreboard import Evidence
from spclib.compendium.tables import gather_findings, gather_rows, read_table
from spclib.core import layout
from spclib.core.verdicts import chance_of_change

Change = tuple[str, str, str, str]
"""An id, a column, what is committed, and what was found."""
_NUMBER = re.compile(r"(-?\d+\.\d+(?:e[-+]?\d+)?)")
_TOLERANCES = {"ours": 2e-5, "ours_se": 0.011, "published_se": 0.011}  # a unit of the last digit that is written


def differences(committed: pd.DataFrame, found: pd.DataFrame) -> Iterator[Change]:
    """Between two tables with a column `id`. Another processor's rounding is no difference."""
    old, new = ({row["id"]: row for row in table.to_dict("records")} for table in (committed, found))
    for id_ in committed["id"][committed["id"].duplicated()]:
        yield id_, "row", "there twice", "there once"
    for id_ in old | new:
        if id_ not in old or id_ not in new:
            yield id_, "row", *(("absent", "present") if id_ in new else ("present", "absent"))
        else:
            pairs = ((str(column), old[id_].get(column, ""), text) for column, text in new[id_].items())
            yield from ((id_, *pair) for pair in pairs if not _alike(*pair))


def _alike(column: str, old: str, new: str) -> bool:
    if old == new or column not in (*_TOLERANCES, "note"):
        return old == new
    if column in _TOLERANCES:
        numbers = pd.to_numeric([old, new], errors="coerce")
        return isclose(*numbers, rel_tol=_TOLERANCES[column], abs_tol=1e-12)
    olds, news = _NUMBER.split(old), _NUMBER.split(new)
    return olds[::2] == news[::2] and all(
        abs(Decimal(a) - Decimal(b)) <= Decimal(10) ** int(Decimal(a).as_tuple().exponent)
        for a, b in zip(olds[1::2], news[1::2], strict=True)
    )


class Committed:
    """The published tables, read before a run that may replace them."""

    def __init__(self) -> None:
        self.rows, self.findings = (_read(file(layout.ROOT)) for file in (layout.scoreboard, layout.findings))
        self._parts = gather_rows(layout.ROOT), gather_findings(layout.ROOT)
        self._links = {name: _read(layout.links_file(layout.ROOT, name)) for name in layout.notebooks()}

    def changes(self, out: Path, studies: Collection[str], without_data: Collection[str]) -> list[Change]:
        """For `studies` as they were run into `out` at the published scale and seed, and among the committed files."""
        rows, findings = (table[table["study"].isin(studies)] for table in (gather_rows(out), gather_findings(out)))
        lost = set(rows["id"][rows["study"].isin(without_data) & (rows["ours"] == "")])
        # A finding may be about the data that are missing.
        expected = self.findings[self.findings["study"].isin(studies)]
        expected = expected[~expected["study"].isin(without_data) | expected["id"].isin(findings["id"])]
        pairs = [
            (self.rows[self.rows["study"].isin(studies)], rows),
            (expected, findings[~findings["id"].str.endswith(layout.LEFT_OVER)]),
            *((self._links[name], _read(layout.links_file(out, name))) for name in studies if name not in without_data),
        ]
        found = [change for pair in pairs for change in differences(*pair) if change[0] not in lost]
        for whole, parts in zip((self.rows, self.findings), self._parts, strict=True):
            # Where the two committed copies disagree, the run has told which one is wrong, if it could.
            known = {change[:2] for change in found}
            found += [change for change in differences(whole, parts) if change[:2] not in known]
        return list(dict.fromkeys(found))

    def changed_verdicts(self, out: Path, studies: Collection[str]) -> list[Change]:
        """For `studies` as they were run into `out` with other random numbers."""
        rows = gather_rows(out).query("study in @studies and source == 'run'")
        committed = self.rows[self.rows["id"].isin(rows["id"])]
        return list(differences(committed, rows[["id", "verdict"]]))


def _read(path: Path) -> pd.DataFrame:
    return read_table(path) if path.exists() else pd.DataFrame(columns=["id", "study"])


def expected_changes(study: str, rows: pd.DataFrame, evidence: Mapping[str, Evidence]) -> float:
    """How many verdicts of a run with other random numbers should differ from the published ones by chance."""
    path = layout.rows_file(layout.ROOT, study)
    if not path.exists():
        return 0.0
    tables: list[Any] = [table.set_index("id")["ours_se"] for table in (read_table(path), rows)]
    ratios = (pd.to_numeric(tables[0], errors="coerce") / pd.to_numeric(tables[1], errors="coerce")).dropna()
    usual = float(np.median(ratios)) if len(ratios) else 1.0  # for claims, whose errors are not on the scoreboard
    return sum(chance_of_change(e.values, e.errors, e.judge, ratios.get(id_, usual)) for id_, e in evidence.items())
