"""Monitor a file against a baseline."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from spclib.calibrated.chart import make_chart
from spclib.calibrated.names import default_chart
from spclib.userdata.observations import Observations, read_observations
from spclib.userdata.report import Report
from spclib.userdata.sources import Format


def monitor_file(
    file: str | Path,
    baseline: int | str | Path,
    *,
    chart: str | None = None,
    arl0: float = 200,
    columns: Sequence[str] = (),
    missing: str = "refuse",
    seed: int = 0,
    given: Format = Format(),  # noqa: B008
) -> Report:
    """`baseline` is the number of the file's first observations that are in control, or another file."""
    make_chart(chart or "mewma", arl0, seed, missing=missing)  # a wrong setting should not wait for a long read
    old, new = _split(Path(file), baseline, columns, missing == "skip", given)
    notes = list(dict.fromkeys(old.notes + new.notes))
    for part, what in ((old, "of the baseline were left out"), (new, "were not monitored")):
        if len(rows := part.rows[part.incomplete]):
            notes.append(f"{len(rows)} observation(s) {what} for a missing value, the first at data row {rows[0]}")

    fitted = make_chart(chart or default_chart(old.values.shape[1:]), arl0, seed, missing=missing)
    with warnings.catch_warnings(record=True) as doubts:
        warnings.simplefilter("always", UserWarning)
        fitted.fit(old.values, names=old.columns)
    notes += [str(doubt.message) for doubt in doubts]
    with np.errstate(over="ignore", invalid="ignore"):  # the chart itself reports an overflow
        return Report(Path(file), fitted, old, new, fitted.monitor(new.values), notes, chosen=chart is None)


def _split(
    file: Path, baseline: int | str | Path, columns: Sequence[str], allow_missing: bool, given: Format
) -> tuple[Observations, Observations]:
    if isinstance(baseline, str) and baseline.strip().lstrip("+-").isdecimal():
        baseline = int(baseline)
    if isinstance(baseline, int | np.integer):
        if baseline < 1:
            raise ValueError(f"the baseline must be a positive number of rows or a file, not {baseline}")
        both = read_observations(file, given, columns, allow_missing=allow_missing)
        if baseline >= len(both):
            unit = "data rows" if both.grid is None else "profiles"
            raise ValueError(f"{file} has {len(both)} {unit}, so a baseline of {baseline} leaves none to monitor")
        return both[:baseline], both[baseline:]
    old = read_observations(Path(baseline), given, columns, allow_missing=allow_missing)
    new = read_observations(file, given, old.columns, allow_missing=allow_missing, grid=old.grid)
    if (old.grid is None) != (new.grid is None):
        raise ValueError(f"only one of {baseline} and {file} has the columns 'profile' and 'position'")
    return old, new
