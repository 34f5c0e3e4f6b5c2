"""A sheet of an xlsx, xls or ods workbook as rows of text cells."""

import datetime
import io
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any
from xml.parsers import expat

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetVisibleEnum

from spclib.userdata import cells, limits, words
from spclib.userdata.cells import Row

_ENOUGH_ROWS = 20  # of numbers, for a sheet to be more than a cover
_XLS = b"\xd0\xcf\x11\xe0"


def is_workbook(content: bytes) -> bool:
    if not content.startswith(b"PK\3\4"):
        return content.startswith(_XLS)
    return not {"xl/workbook.xml", "content.xml"}.isdisjoint(zipfile.ZipFile(io.BytesIO(content)).namelist())


def read_sheet(content: bytes, sheet: str | None, wanted: Sequence[str], notes: list[str]) -> Iterator[Row]:
    """The named sheet, or else the first visible one with the `wanted` columns or a table of numbers."""
    try:
        if not content.startswith(_XLS):  # whose sheets end at row 65,536
            _check_size(zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is None:
            return _rows(_choose(book, wanted, notes))
        if sheet not in book.sheet_names:
            raise ValueError(f"it has no sheet {sheet!r}; its sheets are {words.listed(book.sheet_names)}")
        return _rows(book.get_sheet_by_name(sheet))
    except (CalamineError, OSError, RuntimeError, expat.ExpatError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"it is not a readable workbook ({error}): save it as CSV or xlsx") from None


def _choose(book: CalamineWorkbook, wanted: Sequence[str], notes: list[str]) -> CalamineSheet | None:
    best, most, filled = None, -1, []
    for name in (page.name for page in book.sheets_metadata if page.visible == SheetVisibleEnum.Visible):
        sheet = book.get_sheet_by_name(name)
        if not (head := [row[:300] for row in islice(filter(None, _rows(sheet)), 100)]):
            continue
        filled.append(name)
        # A list of settings starts each row with other words. A table's rows start alike, or with a number.
        starts = [cells.shape(next(filter(None, row))) for row in head if any(map(cells.is_number, row))]
        merit = min(_ENOUGH_ROWS, sum(starts.count(start) > 1 or cells.is_number(start) for start in starts))
        if any(words.has_all(row, wanted) for row in head):
            merit = _ENOUGH_ROWS + 1
        if merit > most:
            best, most = sheet, merit
    if best and len(filled) > 1:
        notes.append(f"sheet {best.name!r} was read, of {words.listed(filled)}; see --sheet")
    return best


def _rows(sheet: CalamineSheet | None) -> Iterator[Row]:
    """The library gives #DIV/0! as an empty cell, so in a single column an empty cell is a missing value."""
    for row in sheet.iter_rows() if sheet and sheet.height else ():
        yield [] if row.count("") == len(row) > 1 else list(map(_text, row))


def _check_size(archive: zipfile.ZipFile) -> None:
    """A few bytes can put a value in row 2,000,000,000, and the library would make every cell up to it."""
    limits.check_bytes(sum(part.file_size for part in archive.infolist()))
    earlier = row = column = height = width = 0

    def start(tag: str, attributes: dict[str, str]) -> None:
        """Follows the rows and cells of xlsx (row, c, v, is) and of ods (table-row, table-cell)."""
        nonlocal earlier, row, column, height, width
        tag = tag.rpartition(":")[2]
        if tag in ("sheetData", "table"):
            earlier, row, height, width = earlier + height * width, 0, 0, 0
        elif tag in ("row", "table-row"):
            row, column = int(attributes.get("r", row + int(attributes.get("table:number-rows-repeated", 1)))), 0
        elif tag == "c" and (place := attributes.get("r")):
            letters = place.rstrip("0123456789")
            row, column = int(place[len(letters) :]), 0
            for letter in letters:
                column = 26 * column + ord(letter) % 32
        elif tag in ("c", "table-cell", "covered-table-cell"):
            column += int(attributes.get("table:number-columns-repeated", 1))
        if tag in ("v", "is") or "office:value-type" in attributes:
            height, width = max(height, row), max(width, column)
            if earlier + height * width > limits.MOST_SHEET_CELLS:
                raise ValueError(
                    f"with a value in row {row:,}, column {column:,}, its sheets span more than "
                    f"{limits.MOST_SHEET_CELLS:,} cells, which is the limit: clear stray cells, or save it as CSV"
                )

    for name in archive.namelist():
        if name.endswith(".xml"):
            row = column = 0
            parser = expat.ParserCreate()
            parser.StartElementHandler = start
            parser.ParseFile(archive.open(name))


def _text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." else text  # which cannot be mistaken for grouped thousands
    if isinstance(value, datetime.timedelta):
        hours, rest = divmod(value, datetime.timedelta(hours=1))
        return f"{hours:02}{str(rest)[1:]}"
    return str(value).replace("\0", "")
