"""What each column is for: a measurement, or bookkeeping."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from spclib.core.stage import Array
from spclib.userdata import cells, times, words
from spclib.userdata.limits import SAMPLE_ROWS
from spclib.userdata.readings import Numbers, read_numbers
from spclib.userdata.sources import Format
from spclib.userdata.table import Table

_FEWEST_ROWS = 10  # in which a pattern is no accident
_COMPACT_DATE = re.compile(r"\d{5,14}|\d\d?\.(19|20)\d\d")


class Role(Enum):
    """The value is the reason that a user is given."""

    MEASURED = "a measurement"
    DATE = "dates"
    CLOCK = "clock times"
    PART = "part of a date"
    TIME = "a time as a number"
    COUNTER = "it counts the rows"
    GROUP = "it numbers groups or items"
    SETTING = "a setting, a code or a status flag"
    DURATION = "clock times out of order, or durations; --columns monitors them as seconds"
    TEXT = "text"
    EMPTY = "empty"
    LABEL = "named by --label"
    PROFILE = "it names the profiles"
    POSITION = "the position in a profile"
    EXCLUDED = "named by --exclude"
    UNASKED = "not among the columns to monitor"
    # The user is asked about these.
    STILL = "holds still for long stretches, as a lot's number does"
    STEADY = "runs one way, as a time or a running total does"
    UNORDERED = "is named like a time or a counter, but is out of order"
    FRAGMENT = "has no name or has leading zeros, and may be the rest of a number with a comma in it"


_DOUBTS = (Role.STILL, Role.STEADY, Role.UNORDERED, Role.FRAGMENT)
_KEYS = (Role.DATE, Role.CLOCK, Role.PART, Role.TIME, Role.COUNTER, Role.GROUP)


@dataclass(frozen=True)
class Columns:
    table: Table
    roles: dict[str, Role]
    numbers: dict[str, Numbers]
    decimal: str | None

    def having(self, *roles: Role) -> list[str]:
        return [name for name, role in self.roles.items() if role in roles]


def find_roles(table: Table, wanted: Sequence[str], given: Format, decimal: str | None) -> Columns:
    """With `wanted`, those are the measurements. `decimal` is the mark to fall back on."""
    label, excluded = words.canonical(given.label or ""), [words.canonical(name) for name in given.exclude]
    kept = [name for name in table.sample if name not in excluded]
    # A baseline and its new data share these settings, and only the baseline need have the excluded columns.
    for name in filter(None, [label, *(wanted or excluded)]):
        if name not in (kept if name in wanted else table.sample):
            raise ValueError(f"it has no column {name!r}; its columns are {words.listed(kept)}")
    if len(set(wanted)) < len(wanted):
        raise ValueError(f"column {max(wanted, key=wanted.count)!r} is asked for twice")

    told = dict.fromkeys(wanted, Role.MEASURED)
    if {"profile", "position"} <= {name.lower() for name in kept}:
        told |= {name: Role[name.upper()] for name in kept if name.lower() in ("profile", "position")}
    roles = {name: told.get(name) or _role_by_cells(name, table) for name in kept}
    numeric = [name for name in kept if roles[name] in (Role.MEASURED, Role.POSITION, Role.DURATION)]
    numbers, decimal = read_numbers(table, numeric, given, decimal)
    for name in numeric:
        if name not in told and roles[name] is Role.MEASURED and not times.is_clock(table.sample[name][0]):
            with np.errstate(all="ignore"):
                roles[name] = _role_by_values(name, numbers[name].values, kept)
            if roles[name] is Role.MEASURED and table.separator == "," and _has_three_digits(table.sample[name]):
                roles[name] = Role.FRAGMENT
    _settle(roles, numbers, label, wanted)
    roles = {name: roles.get(name, Role.EXCLUDED) for name in table.sample}
    roles = {name: role for name, role in roles.items() if role is not Role.EMPTY or not name.startswith("column ")}
    return Columns(table, roles, numbers, decimal)


def _settle(roles: dict[str, Role], numbers: dict[str, Numbers], label: str, wanted: Sequence[str]) -> None:
    """Decide the doubtful columns by their place and by what the user has said, or else ask."""
    leading: list[str] = []  # what holds still to the left of the times is a station or a year
    for name, role in roles.items():
        if role in _KEYS:
            roles |= dict.fromkeys(leading, Role.GROUP)
        elif name not in wanted and (
            role is Role.STILL or role is Role.MEASURED and _is_constant(numbers[name].values)
        ):
            leading.append(name)
        elif role is Role.MEASURED:
            break
    for name, role in roles.items():
        if name not in wanted and role in (Role.MEASURED, *_DOUBTS) and (wanted or name == label):
            roles[name] = Role.LABEL if name == label else Role.UNASKED
    spare = [name for name, role in roles.items() if role in (Role.STILL, Role.STEADY, Role.DURATION)]
    if Role.MEASURED not in roles.values() and len(spare) == 1:
        roles[spare[0]] = Role.MEASURED
    if doubts := [f"column {name!r} {role.value}" for name, role in roles.items() if role in _DOUBTS]:
        sort = "Sort the rows if they are out of order. " if Role.UNORDERED in roles.values() else ""
        raise ValueError(f"{'; '.join(doubts[:5])}. {sort}Name what to monitor with --columns, or pass --exclude")
    if Role.MEASURED not in roles.values():
        found = ", ".join(f"{name!r} ({role.value})" for name, role in list(roles.items())[:20])
        raise ValueError(f"it has only times and labels: {found}. Write numbers without units, or see --columns")


def _role_by_cells(name: str, table: Table) -> Role:
    """Any column of numbers is a measurement so far."""
    present = [cell for cell in table.sample[name] if not cells.is_missing(cell)]
    if not present:  # a sensor may have been off at first
        present = [cell for cell in table.labels(name) if not cells.is_missing(cell)][:SAMPLE_ROWS]
    if not present:
        return Role.MEASURED if all(table.sample[name]) else Role.EMPTY
    if cells.mostly(times.is_clock, present) and (times.is_clock(present[0]) or not times.is_time(present[0])):
        if re.search("duration|cycle", name, re.IGNORECASE):
            return Role.MEASURED
        steps = np.diff(times.read_times(present)[0])
        moves = 3 * np.count_nonzero(steps) >= len(steps)
        return Role.CLOCK if words.ORDER(name) or _one_way(steps) and (moves or words.TIME(name)) else Role.DURATION
    if not cells.are_numbers(present):
        return Role.DATE if cells.mostly(times.is_time, present) else Role.TEXT
    if len(present) >= _FEWEST_ROWS and all(map(_COMPACT_DATE.fullmatch, present)):  # such as 20240305
        steps = np.diff(times.read_times(present)[0])
        if not np.isnan(steps).any() and steps.any() and _one_way(steps, 0.05) and len(max(present, key=len)) > 5:
            return Role.DATE
    return Role.MEASURED


def _role_by_values(name: str, values: Array, names: list[str]) -> Role:
    """A measurement rises about as often as it falls, in uneven steps, and comes back to where it has been."""
    if not len(values := values[np.isfinite(values)]):
        return Role.MEASURED
    steps, whole, long = np.diff(values), bool(np.all(values % 1 == 0)), len(values) >= _FEWEST_ROWS
    before = [words.plain(other) for other in names[: names.index(name)]]
    after_hour = {"hour", "hr", "hh", "h"} & set(before[-2:]) and re.fullmatch(
        "m[imn]?|min|ss?|sec(ond)?", name.lower()
    )
    if whole and (words.CALENDAR(name) or after_hour and values.min() >= 0 and values.max() <= 60):
        return Role.PART
    ordering = words.ORDER(name) and not re.match("(T|NO)(?![a-zA-Z.])", name)  # a temperature, a gas
    steady = long and steps.any() and _one_way(steps, 0.05)
    even = long and np.mean(np.abs(steps - np.median(steps)) < 0.02 * abs(np.median(steps))) >= 0.9
    if (whole and not steady and _goes_round(steps)) or even and not ordering and not _one_way(steps, 1 / len(steps)):
        return Role.GROUP
    if words.TIME(name) and (steady or ordering and _one_way(steps)) or steady and values.min() > 9e8 and steps.all():
        return Role.TIME  # the last as seconds since 1970
    if ordering and _one_way(steps) or steady and (even or whole and steps.all() and abs(np.median(steps)) == 1):
        return Role.COUNTER
    if even or whole and (words.ITEM(name) or name == "column 1" and not names[-1].startswith("column ")):
        return Role.GROUP
    if ordering:
        return Role.UNORDERED
    if name.startswith("column ") and not all(other.startswith("column ") for other in names):
        return Role.FRAGMENT
    if long and words.SETTING(name) and (whole or not steps.any()) and 3 * np.count_nonzero(steps) <= len(steps):
        return Role.SETTING
    if long and whole and steps.any() and 2 * np.count_nonzero(steps) <= len(steps):
        return _role_by_stretches(values)
    return Role.STEADY if steady else Role.MEASURED


def _role_by_stretches(values: Array) -> Role:
    """Rare counts and coarse gauges hold still too, but leave their usual value only for a row or two."""
    starts = np.flatnonzero(np.r_[True, np.diff(values) != 0])
    levels, lengths = values[starts], np.diff(starts, append=len(values))
    if len(set(levels)) == len(levels) > 3 and _one_way(np.diff(levels)):
        return Role.GROUP
    distinct, counts = np.unique(values, return_counts=True)
    return Role.STILL if np.median(lengths[levels != distinct[counts.argmax()]]) >= 3 else Role.MEASURED


def _has_three_digits(column: Sequence[str]) -> bool:
    return all(re.fullmatch(r"\d{3}", cell) for cell in column) and min(column) < "100" < max(column)


def _is_constant(values: Array) -> bool:
    return len(values) >= _FEWEST_ROWS and bool(np.all(values == values[0]))


def _one_way(steps: Array, exceptions: float = 0.25) -> bool:
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    return bool(min(rises, falls) <= exceptions * (rises + falls))


def _goes_round(steps: Array) -> bool:
    """Whether whole numbers count and start again, as hours do, or the pieces of subgroups."""
    moves, first = steps[steps != 0], steps[:SAMPLE_ROWS]
    if len(moves) >= _FEWEST_ROWS and np.mean(moves == np.median(moves)) >= 0.7:
        return True
    periods = range(2, 2 * len(first) // 3) if np.count_nonzero(first) >= _FEWEST_ROWS and np.ptp(first) else ()
    return any(np.array_equal(first[period:], first[:-period]) for period in periods)
