"""What a cell of text means: a number as people write it, or a missing value."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import lru_cache

Row = list[str]
"""A line with nothing on it has no cells."""

MISSING = frozenset(["", "na", "n/a", "#n/a", "<na>", "nan", "-nan", "null", "none", "-", "--", "?", ".", "–", "—"])

# What loggers write in place of a value. Those of -999 and below, and of 9999 and above, are hardly ever real.
CODES = [-99, -99.9, -99.99, -127, -999, -999.25, -999.9, -999.99, -6999, -7777, -7999, -8888, -9999, -9999.9, -9999.99]
CODES += [-32767, -32768, -99999, -999999, 99.99, 999, 999.9, 3276.7, 6999, 7999, 9999, 9999.9, 32767, 65535, 99999]
CODES += [999999]

_PLAIN = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "’": "'"})
_PLAIN |= {0xFEE0 + ord(character): character for character in "0123456789.,+-"}  # their full-width forms
_UNIT = re.compile(r"^([+-]?)(?:[$€£] ?| +)| ?[$€£%]$")
_WITH_POINT = r"[+-]?(?:(?:\d+|[1-9]\d?\d?(?:[, ']\d\d\d)+)(?:[.]\d*)?|[.]\d+)(?:[eE][+-]?\d+)?"
_NUMBER = {
    ".": re.compile(_WITH_POINT, re.ASCII),
    ",": re.compile(_WITH_POINT.translate(str.maketrans(".,", ",.")), re.ASCII),
}
_INFINITE = re.compile(r"[+-]?(?:inf|infinity|∞)", re.IGNORECASE)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def mostly(test: Callable[[str], object], column: Sequence[str]) -> bool:
    """Whether a column is of a kind. A third of its cells will do, so that stray words are errors, not labels."""
    present = [cell for cell in column if not is_missing(cell)]
    return bool(present) and 3 * sum(bool(test(cell)) for cell in present) >= len(present)


def are_numbers(column: Sequence[str]) -> bool:
    """A sensor may say Bad most of the time, but it has only a few such words."""
    distinct = [is_number(cell) for cell in set(column) if not is_missing(cell)]
    return mostly(is_number, column) or sum(distinct) >= max(5, 2 * distinct.count(False))


def has_digit(cell: str) -> bool:
    return any(map(str.isdigit, cell))


def shape(cell: str) -> str:
    """What the labels P7 and P12 have in common."""
    return re.sub(r"\d+", "0", cell.strip())


@lru_cache(maxsize=4096)  # the first rows are looked at several times
def number(cell: str, mark: str) -> float | None:
    """The cell's value if `mark` is the decimal mark, or None if it is no number then."""
    text = _UNIT.sub(r"\1", cell.translate(_PLAIN).strip())
    if _NUMBER[mark].fullmatch(text):
        return float(re.sub(rf"[^-+\deE{mark}]", "", text).replace(",", "."))
    return float(text[0].strip("iI∞") + "inf") if _INFINITE.fullmatch(text) else None


def is_number(cell: str) -> bool:
    return number(cell, ".") is not None or number(cell, ",") is not None


def is_value(cell: str) -> bool:
    """A number, or a duration such as 1:02."""
    return is_number(cell) or bool(re.fullmatch(r"\d+(:\d\d){1,2}([.,]\d+)?", cell.strip()))


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The mark that most of the cells demand, if any does."""
    votes = {".": 0, ",": 0}
    for cell in cells:
        as_point, as_comma = (number(cell, mark) is not None for mark in ".,")
        if as_point != as_comma:
            votes["." if as_point else ","] += 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None
