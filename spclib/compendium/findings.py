"""A finding is what a referee would write: one sentence, with the rows that support it."""

import re
from dataclasses import dataclass

import pandas as pd

from spclib.core.checks import check_choice
from spclib.core.verdicts import DIFFERS, NOT_CHECKABLE, REPRODUCED

KINDS = ("confirmed", "erratum", "unstated", "unspecified", "caveat", "improved", "unexplained")
ROLES = ("test", "selection", "calibration", "repeat")


@dataclass(frozen=True)
class Finding:
    """`section` is a heading of the study's notebook, and `where` a query for its rows, if it has any."""

    id: str
    study: str
    kind: str
    title: str
    section: str
    where: str | None = None

    def __post_init__(self) -> None:
        check_choice("a finding's kind", self.kind, KINDS)
        if not re.fullmatch(r"[a-z0-9][a-z0-9_.-]*", self.id):
            raise ValueError(f"a finding's id takes small letters, digits, dots and hyphens, not {self.id!r}")


def misfiled(rows: pd.DataFrame, findings: pd.DataFrame) -> pd.Series:
    """By the row's position in `rows`: why it lacks a finding, or cannot belong to the one that it has."""
    kind, verdict = rows["finding"].map(dict(zip(findings["id"], findings["kind"], strict=True))), rows["verdict"]
    rules = {
        "is not reproduced, and belongs to no finding": kind.isna() & (verdict != REPRODUCED),
        "differs, so it cannot support a confirmed finding": (kind == "confirmed") & (verdict == DIFFERS),
        "has a verdict, so it cannot be unspecified": (kind == "unspecified") & (verdict != NOT_CHECKABLE),
    }
    return pd.Series({i: f"{rows.at[i, 'id']} {why}" for why, broken in rules.items() for i in rows.index[broken]})
