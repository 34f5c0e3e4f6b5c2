"""The rows of the long layout, gathered into profiles on one grid."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from spclib.core.stage import Array
from spclib.userdata import cells, order, times
from spclib.userdata.limits import SAMPLE_ROWS
from spclib.userdata.roles import Columns, Role


def gather_profiles(
    columns: Columns, channels: Sequence[str], grid: Array | None, notes: list[str]
) -> tuple[Array, Array, Array]:
    """Profiles x channels x grid points, each profile's first data row, and the grid."""
    profile, position = columns.having(Role.PROFILE)[0], columns.having(Role.POSITION)[0]
    names, positions = columns.table.labels(profile), columns.numbers[position].values
    if (lacking := ~np.isfinite(positions) | (names == "")).any():
        raise ValueError(f"data row {lacking.argmax() + 1} needs a name in {profile!r} and a number in {position!r}")
    starts = np.flatnonzero(np.r_[True, names[1:] != names[:-1]])
    labels, rows = names[starts], starts + 1
    if (again := pd.Index(labels).duplicated()).any():
        i = int(again.argmax())
        raise ValueError(f"data row {rows[i]}: profile {labels[i]!r} comes again; keep its rows together")
    if (seconds := _seconds(labels)) is not None:
        notes += order.check_order(order.Timeline([profile], labels, seconds, may_reset=":" in labels[0]), rows)

    measured = np.split(np.column_stack([positions, *(columns.numbers[name].values for name in channels)]), starts[1:])
    measured = [part[np.argsort(part[:, 0], kind="stable")] for part in measured]
    grid = np.unique(measured[0][:, 0]) if grid is None else grid
    values, uneven = np.full((len(starts), len(channels), len(grid)), np.nan), 0
    for i, part in enumerate(measured):
        if np.array_equal(part[:, 0], grid):
            values[i] = part[:, 1:].T
        elif not np.isnan(part).any():
            values[i], uneven = _smoothed(part, grid, f"profile {labels[i]!r} (data row {rows[i]})"), uneven + 1
    if uneven:
        notes.append(f"{uneven} profile(s) were smoothed onto the positions of the baseline's first")
    return values, rows, grid


def _seconds(labels: Array) -> Array | None:
    sample = labels[:SAMPLE_ROWS].tolist()
    if cells.mostly(times.is_time, sample):
        return times.read_times(labels)[0]
    if cells.mostly(cells.is_number, sample):
        return np.array([cells.number(label, cells.decimal_mark(sample[:5]) or ".") for label in labels], dtype=float)
    return None


def _smoothed(part: Array, grid: Array, name: str) -> Array:
    from spclib.transforms.smoothing import smooth_profiles  # slow to import, and seldom needed

    if max(part[0, 0] - grid[0], grid[-1] - part[-1, 0]) > 0.25 * np.ptp(grid):
        covered = f"{part[0, 0]:g} to {part[-1, 0]:g}, but the first profile covers {grid[0]:g} to {grid[-1]:g}"
        raise ValueError(f"{name} is incomplete: it covers {covered}")
    try:
        return smooth_profiles([(part[:, 0], part[:, 1:].T)], grid)[0]
    except ValueError as error:
        raise ValueError(str(error).replace("profile 0", name)) from None
