"""Do the rows run from oldest to newest, in even steps?"""

import re
from collections.abc import Iterator, Sequence
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
import pandas as pd

from spclib.core.stage import Array
from spclib.userdata import cells, words
from spclib.userdata.columns import Column, Role, having, joined
from spclib.userdata.times import DAY


class Timeline(NamedTuple):
    """What puts the rows in order."""

    columns: Sequence[Column]
    times: Array
    """In any unit; NaN where a label is no time."""
    dated: bool = False
    """Whether the times are seconds since 1970, beyond doubt."""

    @property
    def name(self) -> str:
        return " ".join(column.name for column in self.columns)

    @property
    def has_clock(self) -> bool:
        """A clock can be set back, and a counter can start again. A calendar cannot."""
        return self.columns[0].role is Role.COUNTER or bool(np.any(self.times % DAY > 0))


def find_timeline(columns: list[Column], label: str) -> Timeline | None:
    """From the user's `label` if that is a time, or else from the best that the table has."""
    # One column of dates may say when all rows were exported.
    dates = sorted(having(columns, Role.DATE), key=lambda date: (date.name != label, date.sample[0] == date.sample[-1]))
    counters = sorted(having(columns, Role.COUNTER), key=lambda counter: counter.name != label)
    clocks = [] if dates and dates[0].has_clocks else having(columns, Role.CLOCK)[:1]
    numbered = {words.plain(column.name): column for column in having(columns, Role.GROUP, Role.COUNTER)}
    parts = {part: numbered[part] for part in ("year", "month", "day", "hour", "minute") if part in numbered}
    if counters and counters[0].name == label:
        return Timeline(counters[:1], counters[0].values)
    time_of_day = sum(clock.values % DAY for clock in clocks)
    if dates and "hour" in parts and not clocks and not dates[0].has_clocks:
        clocks, time_of_day = [parts["hour"]], DAY / 24 * parts["hour"].values
    if dates:
        seconds = dates[0].values + time_of_day
        return Timeline([dates[0], *clocks], seconds, not (dates[0].unsure or np.isnan(seconds).any()))
    if {"year", "month"} <= parts.keys():
        fields = pd.DataFrame({"day": 1} | {part: column.values for part, column in parts.items()})
        days = (pd.to_datetime(fields, errors="coerce") - pd.Timestamp(0)).dt.total_seconds()
        if days.notna().all():
            return Timeline([*parts.values(), *clocks], days.to_numpy() + time_of_day, True)
    return next((Timeline([column], column.values) for column in clocks + counters), None)


def check_rows(columns: list[Column], line: Timeline | None, label: str) -> Iterator[str]:
    """Notes and errors on the order of a table's rows, from its timeline and from its labels."""
    unknown = [column for column in having(columns, Role.TEXT) if words.ORDER(column.name)]
    spelt = [column for column in unknown if cells.shape(column.sample[0]).count("0") > 1]  # unlike S017
    if not line or np.isnan(line.times).any() or not np.diff(line.times).any():
        others = [[column] for column in having(columns, Role.DATE, Role.TEXT, Role.LABEL)]
        _check_labels_rise([unknown, having(columns, Role.GROUP), *others])
    elif line.columns[0].role is Role.COUNTER:  # which may have been added after sorting
        _check_labels_rise([unknown])
    if not line:
        yield from (_unchecked(column.name) for column in spelt)
    elif label and label not in (column.name for column in line.columns):
        _check_direction(line, np.arange(len(line.times)))  # lots may come in any order, but not backwards in time
    else:
        yield from check_order(line, np.arange(len(line.times)))


def check_order(line: Timeline, rows: Array) -> Iterator[str]:
    """Notes on gaps, repeats and a clock set back; an error for any other disorder. `rows` are counted from 0."""
    unread, rows = rows[np.isnan(line.times[rows])], rows[~np.isnan(line.times[rows])]
    if lacking := [row for row in unread[:100] if not cells.has_digit(joined(line.columns, [row])[0])]:
        raise ValueError(
            f"data row {lacking[0] + 1} has no time in column {line.name!r}. Mend it, remove it if it holds limits or "
            "is a summary row, or pass --exclude for the column"
        )
    _check_direction(line, rows)
    steps = np.diff(times := line.times[rows])
    usual = np.median(steps[steps > 0]) if np.any(steps > 0) else np.inf
    if len(back := np.flatnonzero(steps < 0)):
        # A misplaced row leaves a jump beside it that makes up for the step back. A clock just runs on.
        beside = np.maximum(np.r_[0, steps][back], np.r_[steps, 0][back + 1])
        misplaced = (beside > -steps[back]) & (beside > 1.5 * usual)
        halves_swapped = 0 < times[0] - times[-1] <= 1.5 * usual
        if not line.has_clock or misplaced.any() or halves_swapped or 4 * len(back) > np.count_nonzero(steps):
            raise ValueError(
                f"{_out_of_order(line, rows[back[np.argmax(misplaced)] :])}. If the rows stand as they were measured, "
                "pass --exclude for that column; if not, put them in that order"
            )
    if len(unread):  # such as the months of another language
        yield _unchecked(line.name)
        return
    for what, where, treated in (
        ("step(s) back, as of a clock that was set back", steps < 0, "taken in the order of the file"),
        ("gap(s)", steps > 1.5 * usual, "treated as evenly spaced"),
        ("repeat(s)", steps == 0, "treated as evenly spaced"),
    ):
        if len(found := rows[1:][where]):
            first = f"the first at data row {found[0] + 1} ({joined(line.columns, found[:1])[0]})"
            yield f"column {line.name!r} has {len(found)} {what}, {first}; observations are {treated}"


def _check_direction(line: Timeline, rows: Array) -> None:
    steps = np.diff(line.times[rows])
    back, forth = np.sum(steps < 0), np.sum(steps > 0)
    starts = line.times[rows[1:][steps < 0]]  # the days may run newest first, and each be in order in itself
    if back > 3 * forth or 1 < back < forth / 3 and np.all(np.diff(starts, prepend=line.times[rows[0]]) < 0):
        raise ValueError(
            f"{_out_of_order(line, rows[np.argmax(steps < 0) :])}. The rows run newest first: sort them oldest "
            "first, or pass --exclude if the column holds no times"
        )


def _check_labels_rise(groups: Sequence[list[Column]]) -> None:
    """The numbers in labels such as Wk 3/24 show which way the rows run, if the one that changes least counts most."""
    for group in filter(None, groups):
        labels = (" ".join(row)[:200] for row in zip(*(column.sample for column in group), strict=True))
        numbers = (re.findall("[0-9]+", label) or ["0"] for label in labels)
        fields = np.array([*zip_longest(*numbers, fillvalue="0")], dtype=float)
        by_weight = np.argsort(np.count_nonzero(np.diff(fields), axis=1), kind="stable")
        ranks = np.unique(fields[by_weight], axis=1, return_inverse=True)[1].ravel()
        falls, rises = np.sum(np.diff(ranks) < 0), np.sum(np.diff(ranks) > 0)
        if falls >= 4 + 4 * rises:
            _check_direction(Timeline(group, ranks), np.arange(len(ranks)))
        if rises >= 4 + 4 * falls:
            return


def _unchecked(name: str) -> str:
    return f"column {name!r} has cells that were not understood as times, so gaps go unchecked"


def _out_of_order(line: Timeline, rows: Array) -> str:
    before, after = joined(line.columns, rows[:2])
    return f"the times in column {line.name!r} are out of order: data row {rows[1] + 1} ({after}) follows {before}"
