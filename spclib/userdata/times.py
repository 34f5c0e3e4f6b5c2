"""Dates, clock times and durations as people write them, in seconds.

pandas reads the dates. It is given their formats, since by itself it takes Jan-10 for a day in the year 1.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from spclib.core.stage import Array

HOUR, DAY = 3600, 86_400
_MONTH_NAMES = """january januar janvier enero, february februar février febrero, march märz mrz mars marzo,
    april avril abril, may mai mayo, june juni juin junio, july juli juillet julio, august août agosto,
    september septembre septiembre, october oktober octobre octubre, november novembre noviembre,
    december dezember décembre diciembre""".split(",")  # noqa: SIM905
_MONTHS = {name[:n]: names.split()[0][:3] for names in _MONTH_NAMES for name in names.split() for n in (3, 4, None)}
_CLOCK = re.compile(
    r"(?<!\d)(\d{1,3}):(\d\d(?:[.,]\d+)?)(?::(\d\d(?:[.,:]\d+)?))?(?:\s?([ap])(?:\.?m\.?)?(?![a-z]))?"
    r"(?:\s?(?:UTC|GMT)?([-+]\d\d):?(\d\d)|\s?(?:Z|UTC|GMT|[A-Z]{1,3}[SDE]T)\b)?",
    re.IGNORECASE,
)
_DATE = re.compile(
    rf"""\W* (?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\W+)?
    (?: \d{{1,4}}[-/.年]\ ?\d\d?[-/.月]\ ?\d{{1,4}} (?:[ _T][\d.-]{{5,8}})? | \d{{8}}[T_ ]\d*
      | (?:19|20)\d\d[-/M][01]\d | [01]?\d[-/](?:19|20)\d\d
      | (?=.*\d) [\d\W]* (?:(?<=\d)(?:st|nd|rd|th)\ )? (?:{"|".join(_MONTHS)}) (?![^\W\d]) .* )
    [\W日T]* (?:(?<=\ )[a-z/_ ]+\W?)?""",
    re.IGNORECASE | re.VERBOSE,
)
_FORMATS = """%Y %m %d, %m %d %Y, %d %m %Y, %m %d %y, %d %m %y, %y %m %d, %d %b %Y, %b %d %Y, %Y %b %d, %d %b %y,
    %b %d %y, %y %b %d, %Y %m, %m %Y, %Y %b, %b %Y, %b %y, %y %b, %b %d, %d %b, %Y %m %d %H %M %S, %d %m %Y %H %M %S,
    %Y%m, %y%m%d, %d%m%y, %Y%j, %Y%m%d, %d%m%Y, %m%d%Y, %Y%m%d%H, %Y%m%d%H%M, %Y%m%d%H%M%S, %Y%m%d %H%M%S"""


def is_clock(cell: str) -> bool:
    return bool(_CLOCK.fullmatch(cell.strip()))


def is_time(cell: str) -> bool:
    return len(cell) < 70 and (is_clock(cell) or bool(_DATE.fullmatch(_CLOCK.sub(" ", cell.strip()))))


def duration(cell: str) -> float | None:
    """The seconds in h:mm:ss or m:ss."""
    found = _CLOCK.fullmatch(cell.strip())
    return found and _since_midnight(found) / (1 if found[3] else 60)


def read_times(labels: Sequence[str] | Array) -> tuple[Array, bool]:
    """Seconds, NaN for what is no time; and whether they are dates beyond doubt, counted from 1970.

    01/02/2024 fits two formats. The one that puts the rows best in order is taken.
    """
    if re.match(r"\d{4}-\d\d-|\d{8}T", labels[0]) and not np.isnan(iso := _seconds(labels, "ISO8601")).any():
        return iso, True
    dates, clocks = np.full(len(labels), "", dtype=object), np.full(len(labels), np.nan)
    for i, label in enumerate(labels):
        if found := _CLOCK.search(label):
            date = f"{label[: found.start()]} {label[found.end() :]}".strip()
            dates[i], clocks[i] = date or dates[i - 1], _since_midnight(found)  # a date may stand once for its day
        else:
            dates[i] = label
    if not any(dates[~np.isnan(clocks)]) and 2 * np.isnan(clocks).sum() < len(clocks):
        midnights = np.cumsum(np.diff(clocks, prepend=0) <= -DAY / 2) if np.nanmax(clocks) <= DAY else 0
        return clocks + DAY * midnights, False
    codes, distinct = pd.factorize(dates)
    fields = [" ".join(_fields(date)) for date in distinct]
    readings = [(_days(fields, form)[codes] + np.nan_to_num(clocks), form) for form in _formats(fields)]
    readings.sort(key=lambda reading: (*_disorder(reading[0]), np.ptp(np.nan_to_num(reading[0]))))
    if not readings:
        return np.full(len(labels), np.nan), False
    (best, form), rivals = readings[0], [seconds for seconds, _ in readings[1:]]
    in_doubt = any(_disorder(rival) == _disorder(best) and not np.array_equal(rival, best) for rival in rivals)
    return best, "%y" in form.lower() and not in_doubt and not np.isnan(best).any()


def _since_midnight(found: re.Match[str]) -> float:
    hours, minutes, seconds, half, hours_ahead, minutes_ahead = found.groups()
    hour = int(hours) % 12 + 12 * (half in "pP") if half else int(hours)
    minute, second = (float(part.replace(",", ".").replace(":", ".")) if part else 0 for part in (minutes, seconds))
    ahead = HOUR * int(hours_ahead) + 60 * int(hours_ahead[0] + minutes_ahead) if hours_ahead else 0
    return HOUR * hour + 60 * minute + second - ahead


def _fields(date: str) -> list[str]:
    """Its numbers, and its month's name in English."""
    parts = re.findall(r"[0-9]+|[^\W\d_]+", date.lower())
    return [_MONTHS.get(part, part) for part in parts if part.isdigit() or part in _MONTHS]


