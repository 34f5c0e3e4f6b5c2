"""Monitor a file against a baseline."""

import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spclib.calibrated.advice import Advice, BaselineError
from spclib.calibrated.chart import make_chart
from spclib.userdata.cells import CODES
from spclib.userdata.observations import Observations, called, read_observations
from spclib.userdata.readings import code_advice
from spclib.userdata.report import Report
from spclib.userdata.sources import STDIN, Format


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
    old, new = _split(Path(file), baseline, columns, missing == "skip", given)
    notes = list(dict.fromkeys(old.notes + new.notes))
    if not (old.incomplete.all() or new.incomplete.all()):
        notes += _match_thousands(old, new)
    notes += _check_values(Path(file), old, new, codes_given=bool(given.missing_codes))
    for part, what in ((old, "of the baseline were left out"), (new, "were not monitored")):
        if len(rows := part.rows[part.incomplete]):
            notes.append(f"{len(rows)} observation(s) {what} for a missing value, the first at data row {rows[0]}")

    in_one_file = str(baseline).strip().lstrip("+").isdecimal() and not isinstance(baseline, Path)
    dated = getattr(old, "times", None) is not None and getattr(new, "times", None) is not None and old.grid is None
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


def _match_thousands(old: Observations, new: Observations) -> Iterator[str]:
    """Where one file leaves open whether 1,503 is 1.503 or 1503, the size of the other's numbers settles it."""
    for part, other, which in ((old, new, "the baseline"), (new, old, "the new data")):
        for j, name in enumerate(part.columns):
            if name in part.unsure and name not in other.unsure:
                own, theirs = (np.nanmedian(np.abs(side.values[:, j])) for side in (part, other))
                if 100 * own < theirs < 10_000 * own:
                    part.values[:, j] = np.round(1000 * part.values[:, j])
                    yield f"column {name!r} of {which} was read as grouping thousands, to match the other file"


def _check_values(file: Path, old: Observations, new: Observations, codes_given: bool) -> Iterator[str]:
    """A logger's code among the new data would be reported as a change of the process."""
    for j, name in enumerate(new.columns if not old.incomplete.all() else ()):
        low, high = np.nanquantile(old.values[:, j], [0.1, 0.9])
        values = new.values[:, j].reshape(len(new), -1)
        far = np.abs(values - (low + high) / 2) > 10 * (high - low)
        for i, k in np.argwhere(far & (np.isin(values, CODES) | (np.abs(values) > 1e30)))[:1]:
            code = f"{values[i, k]:g}"
            doubt = f"data row {new.rows[i]}, column {name!r}: {code} looks like a code. {code_advice([code])}"
            if -1e6 < values[i, k] <= -999 and not codes_given or abs(values[i, k]) > 1e150:
                raise ValueError(f"{called(file)}: {doubt}")
            yield doubt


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
            raise ValueError(
                f"{called(file)} has {len(both)} {unit}, so a baseline of {baseline} leaves none to monitor"
            )
        return both[:baseline], both[baseline:]
    if file == STDIN == Path(baseline):
        raise ValueError("standard input can be the file or the baseline, but not both")
    old = read_observations(Path(baseline), given, columns, allow_missing=allow_missing)
    new = read_observations(file, given, old.columns, allow_missing=allow_missing, grid=old.grid)
    if (old.grid is None) != (new.grid is None):
        raise ValueError(f"only one of {baseline} and {file} has the columns 'profile' and 'position'")
    return old, new
