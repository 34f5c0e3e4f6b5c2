"""Is a baseline fit to learn from? Errors for what cannot work, doubts for what may not."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from spclib.calibrated.advice import BaselineError, BaselineWarning, Remedy
from spclib.core.stage import Array

FEWEST_ROWS = 20
ROWS_PER_VARIABLE = 5
MOST_VARIABLES = 200
MOST_GRID_POINTS = 2000
MOST_VALUES = 20_000_000
_HELD = 0.4  # the share of repeats; a value held for two rows gives a half


@dataclass(frozen=True)
class Labels:
    """What messages call the columns and the rows of a user's baseline."""

    keys: list[Any] = field(default_factory=list)
    rows: Sequence[int] | None = None
    index: pd.Index | None = None

    @classmethod
    def of(cls, data: Any, names: Sequence[str] | None, rows: Sequence[int] | None) -> "Labels":
        if isinstance(data, pd.DataFrame):
            return cls(list(data.columns), rows, data.index)
        if isinstance(data, pd.Series):
            return cls(list(names) if names is not None else [data.name] if data.name else [], rows, data.index)
        return cls([] if names is None else list(names), rows)

    def columns(self, shape: tuple[int, ...]) -> list[str]:
        kind = "variable" if len(shape) == 2 else "channel"
        if self.keys and len(self.keys) != shape[1]:
            raise ValueError(f"{len(self.keys)} names were given for {shape[1]} {kind}s")
        return [f"column {key!r}" for key in self.keys] or [f"{kind} {j} (counted from 0)" for j in range(shape[1])]

    def row(self, position: int) -> str:
        if self.rows is not None:
            return f"data row {self.rows[position]}"
        label = position if self.index is None else self.index[position]
        index = "" if str(label) == str(position) else f", index {label}"
        return f"row {position + 1} (position {position}{index})"


def check_size(shape: tuple[int, ...]) -> None:
    """Profiles within every other limit could still fill any memory."""
    if len(shape) == 3 and (count := math.prod(shape)) > MOST_VALUES:
        raise ValueError(f"the baseline's profiles have {count:,} values in all; the limit is {MOST_VALUES:,}")


def check_shape(x: Array, most_rows: int) -> None:
    """`x` is observations x variables, or observations x channels x grid points."""
    check_size(x.shape)
    size, dim = x.shape[:2]
    unit, kind = ("rows", "variables") if x.ndim == 2 else ("profiles", "channels")
    if dim > MOST_VARIABLES:
        raise ValueError(f"the baseline has {dim} {kind}; the limit is {MOST_VARIABLES}")
    if x.ndim == 3 and x.shape[2] > MOST_GRID_POINTS:
        raise ValueError(f"the profiles have {x.shape[2]} grid points; the limit is {MOST_GRID_POINTS}")
    if size > most_rows:
        raise ValueError(f"the baseline has {size:,} {unit}; this chart's limit is {most_rows:,}")
    if size < FEWEST_ROWS:
        raise ValueError(f"the baseline has {size} {unit}, and at least {FEWEST_ROWS} are needed")
    if size < ROWS_PER_VARIABLE * dim:
        raise ValueError(
            f"a baseline of {size} {unit} can carry {size // ROWS_PER_VARIABLE} {kind}, not {dim}: "
            f"monitor fewer, or give it {ROWS_PER_VARIABLE * dim} {unit}"
        )


def check_columns(x: Array, names: Sequence[str]) -> None:
    """Each variable or channel must vary, and in a way of its own."""
    columns = np.moveaxis(x - x[0], 1, -1).reshape(-1, x.shape[1])
    largest = np.abs(columns).max(axis=0)
    if not largest.all():
        constant = [name for name, varies in zip(names, largest, strict=True) if not varies]
        raise BaselineError(f"constant in the baseline: {', '.join(constant)}", Remedy.LEAVE_OUT)
    if largest.max() > 1e100 or largest.min() < 1e-100:
        extreme = names[int(np.argmax(np.abs(np.log(largest))))]
        raise ValueError(f"{extreme} has values too large or too small to square: rescale it")
    columns = columns - columns.mean(axis=0)
    triangle = np.asarray(np.linalg.qr(columns / np.linalg.norm(columns, axis=0), mode="r"))
    if (dependent := np.abs(np.diag(triangle)) < 1e-5).any():
        j = int(dependent.argmax())
        weights = np.linalg.solve(triangle[:j, :j], triangle[:j, j])
        others = [names[i] for i in np.flatnonzero(np.abs(weights) > 1e-3).tolist()]
        relation = "duplicates" if len(others) == 1 else "is a linear combination of"
        raise BaselineError(f"{names[j]} {relation} {', '.join(others)} in the baseline", Remedy.LEAVE_OUT)


def held_values(x: Array, names: Sequence[str]) -> Iterator[BaselineWarning]:
    """A doubt, if some columns hold their value between samples.

    A rounded series repeats itself too, but then moves on to a neighbouring value. So does a count that is mostly 0.
    """
    found = {}
    for j, column in enumerate(x.T):
        if (repeats := np.mean(column[1:] == column[:-1])) >= _HELD:
            _, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
            jumps = np.abs(np.diff(codes))
            if np.sum((counts / len(column)) ** 2) < repeats / 3 and np.median(jumps[jumps > 0]) > 1:
                found[names[j]] = 1 / (1 - repeats)
    if found:
        yield BaselineWarning(
            f"a sensor holds its value between samples, for {max(found.values()):.2g} rows on average in "
            f"{listed(sorted(found, key=found.__getitem__, reverse=True))}. An autoregression cannot follow that, so "
            "the false-alarm rate may be far from the one asked for: keep one row for each fresh sample"
        )


def listed(names: Sequence[str]) -> str:
    """The first, and how many more."""
    others = len(set(names)) - 1
    return f"{names[0]} (and {others} more)" if others else names[0]
