"""Do the rows run from oldest to newest, in even steps?"""

import re
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from spclib.core.stage import Array
from spclib.userdata import times, words
from spclib.userdata.limits import SAMPLE_ROWS
from spclib.userdata.roles import Columns, Role


class Timeline(NamedTuple):
    """What puts the rows in order."""

    columns: list[str]
    labels: Array
    times: Array
    """In any unit; NaN where a label is no time."""
    dated: bool = False
    """Whether the times are seconds since 1970, beyond doubt."""
    may_reset: bool = True
    """A clock can be set back, and a counter can start again. A calendar cannot."""


def find_timeline(columns: Columns, label: str) -> Timeline | None:
    """From the user's `label` if that is a time, or else from the best that the table has."""
    sample = columns.table.sample
    numbers = columns.having(Role.TIME) + columns.having(Role.COUNTER)
    parts = {words.plain(name): name for name in columns.having(Role.PART)}
    # One column of dates may say when all rows were exported.
    dates = sorted(columns.having(Role.DATE), key=lambda name: (name != label, sample[name][0] == sample[name][-1]))[:1]
    if not dates and {"year", "month"} <= parts.keys():
        dates = [parts[part] for part in ("year", "month", "day") if part in parts]
    clocks = [] if any(":" in sample[name][0] for name in dates) else columns.having(Role.CLOCK)[:1]
    halves = [name for name in sample if clocks and sample[name][0] in ("AM", "PM")]
    if label not in numbers and (names := dates + clocks + halves):
        labels = _joined(columns, names)
        seconds, dated = times.read_times(labels)
        for part, length in (("hour", times.HOUR), ("minute", 60), ("second", 1)):
            if part in parts and ":" not in labels[0] and columns.numbers[parts[part]].values.max() <= 60:
                names.append(parts[part])
                seconds = seconds + length * columns.numbers[parts[part]].values
        labels = _joined(columns, names) if names[-1] in parts.values() else labels
        return Timeline(names, labels, seconds, dated, ":" in labels[0] or "hour" in parts)
    if names := [label] if label in numbers else numbers or [parts[part] for part in parts if list(parts) == ["year"]]:
        values = pd.Series(columns.numbers[names[0]].values)
        values = values.ffill() if values.isna().mean() > 1 / 3 else values
        return Timeline(names[:1], _joined(columns, names[:1]), values.to_numpy(), may_reset=names[0] in numbers)
    return None


def _joined(columns: Columns, names: Sequence[str]) -> Array:
    return reduce(lambda left, right: left + " " + right, (filled_down(columns.table.labels(name)) for name in names))


def filled_down(column: Array) -> Array:
    """Some logs write a date on the first row of its day only. A blank that is rare is a fault."""
    blank = (column == "") | (column == "-")
    return column[np.maximum.accumulate(np.arange(len(column)) * ~blank)] if blank.mean() > 1 / 3 else column


def check_rows(columns: Columns, line: Timeline | None, label: str, rows: Array) -> Iterator[str]:
    """Notes and errors on the order of a table's rows, from its timeline and from its labels."""
    unknown = [name for name in columns.having(Role.TEXT) if words.TIME(name) or words.CALENDAR(name)]
    if not line or np.isnan(line.times).mean() > 0.1 or not np.diff(line.times).any():
        others = [[name] for name in columns.having(Role.DATE, Role.TEXT, Role.LABEL)]
        _check_labels_rise(columns, [unknown, columns.having(Role.PART, Role.GROUP), *others], rows)
    elif columns.roles[line.columns[0]] is Role.COUNTER:  # which may have been added after sorting
        _check_labels_rise(columns, [unknown, columns.having(Role.PART)], rows)
    if not line:
        yield from map(_unchecked, unknown)
    elif label and label not in line.columns:  # lots may come in any order, but not backwards in time
        _check_direction(line, rows)
    else:
        yield from check_order(line, rows)


