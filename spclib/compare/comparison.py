"""What a paper's table or figure has to say to be run, rerun under other settings, and joined by a user's chart."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, ClassVar

import pandas as pd

from spclib.charts.base import Chart
from spclib.compare.bench import Bench, Cells
from spclib.compare.drawing import draw
from spclib.compare.guests import admit, check_reached
from spclib.compare.result import Result
from spclib.compare.settings import Rule, nominal_arl, some_of
from spclib.core import layout
from spclib.core.cells import published_cells
from spclib.core.checks import check_choice, check_count
from spclib.processes.base import Process
from spclib.store.cluster import scheduler_address
from spclib.store.runner import Runner


@dataclass(frozen=True, kw_only=True)
class Comparison(ABC):
    """Some charts, on a grid of cases, at one in-control ARL. `spclib.comparison` returns the papers' ones.

    A subclass is a frozen dataclass whose `setting` fields default to the paper's. It writes `cells`, `enter` and
    `ground`, and the first paragraph of its docstring says what it shows.

    Parameters
    ----------
    arl0 : float
        The in-control ARL for which every limit is set.
    charts : sequence of str
        Which of the paper's charts take part.

    Examples
    --------
    >>> import spclib
    >>> table2 = spclib.comparison("pcewma_table2", smoothing=0.3, scenario=[3])
    >>> table2.axes, table2.changes
    (('scenario', 'gamma'), {'smoothing': 0.3, 'scenario': (3,)})
    """

    arl0: float = nominal_arl(200)
    charts: tuple[str, ...] = some_of()

    name: ClassVar[str]
    """As its figure is named: STUDY_FIGURE."""
    study: ClassVar[str]
    """Names its store and its published values."""
    item: ClassVar[str] = ""
    """Its item among the published values, if the paper prints numbers."""
    axes: ClassVar[tuple[str, ...]]
    """The settings that span its cases. A figure has the last along x, and a panel for each value of the others."""
    styled: ClassVar[str | None] = None
    """An axis that a figure shows by the style of the lines, and not by panels."""
    shift: ClassVar[str | None] = None
    """The axis whose value 0 stands for no change."""
    is_race: ClassVar[bool] = True
    """A race gives all charts one in-control ARL, and compares delays. Otherwise their own limits are on trial."""
    minutes: ClassVar[Mapping[str, float]]
    """Processor time from nothing at each scale, with the paper's settings."""

    @abstractmethod
    def cells(self, bench: Bench) -> Cells:
        """The paper's `charts`, by ``(chart, *axes)``."""

    @abstractmethod
    def enter(self, chart: Chart, bench: Bench) -> Cells:
        """Any other chart under the paper's protocol, by ``(*axes)``. In a race, each cell has its `in_control`."""

    @abstractmethod
    def ground(self) -> tuple[Process, int | None]:
        """An in-control process and a baseline's size (None: known parameters), on which a new chart is tried first."""

    def beside_guests(self, bench: Bench) -> Cells:
        """The cells to run otherwise when a user's chart joins, because the paper gave their charts easier terms."""
        return {}

    def printed(self) -> pd.DataFrame:
        """The paper's numbers: `item`, `cell`, `chart`, the axes, `measure`, `value` and `se`."""
        columns = ["item", "cell", "chart", *self.axes, "measure", "value", "se"]
        if not self.item:
            return pd.DataFrame(columns=columns)
        table = published_cells(layout.published_file(self.study), self.item)
        implied = {"item": self.item, "chart": self.rules()["charts"].default[0], "measure": "ARL"}
        return table.assign(**{name: implied[name] for name in implied if name not in table})[columns]

    def draw(self, result: Result) -> Any:
        """The figure."""
        return draw(result)

    def __post_init__(self) -> None:
        for name, rule in self.rules().items():
            object.__setattr__(self, name, rule.checked(name, getattr(self, name)))

    @classmethod
    def rules(cls) -> dict[str, Rule]:
        return {part.name: part.metadata["rule"] for part in fields(cls) if "rule" in part.metadata}

    @classmethod
    def shows(cls) -> str:
        return " ".join(inspect.cleandoc(cls.__doc__ or "").partition("\n\n")[0].split())

    @property
    def settings(self) -> dict[str, Any]:
        """Every setting. An axis is a list."""
        values = {name: getattr(self, name) for name in self.rules()}
        return {name: list(value) if isinstance(value, tuple) else value for name, value in values.items()}

    @property
    def changes(self) -> dict[str, Any]:
        """The settings that are not the paper's."""
        return {name: getattr(self, name) for name, rule in self.rules().items() if getattr(self, name) != rule.default}

    @property
    def as_printed(self) -> bool:
        """Whether the paper's numbers apply: at most the charts and the cases differ from its own."""
        return self.changes.keys() <= {"charts", *self.axes}

    def on(self, bench: Bench) -> Result:
        """The paper's charts, as a notebook's `study.run` runs them."""
        return Result(self, self.cells(bench), dict.fromkeys(self.charts, bench.scale))

    def run(
        self,
        charts: Mapping[str, Any] | None = None,
        *,
        scale: str | None = None,
        seed: int = 1,
        jobs: int = 0,
        out: str | Path = "",
        scheduler: str | None = None,
    ) -> Result:
        """Run the paper's charts, and yours beside them.

        Parameters
        ----------
        charts : dict, optional
            Your charts by name. Each is a `Chart`, a chart from `make_chart`, or a plain object whose ``update(x)``
            returns the statistic of one observation, and whose ``fit(baseline)`` is called first if it has one.
        scale : {"quick", "full", "paper"}, optional
            The effort for whatever has to be simulated; by default "quick". Below "paper", published results are read.
        seed : int
            The root of every random stream. The published results have the seed 1.
        jobs : int
            Worker processes; 0 is one for each core.
        out : str or Path
            What is simulated is kept in its folder reruns/. By default it is build/.
        scheduler : str, optional
            The address of a Dask scheduler.
        """
        scale = scale or "quick"
        check_choice("scale", scale, layout.SCALES)
        check_count("seed", seed, at_least=0)
        check_count("jobs", jobs, at_least=0)
        guests = admit(self, charts or {})
        if not guests and not self.charts:
            raise ValueError("there is no chart to run: name some of the paper's in charts, or pass your own")
        runner = Runner(
            layout.output_folder(out) / "reruns" / self.study,
            seed,
            published=[layout.store_folder(layout.ROOT, self.study)],
            audit=None,
            workers=jobs or -1,
            scheduler=scheduler or scheduler_address(),
        )
        cells: Cells = {}
        for name, guest in guests.items():  # first, since they are what may fail
            runner.notice = guest.notice(self, scale)
            entered = self.enter(guest, Bench(scale, runner))
            check_reached(self, name, entered)
            cells |= {(name, *case): cell for case, cell in entered.items()}
        runner.notice = self._cost(scale)
        if self.charts and self._is_stored and seed == layout.PUBLISHED[1] and scale != "paper":
            # A job can span several charts and cases, so only the whole comparison finds its blocks.
            own = replace(self, **{name: self.rules()[name].default for name in self.changes}).on(Bench("full", runner))
        else:
            own = self.on(Bench(scale, runner)) if self.charts else Result(self, {}, {})
        own = own.with_reached().where(chart=self.charts, **{axis: getattr(self, axis) for axis in self.axes})
        if guests:
            cells = self.beside_guests(Bench(scale, runner)) | cells
        scales = {name: own.scales[name] for name in self.charts} | dict.fromkeys(guests, scale)
        return Result(self, own.cells | cells, scales, seed)

    @property
    def _is_stored(self) -> bool:
        rules = self.rules()
        return self.as_printed and all(set(chosen) <= set(rules[name].default) for name, chosen in self.changes.items())

    def _cost(self, scale: str) -> str:
        sizes = (len(getattr(self, name)) / len(self.rules()[name].default) for name in ("charts", *self.axes))
        minutes = self.minutes[scale] * math.prod(sizes)
        if minutes < 0.5:
            return ""
        return f"From nothing, {self.name} at scale {scale} takes about {minutes:,.0f} min of processor time."
