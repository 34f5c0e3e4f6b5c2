"""A table as observations in time order: a row each or, in the long layout, a profile each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from spclib.core.stage import Array
from spclib.userdata import cells, order, roles, words
from spclib.userdata.columns import Role, having, joined
from spclib.userdata.profiles import gather_profiles
from spclib.userdata.series import check_one_series
from spclib.userdata.sources import STDIN, Format
from spclib.userdata.strays import check_first_rows, check_no_summary
from spclib.userdata.table import Table, read_table
from spclib.userdata.values import code_advice, read_values


@dataclass(frozen=True)
class Observations:
    values: Array
    """Observations x variables, or x channels x grid points. NaN is a missing value."""
    columns: list[str]
    rows: Array
    """Each observation's (first) data row in the file, counted from 1."""
    label_name: str | None
    labels: Array | None
    notes: list[str]
    grid: Array | None = None
    left_out: dict[str, str] = field(default_factory=dict)
    """The file's other columns, each with the reason."""
    unsure: Sequence[str] = ()
    """The columns whose numbers all have the form 1.503, with nothing in the file to show that these are decimals."""
    decimal: str | None = None
    """The decimal mark, if the file shows one."""
    times: pd.DatetimeIndex | None = None
    """The rows' dates and times, if they are beyond doubt. With no zone, and in UTC if the file has offsets."""

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, part: slice) -> "Observations":
        labels = None if self.labels is None else self.labels[part]
        stamps = None if self.times is None else self.times[part]
        return replace(self, values=self.values[part], rows=self.rows[part], labels=labels, times=stamps)

    @property
    def incomplete(self) -> Array:
        return np.asarray(np.isnan(self.values).reshape(len(self), -1).any(axis=1))


@np.errstate(all="ignore")
def read_split(
    file: Path, baseline: int | str | Path, given: Format, columns: Sequence[str] = (), allow_missing: bool = False
) -> tuple[Observations, Observations]:
    """The baseline, which is a number of the file's first observations or another file, and the new observations."""
    if isinstance(baseline, str) and baseline.strip().lstrip("+-").isdecimal():
        baseline = int(baseline)
    if isinstance(baseline, int | np.integer):
        if baseline < 1:
            raise ValueError(f"the baseline must be a positive number of rows or a file, not {baseline}")
        both = read_observations(file, given, columns, allow_missing=allow_missing)
        if baseline >= len(both):
            count = f"{len(both)} {'data rows' if both.grid is None else 'profiles'}"
            raise ValueError(f"{called(file)} has {count}, so a baseline of {baseline} leaves none to monitor")
        old, new = both[:baseline], both[baseline:]
    elif file == STDIN == Path(baseline):
        raise ValueError("standard input can be the file or the baseline, but not both")
    else:
        old = read_observations(Path(baseline), given, columns, allow_missing=allow_missing)
        new = read_observations(file, given, old.columns, allow_missing=allow_missing, grid=old.grid, mark=old.decimal)
        if (old.grid is None) != (new.grid is None):
            raise ValueError(f"only one of {baseline} and {file} has the columns 'profile' and 'position'")
    if old.incomplete.all() or new.incomplete.all():
        return old, new
    return old, replace(new, notes=[*new.notes, *_compare(called(file), old, new, bool(given.missing_codes))])


def _compare(file: str, old: Observations, new: Observations, codes_given: bool) -> Iterator[str]:
    """Grouped thousands in one file only, or a logger's code, would be reported as a change of the process."""
    for j, name in enumerate(new.columns):
        values = new.values[:, j].reshape(len(new), -1)
        if (name in old.unsure) != (name in new.unsure):
            small, large = sorted(np.nanmedian(np.abs(side)) for side in (old.values[:, j], values))
            if 300 * small < large < 3000 * small:
                raise ValueError(
                    f"{file}: column {name!r} and its baseline differ about a thousandfold, so a mark may group "
                    "thousands. Pass --decimal point or --decimal comma, whichever is the decimal mark"
                )
        low, high = np.nanquantile(old.values[:, j], [0.1, 0.9])
        far = np.abs(values - (low + high) / 2) > 10 * (high - low)
        if len(found := np.argwhere(far & (np.isin(values, cells.CODES) | (np.abs(values) > 1e30)))):
            row, code = new.rows[found[0, 0]], values[tuple(found[0])]
            doubt = f"data row {row}, column {name!r}: {code:g} looks like a code. {code_advice([f'{code:g}'])}"
            if abs(code) > 1e150:
                raise ValueError(f"{file}: {doubt}")
            if not codes_given and (code <= -999 or code >= 9999):
                raise ValueError(f"{file}: {doubt}; if it is real, pass --missing-codes NA")
            yield doubt


