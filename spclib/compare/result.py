"""What a comparison found."""

import re
import shlex
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spclib.compare.bench import Cells
from spclib.compare.latex import booktabs
from spclib.compare.settings import in_words
from spclib.core import layout, plots
from spclib.core.figures import figure_files, write_files
from spclib.runlength.summary import Estimate
from spclib.store.jobs import digest

_MEASURES = {"ARL": "arl", "SDRL": "sdrl", "SRL": "sdrl", "SDARL": "sdarl"}
_LONGEST_NAME = 120


@dataclass(frozen=True, eq=False, repr=False)
class Result(Mapping[tuple[Any, ...], Any]):
    """A comparison's run lengths, by ``(chart, *axes)``. It knows its jobs, and can draw and save itself.

    Parameters
    ----------
    comparison, cells
        What was run, and what came of it.
    scales
        The effort behind each chart.
    seed
        The root of the random streams.

    Examples
    --------
    >>> import spclib
    >>> result = spclib.comparison("pcewma_table2", charts=["PCEWMA"], scenario=[3], gamma=[2]).run()
    >>> result.to_frame()[["chart", "scenario", "gamma", "arl", "published"]].round()
        chart  scenario  gamma  arl  published
    0  PCEWMA         3      2  6.0        6.0
    """

    comparison: Any
    cells: Cells
    scales: dict[str, str]
    seed: int = 1

    def __getitem__(self, key: tuple[Any, ...]) -> Any:
        return self.cells[key].runs

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        return iter(self.cells)

    def __len__(self) -> int:
        return len(self.cells)

    def __or__(self, other: "Result") -> "Result":
        """With the cells of `other` added, or in place of its own."""
        return replace(self, cells=self.cells | other.cells, scales=self.scales | other.scales)

    def __repr__(self) -> str:
        table = self.table()
        for name in self.guests if self.comparison.is_race else ():
            table[f"{name}, in control"] = [
                str(self._reached((name, *np.array(case, object).flat))) for case in table.index
            ]
        return f"{self.title}\n{table.to_string()}"

    @property
    def columns(self) -> list[str]:
        """What the parts of a key mean."""
        return ["chart", *self.comparison.axes]

    @property
    def jobs(self) -> frozenset[str]:
        """The descriptions of the jobs behind the cells."""
        return frozenset().union(*(cell.jobs for cell in self.cells.values()))

    @property
    def guests(self) -> list[str]:
        """The charts that are not the paper's."""
        return [name for name in self.scales if name not in self.comparison.rules()["charts"].choices]

    def where(self, **chosen: Any) -> "Result":
        """The cells with these values of `chart` and of the axes: one value, or a list."""
        if unknown := chosen.keys() - set(self.columns):
            raise ValueError(f"there is no axis {min(unknown)}; there are {', '.join(self.columns)}")
        allowed = {
            self.columns.index(name): np.array(values, object).ravel().tolist() for name, values in chosen.items()
        }
        cells = {key: cell for key, cell in self.cells.items() if all(key[i] in allowed[i] for i in allowed)}
        return replace(self, cells=cells)

    def with_reached(self) -> "Result":
        """Each cell notes its chart's in-control ARL, which then outlasts a `where` that drops the unshifted cells."""
        return replace(self, cells={key: self.cells[key]._replace(in_control=self._reached(key)) for key in self})

    def lead_over(self, slower: "Result") -> tuple[Any, Any]:
        """log(the slower ARL / this one) and its standard error, for the cells of the two taken in order."""
        pairs = [(a.arl, b.arl) for a, b in zip(self.values(), slower.values(), strict=True)]
        leads = np.array([(np.log(b.value / a.value), np.hypot(a.se / a.value, b.se / b.value)) for a, b in pairs])
        return leads[:, 0], leads[:, 1]

    def table(self, measure: str = "arl") -> pd.DataFrame:
        """Estimates with their errors, as text: a row for each case and a column for each chart.

        A user's chart gets ≥ where over 2% of its runs were cut off without a signal.
        """
        texts = {key: str(getattr(runs, measure)) for key, runs in self.items()}
        texts |= {key: f"≥ {texts[key]}" for key in self if self._is_bound(key)}
        text = pd.Series(texts).rename_axis(self.columns)
        cases = text.index.droplevel("chart").unique()
        return text.unstack("chart").reindex(index=cases, columns=text.index.unique("chart")).fillna("")

    def to_frame(self) -> pd.DataFrame:
        """A row for each chart and case: `chart`, the axes, `arl`, `se` and `published`.

        `published` is empty where the paper prints nothing, or the settings are not its own. A race also has `arl0`
        and `arl0_se`: the in-control ARL that the chart's limit reached, where that was simulated. With a user's chart,
        `lower_bound` tells where its runs were cut off.
        """
        printed = self._printed().query("measure == 'ARL'") if self.comparison.as_printed else None
        published = {} if printed is None else dict(zip(printed["key"], printed["value"], strict=True))
        published = {key: published[key] for key in published if key in self.cells and self.cells[key].as_printed}
        rows = [(*key, *runs.arl, published.get(key, np.nan), *self._reached(key)) for key, runs in self.items()]
        frame = pd.DataFrame(rows, columns=[*self.columns, "arl", "se", "published", "arl0", "arl0_se"])
        if self.guests:
            frame["lower_bound"] = [self._is_bound(key) for key in self]
        return frame if self.comparison.is_race else frame.drop(columns=["arl0", "arl0_se"])

    def beside_printed(self) -> pd.DataFrame:
        """The paper's numbers for these cells, whatever the settings, with `ours` and its `jobs`: for `score.table`."""
        table = self._printed()
        table = table[[key in self.cells for key in table["key"]]]
        pairs = zip(table["key"], table["measure"], strict=True)
        ours = pd.Series([getattr(self[key], _MEASURES[measure]) for key, measure in pairs], table.index, object)
        return table.assign(ours=ours, jobs=[self.cells[key].jobs for key in table["key"]]).drop(columns="key")

    def plot(self) -> Any:
        """The figure, with bars of two standard errors, and the paper's values as rings where they apply."""
        with plots.style():
            return plots.shown_once(self.comparison.draw(self))

    def to_latex(self) -> str:
        """A booktabs table, with the standard errors in brackets and the best chart of each case in bold."""
        return booktabs(self.to_frame(), self.comparison, self.guests, self.title)

    def save(self, folder: str | Path) -> list[Path]:
        """Write NAME.pdf, .png, .csv and .tex, and return their paths. NAME tells what is not as published."""
        if layout.is_published(target := layout.output_folder(folder) / self.name):
            raise ValueError(f"{target.parent} holds the published figures: choose another folder")
        figure = self.plot()
        files = figure_files(figure, self.to_frame()) | {"tex": self.to_latex().encode()}
        plots.close(figure)
        return write_files(target.parent, self.name, files)

    @property
    def departures(self) -> dict[str, str]:
        """How it differs from the published figure."""
        found = {name: in_words(value) for name, value in self.comparison.changes.items()}
        if self.guests:
            found["with"] = ",".join(self.guests)
        if scales := sorted(set(self.scales.values()) - {layout.PUBLISHED[0]}):
            found["scale"] = ",".join(scales)
        if self.seed != layout.PUBLISHED[1]:
            found["seed"] = str(self.seed)
        return found

    @property
    def name(self) -> str:
        """The stem of its files."""
        name = "_".join([self.comparison.name, *(f"{key}={value}" for key, value in self.departures.items())])
        safe = re.sub(r"[^\w=,.+-]", "-", name)[:_LONGEST_NAME]
        return name if safe == name else f"{safe}_{digest(name):032x}"[: len(safe) + 7]

    @property
    def title(self) -> str:
        words = (f"{key} {value}" if key == "with" else f"{key} = {value}" for key, value in self.departures.items())
        return "; ".join([self.comparison.name, *words])

    @property
    def command(self) -> str:
        """What reruns the paper's charts under these settings."""
        changes = [f"--set {shlex.quote(f'{key}={in_words(value)}')}" for key, value in self.comparison.changes.items()]
        return " ".join(["spclib figure", self.comparison.name, *changes])

    def _printed(self) -> pd.DataFrame:
        table = self.comparison.printed().dropna(subset="value")
        return table.assign(key=list(table[self.columns].itertuples(index=False, name=None)))

    def _is_bound(self, key: tuple[Any, ...]) -> bool:
        """The papers' own charts are cut off as their studies say."""
        return key[0] in self.guests and getattr(self[key], "capped_share", 0) > 0.02

    def _reached(self, key: tuple[Any, ...]) -> Estimate:
        unshifted = tuple(
            0 if name == self.comparison.shift else part for name, part in zip(self.columns, key, strict=True)
        )
        if self.comparison.shift and unshifted in self.cells:
            return Estimate(*self[unshifted].arl)
        return self.cells[key].in_control or Estimate(np.nan, np.nan)
