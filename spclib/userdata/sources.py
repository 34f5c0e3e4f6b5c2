"""A file's bytes: unpacked, decoded, and handed to the reader of text or of workbooks."""

import io
import re
import sys
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

import charset_normalizer
from xopen import xopen

from spclib.userdata import delimited, limits, workbooks
from spclib.userdata.cells import Row

STDIN = Path("-")


@dataclass(frozen=True)
class Format:
    """What a user may say about a file, as the flags of `spclib monitor` do. Whatever is None is detected."""

    encoding: str | None = None
    decimal: str | None = None  # "." or ","
    sheet: str | None = None
    label: str | None = None
    exclude: tuple[str, ...] = ()
    header: int | None = None
    missing_codes: tuple[str, ...] = ()

    @property
    def codes(self) -> set[str]:
        return {str(code).strip().lower() for code in self.missing_codes}


def read_rows(path: Path, given: Format, wanted: Sequence[str], notes: list[str]) -> tuple[Iterator[Row], str]:
    """The file's rows from the given header's on, and their separator. What had to be assumed is added to `notes`."""
    content, above = _unpacked(path), max((given.header or 0) - 1, 0)
    if workbooks.is_workbook(content):
        return islice(workbooks.read_sheet(content, given.sheet, wanted, notes), above, None), ""
    lines = islice(chain.from_iterable(_blocks(content, given.encoding or _encoding(content, notes))), above, None)
    return delimited.read_rows(lines, content.count(b"\n") or content.count(b"\r"), given.decimal)


def _unpacked(path: Path) -> bytes:
    if path != STDIN and (path.is_dir() or not path.exists()):
        raise ValueError("it is a folder, not a file" if path.is_dir() else "no such file")
    try:
        with xopen(sys.stdin.buffer if path == STDIN else path, "rb", threads=0) as file:
            content = file.read(limits.MOST_BYTES + 1)
        limits.check_bytes(len(content))
        if not content.startswith(b"PK\3\4") or workbooks.is_workbook(content):
            return content
        archive = zipfile.ZipFile(io.BytesIO(content))
        limits.check_bytes(sum(part.file_size for part in archive.infolist()))
        names = [name for name in archive.namelist() if not re.search(r"/$|__MACOSX/|\.DS_Store", name)]
        if len(names) != 1:
            raise ValueError(f"it is a zip of {len(names)} files ({', '.join(names[:5])}): unpack the one to read")
        return archive.read(names[0])
    except (ValueError, PermissionError):
        raise
    except Exception as error:  # each format has errors of its own
        raise ValueError(f"it is not a readable xlsx, ods, zip or compressed file ({error})") from None


def _encoding(content: bytes, notes: list[str]) -> str:
    # The library judges prose, and a table has few letters. So it gets few encodings, and valid UTF-8 is believed.
    found = charset_normalizer.from_bytes(content, cp_isolation=["utf_8", "utf_16", "utf_32", "cp1252"], threshold=100)
    if (best := min(found, key=lambda match: match.encoding != "utf_8", default=None)) is None:
        raise ValueError("it holds binary data, or text in a rare encoding: save it as CSV or xlsx, or pass --encoding")
    if best.encoding == "cp1252":
        notes.append("it is not UTF-8 and was read as Windows-1252; if names look wrong, pass --encoding")
    return best.encoding


def _blocks(content: bytes, encoding: str) -> Iterator[io.StringIO]:
    """Many whole lines at a time, less padding and the marks of a file's start and end."""
    try:
        text = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
        while block := text.read(limits.LONGEST_LINE):
            if len(rest := text.readline(limits.LONGEST_LINE)) == limits.LONGEST_LINE:
                raise ValueError(f"it has a line of more than {limits.LONGEST_LINE:,} characters, which is the limit")
            yield io.StringIO((block + rest).replace("\0", "").replace("\x1a", "").replace("\ufeff", ""), newline="")
    except LookupError:
        raise ValueError(f"{encoding} is not a known text encoding") from None
    except UnicodeError as error:
        raise ValueError(f"it is not {encoding} text ({error}): name its encoding with --encoding") from None
