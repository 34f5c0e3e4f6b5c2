"""What a table's rows of data look like, and so which other rows may hold its names."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from spclib.userdata import cells, words
from spclib.userdata.cells import Row

_FAILED = re.compile(r"#[A-Z/0]+[!?]|[<>] ?[\d.,]+|[*]{3,}")  # a spreadsheet's error, or a value out of a gauge's range
TIME = re.compile(r"\d+[-/.:]\w+[-/.:]\d|\d:\d\d")


class Body:
    """Judged on the later rows, which no preamble reaches."""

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
        self.has_large = any(len(cell) > 2 for j in self.measured for cell in columns[j])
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
        if self.has_key(row):
            return True
        if not any(cells.is_value(cell) or _FAILED.fullmatch(cell) for cell in values):
            return not keys and not values and len(row) >= self.width and "-" not in self.padded(row)  # all missing
        if not any(keys):
            return not (keys and self.numbers_columns(row))
        return any(map(cells.has_digit, keys)) and (leniently or not self.counters)

    def is_full(self, row: Row) -> bool:
        return sum(map(cells.is_value, self.values(row))) == len(self.measured)

    def numbers_columns(self, row: Row) -> bool:
        """pandas calls columns 0, 1, 2, and people call them 1, 2, 3. Counts and a lone setting may look so too."""
        counting = [[str(first + j) for j in range(len(self.measured))] for first in (0, 1)]
        return self.values(row) in counting and self.has_large and (len(self.measured) > 1 or not row[0])

    def names_key(self, row: Row) -> bool:
        return row[0].lower() == "id" or any(words.ORDER(self.padded(row)[j]) for j in self.keys)

    def may_name(self, row: Row) -> bool:
        """More words than numbers, or a name above the times: a sensor may well be called 101."""
        if self.has_key(row) or any(map(TIME.match, row)) or any(map(_FAILED.fullmatch, row)):
            return False
        filled = [cell for cell in (self.values(row) if len(row) >= self.width else row) if cell.strip("-=_+:* ")]
        if len(filled) < min(2, len(self.measured)):
            return False
        return 2 * sum(map(cells.is_value, filled)) < len(filled) or self.names_key(row) or self.numbers_columns(row)

    def has_units(self, row: Row) -> bool:
        values = self.values(row)
        return words.ABOUT(row[0]) or 2 * sum(bool(words.UNIT.fullmatch(cell)) for cell in values) >= len(values)

    def is_distinct(self, row: Row) -> bool:
        return len(set(self.values(row))) == len(self.values(row))


def _rises(column: Sequence[str]) -> bool:
    values = np.array([cells.number(cell.replace(",", "."), ".") for cell in column[:30]], dtype=float)
    return len(values) > 9 and bool(np.all(values[1:] > values[:-1]))