def _formats(dates: list[str]) -> list[str]:
    """Those that fit most of a sample."""
    sample = dates[:: len(dates) // 50 + 1]
    forms = [form.strip() for form in _FORMATS.split(",")]
    forms = [form for form in forms if any(form.count(" ") == date.count(" ") for date in sample)]
    fitting = {form: np.count_nonzero(~np.isnan(_days(sample, form))) for form in forms}
    return [form for form in forms if 0 < fitting[form] == max(fitting.values())]


def _days(dates: list[str], form: str) -> Array:
    if " " not in form:  # or pandas would take 202411 for a day
        digits = len(form) + 2 * form.count("Y") + form.count("j")
        dates = [date.zfill(digits) if len(date) >= digits - 1 else "" for date in dates]
    if "%y" in form.lower():
        seconds, period = _seconds(dates, form), 36_525 * DAY
    else:
        seconds, period = _seconds([f"{date} 2000" for date in dates], f"{form} %Y"), 366 * DAY
    seconds[np.abs(seconds) > 300 * 365 * DAY] = np.nan
    if "%Y" in form or np.isnan(seconds).any():
        return seconds
    seconds = np.unwrap(seconds, 0.8 * period, period=period)  # a century, or a year, has ended
    return seconds - period if "%y" in form and seconds.max() > period else seconds


def _seconds(labels: Sequence[str] | Array, form: str) -> Array:
    stamps = pd.to_datetime(np.asarray(labels, dtype=object), format=form, errors="coerce", utc=True)
    return np.array((stamps.tz_localize(None).to_numpy() - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


def _disorder(seconds: Array) -> tuple[int, int]:
    """How many are unread, and how many run against the rest."""
    steps = np.diff(seconds)
    return int(np.isnan(seconds).sum()), int(min(np.sum(steps < 0), np.sum(steps > 0)))
