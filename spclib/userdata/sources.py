"""From a file's bytes to rows of text cells: encodings, separators and workbooks."""

import codecs
import csv
import datetime
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import Any

from spclib.userdata import cells

MOST_BYTES = 500_000_000
SAMPLE_LINES = 200
_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_FOREIGN = {b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook", b"\x1f\x8b": "compressed", b"%PDF": "a PDF"}
_WORD = re.compile(r'"([^"]*)"|(\S+)')

Row = list[str]
"""A line with nothing on it has no cells."""


@dataclass(frozen=True)
class Format:
    """What a user may say about a file. Whatever is None is detected."""

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    label: str | None = None
    exclude: tuple[str, ...] = ()


def read_rows(path: Path, given: Format, notes: list[str]) -> Iterator[Row]:
    """The file's rows. Whatever had to be assumed is added to `notes`."""
    if not path.is_file():
        raise ValueError("it is a folder, not a file" if path.is_dir() else "no such file")
    if (size := path.stat().st_size) > MOST_BYTES:
        raise ValueError(f"it has {size:,} bytes; the limit is {MOST_BYTES:,}")
    with path.open("rb") as file:
        start = file.read(4096)
    for signature, kind in _FOREIGN.items():
        if start.startswith(signature):
            raise ValueError(f"it is {kind}: save it as CSV or xlsx")
    if start.startswith(b"PK\x03\x04"):
        yield from _workbook_rows(path, given.sheet, notes)
        return
    encoding = given.encoding or _encoding(path, start, notes)
    try:
        with path.open(encoding=encoding, newline="") as file:
            yield from _text_rows(file, given.decimal)
    except LookupError:
        raise ValueError(f"{encoding} is not a known text encoding") from None
    except UnicodeError as error:
        raise ValueError(f"it is not {encoding} text ({error}): name its encoding with --encoding") from None
    except csv.Error as error:
        raise ValueError(f"it is not a table ({error}): look for an unclosed quotation mark") from None


def _encoding(path: Path, start: bytes, notes: list[str]) -> str:
    for mark, encoding in _BOMS.items():
        if start.startswith(mark):
            return encoding
    if b"\0" in start:
        even, odd = start[::2].count(0), start[1::2].count(0)
        if max(even, odd) < len(start) / 4:
            raise ValueError("it holds binary data, not a table")
        return "utf-16-le" if odd > even else "utf-16-be"
    try:
        with path.open(encoding="utf-8") as file:
            while file.read(1 << 20):
                pass
    except UnicodeDecodeError:
        notes.append("it is not UTF-8 and was read as Windows-1252; if names look wrong, pass --encoding")
        return "cp1252"
    return "utf-8"


def _text_rows(file: Iterable[str], decimal: str | None) -> Iterator[Row]:
    lines = (line for line in file if not line.startswith("\x1a"))  # DOS's end of file
    head = list(islice(lines, SAMPLE_LINES))
    if head and (declared := re.fullmatch(r'"?sep=(.)"?\s*', head[0])):
        return _split(chain(head[1:], lines), declared[1])
    return _split(chain(head, lines), _separator([line for line in head if line.strip()], decimal))


def _split(lines: Iterable[str], separator: str) -> Iterator[Row]:
    """A space stands for any white space, and "" for one column."""
    if separator == " ":
        return ([quoted or word for quoted, word in _WORD.findall(line)] for line in lines)
    lines = (line if not line.isspace() else "\n" for line in lines)
    return csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)


def _separator(lines: list[str], decimal: str | None) -> str:
    """Judged on the later lines, which a title does not reach."""
    body = lines[len(lines) // 2 :]

    def fit(separator: str) -> float:
        """The share of cells that are numbers or times."""
        rows = list(_split(body, separator))
        if separator and 2 * sum(len(row) > 1 for row in rows) <= len(rows):
            return 0
        found = [cell for row in rows for cell in row if not cells.is_missing(cell)]
        return sum(cells.is_number(cell) or cells.is_time(cell) for cell in found) / len(found) if found else 1e-9

    for separator in "\t;|":
        if fit(separator):
            return separator
    if any("," in line for line in body) and all(cells.number(line, ",") is not None for line in body):
        return _one_column_or_two(lines, decimal)
    return max((",", " ", ""), key=fit)


def _one_column_or_two(lines: list[str], decimal: str | None) -> str:
    """Lines such as 17,5 are one number with a decimal comma, or two whole numbers."""
    words = [line for line in lines[: len(lines) // 2] if not cells.is_number(line) and not cells.is_missing(line)]
    if decimal or words and "," in words[-1]:
        return "" if decimal == "," else ","
    if any("." in line for line in lines[len(words) :]) and not words:
        return ","
    if not words and all("," in line for line in lines):
        raise ValueError(
            f"{lines[0].strip()!r} may be two columns, or one number with a decimal comma: "
            "add a header, or pass --decimal point or --decimal comma"
        )
    return ""


def _workbook_rows(path: Path, sheet: str | None, notes: list[str]) -> Iterator[Row]:
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(path) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
        if unpacked <= MOST_BYTES:
            with path.open("rb") as file, warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of styles and extensions, which we don't read
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
                pages = {page.title: page for page in book.worksheets if page.sheet_state == "visible" or sheet}
                for page in pages.values():
                    page.reset_dimensions()  # some writers state them wrongly
                filled = [name for name, page in pages.items() if any(any(row) for row in islice(page.values, 100))]
                if sheet is None and len(filled) > 1:
                    notes.append(f"sheet {filled[0]!r} was read, of {', '.join(map(repr, filled))}; see --sheet")
                for name in [sheet] if sheet in pages else filled[:1] if sheet is None else ():
                    yield from ([_text(value) for value in row] for row in pages[name].values)
    except Exception as error:  # a damaged workbook can fail anywhere in openpyxl, in any way
        raise ValueError(f"it is not a readable xlsx workbook ({error})") from None
    if unpacked > MOST_BYTES:
        raise ValueError(f"it unpacks to {unpacked:,} bytes; the limit is {MOST_BYTES:,}")
    if sheet is not None and sheet not in pages:
        raise ValueError(f"it has no sheet {sheet!r}; its sheets are {', '.join(map(repr, pages))}")


def _text(value: Any) -> str:
    if isinstance(value, datetime.datetime):
        return value.isoformat(" ").removesuffix(" 00:00:00")
    if isinstance(value, float) and not value.is_integer():
        return f"{value:.16e}"  # which cannot be mistaken for grouped thousands
    return "" if value is None else str(int(value) if isinstance(value, float) else value)
