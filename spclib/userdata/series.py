"""Do all rows belong to the same series?"""

import numpy as np
import pandas as pd

from spclib.core.stage import Array
from spclib.userdata import words
from spclib.userdata.columns import Column, Role, having
from spclib.userdata.order import Timeline


def check_one_series(columns: list[Column], values: Array, line: Timeline | None) -> None:
    """Refuse a long table, in which a column says to which of several series each row belongs."""
    timed = line.columns if line and line.columns[0].role is not Role.COUNTER else []
    for column in having(columns, Role.TEXT, Role.GROUP, Role.COUNTER, Role.LABEL):
        counts_on = column.role is Role.COUNTER and np.all(np.diff(column.values) >= 0)
        if column in timed or counts_on or words.CALENDAR(column.name):
            continue
        codes, tags = pd.factorize(column.labels)
        if "" in tags or not 1 < len(tags) <= 0.75 * len(codes):
            continue  # remarks, or serial numbers
        changes, sizes = np.diff(codes) != 0, np.bincount(codes)
        in_turns = changes.sum() > 1.2 * len(tags)
        is_text = column.role in (Role.TEXT, Role.LABEL)  # the numbered pieces of a subgroup may well share their time
        several = bool(line and is_text and _share_times(changes, line, in_turns, len(tags)))
        named = words.SERIES(column.name) and (is_text or column.name != "Tag")  # which is also the German day
        side_by_side = in_turns or not timed  # two states that follow each other in time are one series
        if (side_by_side or named or len(tags) > 2) and sizes.max() < 0.9 * len(codes):
            # Series are about equally long. A verdict such as ALARM is not, and sets its rows apart too.
            equal = bool(np.mean(np.abs(sizes - np.median(sizes)) <= 1 + np.median(sizes) / 10) > 0.75)
            several |= any(_separates(codes, x, equal) for x in values.T[:5])
        if several or named and side_by_side:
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


def _separates(codes: Array, values: Array, equal: bool) -> bool:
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
    usual = np.maximum(within.median(), within[within > 0].min())  # counts often repeat themselves
    return bool(between.quantile(0.5, interpolation="lower") > (np.clip(chance, 2, 4) if equal else 15) * usual)
