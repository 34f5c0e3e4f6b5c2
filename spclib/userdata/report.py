"""What monitoring a file found: a summary, a picture and two tables."""

import csv
import io
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spclib.calibrated.chart import CalibratedChart
from spclib.calibrated.diagnosis import diagnose_until
from spclib.charts.episodes import Diagnosis
from spclib.charts.run import Run
from spclib.core.files import refuse_foreign, write_own
from spclib.userdata import cells
from spclib.userdata.observations import Observations
from spclib.userdata.sources import STDIN

_MOST_LISTED, _MOST_MOVES = 10, 3  # episodes in the summary, and variables for each
_PLAIN_DATE = re.compile(r"\d{4}-\d\d-\d\d([ T]\d\d:\d\d(:\d\d(\.\d+)?)?)?")
_CHOSEN = {
    "auto": "the mean and the spread, up and down",
    "hotelling": "the relations between many slow variables, by Hotelling's T²",
    "pcewma": "the profiles' principal components, by pcewma",
}
_FOLLOWS = {
    "spread": "Follows slow changes of the spread, and so does not report them",
    "level": "Follows the level and the spread: it is blind to slow drift, and soon accepts a lasting change",
}


@dataclass(frozen=True, eq=False)
class Report:
    """What `monitor_file` returns: the fitted `chart`, its `run` on the `monitored` rows, and warnings in `notes`."""

    inputs: list[Path]
    """The monitored file, and the baseline's if it has its own."""
    chart: CalibratedChart
    baseline: Observations
    monitored: Observations
    run: Run
    notes: list[str]
    restart: bool

    @cached_property
    def diagnosis(self) -> Diagnosis | None:
        """Of the first signal, from the rows up to it."""
        if (signal := self.run.first_signal) is None:
            return None
        return diagnose_until(self.run, signal)

    @cached_property
    def episodes(self) -> list[dict[str, Any]]:
        """Those of `Run.episodes`, by the file's data rows and labels."""
        found = []
        for span, diagnosis in zip(self.run.spans, self.run.diagnoses, strict=True):
            places = {"first": span.first, "last": span.last, "start": diagnosis.change_point}
            found.append(
                {name: self._row(position) for name, position in places.items()}
                | {f"{name}_label": self._label(position) for name, position in places.items()}
                | {"signals": span.signals, "moved": self._moved(diagnosis)}
            )
        return found

    def facts(self) -> dict[str, Any]:
        """The object that `--json` prints. Rows are the file's data rows, counted from 1."""
        signal, found = self.run.first_signal, self.diagnosis
        change = found.change_point if found else None
        return {
            "chart": self.chart.name,
            "arl0": self.chart.arl0,
            "limit": self.chart.limit_,
            "lags": self.chart.memory_.lags,
            "columns": self.monitored.columns,
            "left_out": self.monitored.left_out | self.baseline.left_out,
            "n_baseline": len(self.baseline),
            "n_monitored": len(self.monitored),
            "n_skipped": int(self.baseline.incomplete.sum() + self.monitored.incomplete.sum()),
            "n_signals": int(self.run.signal.sum()),
            "first_signal": self._row(signal),
            "first_signal_label": self._label(signal),
            "change_point": self._row(change),
            "change_point_label": self._label(change),
            "moved": self._moved(found) if found else [],
            "warnings": self.notes,
            "restart": self.restart,
            "chosen": self.chart.choice_.name,
            "adapt": self.chart.choice_.adapt,
            "season": len(self.chart.season_.pattern) if self.chart.season_ else None,
            "set_aside": self.baseline.rows[self.chart.set_aside_].tolist(),
            "guarantee": self.chart.guarantee,
            "episodes": self.episodes,
        }

    def summary(self) -> str:
        """What the command prints."""
        facts, unit = self.facts(), "rows" if self.monitored.grid is None else "profiles"
        left_out = [f"{name} ({why})" for name, why in facts["left_out"].items()]
        rate = f"one false alarm in {facts['arl0']:g} {unit} on average"
        if self.chart.guarantee:
            rate = f"at most {rate}, with {100 * self.chart.guarantee:g}% confidence"
        prediction = f"serial correlation removed with {facts['lags']} lag(s)"
        if facts["chosen"] == "hotelling":
            prediction = "serial correlation is left in the data, and allowed for in the limit"
        aside = f", {len(facts['set_aside'])} of them set aside" if facts["set_aside"] else ""
        lines = [
            f"Chart: {facts['chart']}, set for {rate}{'' if self.restart else '; not restarted after a signal'}",
            *self._choices(),
            f"Columns: {', '.join(facts['columns'])}",
            f"Left out: {', '.join(left_out) or 'nothing'}",
            f"Baseline: {facts['n_baseline']} {unit}{aside}; {prediction}",
            f"Monitored: {facts['n_monitored']} {unit}, {facts['n_signals']} above the limit of {facts['limit']:.4g}",
        ]
        if self.diagnosis is None:
            return "\n".join([*lines, "No signal."])
        lines.append(f"First signal: {self._place(self.run.first_signal)}")
        lines.append(f"Estimated start of the change: {self._place(self.diagnosis.change_point)}")
        return "\n".join([*lines, f"Moved: {self._in_words(self.diagnosis)}", *self._episode_lines()])

    def plot(self, ax: Any = None) -> Any:
        """The picture that `write` saves or, into `ax`, the statistic alone against the file's data rows."""
        from spclib.core import plots  # matplotlib is slow to import

        with plots.style():
            return self._picture(None) if ax is None else self._statistic_alone(ax)

    def write(self, folder: Path) -> list[Path]:
        """The picture as PNG, the statistic and the episodes as CSV, named after the file.

        Nothing is written if one of them would replace an input, or a file that spclib did not write.
        """
        from matplotlib.figure import Figure

        from spclib.core import plots

        file = self.inputs[0]
        stem = "stdin" if file == STDIN else Path(re.sub(r"(?<=.)\.(gz|bz2|xz|zip)$", "", file.name)).stem
        paths = [folder / f"{stem}_{name}" for name in ("chart.png", "statistic.csv", "episodes.csv")]
        for path in paths:
            if path.exists() and any(given.exists() and path.samefile(given) for given in self.inputs):
                raise ValueError(f"{path} is an input, and would be replaced by a result: choose another --out")
        refuse_foreign(paths)
        with plots.style(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
            self._picture(Figure()).figure.savefig(picture := io.BytesIO(), format="png", dpi=165)
        contents: list[str | bytes] = [picture.getvalue(), _as_csv(self._write_table), _as_csv(self._write_episodes)]
        for path, content in zip(paths, contents, strict=True):
            write_own(path, content)
        return paths

    def _choices(self) -> Iterator[str]:
        """What the chart took from the baseline, and so what it will not report."""
        chart, choice, columns = self.chart, self.chart.choice_, np.array(self.monitored.columns)
        ordinary, rare = columns[chart.guards_.ordinary], columns[~chart.guards_.ordinary]
        if chart.name == "auto" and len(ordinary):
            yield f"Watches {_CHOSEN[choice.name]}"
        if len(rare):
            yield f"Watches the rate of rare events in {', '.join(rare)}"
        if chart.season_:
            phase = "the times" if chart.season_.clock.step else "the rows"
            yield f"Removes a season of {len(chart.season_.pattern)} rows, with its phase from {phase}"
        if choice.adapt:
            yield _FOLLOWS[choice.adapt]
        if choice.levelled:
            wandering = ", ".join(ordinary[list(choice.levelled)])
            yield f"Follows the wandering level of {wandering}, and is blind to slow drift there"

    def _statistic_alone(self, ax: Any) -> Any:
        from spclib.core import plots

        ax = plots.control_chart(self.run.statistic, self.run.limit, ax, time=self.monitored.rows)
        if self.diagnosis is not None:
            start = self.monitored.rows[self.diagnosis.change_point]
            ax.axvline(start, color=plots.VERMILION, linestyle=":", label="estimated change")
        if (top := np.nanmax(self.run.statistic, initial=0)) > 30 * self.chart.limit_ > 0:
            ax.set_yscale("symlog", linthresh=self.chart.limit_)
            ax.set_ylim(top=2 * top)
        columns = ", ".join(self.monitored.columns)
        what = columns if len(columns) <= 50 else f"{len(self.monitored.columns)} columns"
        found = "no signal" if self.diagnosis is None else f"first signal at {self._place(self.run.first_signal)}"
        ax.set_title(f"{self.chart.name} chart of {what}\n{found}", parse_math=False)
        ax.set_xlabel("data row")
        ax.xaxis.get_major_locator().set_params(integer=True)
        plots.shared_legend(ax.figure)
        return ax

    def _picture(self, figure: Any) -> Any:
        from spclib.charts.picture import draw

        assert self.run.origin is not None
        learnt = ~self.baseline.incomplete
        learnt[self.chart.set_aside_] = False
        origin = self.run.origin._replace(baseline_index=_index(self.baseline)[learnt])
        return draw(self.run.statistic, self.run.limit, self.run.spans, origin, _index(self.monitored), figure)

    def _episode_lines(self) -> Iterator[str]:
        spans = self.run.spans
        listed = sorted(sorted(range(len(spans)), key=lambda i: -spans[i].signals)[:_MOST_LISTED])
        expected = round((~self.monitored.incomplete).sum() / self.chart.arl0, 1)
        about = "at most about" if self.chart.guarantee else "about"
        which = f"; the {len(listed)} largest:" if len(listed) < len(spans) else ""
        yield f"Episodes: {len(spans)} (chance alone would give {about} {expected:g}){which}"
        for i in listed:
            span, found = spans[i], self.run.diagnoses[i]
            signals = f"{self._place(span.first)}: 1 signal"
            if span.signals > 1:
                last = self._place(span.last).removeprefix("data row ")
                signals = f"{self._place(span.first)} to {last}: {span.signals} signals"
            yield f"  {signals}; since row {self._row(found.change_point)}, {self._in_words(found, _MOST_MOVES)}"

    def _write_episodes(self, writer: Any) -> None:
        labels = [] if self.monitored.labels is None else ["first_label", "last_label", "start_label"]
        writer.writerow(["first", "last", "signals", "start", "moved", *labels])
        for episode, found in zip(self.episodes, self.run.diagnoses, strict=True):
            numbers = [episode[key] for key in ("first", "last", "signals", "start")]
            writer.writerow([*numbers, *map(_as_text, [self._in_words(found), *(episode[key] for key in labels)])])

    def _moved(self, found: Diagnosis) -> list[dict[str, Any]]:
        columns = self.monitored.columns
        return [{"column": columns[move.variable], "in": move.what, "by": move.size} for move in found.moves]

    def _in_words(self, found: Diagnosis, most: int | None = None) -> str:
        words = [move.in_words(self.monitored.columns) for move in found.moves[:most]]
        more = len(found.moves) - len(words)
        return ", ".join(words) + (f" and {more} more" if more else "")

    def _write_table(self, writer: Any) -> None:
        labels = [] if self.monitored.labels is None else [map(_as_text, self.monitored.labels)]
        name = self.monitored.label_name or ""
        name = f"{name} (label)" if name in ("row", "statistic", "limit", "signal") else _as_text(name)
        writer.writerow(["row", *[name] * len(labels), "statistic", "limit", "signal"])
        limit = f"{self.chart.limit_:.8g}"
        columns = (self.monitored.rows, *labels, self.run.statistic, self.run.signal, self.monitored.incomplete)
        for *place, value, signal, skipped in zip(*columns, strict=True):
            writer.writerow([*place, "", limit, ""] if skipped else [*place, f"{value:.8g}", limit, int(signal)])

    def _row(self, position: int | None) -> int | None:
        return None if position is None else int(self.monitored.rows[position])

    def _label(self, position: int | None) -> str | None:
        return None if position is None or self.monitored.labels is None else str(self.monitored.labels[position])

    def _place(self, position: int | None) -> str:
        label = self._label(position)
        return f"data row {self._row(position)}" + (f" ({self.monitored.label_name} {label})" if label else "")


def _as_csv(write: Callable[[Any], None]) -> str:
    write(csv.writer(text := io.StringIO(), lineterminator="\n"))
    return text.getvalue()


def _index(part: Observations) -> pd.Index:
    """Plain dates and numbers as such. Other labels stay as they are; without any, the data rows serve."""
    if part.labels is None:
        return pd.Index(part.rows, name="data row")
    labels = pd.Index(part.labels, dtype=object, name=part.label_name)
    with suppress(ValueError, TypeError):
        if _PLAIN_DATE.fullmatch(labels[0]) and _PLAIN_DATE.fullmatch(labels[-1]):
            return pd.DatetimeIndex(pd.to_datetime(labels, format="ISO8601"))
        if len(labels[-1]) < 6:  # longer numbers may spell dates
            return labels.astype(float) if any("." in label for label in labels[:100]) else labels.astype(int)
    return labels


def _as_text(text: str) -> str:
    """A spreadsheet would run a cell that starts like a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "\t", "\r")) and not cells.is_number(text) else text
