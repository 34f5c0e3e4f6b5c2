"""The rows of the long layout, gathered into profiles on one grid."""

import numpy as np
import pandas as pd

from spclib.core.stage import Array
from spclib.userdata.columns import Column
from spclib.userdata.order import Timeline, check_order


def gather_profiles(
    profile: Column, position: Column, channels: Array, grid: Array | None, notes: list[str]
) -> tuple[Array, Array, Array]:
    """Profiles x channels x grid points, each profile's first data row, and the grid."""
    names = profile.labels
    if (lacking := ~np.isfinite(position.values) | (names == "")).any():
        raise ValueError(position.fault or f"data row {lacking.argmax() + 1} needs a profile's name and a position")
    starts = np.flatnonzero(np.r_[True, names[1:] != names[:-1]])
    labels, rows = names[starts], starts + 1
    if (again := pd.Index(labels).duplicated()).any():
        i = int(again.argmax())
        raise ValueError(f"data row {rows[i]}: profile {labels[i]!r} comes again; keep its rows together")
    if len(profile.values):
        notes += check_order(Timeline([profile], profile.values), starts)

    measured = np.split(np.column_stack([position.values, channels]), starts[1:])
    measured = [part[np.argsort(part[:, 0], kind="stable")] for part in measured]
    grid = np.unique(measured[0][:, 0]) if grid is None else grid
    values, uneven = np.full((len(starts), channels.shape[1], len(grid)), np.nan), 0
    for i, part in enumerate(measured):
        if np.array_equal(part[:, 0], grid):
            values[i] = part[:, 1:].T
        elif not np.isnan(part).any():
            values[i], uneven = _smoothed(part, grid, f"profile {labels[i]!r} (data row {rows[i]})"), uneven + 1
    if uneven:
        notes.append(f"{uneven} profile(s) were smoothed onto the positions of the baseline's first")
    return values, rows, grid


def _smoothed(part: Array, grid: Array, name: str) -> Array:
    from spclib.transforms.smoothing import smooth_profiles  # slow to import, and seldom needed

    if max(part[0, 0] - grid[0], grid[-1] - part[-1, 0]) > 0.25 * np.ptp(grid):
        covered = f"{part[0, 0]:g} to {part[-1, 0]:g}, but the first profile covers {grid[0]:g} to {grid[-1]:g}"
        raise ValueError(f"{name} is incomplete: it covers {covered}")
    try:
        return smooth_profiles([(part[:, 0], part[:, 1:].T)], grid)[0]
    except ValueError as error:
        raise ValueError(str(error).replace("profile 0", name)) from None
