"""A column's cells as numbers: its decimal mark, its codes for a missing value, and the cells that are neither."""

import io
import re
import shlex
from collections.abc import Iterator, Sequence
from itertools import filterfalse, islice
from typing import NamedTuple

import numpy as np
import pandas as pd

from spclib.core.stage import Array
from spclib.userdata import cells, times, words
from spclib.userdata.sources import Format
from spclib.userdata.table import Table


class Numbers(NamedTuple):
    values: Array
    """NaN where a cell is missing, or is no number."""
    fault: str | None
    """Why the column cannot be monitored as it stands."""
    unsure: bool
    """Whether its numbers have the form 1,503, and nothing in the file says which mark is the decimal one."""


def read_numbers(
    table: Table, names: Sequence[str], given: Format, usual: str | None
) -> tuple[dict[str, Numbers], str | None]:
    """The columns, and the file's decimal mark if it shows one.

    A column's mark is the one that its cells demand, or else the other columns', or else the `usual` one.
    """
    marked = {name: list(filter(cells.is_number, islice(_cells_with(".,", table.texts[name]), 300))) for name in names}
    own = {name: given.decimal or cells.decimal_mark(marked[name]) for name in names}
    demanded = {mark for mark in own.values() if mark}
    shown = demanded.pop() if len(demanded) == 1 else None
    codes = {str(code).strip().lower() for code in given.missing_codes}
    found, alone = {}, sum(map(bool, marked.values())) == 1
    for name in names:
        written = "," if any("," in cell for cell in marked[name]) else "."
        mark, durations = own[name] or shown or usual, cells.mostly(times.is_clock, table.sample[name])
        values, fault = _values(name, table.texts[name], mark or written, codes, durations)
        unsure = bool(marked[name]) and not (own[name] or shown or durations)
        if unsure and not (fault or usual) and _may_group(table, name, written, values, alone):
            fault = (
                f"column {name!r}: in {marked[name][0].strip()!r}, {written!r} may mark decimals or thousands. "
                "Pass --decimal point or --decimal comma, whichever is the decimal mark"
            )
        found[name] = Numbers(values, fault, unsure)
    return found, shown


def _cells_with(characters: str, text: str) -> Iterator[str]:
    for found in re.finditer(f"[{characters}][^\0]*", text):
        yield text[text.rfind("\0", 0, found.start()) + 1 : found.end()]


def _values(name: str, text: str, mark: str, codes: set[str], durations: bool) -> tuple[Array, str | None]:
    def is_gap(cell: str) -> bool:
        return cells.is_missing(cell) or cell.strip().lower() in codes

    strays: list[str] = []
    try:  # pandas is quick, but takes more than people mean by a number
        gaps = set(cells.MISSING)
        for cell in _cells_with(f"^-+0-9{mark}eE \0", text):
            if not is_gap(cell) or not cell.isprintable():
                raise ValueError
            gaps.add(cell)
        lines = io.BytesIO(f"{text}\0".replace("\0", "\n").encode())
        frame = pd.read_table(lines, names=["x"], decimal=mark, dtype=float, na_values=gaps, skip_blank_lines=False)
        values = frame["x"].to_numpy(copy=True)
    except ValueError:
        column = text.split("\0")
        meaning: dict[str, float | None] = dict.fromkeys(column, np.nan)
        for cell in filterfalse(is_gap, meaning):
            meaning[cell] = times.duration(cell) if durations and ":" in cell else cells.number(cell, mark)
        strays = [cell for cell, value in meaning.items() if value is None]
        values = np.array([meaning[cell] for cell in column], dtype=float)
    for code in codes:
        values[values == (cells.number(code, mark) or cells.number(code, "."))] = np.nan
    if not strays and not np.isinf(values).any():
        return values, None
    column = text.split("\0")
    strays = strays or [column[np.isinf(values).argmax()]]
    place = f"data row {column.index(strays[0]) + 1}, column {name!r}: {strays[0].strip()[:40]!r}"
    return values, f"{place} {_why_stray(name, strays, mark)}"


def _why_stray(name: str, strays: list[str], mark: str) -> str:
    cell = strays[0]
    if cells.number(cell, mark) is not None:
        return f"is infinite. {code_advice([cell])}"
    if cells.is_number(cell):
        return f"is not a number when {mark!r} is the decimal mark (see --decimal)"
    if words.canonical(cell) == name:
        return "is not a number: the header comes again. Remove it and any summary, or split the file there"
    if re.search("[1-9]", cell):  # such as (0.26) or <0.5
        return f"is not a number: write it as a plain one. {code_advice([cell])}"
    advice = code_advice([stray for stray in strays if not re.search("[1-9]", stray)][:5])
    return f"is not a number. {advice}. Remove a summary row; if the data start further down, see --header"


def _may_group(table: Table, name: str, mark: str, values: Array, alone: bool) -> bool:
    """Whether a mark that is always followed by three digits may well group thousands."""
    has_mark = np.array([mark in cell for cell in table.texts[name].split("\0")])
    bare = np.abs(values[~has_mark & ~np.isin(values, [code for code in cells.CODES if code != 999])])
    sizes = np.abs(values[has_mark & ~np.isnan(values)])
    if not len(sizes):
        return False
    if np.any((300 * sizes.min() < bare) & (bare < 3000 * sizes.max())) or len(np.unique(bare[bare >= 10])) > 2:
        return True  # 963 stands among numbers like 1.120; one or two others may be spikes
    # Semicolons, and dates such as 31.01.2024, go with a decimal comma, unless several columns have three decimals.
    dotted = any(re.match(r"\d\d?\.\d\d?\.\d\d", column[0]) for column in table.sample.values())
    if mark == ",":
        return table.separator == "," or not (dotted or table.separator == ";")
    return table.separator != "," and (dotted or table.separator == ";" and alone)


def code_advice(codes: Sequence[str]) -> str:
    quoted = [shlex.quote(code.strip()[:40]) for code in codes]
    if any(re.match(r"'?-(?!\.?\d)", code) for code in quoted):  # or it would be taken for a flag
        flags = " ".join(f"--missing-codes={code}" for code in quoted)
    else:
        flags = f"--missing-codes {' '.join(quoted)}"
    return f"If it stands for a missing value, pass {flags} --missing skip"
