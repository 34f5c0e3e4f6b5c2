"""Where a table's data start, and what its columns are called."""

import re
from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from spclib.userdata import cells, words
from spclib.userdata.cells import Row

_MOST_LIMITS = 12  # rows of numbers without a key, between the header and the data
_FAILED = re.compile(r"#[A-Z/0]+[!?]|[<>] ?[\d.,]+|[*]{3,}")  # a spreadsheet's error, or a value out of a gauge's range
_TIME = re.compile(r"\d+[-/.:]\w+[-/.:]\d|\d:\d\d")


class _Body:
    """What the rows of data look like, judged on the later rows, which no preamble reaches."""

    def __init__(self, rows: Sequence[Row]) -> None:
        filled = [row for row in rows if any(map(cells.is_value, row))] or rows
        later = filled[-max(1, min(100, len(rows) // 2)) :]
        self.width = Counter(map(len, reversed(later))).most_common(1)[0][0]
        columns = dict(enumerate(zip(*map(self.padded, later), strict=False)))
        numeric = [j for j, column in columns.items() if j < self.width and cells.are_numbers(column)]
        numeric = numeric or [j for j, column in columns.items() if cells.mostly(cells.is_value, column)][-1:]
        self.used = [j for j, column in columns.items() if any(column)]
        self.counters = [j for j in numeric[:-1] if _rises(columns[j])]
        self.measured = [j for j in numeric if j not in self.counters]
        self.shapes = {j: set(map(cells.shape, column)) for j, column in columns.items() if j not in numeric}
        judged = slice(None) if len(later) > 4 else slice(-1, None)  # limits may stand above a few new rows
        numbered = [j for j in self.shapes if np.mean([*map(cells.has_digit, columns[j][judged])]) >= 0.75]
        self.keys = sorted(self.counters + numbered)
        """The columns that tell the rows apart: times, counters, and labels such as P017."""

    def padded(self, row: Row) -> Row:
        return [cell.strip() for cell in row] + [""] * (self.width - len(row))

    def values(self, row: Row) -> Row:
        """What stands where measurements belong."""
        row = self.padded(row)
        return [row[j] for j in self.measured if not cells.is_missing(row[j])]

    def has_key(self, row: Row) -> bool:
        row = self.padded(row)
        alike = (cells.has_digit(row[j]) and cells.shape(row[j]) in self.shapes.get(j, ()) for j in self.keys)
        return any(alike) or any(cells.is_number(row[j]) for j in self.counters)

    def is_data(self, row: Row, leniently: bool = False) -> bool:
        """Perhaps with a gap, or a word in place of a number. Limits have a word in place of the key."""
        values, keys = self.values(row), [self.padded(row)[j] for j in self.keys]
        if any(cells.is_value(cell) or _FAILED.fullmatch(cell) for cell in values):
            numbered = any(map(cells.has_digit, keys)) and (leniently or not self.counters)
            return self.has_key(row) or numbered or not any(keys) and not (keys and self.numbers_columns(row))
        return self.has_key(row) if keys else not values and len(row) >= self.width and "-" not in self.padded(row)

    def is_full(self, row: Row) -> bool:
        return sum(map(cells.is_value, self.values(row))) == len(self.measured)

    def numbers_columns(self, row: Row) -> bool:
        """pandas calls columns 0, 1, 2, and people call them 1, 2, 3."""
        return any(self.values(row) == [str(first + j) for j in range(len(self.measured))] for first in (0, 1))

    def names_key(self, row: Row) -> bool:
        return row[0].lower() == "id" or any(words.ORDER(self.padded(row)[j]) for j in self.keys)

    def may_name(self, row: Row) -> bool:
        """More words than numbers, or a name above the times: a sensor may well be called 101."""
        if self.has_key(row) or any(map(_TIME.match, row)) or any(map(_FAILED.fullmatch, row)):
            return False
        filled = [cell for cell in (self.values(row) if len(row) >= self.width else row) if cell.strip("-=_+:* ")]
        enough = len(filled) >= min(2, len(self.measured))
        return enough and (
            2 * sum(map(cells.is_value, filled)) < len(filled) or self.names_key(row) or self.numbers_columns(row)
        )

    def has_units(self, row: Row) -> bool:
        values = self.values(row)
        return words.ABOUT(row[0]) or 2 * sum(bool(words.UNIT.fullmatch(cell)) for cell in values) >= len(values)

    def is_distinct(self, row: Row) -> bool:
        return len(set(self.values(row))) == len(self.values(row))


def find_header(
    rows: Sequence[Row], lines: Sequence[int], wanted: Sequence[str], given: int | None
) -> tuple[Row, int | None, int]:
    """The names, and the positions of their line and of the first data row among the file's first `rows`.

    `lines` are the rows' numbers in the file. A header that is `given` is the first row.
    """
    # A few new rows may stand under a long preamble, but the baseline has said what the names are.
    named = [0] if given else [i for i, row in enumerate(rows) if given is None and words.has_all(row, wanted)]
    below = named[0] + 1 if named else 0
    if not rows[below:]:
        raise ValueError("it has a header but no rows of data")
    if not (body := _Body(rows[below:])).measured:
        raise ValueError(
            f"it has no rows of numbers; a row reads {words.listed(rows[-1][:6])}. "
            "Write numbers without their units, and close any quotation mark. If the data start later, see --header"
        )
    fitting = [i for i in range(below, len(rows)) if body.is_data(rows[i])] or [len(rows) - 1]
    start = next((i for i in fitting if body.is_full(rows[i])), fitting[0])
    if named or given == 0:
        line = max((i for i in named if i < start), default=None)  # a title may mention the names too
    else:
        line = _choose([i for i in range(start) if body.may_name(rows[i])], rows, lines, body)
    if line is None:
        while start and len(rows[start - 1]) == body.width and body.is_data(rows[start - 1]):
            start -= 1
        if (
            given is None
            and len(body.measured) > 1
            and not body.keys
            and body.numbers_columns(rows[start])
            and rows[start + 1 :]
        ):
            return rows[start], start, start + 1
    else:
        start = next((i for i in range(line + 1, start) if body.is_data(rows[i], leniently=True)), start)
        limits = [i for i in range(line + 1, start) if body.is_full(rows[i])]
        timed = any(map(_TIME.match, rows[start]))
        if len(limits) == 1 and not timed or len(limits) > _MOST_LIMITS:  # they may as well be data with odd labels
            start = limits[0]
    return [""] * body.width if line is None else _told_apart(rows[:start], line, body), line, start


def _rises(column: Sequence[str]) -> bool:
    values = np.array([cells.number(cell.replace(",", "."), ".") for cell in column[:30]], dtype=float)
    return len(values) > 9 and bool(np.all(values[1:] > values[:-1]))


def _choose(found: list[int], rows: Sequence[Row], lines: Sequence[int], body: _Body) -> int | None:
    """Of the lines that could hold the names, each test in turn drops those that fail it, unless all do."""
    # An empty line sets a title off from the names. But under a full row of names, it may set off a mark such as BEGIN.
    full = [i for i in found if len(rows[i]) == body.width > 1 and all(rows[i])]
    marks = [i for i in found if i - 1 in full and (body.width > 2 or re.fullmatch("[A-Z_ ]{6,}", "".join(rows[i])))]
    last = max((i for i in found if body.names_key(rows[i]) or not (body.has_units(rows[i]) or i in marks)), default=0)
    tests: list[Callable[[int, Row], bool]] = [
        lambda i, row: lines[last] - lines[i] <= sum(i < k <= last for k in found),  # no other line comes between
        lambda i, row: len(body.values(row)) == len(body.measured),
        lambda i, row: not body.has_units(row) or body.names_key(row) and all(rows[k][0] for k in found),
        lambda i, row: body.names_key(row),
        lambda i, row: not any(map(cells.is_value, row)),
        lambda i, row: all(row[j] for j in body.keys),
        lambda i, row: body.is_distinct(row),
        lambda i, row: not _is_prose(rows[i]) or i == found[-1] and row[0][:1] != "#",
        lambda i, row: all(row[j] for j in body.used) and not any(row[body.width + (row[0] == "#") :]),
        lambda i, row: not any(map(words.UNIT.fullmatch, row)) and not set(body.values(row)) <= words.UNIT_LETTERS,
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
    """A comment, a key with its colon, several words alone, or a space after a comma where the data have none."""
    is_sentence = " " in words.plain(row[0]) and " " in row[0] if len(row) == 1 else row[1].startswith(" ")
    return is_sentence or bool(re.search(r"^[#*`]|[:=]", row[0]))


def _told_apart(rows: Sequence[Row], line: int, body: _Body) -> Row:
    """Names that repeat are joined with the first line that tells them apart, as Temp is with Min and Max."""
    headers = [rows[line]]
    for higher, lower in [(rows[line], row) for row in rows[line + 1 :]] + [(row, rows[line]) for row in rows[:line]]:
        tops = pd.Series(body.padded(higher)).replace("", None).ffill().fillna("")  # a merged cell fills only its left
        headers.append([f"{top} {name}" for top, name in zip(tops, lower, strict=False)])
    return next(filter(body.is_distinct, headers), rows[line])
