"""A file's bytes: unpacked, decoded, and handed to the reader of text or of workbooks."""

import bz2
import gzip
import io
import lzma
import re
import sys
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import charset_normalizer

from spclib.userdata import delimited, limits, workbooks
from spclib.userdata.cells import Row

STDIN = Path("-")
# Among all the encodings that it knows, the library misjudges a table, which has few letters.
_NARROW, _WIDE = ["utf_8", "utf_16", "cp1252"], ["utf_16", "utf_32", "utf_16_le", "utf_16_be"]


@dataclass(frozen=True)
class Format:
    """What a user may say about a file. Whatever is None is detected.

    Parameters
    ----------
    encoding : str, optional
        Such as "cp1250".
    decimal : {".", ","}, optional
        The decimal mark.
    sheet : str, optional
        A workbook's sheet.
    label : str, optional
        The column that names or dates the rows.
    exclude : tuple of str
        Columns to leave out.
    header : int, optional
        The line that holds the names, counted from 1 as an editor does; 0 if there is none.
    missing_codes : tuple of str
        Words and numbers that stand for a missing value.
    """

    encoding: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    label: str | None = None
    exclude: tuple[str, ...] = ()
    header: int | None = None
    missing_codes: tuple[str, ...] = ()


def read_rows(path: Path, given: Format, wanted: Sequence[str], notes: list[str]) -> tuple[Iterator[Row], str]:
    """The file's rows from the given header's on, and their separator. What had to be assumed is added to `notes`."""
    content, above = _unpacked(_content(path)), max((given.header or 0) - 1, 0)
    if workbooks.is_workbook(content):
        return islice(workbooks.read_sheet(content, given.sheet, wanted, notes), above, None), ""
    try:
        text = io.TextIOWrapper(io.BytesIO(content), given.encoding or _encoding(content, notes), newline="")
    except LookupError:
        raise ValueError(f"{given.encoding} is not a known text encoding") from None
    count = content.count(b"\n") or content.count(b"\r")
    return delimited.read_rows(islice(chain.from_iterable(_blocks(text)), above, None), count, given.decimal)


def _content(path: Path) -> bytes:
    if path == STDIN:
        return _within_limit(sys.stdin.buffer)
    if path.is_dir() or not path.exists():
        raise ValueError("it is a folder, not a file" if path.is_dir() else "no such file")
    limits.check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        return _within_limit(file)


def _within_limit(file: IO[bytes]) -> bytes:
    content = io.BytesIO()
    while block := file.read(1 << 20):
        content.write(block)
        limits.check_bytes(content.tell())
    return content.getvalue()


def _unpacked(content: bytes) -> bytes:
    """A pipe has no name to tell its kind by, so the first bytes do."""
    openers: dict[bytes, Any] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open, b"PK\3\4": _open_zip}
    try:
        for signature, unpack in openers.items():
            if content.startswith(signature) and not workbooks.is_workbook(content):
                return _within_limit(unpack(io.BytesIO(content)))
    except (EOFError, OSError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error) as error:
        raise ValueError(f"it is not a readable xlsx, ods, zip or compressed file ({error})") from None
    return content


def _open_zip(file: IO[bytes]) -> IO[bytes]:
    archive = zipfile.ZipFile(file)
    names = [name for name in archive.namelist() if not re.search(r"/$|__MACOSX/|\.DS_Store", name)]
    if len(names) != 1:
        raise ValueError(f"it is a zip of {len(names)} files ({', '.join(names[:5])}): unpack the one to read")
    return archive.open(names[0])


def _encoding(content: bytes, notes: list[str]) -> str:
    matches = charset_normalizer.from_bytes(content, cp_isolation=_WIDE if 0 in content[:8] else _NARROW, threshold=100)
    found = min(matches, key=lambda match: match.encoding != "utf_8", default=None)
    if found is None:
        raise ValueError("it holds binary data, or text in a rare encoding: save it as CSV or xlsx, or pass --encoding")
    if found.encoding == "cp1252":
        notes.append("it is not UTF-8 and was read as Windows-1252; if names look wrong, pass --encoding")
    return found.encoding


def _blocks(text: io.TextIOWrapper) -> Iterator[io.StringIO]:
    """Many whole lines at a time, less padding and the marks of a file's start and end."""
    try:
        while block := text.read(limits.LONGEST_LINE):
            if len(rest := text.readline(limits.LONGEST_LINE)) == limits.LONGEST_LINE:
                raise ValueError(f"it has a line of more than {limits.LONGEST_LINE:,} characters, which is the limit")
            yield io.StringIO((block + rest).replace("\0", "").replace("\x1a", "").replace("\ufeff", ""), newline="")
    except UnicodeError as error:
        raise ValueError(f"it is not {text.encoding} text ({error}): name its encoding with --encoding") from None