def check_order(line: Timeline, rows: Array) -> Iterator[str]:
    """Notes on gaps, repeats and a clock set back; an error for any other disorder. `rows` are the data rows."""
    name, labels, unread = " ".join(line.columns), line.labels, np.flatnonzero(np.isnan(line.times))
    _check_direction(line, rows)
    if len(unread) > max(len(labels) / 10, 8):  # such as the months of another language
        yield _unchecked(name)
        return
    if len(unread):
        raise ValueError(
            f"data row {rows[unread[0]]}, column {name!r}: {labels[unread[0]]!r} is not a time like the others. "
            "Mend it, remove it if it is a summary row, or pass --exclude for the column"
        )
    steps = np.diff(line.times)
    usual = np.median(steps[steps > 0]) if np.any(steps > 0) else np.inf
    if len(back := np.flatnonzero(steps < 0)):
        # A misplaced row leaves a jump beside it that makes up for the step back. A clock just runs on.
        beside = np.maximum(np.r_[0, steps][back], np.r_[steps, 0][back + 1])
        misplaced = (beside > -steps[back]) & (beside > 1.5 * usual)
        halves_swapped = 0 < line.times[0] - line.times[-1] <= 1.5 * usual
        if not line.may_reset or misplaced.any() or halves_swapped or 4 * len(back) > np.count_nonzero(steps):
            raise ValueError(
                f"{_out_of_order(line, rows, back[np.argmax(misplaced)])}. If the rows stand as they were measured, "
                "pass --exclude for that column; if not, put them in that order"
            )
    for what, where, treated in (
        ("step(s) back, as of a clock that was set back", steps < 0, "taken in the order of the file"),
        ("gap(s)", steps > 1.5 * usual, "treated as evenly spaced"),
        ("repeat(s)", steps == 0, "treated as evenly spaced"),
    ):
        if where.any():
            i = np.argmax(where) + 1
            first = f"the first at data row {rows[i]} ({labels[i]})"
            yield f"column {name!r} has {where.sum()} {what}, {first}; observations are {treated}"


def _check_direction(line: Timeline, rows: Array) -> None:
    steps = np.diff(line.times)
    back, forth = np.sum(steps < 0), np.sum(steps > 0)
    starts = line.times[np.r_[True, steps < 0]]  # the days may run newest first, and each be in order in itself
    if back > 3 * forth or 1 < back < forth / 3 and np.all(np.diff(starts) < 0):
        raise ValueError(
            f"{_out_of_order(line, rows, int(np.argmax(steps < 0)))}. The rows run newest first: sort them oldest "
            "first, or pass --exclude if the column holds no times"
        )


def _check_labels_rise(columns: Columns, groups: Sequence[list[str]], rows: Array) -> None:
    """The numbers in labels such as Wk 3/24 show which way the rows run, if the one that changes least counts most."""
    for names in filter(None, groups):
        labels = np.array([" ".join(row) for row in zip(*(columns.table.sample[n] for n in names), strict=True)])
        numbers = (re.findall("[0-9]+", label[:SAMPLE_ROWS]) or ["0"] for label in labels)
        fields = np.array([*zip_longest(*numbers, fillvalue="0")], dtype=float)
        by_weight = np.argsort(np.count_nonzero(np.diff(fields), axis=1), kind="stable")
        ranks = np.unique(fields[by_weight], axis=1, return_inverse=True)[1].ravel()
        falls, rises = np.sum(np.diff(ranks) < 0), np.sum(np.diff(ranks) > 0)
        if falls >= 4 + 4 * rises:
            _check_direction(Timeline(names, labels, ranks), rows)
        if rises >= 4 + 4 * falls:
            return


def _unchecked(name: str) -> str:
    return f"column {name!r} was not understood as times, so gaps and rows out of order go unchecked"


def _out_of_order(line: Timeline, rows: Array, before: int) -> str:
    return (
        f"the times in column {' '.join(line.columns)!r} are out of order: data row {rows[before + 1]} "
        f"({line.labels[before + 1]}) follows {line.labels[before]}"
    )