@np.errstate(all="ignore")  # a file may hold any number
def read_observations(
    path: Path,
    given: Format,
    columns: Sequence[str] = (),
    *,
    allow_missing: bool = False,
    grid: Array | None = None,
    mark: str | None = None,
) -> Observations:
    """`grid` and `mark` are a baseline's: profiles are smoothed onto the one, and the other settles 1,503."""
    notes: list[str] = []
    wanted, label = [words.canonical(name) for name in columns], words.canonical(given.label or "")
    try:
        table = read_table(path, given, wanted, notes)
        roles.exclude(table.columns, [words.canonical(name) for name in given.exclude], wanted, label)
        layout = {column.name.lower(): column for column in having(table.columns, Role.MEASURED)}
        has_profiles = {"profile", "position"} <= layout.keys()
        decimal = read_values(table, [*wanted, layout["position"].name] if has_profiles else wanted, given, mark)
        if has_profiles:
            layout["profile"].role, layout["position"].role = Role.PROFILE, Role.POSITION
        roles.find_roles(table, wanted, label)
        if given.header is None:
            check_first_rows(table, strict=not wanted)
        found = _observations(table, wanted, label, allow_missing, grid)
    except (ValueError, OverflowError) as error:
        raise ValueError("; ".join([f"{called(path)}: {error}", *(n for n in notes if "--sheet" in n)])) from None
    return replace(
        found,
        notes=[f"{Path(called(path)).name}: {note}" for note in notes + found.notes],
        left_out={column.name: column.role.value for column in roles.left_out(table.columns)},
        unsure=[column.name for column in having(table.columns, Role.MEASURED) if column.unsure],
        decimal=decimal,
    )


def called(path: Path) -> str:
    return "standard input" if path == STDIN else str(path)


def _observations(table: Table, wanted: list[str], label: str, allow_missing: bool, grid: Array | None) -> Observations:
    columns = table.columns
    measured = sorted(having(columns, Role.MEASURED), key=lambda column: wanted.index(column.name) if wanted else 0)
    if faults := [column.fault for column in measured if column.fault]:
        raise ValueError(faults[0])
    names, values = [column.name for column in measured], np.column_stack([column.values for column in measured])
    check_no_summary(table, values)
    if not allow_missing and (missing := np.isnan(values)).any():
        row, j = np.argwhere(missing)[0]
        raise ValueError(
            f"data row {row + 1}, column {names[j]!r}: the value is missing ({missing.sum()} in all). "
            "Pass --missing skip to leave such rows out, or --exclude for the column"
        )
    notes = [f"column {c.name!r} was read as seconds, from m:ss or h:mm:ss" for c in measured if c.has_clocks]
    if having(columns, Role.PROFILE):
        (profile,), (position,) = having(columns, Role.PROFILE), having(columns, Role.POSITION)
        notes += roles.not_monitored(columns, [profile, position])
        values, rows, grid = gather_profiles(profile, position, values, grid, notes)
        return Observations(values, names, rows, profile.name, profile.labels[rows - 1], notes, grid)

    line = order.find_timeline(columns, label)
    check_one_series(columns, values, line)
    timed, others = list(line.columns if line else []), having(columns, Role.TEXT) + having(columns, Role.GROUP)
    used = [column for column in columns if column.name == label] or timed or others[:1]
    notes += [*roles.not_monitored(columns, used + timed), *order.check_rows(columns, line, label)]
    labels = joined(used) if used else None
    stamps = pd.to_datetime(np.round(line.times * 1e6).astype("datetime64[us]")) if line and line.dated else None
    label_name = " ".join(column.name for column in used) or None
    return Observations(values, names, np.arange(1, len(values) + 1), label_name, labels, notes, times=stamps)
