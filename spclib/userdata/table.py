"""A user's table as named columns of text."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import numpy as np

from spclib.userdata import cells, limits, words
from spclib.userdata.cells import Row
from spclib.userdata.columns import Column
from spclib.userdata.header import find_header
from spclib.userdata.sources import Format, read_rows

_CHUNK_ROWS = 500  # more at once keep the garbage collector busy


@dataclass(frozen=True)
class Table:
    columns: list[Column]
    separator: str
    blanks: list[int]
    """The data rows after which an empty one came."""
    header_line: int
    lines: list[int]
    """Those of the first data rows, as an editor counts them."""


def read_table(path: Path, given: Format, wanted: Sequence[str], notes: list[str]) -> Table:
    """The columns `wanted` help to find the sheet and the header. What had to be assumed is added to `notes`."""
    try:
        every, separator = read_rows(path, given, wanted, notes)
        blanks: list[int] = []
        rows, codes = _filled(every, blanks, notes), given.codes
        if not (head := list(islice(rows, limits.HEAD_LINES))):
            raise ValueError(f"it ends before line {given.header} (--header)" if given.header else "it is empty")
        limits.check_cells(1, max(map(len, head)))
        masked = [["NA" if cell.strip().lower() in codes else cell for cell in row] for row in head]
        lines = (np.arange(len(head)) + np.searchsorted(blanks, np.arange(len(head)), side="right") + 1).tolist()
        header, line, start = find_header(masked, lines, wanted, given.header)
        names = _names(header, masked[start:], separator)
        if given.header is None and separator == ",":
            _check_not_split(head[start:], len(names))
        rows, chunks, count = chain(head[start:], rows), [], 0
        while chunk := list(islice(rows, _CHUNK_ROWS)):
            chunks.append(["\0".join(column) for column in _columns(chunk, len(names), count)])
            limits.check_cells(count := count + len(chunk), len(names))
    except csv.Error as error:
        raise ValueError(f"it is not a table ({error}): look for an unclosed quotation mark") from None
    if passed := start - (line is not None):
        notes.append(f"{passed} line(s) above the data were taken for a title, units or limits")
    if blanks := [position - start for position in blanks if 0 < position - start < count]:
        notes.append(
            f"{len(blanks)} empty row(s) were passed over and are not counted, the first after data row {blanks[0]}; "
            "if they stand for missing values, write NA"
        )
    samples = _columns(masked[start:][: limits.SAMPLE_ROWS], len(names))
    parts = zip(names, zip(*chunks, strict=True), samples, strict=True)
    columns = [Column(name, "\0".join(texts), list(map(str.strip, sample))) for name, texts, sample in parts]
    return Table(columns, separator, blanks, 0 if line is None else lines[line], lines[start:])


def _filled(rows: Iterable[Row], blanks: list[int], notes: list[str]) -> Iterator[Row]:
    """The rows that hold something, less lone words at the end. A lone "" is the missing value of a single column."""
    count, remarks, wide = 0, list[Row](), False
    for row in rows:
        if not row or not (row[0].strip() or "".join(row).strip() or row == [""] and not wide):
            blanks.append(count)
            continue
        count += 1
        lone = len(row) == 1 or not row[1] and not any(row[1:])
        if lone and wide and len(remarks) < 20 and not row[0].lstrip(" +-")[:1].isdigit():
            remarks.append(row)
            continue
        if remarks:
            yield from remarks
            remarks.clear()
        wide = not lone
        yield row
    if remarks:
        notes.append(f"{len(remarks)} line(s) below the data were taken for a remark: {remarks[0][0][:40]!r}")


def _names(header: Row, data: Sequence[Row], separator: str) -> list[str]:
    first = data[0]
    one_short = separator.isspace() and len(header) == len(first) - 1 and first[-1]
    if separator == " " and header[0] == "#" and len(header) > len(first):
        header = header[1:]  # the mark of a comment
    elif one_short and (first[0] in ("0", "1") or ":" in first[1]):
        header = ["", *header]  # row numbers have no name, and a space parts a date from its clock time
    names: dict[str, int] = {}
    for j, cell in enumerate(header):
        name = words.canonical(cell) or f"column {j + 1}"
        if name in names and not words.ORDER(name) and any(map(cells.is_number, first[j : j + 1])):
            raise ValueError(
                f"columns {names[name] + 1} and {j + 1} are both named {name!r}. Rename one, or see --header"
            )
        names[f"{name} (column {j + 1})" if name in names else name] = j
    return list(names)


def _check_not_split(rows: Sequence[Row], width: int) -> None:
    """Loggers end their rows with a comma. But the rest of 1,457 or 24,97 also pushes an empty remark out of place."""
    ends = (",".join(row[width - 2 :]) for row in rows)
    if width > 1 and all(re.fullmatch(r"-?\d{1,3},(\d\d?|\d{3}(\.\d+)?),", end) for end in ends):
        raise ValueError(
            f"its rows have {width + 1} cells, but the header has {width}: {words.listed(rows[0])}. Put a number with "
            "a comma in quotation marks. If these are two numbers, pass --header and the header's line"
        )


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
