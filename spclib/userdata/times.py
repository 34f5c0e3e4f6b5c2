"""Dates, clock times and durations as people write them, in seconds."""

import re
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd
from dateutil.parser import parse

from spclib.core.stage import Array

HOUR, DAY = 3600, 86_400
# Clock times are split off, since the library takes a minute for a million of them, and knows no hours past 24.
CLOCK = re.compile(
    r"(?<!\d)(\d{1,3}):(\d\d(?:[.,]\d+)?)(?::(\d\d(?:[.,:]\d+)?))?(?:\s?([ap])(?:\.?m\.?)?(?![a-z]))?"
    r"(?:\s?(?:UTC|GMT)?([-+]\d\d):?(\d\d)|\s?(?:Z|UTC|GMT|[A-Z]{1,3}[SDE]T)\b)?",
    re.IGNORECASE,
)
_NO_YEAR, _EPOCH = datetime(4, 1, 1), datetime(1970, 1, 1)
# What a date may mean: month first, day first, year first, or a month such as Jan-10.
_ORDERS: list[tuple[str, dict[str, Any]]] = [("", {}), ("", {"dayfirst": True}), ("", {"yearfirst": True}), ("1 ", {})]


def duration(cell: str) -> float | None:
    """The seconds in h:mm:ss or m:ss."""
    found = CLOCK.fullmatch(cell.strip())
    return found and _since_midnight(found) / (1 if found[3] else 60)


def split_clocks(labels: Array) -> tuple[Array, Array]:
    """The labels without their clock times, and those in seconds. A date may stand once for its day."""
    dates, clocks = labels.copy(), np.full(len(labels), np.nan)
    for i, label in enumerate(labels):
        if found := CLOCK.search(label):
            date = f"{label[: found.start()]} {label[found.end() :]}".rstrip(" ,:T")
            dates[i], clocks[i] = date or (dates[i - 1] if i else ""), _since_midnight(found)
    return dates, clocks


def read_dates(labels: Array) -> tuple[Array, bool]:
    """Seconds since 1970, NaN for what is no date; and whether they are in doubt.

    Of the things that 01/02/2024 may mean, the one that puts the rows best in order is taken.
    """
    compact = labels[0].isdigit()
    if compact or re.match(r"\d{4}-\d\d-|\d{8}T", labels[0]):
        form = "%Y%m%d%H%M%S"[: min(len(labels[0]), 14) // 2 * 2 - 2] if compact else "ISO8601"
        stamps = pd.to_datetime(labels, format=form, errors="coerce", utc=True).tz_localize(None).to_numpy()
        if compact or not np.isnat(stamps).any():
            return (stamps - np.datetime64(0, "s")) / np.timedelta64(1, "s"), False
    dates, clocks = split_clocks(labels)
    codes, distinct = pd.factorize(dates)
    orders = _ORDERS[:1] if re.match(r"\d{4}", labels[0]) else _ORDERS
    meanings = [_days(distinct, prefix, order)[codes] + np.nan_to_num(clocks) for prefix, order in orders]
    best, *rivals = sorted(meanings, key=lambda seconds: (*_disorder(seconds), np.ptp(np.nan_to_num(seconds))))
    tied = any(_disorder(rival) == _disorder(best) and not np.array_equal(rival, best) for rival in rivals)
    return best, tied or not np.all(best > -300 * 365 * DAY)


def _since_midnight(found: re.Match[str]) -> float:
    hours, minutes, seconds, half, hours_ahead, minutes_ahead = found.groups()
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    minute, second = float(minutes.replace(",", ".")), float((seconds or "0").replace(",", ".").replace(":", "."))
    ahead = HOUR * int(hours_ahead) + 60 * int(hours_ahead[0] + minutes_ahead) if hours_ahead else 0
    return HOUR * hour + 60 * minute + second - ahead


def _days(dates: Array, prefix: str, order: dict[str, Any]) -> Array:
    seconds = np.array([_day(prefix, date, order) for date in dates])
    read = ~np.isnan(seconds)
    period = (366 if np.any(seconds < -300 * 365 * DAY) else 36_525) * DAY  # a year, or a century, may have ended
    seconds[read] = np.unwrap(seconds[read], 0.8 * period, period=period) if read.any() else []
    return seconds


def _day(prefix: str, date: str, order: dict[str, Any]) -> float:
    """The library finds a date in almost anything, such as T1 or 12-345. One without a year has its month's name."""
    fields, has_name = len(re.findall(r"\d+|[^\W\d]{3,}", date)), re.search("[A-Za-z]{3}", date)
    try:
        day = parse(prefix + date[:70], default=_NO_YEAR, ignoretz=True, **order)
    except (ValueError, ArithmeticError):
        return np.nan
    plausible = 1700 < day.year < 2200 and (fields > 2 or len(date) > 5) or day.year == _NO_YEAR.year and has_name
    return (
        (day - _EPOCH).total_seconds()
        if (fields > 1 or date.isdigit()) and plausible and (fields == 2 or not prefix)
        else np.nan
    )


def _disorder(seconds: Array) -> tuple[int, int]:
    """How many are unread, and how many run against the rest."""
    steps = np.diff(seconds)
    return int(np.isnan(seconds).sum()), int(min(np.sum(steps < 0), np.sum(steps > 0)))
