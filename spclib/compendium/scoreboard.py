"""Published values beside ours, each with a computed verdict."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spclib.compendium.findings import ROLES, Finding
from spclib.compendium.tables import COLUMNS, FINDING_COLUMNS, read_table
from spclib.core import verdicts
from spclib.core.cells import Cell, cell_name, cell_parts, published_cells, row_ids
from spclib.core.checks import check_choice
from spclib.core.stage import Array
from spclib.runlength.summary import Estimate


class Evidence(NamedTuple):
    """What a verdict was computed from: our number, the ARL of a printed limit, or a claim's margins."""

    values: Array
    errors: Array
    judge: Callable[[Array, Array], str]
    ours: Estimate = Estimate(np.nan)
    """What the row shows."""
    is_claim: bool = False
    jobs: frozenset[str] = frozenset()
    """The descriptions of the jobs behind it."""
    margins: Callable[[Array], Array] = np.asarray
    """For a claim: what has to be positive."""


class Support(NamedTuple):
    """Words of a finding's title, and whether the results bear them out."""

    finding: str
    words: str
    holds: bool


class Scoreboard:
    """One study's rows and findings. `published` is a CSV file with the columns item, cell, value and se.

    A value is a number as printed, or a claim in our words. The scoring methods return the verdict; their `cause`
    enters the note only if the verdict is "differs". Where the scored reading contradicts the paper's words, pass the
    result under those words as `as_written`: it is judged by the same rule.

    `on` names the simulations that a row rests on, which `spclib verify` redoes: what `study.run` returned, a part
    of it (``result.where(...)``, ``results.jobs_of(label)``), or a list of those.

    Rows are picked by a pandas query on `item`, `cell`, `verdict`, `as_written`, `role` and the parts of the cell's
    name, such as ``"item == 'Table 2' and chart == 'mNEWMA'"``.
    """

    def __init__(self, study: str, published: Path) -> None:
        self._study, self._file = study, published
        entries = read_table(published).to_dict("records") if published.exists() else []  # not every study has a paper
        self._published = {(row["item"], row["cell"]): row for row in entries}
        self._ids = row_ids(study, self._published)
        self._rows: dict[tuple[str, str], dict[str, str]] = {}
        self._marks: list[tuple[str, str, str]] = []
        self._findings: dict[str, Finding] = {}
        self.reading = "The paper's text as it stands."
        """The scored reading in a sentence or two, which `spclib verify` shows."""
        self.evidence: dict[str, Evidence] = {}
        """By the id of a row or of a support."""
        self.support: dict[str, Support] = {}

    def published(self, item: str) -> pd.DataFrame:
        """An item's cells: `cell`, a column for each part of its name, `value` and `se` (NaN if no number)."""
        return published_cells(self._file, item)

    def value(self, item: str, cell: Cell) -> float:
        """A printed number."""
        return float(self._entry(item, cell)["value"])

    def number(
        self,
        item: str,
        cell: Cell,
        ours: Estimate | float,
        *,
        published_se: float | None = None,
        note: str = "",
        cause: str = "",
        as_written: Estimate | float | None = None,
        on: Any = (),
    ) -> str:
        """Score a number. Pass `published_se` where the paper prints none but one can be derived."""
        entry, ours = self._entry(item, cell), _as_estimate(ours)
        se = float(entry["se"] or 0) if published_se is None else published_se
        printed, precision = float(entry["value"]), verdicts.printing_precision(entry["value"])

        def judge(values: Array, errors: Array) -> str:
            return verdicts.judge_number(printed, values[0], se, errors[0], precision)

        literal = None if as_written is None else judge(*_as_arrays(*_as_estimate(as_written)))
        return self._record(entry, se, ours, Evidence(*_as_arrays(*ours), judge), on, note, cause, literal)

    def table(self, cells: pd.DataFrame) -> None:
        """Score the rows of `Result.beside_printed`. Further columns `note`, `cause` and `as_written` are passed on."""
        for row in cells.to_dict("records"):
            extras = {name: row[name] for name in ("note", "cause", "as_written") if not pd.isna(row.get(name))}
            se = None if pd.isna(row["se"]) else row["se"]
            self.number(row["item"], row["cell"], row["ours"], published_se=se, on=row["jobs"], **extras)

    def fits(self, cells: pd.DataFrame) -> pd.Series:
        """Which rows of `Result.beside_printed` would not differ. It scores nothing: it is for readings that we try."""

        def fits(row: Any) -> bool:
            precision = verdicts.printing_precision(self._entry(row.item, row.cell)["value"])
            verdict = verdicts.judge_number(row.value, row.ours.value, np.nan_to_num(row.se), row.ours.se, precision)
            return verdict != verdicts.DIFFERS

        return pd.Series([fits(row) for row in cells.itertuples()], cells.index, bool)

    def limit(
        self,
        item: str,
        cell: Cell,
        ours: Estimate | float,
        *,
        arl: Estimate | float,
        nominal: float,
        cause: str = "",
        on: Any = (),
    ) -> str:
        """Score a control limit by `arl`, the in-control ARL that the published limit really gives."""
        arl = _as_estimate(arl)
        evidence = Evidence(*_as_arrays(*arl), lambda arls, se: verdicts.judge_number(nominal, arls[0], 0, se[0], 0))
        note = f"The printed limit gives an ARL of {arl.value:.1f} for a nominal {nominal:g}."
        return self._record(self._entry(item, cell), 0, _as_estimate(ours), evidence, on, note, cause)

    def claim(
        self,
        item: str,
        cell: Cell,
        margins: Any,
        se: Any = 0.0,
        *,
        share: float = 1,
        note: str = "",
        cause: str = "",
        as_written: tuple[Any, Any] | None = None,
        on: Any = (),
    ) -> str:
        """Score a sentence that says: at least `share` of these margins are positive (or true).

        The row's `ours` is the share that are. `as_written` is a pair of margins and their standard errors.
        """
        margins, se = _as_arrays(margins, se)
        evidence = Evidence(margins, se, lambda margins, se: verdicts.judge_claim(margins, se, share), is_claim=True)
        evidence.judge(margins, se)  # refuses an empty claim, before its share is taken
        count = f"Holds in {np.sum(margins > 0)} of {len(margins)} comparisons"
        if se.any():
            count += f", and fails beyond error in {np.sum(margins + 3 * se <= 0)}"
        literal = None if as_written is None else evidence.judge(*_as_arrays(*as_written))
        ours = Estimate(float(np.mean(margins > 0)))
        return self._record(self._entry(item, cell), 0, ours, evidence, on, f"{count}. {note}", cause, literal)

    def not_checkable(
        self, item: str, cell: Cell, missing: str, ours: Estimate | float | None = None, *, on: Any = ()
    ) -> str:
        """Record what is `missing`; `ours` may hold the result of a stand-in."""
        entry = self._entry(item, cell)
        ours = None if ours is None else _as_estimate(ours)
        evidence = Evidence(*_as_arrays(*(ours or ([], []))), lambda *_: verdicts.NOT_CHECKABLE)
        return self._record(entry, float(entry["se"] or 0), ours, evidence, on, missing, "")

    def mark(self, where: str, *, role: str | None = None, reading: str | None = None) -> None:
        """Give some rows another role than "test", or another reading than the study's."""
        self._pick(self._table(), where)
        if role is not None:
            check_choice("role", role, ROLES)
            self._marks.append((where, "role", role))
        if reading is not None:
            self._marks.append((where, "reading", reading))

    def finding(self, name: str, kind: str, title: str, section: str, where: str | None = None) -> None:
        """State the finding STUDY-`name`. A row that several findings pick belongs to the first."""
        if where is not None:
            self._pick(self._table(), where)
        self._findings[name] = Finding(f"{self._study}-{name}", self._study, kind, title, section, where)

    def supports(
        self,
        finding: str,
        words: str,
        values: Any,
        se: Any = 0.0,
        *,
        above: float = -np.inf,
        below: float = np.inf,
        on: Any = (),
    ) -> None:
        """Test `words` of the title of the finding STUDY-`finding`: all the values lie between the bounds.

        Without bounds they must be positive (or true). It makes no row, since the sentence is ours and not the paper's.
        """
        values, se = _as_arrays(*values) if isinstance(values, Estimate) else _as_arrays(values, se)
        above = 0 if (above, below) == (-np.inf, np.inf) else above

        def margins(values: Array) -> Array:
            return np.minimum(values - above, below - values)

        def judge(values: Array, errors: Array) -> str:
            return verdicts.judge_claim(margins(values), errors, 1)

        within, name = margins(values) > 0, f"{self._study}-{finding}"
        ours = Estimate(values[0], se[0]) if len(values) == 1 else Estimate(float(np.mean(within)))
        id_ = f"{name}#{re.sub(r'[^a-z0-9.]+', '-', words.lower()).strip('-')}"
        self.evidence[id_] = Evidence(values, se, judge, ours, len(values) > 1, _jobs_in(on), margins)
        self.support[id_] = Support(name, words, len(values) > 0 and bool(within.all()))

    def findings(self) -> pd.DataFrame:
        """The findings, in the order in which they were stated."""
        return pd.DataFrame(map(vars, self._findings.values()), columns=FINDING_COLUMNS)

    def rows(self, *items: str) -> pd.DataFrame:
        """The scored rows of the given items (default: all), as text, in the published file's order."""
        table = self.all_rows()
        chosen = (table["source"] == "run") & (table["item"].isin(items) if items else True)
        return table.loc[chosen, COLUMNS[: COLUMNS.index("scale")]].reset_index(drop=True)

    def all_rows(self) -> pd.DataFrame:
        """A row for every published value, scored or not, with its reading."""
        table = self._table()
        for where, column, value in self._marks:
            table.loc[self._pick(table, where), column] = value
        for finding in self._findings.values():
            if finding.where is not None:
                free = (table["finding"] == "") & (table["source"] == "run")
                table.loc[free & self._pick(table, finding.where), "finding"] = finding.id
        return table

    def show(self, *items: str) -> pd.DataFrame:
        """The rows of the given items, for reading."""
        return self.rows(*items).set_index(["item", "cell"])[["published", "ours", "ours_se", "verdict", "note"]]

    def unscored(self) -> list[tuple[str, str]]:
        """The published values that have no verdict yet."""
        return [key for key in self._published if key not in self._rows]

    def _table(self) -> pd.DataFrame:
        rows = [self._rows.get(key) or self._blank(entry) for key, entry in self._published.items()]
        return pd.DataFrame(rows, columns=COLUMNS).assign(reading=self.reading)

    def _pick(self, table: pd.DataFrame, where: str) -> pd.Series:
        parts = pd.DataFrame([cell_parts(cell) for cell in table["cell"]])
        try:
            return parts.assign(**{name: table[name] for name in table}).eval(where, engine="python").astype(bool)
        except (NameError, SyntaxError, AttributeError, TypeError) as error:
            raise ValueError(f"{where!r} cannot pick rows of {self._study}: {error}") from None

    def _entry(self, item: str, cell: Cell) -> Any:
        if (item, cell_name(cell)) not in self._published:
            raise ValueError(f"{self._study} has no published value for {item!r}, cell {cell_name(cell)!r}")
        return self._published[item, cell_name(cell)]

    def _blank(self, entry: Any) -> dict[str, str]:
        return dict.fromkeys(COLUMNS, "") | {
            "study": self._study,
            "item": entry["item"],
            "cell": entry["cell"],
            "published": entry["value"],
            "verdict": verdicts.NOT_CHECKABLE,
            "note": "Not run: its data were not at hand, or this scale leaves it out.",
            "id": self._ids[entry["item"], entry["cell"]],
            "as_written": verdicts.NOT_CHECKABLE,
            "role": "test",
            "source": "not_run",
        }

    def _record(
        self,
        entry: Any,
        se: float,
        ours: Estimate | None,
        evidence: Evidence,
        on: Any,
        note: str,
        cause: str,
        as_written: str | None = None,
    ) -> str:
        verdict = evidence.judge(evidence.values, evidence.errors)
        if verdict == verdicts.DIFFERS:
            note = f"{note.strip()} {cause or 'No cause was found.'}"
        row = self._rows[entry["item"], entry["cell"]] = self._blank(entry) | {
            "published_se": f"{se:.3g}" if se else "",
            "ours": f"{ours.value:.6g}" if ours else "",
            "ours_se": f"{ours.se:.3g}" if ours and ours.se else "",
            "verdict": verdict,
            "note": note.strip(),
            "as_written": as_written or verdict,
            "source": "run",
        }
        self.evidence[row["id"]] = evidence._replace(ours=ours, jobs=_jobs_in(on)) if ours else evidence
        return verdict


def _jobs_in(on: Any) -> frozenset[str]:
    if isinstance(on, frozenset):
        return on
    if isinstance(on, list | tuple):
        return frozenset().union(*map(_jobs_in, on))
    return frozenset(on.jobs)


def _as_estimate(value: Estimate | float) -> Estimate:
    return Estimate(*value) if isinstance(value, tuple) else Estimate(float(value))


def _as_arrays(values: Any, errors: Any) -> tuple[Array, Array]:
    values, errors = np.broadcast_arrays(np.asarray(values, float), np.asarray(errors, float))
    return values.ravel(), errors.ravel()
