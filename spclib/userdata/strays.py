"""Rows that are no observations, such as limits at the top or an average at the foot."""

import re
from collections import Counter

import numpy as np
import pandas as pd

from spclib.core.stage import Array
from spclib.userdata import cells, words
from spclib.userdata.columns import Column, Role, having
from spclib.userdata.table import Table

_EDGE = 8  # rows at the top or the foot, where limits and statistics stand
_ACCIDENT = 1e-3  # the chance below which rows that equal statistics of those above are taken for them
_ZEROS = str.maketrans("123456789", "0" * 9)


def check_first_rows(table: Table, strict: bool) -> None:
    """Sizes or limits look like data, but are written otherwise than the rows below, and lie far from them.

    If `strict`, a first row that is very far in every column will do. In new data, that would be a signal.
    """
    measured = having(table.columns, Role.MEASURED)[:20]
    timed = any(np.isfinite(column.values[0]) for column in having(table.columns, Role.DATE, Role.CLOCK))
    if timed or not measured or len(measured[0].values) < 3 * _EDGE:
        return
    values = pd.DataFrame({column.name: column.values[:60] for column in measured})
    values = values.where((values.abs() < 1e150) & ~values.isin(cells.CODES))
    later = values[_EDGE:]
    spread = ((later.quantile(0.9) - later.quantile(0.1)) / 2.56).replace(0, np.nan)  # a robust standard deviation
    fractional = values.loc[:, (later % 1 > 0).mean() > 0.7]
    unlike = (fractional % 1 == 0).all(axis=1) & (not fractional.empty)
    for column in having(table.columns, Role.TEXT, Role.EMPTY):
        shapes = pd.Series(map(cells.shape, column.sample[:60]))
        unlike |= ~shapes.isin(shapes[_EDGE:]) & (shapes[_EDGE:].nunique() < 6)
    count, offset = int(unlike.argmin()), (values - later.median()) / spread
    nearby = offset[count + 1 : count + 5].median()  # a process may warm up
    distance = np.minimum(offset.abs(), (offset - nearby).abs())
    suspect = (distance > 3.5).any(axis=1) & (distance.index < count)
    sides = np.sign(offset) * (offset.abs() > 2.5)
    suspect[:2] |= (sides * sides.shift(-1) < 0).all(axis=1)[:2]  # an upper and a lower limit
    suspect[0] |= strict and len(measured) > 1 and (distance.iloc[0] > 8).all()
    if suspect.any():
        row = int(suspect.argmax())
        raise ValueError(
            f"line {table.lines[row]} ({words.listed([column.sample[row] for column in table.columns[:6]])}) is unlike "
            "the rows below it. Remove it, and any other line of sizes or limits. If the names stand below it, see "
            f"--header; if it is data, pass --header {table.header_line}"
        )


def check_no_summary(table: Table, values: Array) -> None:
    apart = set(table.blanks[:1])  # the rows that something sets off from those above
    for column in table.columns:
        all_read = len(column.values) and np.isfinite(column.values).all()
        if column.role not in (Role.MEASURED, Role.POSITION) and not all_read:
            apart.update(_check_labels(table, column, values))
    for i in range(max(10, len(values) - _EDGE), len(values)):
        affordable = i in apart or i == len(values) - 1 or values.size < 200_000
        if affordable and (what := _statistic(values, i, i in apart)):
            raise ValueError(f"data row {i + 1}: the {what} of the rows above marks a summary row: remove it")


def _check_labels(table: Table, column: Column, values: Array) -> list[int]:
    """Refuse a label that is unlike the others. Give the rows at the foot whose label is merely new."""
    forms = column.text.translate(_ZEROS).split("\0")  # a million times or serial numbers have only a few
    counts, is_first = Counter(forms), column is table.columns[0]
    few_names = max(len(counts), counts[""]) < len(forms) / 2  # and no remarks
    new = [i for i in range(len(forms))[-_EDGE:] if few_names and counts[forms[i]] == 1 and "0" not in forms[i]]
    rows = [forms.index(odd)] if (odd := _odd_label(counts, is_first)) else []
    if is_first:
        rows += _odd_ends(column, forms) + [i for i in new if i in table.blanks or _is_far(values[: i + 1])]
    if rows and column.role not in (Role.EXCLUDED, Role.UNASKED):
        label = column.labels[rows[0]][:40]
        raise ValueError(
            f"data row {rows[0] + 1}: {repr(label) if label else 'an empty label'} marks a summary row, or is unlike "
            f"the other labels. Remove the row or, if it is data, pass --exclude for {column.name!r}"
        )
    return new


def _odd_ends(column: Column, forms: list[str]) -> list[int]:
    """The first or last row, if it lacks the kind of time or number that all rows between the edges have."""

    def kind(form: str) -> str:
        return re.sub(r"[^\W0]+\.?", "a", cells.shape(form))

    edge = min(_EDGE, len(forms) // 3)
    inner = set(map(kind, set(forms[edge : len(forms) - edge])))
    if len(inner) > 3 or not all("0" in form for form in inner):
        return []
    unread = (row for row in (0, len(forms) - 1) if not len(column.values) or np.isnan(column.values[row]))
    return [row for row in unread if kind(forms[row]) not in inner]


def _is_far(values: Array) -> bool:
    """Whether the last row jumps, in some column, several times as far as the rows before it did."""
    jumps = pd.DataFrame(values[-60:]).diff().abs()
    return bool((jumps.iloc[-1] > 2 * jumps[:-1].quantile(0.9)).any())


def _odd_label(counts: Counter[str], is_first: bool) -> str | None:
    """A word among labels that have digits, or a total among words. A remark may well say "above average"."""
    filled = {form: count for form, count in counts.items() if not cells.is_missing(form)}
    numbered = 3 * sum(count for form, count in filled.items() if "0" in form) > 2 * counts.total()
    are_remarks = not is_first and 2 * sum(filled.values()) < counts.total()
    for form in filled:
        if numbered and "0" not in form and (is_first or len(filled) < 5):
            return form
        if len(filled) < 1000 and words.SUMMARY(form) and not (are_remarks and " " in form):
            return form
    return None


def _statistic(values: Array, start: int, apart: bool) -> str | None:
    """What a row is of those above it, to its last digit, if it stands apart or the rows from it on are no accident."""
    above = values[:start]
    if (count := np.sum(~np.isnan(above), axis=0)).min() < 2:
        return None
    total = np.nansum(above, axis=0)
    rare = {"sum": total, "mean": total / count, "std": np.nanstd(above, axis=0, ddof=1)}
    known = rare | {"min": np.nanmin(above, axis=0), "max": np.nanmax(above, axis=0), "count": count}
    found, chance = [], 1.0
    for row in values[start : start + 1 if apart else None]:
        digit = np.array([10.0 ** -len(f"{value:.6f}".rstrip("0").partition(".")[2]) for value in row])
        same = [name for name, value in known.items() if not np.any(np.abs(value - row) > digit / 2)]
        if not same or np.isnan(row).all():
            return None
        found.append(same[0])
        if same[0] in rare:
            chance *= np.nanprod(digit / np.maximum(digit, np.maximum(rare["std"], np.abs(row - rare["mean"]))))
        elif len(found) > 1 and found[-1] != found[-2]:  # a sensor may well stay at its largest value
            chance *= np.prod(np.mean(above == row, axis=0)) / len(np.unique(above[-100:]))
    return found[0] if apart and len(np.unique(above[-50:])) > 10 or chance < _ACCIDENT else None
