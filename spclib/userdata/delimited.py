"""Lines of text as rows of cells, and which character stands between the cells."""

import csv
import re
from collections.abc import Iterable, Iterator
from itertools import chain, islice

from spclib.userdata import cells, limits
from spclib.userdata.cells import Row

# Between spaces, a unit in brackets stays with its name, and AM with its clock time.
_WORD = re.compile(r'"([^"]*)"|([^\s(\[]\S* (?:[(\[][^)\]]*[)\]]|(?<=:\d\d )[AP]M\b)|\(.*\)$|\S+)')


def read_rows(lines: Iterator[str], count: int, decimal: str | None) -> tuple[Iterator[Row], str]:
    """The rows and the separator. By the `count` of lines, a file that is too large is refused before it is read."""
    head = list(islice(lines, limits.HEAD_LINES))
    if head and re.fullmatch(r'"?sep=."?\s*', head[0]):  # a hint for Excel
        head[0] = "\n"
    filled = [line for line in head if line.strip() and not re.match(r"#\s", line)]
    above, later = filled[: len(filled) // 2], filled[len(filled) // 2 :][-100:]
    later = list(filter(cells.has_digit, later)) or later
    separator = _separator(above, [line[:2000] for line in later], decimal)
    width = min(map(len, _split(later[-3:], separator)), default=1)
    limits.check_cells(count, width)
    return _split(chain(head, lines), separator, width, any(f"{separator} " in line for line in later)), separator


def _separator(above: list[str], later: list[str], decimal: str | None) -> str:
    """Judged on the later lines, which a title does not reach. A space is any white space, and "" is one column."""
    split = {separator: [row for line in later for row in _split([line], separator)] for separator in "\t;|, "}
    parting = [separator for separator, rows in split.items() if 2 * sum(len(row) > 1 for row in rows) > len(rows)]
    with_comma = [word for line in later for word in line.split() if "," in word]
    may_be_numbers = all(map(cells.is_number, with_comma))
    if parting[:1] == [","] and may_be_numbers and not _commas_separate(above, later, decimal):
        parting.remove(",")
    return max(parting, key=lambda separator: any(map(cells.is_value, chain(*split[separator]))), default="")


def _commas_separate(above: list[str], later: list[str], decimal: str | None) -> bool:
    """17,5 is two whole numbers, or one number with a decimal comma. The header knows, unless it reads: weight, g."""
    names = [line for line in above if not any(map(cells.is_number, line.split()[-1:])) and not cells.is_missing(line)]
    header, spaced = "".join(names[-1:]), any(", " in line for line in later)
    if decimal:
        return decimal == "." and ("," in header or not header)
    if (", " in header or not header) and all("," in line and len(line.split()) == 1 for line in later):
        raise ValueError(
            f"{later[0].strip()!r} may be two columns, or one number with a decimal comma: "
            "pass --decimal point or --decimal comma"
        )
    return "," in header if header else spaced


def _split(lines: Iterable[str], separator: str, width: int = 0, spaced: bool = True) -> Iterator[Row]:
    if separator == " ":
        return (_words(line.strip(), width) for line in lines)
    return csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=spaced)


def _words(line: str, width: int) -> Row:
    """A line with too many words may have aligned cells with spaces in them."""
    found = [quoted or word for quoted, word in _WORD.findall(line)]
    aligned = re.split(r"\s{2,}", line) if len(found) > width > 1 else []
    return aligned if len(aligned) == width > 1 else found
