"""Rows that sum up others, such as Average: known by a label unlike the rest, or by their values."""

from collections import Counter

import numpy as np

from spclib.core.stage import Array
from spclib.userdata import cells, words
from spclib.userdata.columns import Role
from spclib.userdata.table import Table

_FOOT_ROWS = 8
_ACCIDENT = 1e-3  # the chance below which rows that equal statistics of those above are taken for them
_ZEROS = str.maketrans("123456789", "0" * 9)


def check_no_summary(table: Table, values: Array) -> None:
    apart = set(table.blanks[:1])  # the rows that something sets off from those above
    for column in table.columns:
        if column.role in (Role.MEASURED, Role.POSITION):
            continue
        forms = column.text.translate(_ZEROS).split("\0")  # a million times or serial numbers have only a few
        counts = Counter(forms)
        if max(len(counts), counts[""]) < len(forms) / 2:  # not among names that all differ, nor among remarks
            apart |= {i for i in range(len(forms))[-_FOOT_ROWS:] if counts[forms[i]] == 1}
        if column.role not in (Role.EXCLUDED, Role.UNASKED) and (odd := _odd_label(counts, column is table.columns[0])):
            row = forms.index(odd)
            raise ValueError(
                f"data row {row + 1}: {column.labels[row][:40]!r} marks a summary row, or is unlike the other labels. "
                f"Remove the row or, if it is data, pass --exclude for {column.name!r}"
            )
    for i in range(max(10, len(values) - _FOOT_ROWS), len(values)):
        affordable = i in apart or i == len(values) - 1 or values.size < 200_000
        if affordable and (what := _statistic(values, i, i in apart)):
            raise ValueError(f"data row {i + 1}: the {what} of the rows above marks a summary row: remove it")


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
    with np.errstate(all="ignore"):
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
        if same[0] in rare:  # a sensor may well repeat its largest value, or its usual one
            chance *= np.nanprod(digit / np.maximum(digit, np.maximum(rare["std"], np.abs(row - rare["mean"]))))
    return found[0] if apart and len(np.unique(above[-50:])) > 10 or chance < _ACCIDENT else None
