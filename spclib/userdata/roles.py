"""What each column is for: a measurement, or bookkeeping."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from spclib.core.stage import Array
from spclib.userdata import words
from spclib.userdata.columns import Column, Role, having
from spclib.userdata.limits import SAMPLE_ROWS
from spclib.userdata.table import Table
from spclib.userdata.values import one_way

_FEWEST_ROWS = 10  # in which a pattern is no accident
_DOUBTS = (Role.STILL, Role.STEADY, Role.UNORDERED, Role.FRAGMENT)


def exclude(columns: list[Column], excluded: list[str], wanted: list[str], label: str) -> None:
    names = [column.name for column in columns]
    kept = [name for name in names if name not in excluded]
    # A baseline and its new data share these settings, and only the baseline need have the excluded columns.
    for name in filter(None, [label, *(wanted or excluded)]):
        if name not in (kept if name in wanted else names):
            raise ValueError(f"it has no column {name!r}; its columns are {words.listed(kept)}")
    if len(set(wanted)) < len(wanted):
        raise ValueError(f"column {max(wanted, key=wanted.count)!r} is asked for twice")
    for column in columns:
        if column.name in excluded:
            column.role = Role.EXCLUDED


def find_roles(table: Table, wanted: Sequence[str], label: str) -> None:
    """With `wanted`, those are the measurements."""
    columns = table.columns
    for column in having(columns, Role.MEASURED):
        if column.name not in wanted and not column.has_clocks:
            column.role = _role(column, table)
    _settle_by_place(columns, wanted)
    for column in having(columns, Role.MEASURED, *_DOUBTS):
        if column.name not in wanted and (wanted or column.name == label):
            column.role = Role.LABEL if column.name == label else Role.UNASKED
    spare = having(columns, Role.STILL, Role.STEADY, Role.DURATION)
    if len(spare) == 1 and not having(columns, Role.MEASURED):
        spare[0].role = Role.MEASURED
    if doubts := [f"column {column.name!r} {column.role.value}" for column in having(columns, *_DOUBTS)]:
        raise ValueError(f"{'; '.join(doubts[:5])}. Name what to monitor with --columns, or pass --exclude")
    if not having(columns, Role.MEASURED):
        found = ", ".join(f"{column.name!r} ({column.role.value})" for column in columns[:20])
        raise ValueError(f"it has only times and labels: {found}. Write numbers without units, or see --columns")


def left_out(columns: list[Column]) -> list[Column]:
    """A trailing separator makes a column that nobody meant."""
    meant = [column for column in columns if column.role is not Role.EMPTY or not column.name.startswith("column ")]
    return [column for column in meant if column.role is not Role.MEASURED]


def not_monitored(columns: list[Column], used: list[Column]) -> Iterator[str]:
    """The columns that serve no purpose or may hold a measurement after all, and the flags that are not as usual."""
    doubtful = [text for text in having(used, Role.TEXT) if text.sample[0][:1].isdigit() or len(set(text.sample)) == 1]
    explained = set(used + having(columns, Role.EXCLUDED, Role.UNASKED)) - set(doubtful)  # such as 20 °C, or Bad
    idle = [column for column in left_out(columns) if column not in explained]
    if idle:
        yield f"not monitored: {', '.join(f'{column.name!r} ({column.role.value})' for column in idle)}"
    for column in having(columns, Role.TEXT, Role.SETTING):
        if words.SETTING(column.name):
            flags = column.labels
            if 0 < (unusual := flags != (usual := Counter(flags).most_common(1)[0][0])).mean() < 0.5:
                yield (
                    f"column {column.name!r} is not always {usual!r}: it is {flags[unusual][0]!r} in data row "
                    f"{unusual.argmax() + 1}. Such rows are charted too; if they are void, empty their cells"
                )


def _role(column: Column, table: Table) -> Role:
    """A measurement rises about as often as it falls, in uneven steps, and comes back to where it has been."""
    name, values = column.name, column.values[np.isfinite(column.values)]
    steps, whole, long = np.diff(values), bool(np.all(values % 1 == 0)), len(values) >= _FEWEST_ROWS
    moves, is_first = steps[steps != 0], column is table.columns[0]
    unnamed = name.startswith("column ") and not all(other.name.startswith("column ") for other in table.columns)
    steady = long and 2 * len(moves) > len(steps) and one_way(moves, 0.05)
    if not len(values):
        return Role.MEASURED
    names_items = whole and (words.ITEM(name) or words.CALENDAR(name) or unnamed and is_first)
    names_order = words.ORDER(name) and not re.match("(T|NO)(?![a-zA-Z.])", name)  # a temperature, a gas
    if names_order and whole and np.ptp(values) + 1 == len(values) == len(np.unique(values)):
        return Role.COUNTER  # in whatever order: it may have been sorted as text
    if _goes_round(values, whole) or names_items and not np.all(np.diff(column.values) > 0):
        return Role.GROUP
    even = steady and one_way(moves, 1 / len(moves)) and _counts(moves)
    if names_items or even or steady and (is_first and len(table.columns) > 1 or values.min() > 9e8):
        return Role.COUNTER  # the last as seconds since 1970
    if names_order:
        return Role.COUNTER if one_way(moves) else Role.UNORDERED
    if unnamed or table.separator == "," and _has_three_digits(column.sample):
        return Role.FRAGMENT
    if long and words.SETTING(name) and (whole or not len(moves)) and 3 * len(moves) <= len(steps):
        return Role.SETTING
    if long and whole and 0 < 3 * len(moves) <= 2 * len(steps) and np.abs(values).max() < 1e18:
        return _role_by_stretches(values, moves)
    return Role.STEADY if steady else Role.MEASURED


def _role_by_stretches(values: Array, moves: Array) -> Role:
    """Counts repeat only by chance, rare events last a row or two, and a coarse gauge creeps up and down."""
    starts = np.flatnonzero(np.r_[True, np.diff(values) != 0])
    levels, lengths = values[starts], np.diff(starts, append=len(values))
    if len(set(levels)) == len(levels) > 3 and one_way(moves):
        return Role.GROUP
    distinct, counts = np.unique(values, return_counts=True)
    small = np.abs(moves) <= 2 * np.gcd.reduce(moves.astype(int))
    if len(moves) >= _FEWEST_ROWS and len(distinct) > 3 and small.mean() >= 0.8 and not one_way(moves):
        return Role.MEASURED
    repeats, by_chance = 1 - len(moves) / len(values), np.sum((counts / len(values)) ** 2)
    lasts = np.median(lengths[levels != distinct[counts.argmax()]]) >= 3
    return Role.STILL if lasts or repeats > 2 * by_chance and small.mean() < 0.5 else Role.MEASURED


def _settle_by_place(columns: list[Column], wanted: Sequence[str]) -> None:
    """What holds still to the left of the times or counters is a station or a year."""
    leading: list[Column] = []
    for column in columns:
        if column.role in (Role.DATE, Role.CLOCK, Role.COUNTER, Role.GROUP):
            for earlier in leading:
                earlier.role = Role.GROUP
        elif column.role in (Role.MEASURED, Role.STILL):
            constant = len(column.values) >= _FEWEST_ROWS and np.all(column.values == column.values[0])
            if column.name in wanted or column.role is Role.MEASURED and not constant:
                return
            leading.append(column)


def _counts(moves: Array) -> bool:
    """Whether most moves are the same, and hardly any undoes one."""
    same, undoing = (np.isclose(moves, sign * np.median(moves), rtol=0.03, atol=0).mean() for sign in (1, -1))
    return bool(same >= 0.7 and undoing < 0.1)


def _goes_round(values: Array, whole: bool) -> bool:
    """Whether numbers count and start again, as hours do, or the pieces of subgroups. A valve's ramp does neither."""
    steps = np.diff(values)
    moves, first = steps[steps != 0], steps[:SAMPLE_ROWS]
    if len(moves) < _FEWEST_ROWS or one_way(moves, 1 / len(moves)):
        return False
    if _counts(moves):
        return whole or abs(np.median(moves)).round(6) == 1 or len(np.unique(values)) < 0.75 * len(values)
    periods = range(2, 2 * len(first) // 3) if whole and np.count_nonzero(first) >= _FEWEST_ROWS else ()
    return any(np.array_equal(first[period:], first[:-period]) for period in periods)


def _has_three_digits(column: Sequence[str]) -> bool:
    return all(re.fullmatch(r"\d{3}(\.\d*)?", cell) for cell in column) and min(column) < "100" < max(column)
