"""A user's table as named columns of text."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from spclib.core.stage import Array
from spclib.userdata import limits, times, words
from spclib.userdata.cells import Row
from spclib.userdata.header import find_header
from spclib.userdata.sources import Format, read_rows

_CHUNK_ROWS = 500  # more at once keep the garbage collector busy
_REMARK = re.compile(r"```|[#*(=/-].*[a-z].*|\D+ \D+.*|end\b.*", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    texts: dict[str, str]
    """Each column's cells with NUL between them, which takes a tenth of the memory of a list."""
    sample: dict[str, Row]
    """Each column's first cells, with NA for the user's codes."""
    separator: str
    blanks: list[int]
    """The data rows after which an empty one came."""

    def labels(self, name: str) -> Array:
        return np.fromiter(map(str.strip, self.texts[name].split("\0")), object)


def read_table(path: Path, given: Format, wanted: Sequence[str], notes: list[str]) -> Table:
    """The columns `wanted` help to find the sheet and the header. What had to be assumed is added to `notes`."""
    try:
        every, separator = read_rows(path, given, wanted, notes)
        blanks: list[int] = []
        rows = _filled(every, blanks, notes)
        if not (head := list(islice(rows, limits.HEAD_LINES))):
            raise ValueError(f"it ends before line {given.header} (--header)" if given.header else "it is empty")
        limits.check_cells(1, max(map(len, head)))
        codes = {str(code).strip().lower() for code in given.missing_codes}
        masked = [["NA" if cell.strip().lower() in codes else cell for cell in row] for row in head]
        lines = (np.arange(len(head)) + np.searchsorted(blanks, np.arange(len(head)), side="right") + 1).tolist()
        start, names, passed = find_header(masked, lines, wanted, given.header, separator)
        texts, count = _gathered(chain(head[start:], rows), len(names))
    except csv.Error as error:
        raise ValueError(f"it is not a table ({error}): look for an unclosed quotation mark") from None
    if passed:
        notes.append(f"{passed} line(s) above the data were taken for a title, units or limits")
    if blanks := [position - start for position in blanks if 0 < position - start < count]:
        notes.append(
            f"{len(blanks)} empty row(s) were passed over and are not counted, the first after data row {blanks[0]}; "
            "if they stand for missing values, write NA"
        )
    sample = [
        [cell.strip() for cell in column] for column in _columns(masked[start:][: limits.SAMPLE_ROWS], len(names))
    ]
    return Table(dict(zip(names, texts, strict=True)), dict(zip(names, sample, strict=True)), separator, blanks)


def _filled(rows: Iterable[Row], blanks: list[int], notes: list[str]) -> Iterator[Row]:
    """The rows that hold something, less a remark at the end. A lone "" is the missing value of a single column."""
    count, remarks, wide = 0, list[Row](), False
    for row in rows:
        if not row or not (row[0].strip() or "".join(row).strip() or row == [""] and not wide):
            blanks.append(count)
            continue
        count += 1
        lone = len(row) == 1 or not row[1] and not any(row[1:])
        if lone and wide and len(remarks) < 20 and _REMARK.fullmatch(row[0][:200]) and not times.is_time(row[0]):
            remarks.append(row)
            continue
        if remarks:
            yield from remarks
            remarks.clear()
        wide = not lone
        yield row
    if remarks:
        notes.append(f"{len(remarks)} line(s) below the data were taken for a remark: {remarks[0][0][:40]!r}")


def _gathered(rows: Iterator[Row], width: int) -> tuple[list[str], int]:
    """The columns' texts, and the number of rows."""
    chunks, count = [], 0
    while chunk := list(islice(rows, _CHUNK_ROWS)):
        chunks.append(["\0".join(column) for column in _columns(chunk, width, count)])
        count += len(chunk)
        limits.check_cells(count, width)
    return ["\0".join(column) for column in zip(*chunks, strict=True)], count


def _columns(rows: Sequence[Row], width: int, before: int = 0) -> Iterator[Sequence[str]]:
    """Spreadsheets leave out empty cells at the end of a row, and add them."""
    if set(map(len, rows)) != {width}:
        for i, row in enumerate(rows, before + 1):
            if "".join(row[width:]).strip():
                raise ValueError(
                    f"data row {i} has {len(row)} cells, but the header has {width}: {words.listed(row)}. Put a number "
                    "with a comma in quotation marks, name every column, or see --header"
                )
        rows = [row[:width] + [""] * (width - len(row)) for row in rows]
    return zip(*rows, strict=True)
