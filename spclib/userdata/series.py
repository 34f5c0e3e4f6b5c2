"""Do all rows belong to the same series?"""

import numpy as np
import pandas as pd

from spclib.core.stage import Array
from spclib.userdata import words
from spclib.userdata.columns import Column, Role, having
from spclib.userdata.order import Timeline


def check_one_series(columns: list[Column], values: Array, line: Timeline | None) -> None:
    """Refuse a long table, in which a column says to which of several series each row belongs."""
    runs_on = line is not None and not np.any(np.diff(line.times) < 0)
    for column in having(columns, Role.TEXT, Role.GROUP, Role.COUNTER, Role.LABEL):
        if line and column in line.columns and (runs_on or column.role is not Role.COUNTER):
            continue
        codes, tags = pd.factorize(column.labels)
        if "" in tags or len(tags) > 0.75 * len(codes) or np.bincount(codes).max() > 0.9 * len(codes):
            continue  # remarks, serial numbers, or a flag
        changes = np.diff(codes) != 0
        in_turns = changes.sum() > 1.2 * len(tags)
        is_text = column.role in (Role.TEXT, Role.LABEL)  # the numbered pieces of a subgroup may well share their time
        named = (
            words.SERIES(column.name) and (in_turns or not line) and (is_text or column.name != "Tag")
        )  # German: day
        by_times = line and is_text and _share_times(changes, line, in_turns, len(tags))
        if named or by_times or any(_separates(codes, x, runs_on) for x in values.T[:5]):
            raise ValueError(
                f"column {column.name!r} holds several series ({words.listed(list(tags))}): give each a column or a "
                f"file of its own. If the rows are one series, pass --exclude for {column.name!r}"
            )


def _share_times(changes: Array, line: Timeline, in_turns: bool, count: int) -> bool:
    """Whether the tags come at the same moments, or each starts the times again."""
    steps = np.diff(line.times)
    may_coincide = in_turns and (line.has_clock or count > 5)  # a few crews share their date
    if may_coincide and np.mean(steps == 0) > 1 / 3 and changes[steps == 0].all():
        return True
    # At the end of summer time, a zone's name changes after a step back that is short.
    return np.array_equal(steps < 0, changes) and -steps.min() > steps[steps > 0].sum() / (4 * changes.sum() + 4)


def _separates(codes: Array, values: Array, may_step: bool) -> bool:
    """Whether a value lies much nearer to the last of its own tag than to the row above it, of another tag.

    Steps between neighbours are compared, since a real change of the process also sets early lots apart from late ones.
    """
    series = pd.Series(values)
    within = series.groupby(codes).diff().abs().dropna()
    between = series.diff().abs()[np.diff(codes, prepend=codes[0]) != 0].dropna()
    if len(within) < 5 or not len(between):
        return False
    # The logarithm of such a median has a standard error of 1.17 over the root of its count. Allow four.
    chance = np.exp(4 * 1.17 * np.sqrt(1 / len(within) + 1 / len(between)))
    most = 10 if may_step and len(between) == 1 else 4  # if the times run on, one step may be a change of the process
    usual = np.maximum(within.median(), within[within > 0].min())  # counts often repeat themselves
    return bool(between.quantile(0.5, interpolation="lower") > np.clip(chance, 2, most) * usual)
