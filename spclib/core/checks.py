"""Checks of what a caller hands in. Each raises a ValueError that names the cause."""

import math
from numbers import Integral, Real
from typing import Any

import numpy as np
import pandas as pd

from spclib.core.stage import Array


def check_number(name: str, value: Any, *, above: float = -math.inf, at_most: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if not above < float(value) <= at_most:
        bounds = {"above": above, "at most": at_most}
        wanted = " and ".join(f"{words} {bound:g}" for words, bound in bounds.items() if math.isfinite(bound))
        raise ValueError(f"{name} must be {wanted}, not {value}")


def check_count(name: str, value: Any, *, at_least: int = 1) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < at_least:
        raise ValueError(f"{name} must be a whole number of at least {at_least}, not {value!r}")


def check_choice(name: str, value: Any, choices: Any) -> None:
    if value not in tuple(choices):
        raise ValueError(f"{name} must be one of {', '.join(map(str, choices))}, not {value!r}")


def as_pandas(data: Any, what: str) -> Any:
    """A table or a column of any library as pandas's, with its times checked. Anything else stays as it is."""
    if not isinstance(data, pd.DataFrame | pd.Series | np.ndarray | list | tuple | dict | Real):
        import narwhals

        table = narwhals.from_native(data, pass_through=True, allow_series=True)
        if isinstance(table, narwhals.LazyFrame):
            raise ValueError(f"{what} is a lazy table, which holds no rows yet: pass its .collect()")
        if isinstance(table, narwhals.DataFrame):
            data = pd.DataFrame({column.name: column.to_numpy() for column in table.iter_columns()})
        elif isinstance(table, narwhals.Series):
            data = pd.Series(table.to_numpy(), name=table.name or None)
    if isinstance(data, pd.DataFrame | pd.Series):
        _check_order(data.index, what)
    return data


def _check_order(index: pd.Index, what: str) -> None:
    """A clock may be set back now and then. Times that fall more often are reversed or shuffled."""
    if isinstance(index, pd.MultiIndex):
        return
    if index.inferred_type in ("date", "datetime"):
        index = pd.to_datetime(index, utc=True)
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex | pd.TimedeltaIndex):
        steps = np.diff(index.dropna().asi8)
        if 10 * np.sum(steps < 0) > np.sum(steps != 0):
            raise ValueError(
                f"the times of {what} run newest first, or are out of order: pass data.sort_index(), "
                "or data.reset_index(drop=True) if the rows are right as they stand"
            )


def as_observations(data: Any, what: str, *, allow_missing: bool = False) -> Array:
    """Finite floats with the observation on the first axis; a plain series becomes one column."""
    columns = list(data.columns) if isinstance(data, pd.DataFrame) else None
    if isinstance(data, pd.DataFrame | pd.Series):
        data = _numeric(data, what)
    try:
        if np.iscomplexobj(data):
            raise TypeError("found complex values")
        x: Array = np.ma.filled(np.ma.asarray(data, dtype=float), np.nan)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{what} must be a rectangular array of real numbers: {error}") from None
    if x.ndim == 0 or x.size == 0:
        raise ValueError(f"{what} holds no observations")
    if (wrong := np.isinf(x) if allow_missing else ~np.isfinite(x)).any():
        where = tuple(int(i) for i in np.argwhere(wrong)[0])
        kind = "a missing" if np.isnan(x[where]) else "an infinite"
        column = f", in column {columns[where[1]]!r}" if columns else ""
        raise ValueError(f"{what} has {kind} value at position {list(where)} (counted from 0){column}")
    return np.ascontiguousarray(x[:, None] if x.ndim == 1 else x)


def _numeric(data: pd.DataFrame | pd.Series, what: str) -> Array:
    """pandas would turn dates into numbers without a word, and does not name a column of text."""
    frame = pd.DataFrame(data)
    if frame.columns.has_duplicates:
        raise ValueError(f"{what} has two columns named {frame.columns[frame.columns.duplicated()][0]!r}")
    values = np.empty(frame.shape)
    for j, (name, column) in enumerate(frame.items()):
        try:
            if column.dtype.kind in "Mmc":
                raise TypeError(f"it holds {column.dtype} values")
            values[:, j] = column.to_numpy(dtype=float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise ValueError(f"column {name!r} of {what} must hold real numbers: {error}") from None
    return values
