"""Each column's cells as numbers or times: the decimal mark, the missing values, and the cells that are neither."""

import io
import re
import shlex
from collections.abc import Iterator, Sequence
from itertools import islice

import numpy as np
import pandas as pd

from spclib.userdata import cells, times, words
from spclib.userdata.columns import Column, Role, having
from spclib.userdata.limits import SAMPLE_ROWS
from spclib.userdata.sources import Format
from spclib.userdata.table import Table


def read_values(table: Table, wanted: Sequence[str], given: Format, usual: str | None) -> str | None:
    """Fill in the columns' values, and give the file's decimal mark if it shows one.

    A column's mark is the one that its cells demand, or else the other columns', or else the `usual` one.
    """
    for column in having(table.columns, Role.MEASURED):
        if column.name not in wanted:
            _read_times_and_text(column)
    numeric = having(table.columns, Role.MEASURED, Role.DURATION)
    marked = {column: list(filter(cells.is_number, islice(_cells_with_mark(column.text), 300))) for column in numeric}
    own = {column: given.decimal or cells.decimal_mark(marked[column]) for column in numeric}
    demanded = set(filter(None, own.values()))
    shown = demanded.pop() if len(demanded) == 1 else None
    alone = sum(map(bool, marked.values())) == 1
    for column in numeric:
        written = "," if "," in "".join(marked[column]) else "."
        _read_numbers(column, own[column] or shown or usual or written, given.codes)
        column.unsure = bool(marked[column]) and not (own[column] or shown)
        if column.unsure and not (column.fault or usual) and _may_group(table, column, written, alone):
            column.fault = (
                f"column {column.name!r}: in {marked[column][0].strip()!r}, {written!r} may mark decimals or "
                "thousands. Pass --decimal point or --decimal comma, whichever is the decimal mark"
            )
    return shown


def _read_times_and_text(column: Column) -> None:
    present = [cell for cell in column.sample if not cells.is_missing(cell)]
    if not present:  # a sensor may have been off at first
        present = [cell for cell in column.labels if not cells.is_missing(cell)][:SAMPLE_ROWS]
    if not present:
        column.role = Role.MEASURED if all(column.sample) else Role.EMPTY
    elif times.CLOCK.fullmatch(present[0]) or not cells.has_digit(present[0]) and cells.mostly(times.duration, present):
        column.values = times.split_clocks(column.labels)[1]
        if np.nanmax(column.values) <= times.DAY:  # midnight has passed
            column.values += times.DAY * np.cumsum(np.diff(column.values, prepend=0) <= -times.DAY / 2)
        steps = np.diff(column.values)
        runs_on = words.ORDER(column.name) or 3 * np.count_nonzero(steps) >= len(steps) and one_way(steps)
        is_duration = re.search("duration|cycle", column.name, re.IGNORECASE)
        column.role = Role.MEASURED if is_duration else Role.CLOCK if runs_on else Role.DURATION
    else:
        numeric = cells.are_numbers(present)
        if numeric and not all(re.fullmatch(r"(19|20)(\d\d){2,6}", cell) for cell in present):  # such as 20240305
            return
        seconds = times.read_dates(np.array(present, dtype=object))[0]
        if np.isnan(seconds).mean() < (0.01 if numeric else 2 / 3):
            column.role, (column.values, column.unsure) = Role.DATE, times.read_dates(column.labels)
        elif not numeric:
            column.role = Role.TEXT


def one_way(steps: np.ndarray, exceptions: float = 0.25) -> bool:
    rises, falls = np.sum(steps > 0), np.sum(steps < 0)
    return bool(min(rises, falls) <= exceptions * (rises + falls))


def _cells_with_mark(text: str) -> Iterator[str]:
    for found in re.finditer("[.,][^\0]*", text):
        yield text[text.rfind("\0", 0, found.start()) + 1 : found.end()]


def _read_numbers(column: Column, mark: str, codes: set[str]) -> None:
    """pandas reads the plain numbers, and the few other cells are looked at one by one."""
    as_lines = bytes.maketrans(b'\0\n\r\t".,', b"\n????" + (b".," if mark == "." else b",."))
    lines = io.BytesIO(f"{column.text}\0".encode().translate(as_lines))
    plain = pd.read_table(lines, names=["x"], skip_blank_lines=False, low_memory=False)["x"]
    column.values = values = np.array(pd.to_numeric(plain, errors="coerce"), dtype=float)
    others = np.flatnonzero(~np.isfinite(values))
    written: list[str] = np.array(column.text.split("\0"), dtype=object)[others].tolist() if len(others) else []
    meaning: dict[str, float | None] = dict.fromkeys(written, np.nan)
    durations = cells.mostly(times.CLOCK.fullmatch, column.sample)
    for cell in meaning:
        if not cells.is_missing(cell) and cell.strip().lower() not in codes:
            meaning[cell] = times.duration(cell) if durations and ":" in cell else cells.number(cell, mark)
    values[others] = np.array([meaning[cell] for cell in written], dtype=float)
    for code in codes:
        values[values == (cells.number(code, mark) or cells.number(code, "."))] = np.nan
    if unread := [cell for cell, value in meaning.items() if value is None or np.isinf(value)]:
        place = f"data row {others[written.index(unread[0])] + 1}, column {column.name!r}"
        column.fault = f"{place}: {unread[0].strip()[:40]!r} {_why_unread(column.name, unread, mark)}"


def _why_unread(name: str, unread: list[str], mark: str) -> str:
    if cells.number(unread[0], mark) is not None:
        return f"is infinite. {code_advice(unread[:1])}"
    if cells.is_number(unread[0]):
        return f"is not a number when {mark!r} is the decimal mark (see --decimal)"
    if words.canonical(unread[0]) == name:
        return "is not a number: the header comes again. Remove it and any summary, or split the file there"
    if re.search("[1-9]", unread[0]):  # such as (0.26) or <0.5
        return f"is not a number: write it as a plain one. {code_advice(unread[:1])}"
    advice = code_advice([cell for cell in unread if not re.search("[1-9]", cell)][:5])
    return f"is not a number. {advice}. Remove a summary row, and --exclude remarks; if data start later, see --header"


def _may_group(table: Table, column: Column, mark: str, alone: bool) -> bool:
    """Whether a mark that is always followed by three digits may well group thousands."""
    has_mark, values = np.array([mark in cell for cell in column.text.split("\0")]), column.values
    bare = np.abs(values[~has_mark & ~np.isin(values, [code for code in cells.CODES if code != 999])])
    if not len(sizes := np.abs(values[has_mark & ~np.isnan(values)])):
        return False
    if np.any((300 * sizes.min() < bare) & (bare < 3000 * sizes.max())) or len(np.unique(bare[bare >= 10])) > 2:
        return True  # 963 stands among numbers like 1.120; one or two others may be spikes
    if mark == table.separator or not alone:  # a logger gives all its columns three decimals
        return mark == table.separator
    dotted = any(re.match(r"\d\d?\.\d\d?\.\d\d", other.sample[0]) for other in table.columns)
    comma_is_usual = dotted or table.separator == ";"
    return not comma_is_usual if mark == "," else comma_is_usual and table.separator != ","


def code_advice(codes: Sequence[str]) -> str:
    quoted = [shlex.quote(code.strip()[:40]) for code in codes]
    if any(re.match(r"'?-(?!\.?\d)", code) for code in quoted):  # or it would be taken for a flag
        flags = " ".join(f"--missing-codes={code}" for code in quoted)
    else:
        flags = f"--missing-codes {' '.join(quoted)}"
    return f"If it stands for a missing value, pass {flags} --missing skip"
