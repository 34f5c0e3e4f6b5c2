"""Where a table's data start, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate

import numpy as np
import pandas as pd

from spclib.userdata import cells, times, words
from spclib.userdata.cells import Row

_FEW = 12  # rows of numbers, which may be settings or limits and not data
_FAILED = re.compile(r"#[A-Z/0]+[!?]|[<>] ?[\d.,]+|[*]{3,}")  # a spreadsheet's error, or a value out of a gauge's range


class _Body:
    """What the rows of data look like, judged on the later rows, which no preamble reaches."""

    def __init__(self, rows: Sequence[Row]) -> None:
        later = _with_numbers(rows[len(rows) // 2 :][-100:]) or _with_numbers(rows)[-100:] or list(rows[-5:])
        self.width = Counter(map(len, reversed(later))).most_common(1)[0][0]
        self.columns = list(zip(*map(self.padded, later), strict=False))[: self.width]
        numeric = [j for j, column in enumerate(self.columns) if cells.are_numbers(column)]
        numeric = numeric or [j for j, column in enumerate(self.columns) if cells.mostly(times.is_clock, column)][-1:]
        self.counters = [j for j in numeric[:-1] if _rises(self.columns[j])]
        self.numeric = [j for j in numeric if j not in self.counters]
        self.shapes = {j: set(map(cells.shape, column)) for j, column in enumerate(self.columns) if j not in numeric}
        self.keys = sorted(self.counters + [j for j in self.shapes if _is_numbered(self.columns[j])])
        """The columns that tell the rows apart: times, counters, and labels such as P017."""

    def padded(self, row: Row) -> Row:
        return [cell.strip() for cell in row] + [""] * (self.width - len(row))

    def values(self, row: Row) -> Row:
        """What stands where numbers belong."""
        row = self.padded(row)
        return [row[j] for j in self.numeric if not cells.is_missing(row[j])]

    def has_key(self, row: Row, j: int, exactly: bool = False) -> bool:
        cell = self.padded(row)[j]
        if j in self.counters:
            return cells.is_number(cell)
        return cells.has_digit(cell) and (not exactly or cells.shape(cell) in self.shapes[j] or times.is_time(cell))

    def is_complete(self, row: Row) -> bool:
        numbers = sum(map(_is_value, self.values(row)))
        return numbers == len(self.numeric) and all(self.has_key(row, j) for j in self.keys[:1])

    def is_data(self, row: Row) -> bool:
        """Perhaps with a gap, or a word in place of a number."""
        values, keys = self.values(row), [self.padded(row)[j] for j in self.keys]
        if any(_is_value(cell) or _FAILED.fullmatch(cell) for cell in values):
            return any(self.has_key(row, j) for j in self.keys) or not any(keys)
        if self.keys:
            return any(self.has_key(row, j, exactly=True) for j in self.keys)
        return not values and len(row) >= self.width and "-" not in self.padded(row)

    def may_name(self, row: Row) -> bool:
        """More words than numbers, or a name above the times: a sensor may well be called 101."""
        filled = [cell for cell in self.padded(row) if re.search(r"[^-=_+:*\s]", cell)]
        if any(self.has_key(row, j, exactly=True) for j in self.keys[:1]) or any(map(times.is_time, filled)):
            return False
        if len(filled) < min(2, len(self.numeric)) or any(map(_FAILED.fullmatch, filled)):
            return False
        above = self.values(row) if len(row) >= self.width or len(filled) < 2 else filled
        return 2 * sum(map(_is_value, above)) < len(above) or bool(above) and self.names_key(row)

    def names_key(self, row: Row) -> bool:
        timed = [self.padded(row)[j] for j in self.keys if j in self.counters or times.is_time(self.columns[j][-1])]
        return row[0].lower() == "id" or any(words.TIME(n) or words.ORDER(n) or words.CALENDAR(n) for n in timed)

    def has_units(self, row: Row) -> bool:
        values = self.values(row)
        return words.ABOUT(row[0]) or 2 * sum(bool(words.UNIT.fullmatch(cell)) for cell in values) >= len(values)


def find_header(
    rows: Sequence[Row], lines: Sequence[int], wanted: Sequence[str], given: int | None, separator: str
) -> tuple[int, list[str], int]:
    """The position of the first data row among the first `rows`, the names, and the number of lines passed over.

    `lines` are the rows' numbers in the file. A header that is `given` is the first row.
    """
    line = 0 if given else None
    if given is None:  # a few new rows may stand under a long preamble, but the baseline has said what the names are
        line = next((i for i, row in enumerate(rows) if words.has_all(row, wanted)), None)
    below = 0 if line is None else line + 1
    if not rows[below:]:
        raise ValueError("it has a header but no rows of data")
    body = _Body(rows[below:])
    if not body.numeric:
        raise ValueError(
            f"it has no rows of numbers; a row reads {words.listed(rows[-1][:6])}. "
            "Write numbers without their units, and close any quotation mark. If the data start later, see --header"
        )
    start = _first_complete(rows, body, below)
    if line is not None and given is None:  # a title may mention them too
        line = max(i for i in range(start) if words.has_all(rows[i], wanted))
    elif given is None:
        start = _past_settings(rows, lines, body, start)
        line = _choose([i for i in range(start) if body.may_name(rows[i])], rows, lines, body)
    if line is not None:
        start = next((i for i in range(line + 1, start) if body.is_data(rows[i])), start)
        if sum(any(map(_is_value, body.values(row))) for row in rows[line + 1 : start]) > _FEW:
            start = line + 1
    else:
        while start and len(rows[start - 1]) == body.width and body.is_data(rows[start - 1]):
            start -= 1
        if (
            given is None
            and body.width > 1
            and rows[start] == [str(j) for j in range(body.width)]
            and rows[start + 1 :]
        ):
            line, start = start, start + 1  # the names that pandas gives to unnamed columns
    if given is None:
        _check_first_rows(rows[start:], lines[start:], body, 0 if line is None else lines[line], strict=not wanted)
    header = None if line is None else _told_apart(rows[:start], line, body)
    return start, _names(header, rows[start:], body, separator), start - (line is not None)


def _with_numbers(rows: Sequence[Row]) -> list[Row]:
    return [row for row in rows if any(map(cells.is_number, row))]


def _is_value(cell: str) -> bool:
    return cells.is_number(cell) or times.is_clock(cell)


def _numbers(column: Sequence[str]) -> np.ndarray:
    mark = cells.decimal_mark(column) or ("," if "," in "".join(column) else ".")
    values = np.array([cells.number(cell, mark) for cell in column], dtype=float)
    return np.where(np.abs(values) < 1e150, values, np.nan)


def _rises(column: Sequence[str]) -> bool:
    return len(column) >= 10 and bool(np.mean(np.diff(_numbers(column[:30])) > 0) > 0.95)


def _is_numbered(column: Sequence[str]) -> bool:
    return cells.has_digit(column[-1]) if len(column) < 5 else 4 * sum(map(cells.has_digit, column)) >= 3 * len(column)


def _first_complete(rows: Sequence[Row], body: _Body, first: int) -> int:
    fitting = (i for test in (body.is_complete, body.is_data) for i in range(first, len(rows)) if test(rows[i]))
    return next(fitting, len(rows) - 1)


def _past_settings(rows: Sequence[Row], lines: Sequence[int], body: _Body, start: int) -> int:
    """A few rows of numbers are settings if the first header follows them, or an empty line and another header."""
    for i in range(start + 1, min(start + _FEW, len(rows) // 2 + 1)):
        if body.may_name(rows[i]) and rows[i] not in rows[:i] and not any(map(_is_value, body.values(rows[i]))):
            is_first = body.width > 1 and not any(map(body.may_name, rows[:i]))
            if is_first or lines[i] - lines[i - 1] > 1 and lines[-1] - lines[-2] == 1:
                return _past_settings(rows, lines, body, _first_complete(rows, body, i + 1))
    return start


def _choose(found: list[int], rows: Sequence[Row], lines: Sequence[int], body: _Body) -> int | None:
    """Of the lines that could hold the names, each test in turn drops those that fail it, unless all do."""
    plain = [i for i in found if not body.has_units(rows[i]) or body.names_key(rows[i])]
    last = max(plain, default=0)
    tests: list[Callable[[int, Row], bool]] = [
        lambda i, row: lines[last] - lines[i] <= sum(i < k <= last for k in found),  # no other line comes between
        lambda i, row: len(body.values(row)) == len(body.numeric),
        lambda i, row: body.names_key(row) or not row[0] or not any(body.names_key(rows[k]) for k in found),
        lambda i, row: not body.has_units(row),
        lambda i, row: not any(map(_is_value, body.values(row))),
        lambda i, row: all(row[j] for j in body.keys),
        lambda i, row: len(set(body.values(row))) == len(body.values(row)),
        lambda i, row: i == found[-1] or not _is_prose(rows[i]),
        lambda i, row: not any(row[body.width + (row[0] == "#") :]),
        lambda i, row: not set(body.values(row)) <= words.UNIT_LETTERS,
    ]
    for test in tests:
        found = [i for i in found if test(i, body.padded(rows[i]))] or found
    if len({tuple(rows[i]) for i in found}) > 1:
        upper, lower = (f"line {lines[i]} ({words.listed(rows[i][:4])})" for i in found[-2:])
        raise ValueError(
            f"the names may be in {upper} or in {lower}: pass --header and the line's number. "
            "If a word stands for a missing value, pass --missing-codes"
        )
    return found[0] if found else None


def _is_prose(row: Row) -> bool:
    """A comment, a key with its colon, or a title, which has a space after its comma where the data have none."""
    is_sentence = (
        len(row) == 1 and " " in words.plain(row[0]) and " " in row[0] or any(cell.startswith(" ") for cell in row[1:])
    )
    return is_sentence or bool(re.search(r"^[#*`]|[:=]", row[0]))


def _check_first_rows(data: Sequence[Row], lines: Sequence[int], body: _Body, header: int, strict: bool) -> None:
    """Sizes or limits look like data, but are written otherwise than the rows below, and lie far from them.

    If `strict`, a first row that is very far in every column will do. In new data, that would be a signal.
    """
    rows = [body.padded(row) for row in data[:60]]
    if len(rows) < 2 * _FEW or any(times.is_time(rows[0][j]) for j in body.keys):
        return
    values = pd.DataFrame({j: _numbers([row[j] for row in rows]) for j in body.numeric[:20]})
    values = values.mask(values.isin(cells.CODES))
    later = values[_FEW:]
    spread = ((later.quantile(0.9) - later.quantile(0.1)) / 2.56).replace(0, np.nan)  # a robust standard deviation
    fractional = values.loc[:, (later % 1 > 0).mean() > 0.7]
    unlike = (fractional % 1 == 0).all(axis=1) & (not fractional.empty)
    for j in body.shapes:
        shapes = pd.Series([cells.shape(row[j]) for row in rows])
        unlike |= ~shapes.isin(shapes[_FEW:]) & (shapes[_FEW:].nunique() < 6)
    count = int(unlike.argmin())
    near = values[count + 1 : count + 5]
    distance = np.minimum((values - later.median()).abs(), (values - near.median()).abs()) / spread
    suspect = (distance[:count] > 3.5).any(axis=1)
    if suspect.any() or strict and len(spread) > 1 and (distance.iloc[0] > 8).all():
        i = int(suspect.argmax()) if count else 0
        raise ValueError(
            f"line {lines[i]} ({words.listed(data[i][:6])}) is unlike the rows below it. Remove it, and any other "
            f"line of sizes or limits; or, if it is data, pass --header {header}"
        )


def _told_apart(rows: Sequence[Row], line: int, body: _Body) -> Row:
    """Names that repeat are joined with the nearest line that tells them apart, as Temp is with Min and Max."""
    headers = [rows[line], *(_joined(rows[line], row) for row in rows[line + 1 :])]
    headers += [_joined(row, rows[line]) for row in reversed(rows[:line]) if not body.has_units(row)]
    return next((row for row in headers if len(set(body.values(row))) == len(body.values(row))), rows[line])


def _joined(higher: Row, lower: Row) -> Row:
    """A merged cell has its text in its first column."""
    tops: Iterator[str] = accumulate(higher + [""] * len(lower), lambda last, cell: cell.strip() or last)
    return [f"{top} {name}" for top, name in zip(tops, lower, strict=False)]


def _names(header: Row | None, data: Sequence[Row], body: _Body, separator: str) -> list[str]:
    # R writes no name above its row numbers, and a space parts a date from its clock time.
    starts_unnamed = separator in (" ", "\t") and (data[0][0] == "1" or any(map(times.is_clock, data[0][1:2])))
    if header is None:
        header = [""] * body.width
    elif header[0] == "#" and len(header) == body.width + 1 and separator == " ":
        header = header[1:]  # the mark of a comment
    elif len(header) == body.width - 1 and data[0][-1].strip() and starts_unnamed:
        header = ["", *header]
    names: dict[str, int] = {}
    for j, cell in enumerate(header):
        name = words.canonical(cell) or f"column {j + 1}"
        if name in names and j in body.numeric and not words.ORDER(name):
            raise ValueError(f"columns {names[name] + 1} and {j + 1} are both named {name!r}; see --header")
        names[f"{name} (column {j + 1})" if name in names else name] = j
    return list(names)
