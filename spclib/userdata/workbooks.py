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


def read_sheet(content: bytes, name: str | None, wanted: Sequence[str], notes: list[str]) -> Iterator[Row]:
    """The named sheet, or else the first visible one with the `wanted` columns or a table of numbers."""
    try:
        # The sheets of an xls file end at row 65,536.
        failed = None if content.startswith(_XLS) else _survey(zipfile.ZipFile(io.BytesIO(content)))
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if name is not None and name not in book.sheet_names:
            raise ValueError(f"it has no sheet {name!r}; its sheets are {words.listed(book.sheet_names)}")
        visible = [page.name for page in book.sheets_metadata if page.visible == SheetVisibleEnum.Visible]
        sheets = [sheet for sheet in map(book.get_sheet_by_name, [name] if name else visible) if sheet.height]
    except (CalamineError, OSError, RuntimeError, expat.ExpatError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"it is not a readable workbook ({error}): save it as CSV or xlsx") from None
    if not sheets:
        return
    sheet = max(sheets, key=lambda sheet: _merit(sheet, wanted))
    if len(sheets) > 1:
        notes.append(f"sheet {sheet.name!r} was read, of {words.listed([other.name for other in sheets])}; see --sheet")
    for number, row in enumerate(sheet.iter_rows(), 1):
        if row.count("") < len(row):
            yield list(map(_text, row))
        else:  # the library gives #DIV/0! as an empty cell
            may_have_failed = len(row) == 1 if failed is None else number in failed
            yield ["NA"] * len(row) if may_have_failed else []


def _merit(sheet: CalamineSheet, wanted: Sequence[str]) -> int:
    """A list of settings starts each row with other words. A table's rows start alike, or with a number."""
    filled = (row for row in sheet.iter_rows() if row.count("") < len(row))
    head = [list(map(_text, row[:300])) for row in islice(filled, 100)]
    if any(words.has_all(row, wanted) for row in head):
        return _ENOUGH_ROWS + 1
    starts = [cells.shape(next(filter(None, row))) for row in head if any(map(cells.is_number, row))]
    return min(_ENOUGH_ROWS, sum(starts.count(start) > 1 or cells.is_number(start) for start in starts))


def _survey(archive: zipfile.ZipFile) -> set[int]:
    """The numbers of the rows with an error value, in any sheet; or a refusal, if the sheets are too large.

    A few bytes can put a value in row 2,000,000,000, and the library would make every cell up to it.
    """
    limits.check_bytes(sum(part.file_size for part in archive.infolist()))
    earlier = row = column = height = width = 0
    failed = set()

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
        if attributes.get("t") == "e" or attributes.get("calcext:value-type") == "error":
            failed.add(row)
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
    return failed


def _text(value: Any) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if text[-4:-3] == "." else text  # which cannot be mistaken for grouped thousands
    if isinstance(value, datetime.timedelta):
        hours, rest = divmod(value, datetime.timedelta(hours=1))
        return f"{hours:02}{str(rest)[1:]}"
    return str(value).replace("\0", "")
