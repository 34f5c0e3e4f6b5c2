"""Monitor a file against a baseline."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spclib.calibrated.advice import Advice, BaselineError
from spclib.calibrated.chart import make_chart
from spclib.userdata.observations import read_split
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
    restart: bool = True,
    adapt: str | None = "auto",
    guarantee: float | None = None,
    screen: bool = True,
) -> Report:
    """Do what ``spclib monitor`` does, but write nothing. docs/input-files.md says what is read.

    Parameters
    ----------
    file : str or Path
        A table whose rows are in time order, or "-" for standard input.
    baseline : int, str or Path
        The number of the file's first observations that are in control, or another file.
    chart : str, optional
        A name for `spclib.make_chart`. By default, "auto".
    arl0, missing, seed, adapt, guarantee, screen
        As for `spclib.make_chart`.
    columns : sequence of str
        What to monitor. By default, every column of measurements.
    given : Format
        What should not be left to detection.
    restart : bool
        As for `spclib.Chart.monitor`.

    Returns
    -------
    Report
        With ``summary()``, ``facts()``, ``plot()``, ``write(folder)``, and the warnings in ``notes``.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> x = np.random.default_rng(0).normal(size=100) + 9 * (np.arange(100) >= 80)
    >>> with TemporaryDirectory() as folder:
    ...     np.savetxt(file := Path(folder, "x.csv"), x, header="width", comments="")
    ...     monitor_file(file, 60, chart="shewhart").facts()["first_signal"]
    81
    """
    options: dict[str, Any] = {"missing": missing, "adapt": adapt, "guarantee": guarantee, "screen": screen}
    fitted = make_chart(chart or "auto", arl0, seed, **options)  # a wrong setting should not wait for a long read
    old, new = read_split(Path(file), baseline, given, columns, allow_missing=missing == "skip")
    notes = list(dict.fromkeys(old.notes + new.notes))
    for part, what in ((old, "of the baseline were left out"), (new, "were not monitored")):
        if len(rows := part.rows[part.incomplete]):
            notes.append(f"{len(rows)} observation(s) {what} for a missing value, the first at data row {rows[0]}")

    in_one_file = str(baseline).strip().lstrip("+").isdecimal() and not isinstance(baseline, Path)
    dated = old.times is not None and new.times is not None and old.grid is None
    fitted.set_params(season=bool(dated or in_one_file))  # otherwise nothing says at which phase the new rows begin
    before, after = (
        pd.DataFrame(part.values, part.times, part.columns) if dated else part.values for part in (old, new)
    )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            fitted.fit(before, names=old.columns, rows=old.rows.tolist())
        except BaselineError as error:
            raise ValueError(error.with_flags()) from None
    doubts = (warning.message for warning in caught)
    notes += [doubt.with_flags() if isinstance(doubt, Advice) else str(doubt) for doubt in doubts]
    with np.errstate(over="ignore", invalid="ignore"):  # the chart itself reports an overflow
        run = fitted.monitor(after, restart=restart)
    inputs = [Path(file)] if in_one_file else [Path(file), Path(str(baseline))]
    return Report(inputs, fitted, old, new, run, notes, restart)
