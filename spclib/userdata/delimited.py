"""Lines of text as rows of cells, and which character stands between the cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from spclib.userdata import cells, limits, times
from spclib.userdata.cells import Row

# A unit in brackets stays with its name, AM with its clock time, and a database's count of rows in one piece.
_WORD = re.compile(r'"([^"]*)"|([^\s(\[]\S* (?:[(\[][^)\]]*[)\]]|(?<=:\d\d )[AP]M\b)|\(\d+ rows.*\)|\S+)')


def read_rows(lines: Iterator[str], count: int, decimal: str | None) -> tuple[Iterator[Row], str]:
    """The rows and the separator. By the `count` of lines, a file that is too large is refused before it is read."""
    head = list(islice(lines, limits.HEAD_LINES))
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', "".join(head[:1])):
        head[0] = "\n"
    filled = [line for line in head if line.strip() and not re.match(r"#\s", line)]
    separator = declared[1] if declared else _separator(filled, decimal)
    width = min(map(len, _split(filled[-3:], separator)), default=1)
    limits.check_cells(count, width)
    spaced = bool(separator) and any(f"{separator} " in line for line in filled[len(filled) // 2 :])
    return _split(chain(head, lines), separator, width, spaced), separator


def _words(line: str, width: int) -> Row:
    """A line with too many words may have aligned cells with spaces in them."""
    found = [quoted or word for quoted, word in _WORD.findall(line)]
    aligned = re.split(r"\s{2,}", line.strip()) if len(found) > width > 1 else []
    return aligned if len(aligned) == width > 1 else found


def _split(lines: Iterable[str], separator: str, width: int = 0, spaced: bool = True) -> Iterator[Row]:
    """A space stands for any white space, and "" for one column."""
    if separator == " ":
        return (_words(line, width) for line in lines)
    return csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=spaced)


def _separator(lines: list[str], decimal: str | None) -> str:
    """Judged on the later lines, which a title does not reach."""
    body = [line[:2000] for line in lines[len(lines) // 2 :][-100:]]

    def fit(separator: str) -> tuple[bool, float]:
        """Whether any cell is a number, and the share that are numbers or times."""
        rows = [row for line in body for row in _split([line], separator)]
        if separator and 2 * sum(len(row) > 1 for row in rows) <= len(rows):
            return False, 0
        found = [cell for row in rows for cell in row if not cells.is_missing(cell)]
        numbers = sum(map(cells.is_number, found))
        return numbers > 0, (numbers + sum(map(times.is_time, found))) / len(found) if found else 1e-9

    for separator in "\t;|":
        if fit(separator)[1]:
            return separator
    values = [line for line in body if cells.has_digit(line)]
    if any("," in line for line in values) and all(cells.number(line, ",") is not None for line in values):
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
