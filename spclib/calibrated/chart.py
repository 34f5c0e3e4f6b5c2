"""The chart that `make_chart` returns."""

import inspect
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
import pandas as pd
from numpy.random import Generator

from spclib.calibrated.advice import BaselineError, BaselineWarning, Remedy
from spclib.calibrated.baseline import Labels, check_columns, check_shape, check_size, held_values
from spclib.calibrated.choice import MARGIN, Choice, choose
from spclib.calibrated.diagnosis import ErrorExplainer
from spclib.calibrated.guards import Guards, rare_columns
from spclib.calibrated.limits import rows_for_guarantee
from spclib.calibrated.memory import Memory
from spclib.calibrated.names import ADAPTATIONS, ADAPTING, NAMES, ONE_VARIABLE, PROFILES
from spclib.calibrated.profiles import HeldOutMfpca
from spclib.calibrated.recipes import RECIPES, Recipe
from spclib.calibrated.rules import Setup
from spclib.calibrated.screening import screen
from spclib.calibrated.season import Season, find_season
from spclib.charts.base import Chart
from spclib.charts.run import Point, Run
from spclib.charts.stream import Stream, complete_rows
from spclib.core.checks import as_pandas, check_choice, check_count, check_number
from spclib.core.stage import Array, Series, State
from spclib.transforms.base import Transform
from spclib.transforms.chain import Chain
from spclib.transforms.dither import Dither
from spclib.transforms.prewhiten import PredictableError

SHORTEST_ARL, LONGEST_ARL = 10, 10_000


def make_chart(
    name: str = "auto",
    arl0: float = 200,
    seed: int | None = 0,
    *,
    missing: str = "refuse",
    max_lags: int = 12,
    adapt: str | None = "auto",
    guarantee: float | None = None,
    screen: bool = True,
    season: bool = True,
    **settings: Any,
) -> "CalibratedChart":
    r"""A chart whose in-control ARL, averaged over baselines, is `arl0`.

    `CalibratedChart.fit` sets wild values aside, removes serial correlation with an autoregression that it chooses,
    scores the baseline out of sample, and sets the limit :math:`h` so that the run length :math:`N` has

    .. math:: E_{\text{baseline}}\, E[N \mid \text{baseline}, h] = \mathrm{ARL}_0 .

    The notebook *Your own data* derives and tests that.

    Parameters
    ----------
    name : str
        "auto" chooses from the baseline, and watches the mean and the spread. Others are "ewma" for one variable,
        "mewma" for several, and "pcewma" for profiles. docs/charts.md lists them all.
    arl0 : float
        The mean number of in-control observations to a false alarm, from 10 to 10,000.
    seed : int or None
        For the limit's simulation, and whatever else the chart draws at random.
    missing : {"refuse", "skip"}
        With "skip", an observation with a missing value gets the statistic NaN and never signals.
    max_lags : int
        The longest autoregression to consider.
    adapt : {"auto", None, "spread", "level"}
        With "spread", the chart follows slow changes of the spread, and bursts. With "level" it follows the level too,
        and so is blind to slow drift. "auto" follows the spread only if it changes within the baseline.
    guarantee : float, optional
        From 0.5 to 0.99: the share of baselines whose own ARL is to be at least `arl0`. It replaces the promise about
        the average. This and `adapt` are for auto, shewhart, ewma, mewma, omnibus and hotelling.
    screen : bool
        With False, `fit` takes the baseline as it is: wild values, a second regime and rare events get no special care.
    season : bool
        Whether "auto" removes a season that the baseline shows. Without times, the new rows must run on from it.
    **settings
        The named chart's own, such as ``smoothing``.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=1020)
    >>> x[1010:] += 5
    >>> make_chart("shewhart", arl0=500).fit(x[:1000]).monitor(x[1000:]).first_signal
    10
    """
    if adapt == "auto" and name not in ADAPTING:
        adapt = None
    chart = CalibratedChart(
        name, settings, max_lags, adapt, guarantee, screen, season, arl0=arl0, seed=seed, missing=missing
    )
    chart.check()
    return chart


@dataclass(eq=False, repr=False)
class CalibratedChart(Chart):
    """Chooses an autoregression for the baseline, puts the named chart behind it, and allows for estimation error.

    `make_chart` builds one. After `fit`, ``choice_`` holds what it chose, ``memory_`` the lags, ``set_aside_`` the
    positions of the baseline's rows that it did not learn from, ``chart_`` the statistic and ``limit_`` its limit.

    Parameters
    ----------
    name, max_lags, adapt, guarantee, screen, season
        As for `make_chart`, but the class's defaults are "mewma" and no `adapt`.
    settings : mapping
        The named chart's own. `get_params` and `set_params` also take them one by one.

    Examples
    --------
    >>> chart = make_chart("ewma").set_params(smoothing=0.2, arl0=500)
    >>> chart.get_params()["smoothing"]
    0.2
    >>> print(repr(chart)[:42])
    make_chart('ewma', smoothing=0.2, arl0=500
    """

    name: str = "mewma"
    settings: Mapping[str, Any] = field(default_factory=dict)
    max_lags: int = 12
    adapt: str | None = None
    guarantee: float | None = None
    screen: bool = True
    season: bool = True
    edition: int = field(default=1, init=False)
    """Raised for a chart whose limit was corrected, so that its jobs get a new description."""

    def __post_init__(self) -> None:
        self.edition = 2 if self.name == "hotelling" and self.adapt is None else 1

    def __repr__(self) -> str:
        params = super().get_params(deep=False)
        if self.limit is None and self.transform is None and self.name in NAMES:
            usual: dict[str, Any] = {"adapt": "auto" if self.name in ADAPTING else None, "screen": True, "season": True}
            usual |= {"name": self.name, "settings": self.settings, "guarantee": None, "limit": None, "transform": None}
            shown = {key: value for key, value in params.items() if key not in usual or value != usual[key]}
            return f"make_chart({self.name!r}, {_as_arguments(self._all_settings() | shown)})"
        return f"{type(self).__name__}({_as_arguments(params)})"

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings, as in scikit-learn. With `deep`, also the named chart's own, defaults included."""
        return super().get_params(deep) | (self._all_settings() if deep else {})

    def set_params(self, **params: Any) -> Self:
        """Change settings that `get_params` lists, and return the chart. It forgets its fit, which had other ones."""
        outer = {key: params.pop(key) for key in super().get_params(deep=False) if key in params}
        outer["settings"] = {**outer.get("settings", self.settings), **params}
        changed = replace(self, **outer)
        changed.check()
        self.__dict__ = vars(changed)
        return self

    def check(self) -> None:
        """Refuse an unknown name or setting, before any data are read."""
        check_choice("the chart", self.name, NAMES)
        check_choice("missing", self.missing, ("refuse", "skip"))
        check_choice("screen", self.screen, (True, False))
        check_choice("season", self.season, (True, False))
        if self.seed is not None:
            check_count("seed", self.seed, at_least=0)
        if self.limit is not None:
            check_number("limit", self.limit)
        check_count("max_lags", self.max_lags, at_least=0)
        check_number("arl0", self.arl0)
        if not SHORTEST_ARL <= self.arl0 <= LONGEST_ARL:
            raise ValueError(f"arl0 must be from {SHORTEST_ARL} to {LONGEST_ARL:,}, not {self.arl0:g}")
        if self.transform is not None:
            raise ValueError("a calibrated chart chooses its own transform")
        self._check_options()
        known = self._defaults()
        if unknown := [setting for setting in self.settings if setting not in known]:
            raise ValueError(f"{self.name} has no setting {unknown[0]}; it has {', '.join(known) or 'none of its own'}")

    def fit(self, baseline: Any, *, names: Sequence[str] | None = None, rows: Sequence[int] | None = None) -> Self:
        """Learn from in-control observations, and return the chart. A failed fit changes nothing.

        Parameters
        ----------
        baseline : array_like, Series or table
            Observations x variables, or x channels x grid points, oldest first.
        names : sequence of str, optional
            What messages, and a dict given to `update`, call the variables or channels. A DataFrame has its own.
        rows : sequence of int, optional
            For messages: each observation's data row in the file that it came from.

        Warns
        -----
        BaselineWarning
            If rows were set aside; or if the observations are few, drift, or hold their value between samples.
        """
        self.check()
        check_size(getattr(baseline, "shape", ()))
        baseline = as_pandas(baseline, "the baseline")
        with self._fitting(baseline) as (fitted, x, rng):
            labels = Labels.of(baseline, names, rows)
            fitted._keys = labels.keys or None
            for doubt in fitted._learn_from(x, labels, rng):
                warnings.warn(doubt, stacklevel=2)
        return self

    def monitor(self, new: Any, *, restart: bool = True) -> Run:
        """Chart new observations from a fresh start. The chart is left unchanged.

        Parameters
        ----------
        new : array_like, Series or table
            Laid out as the baseline was. A table's columns are matched by name, and its times give a season's phase.
        restart : bool
            Start the statistic afresh after each signal, so that one event cannot hide the next.
        """
        return super().monitor(new, restart=restart)

    def update(self, observation: Any, *, restart: bool = True, time: Any = None) -> Point:
        """Chart one more observation. Successive calls give the numbers of one `monitor` call.

        Parameters
        ----------
        observation : float, array_like, dict or Series
            A dict or a Series is matched to the baseline's columns by name, and may hold more.
        restart : bool
            As for `monitor`.
        time : datetime, optional
            Gives a season's phase. A row of a table with times has its own; any other follows the row before it.
        """
        return self._update(observation, restart, time)

    def prepare(self, baseline: Array, rng: Generator, *, with_limit: bool = True) -> Series:
        """The statistic and its limit alone, as a simulation needs them: `fit` also screens, and adds the guards."""
        self.check()
        self._check_shape(baseline)
        names = Labels().columns(baseline.shape)
        check_columns(baseline, names)
        self._build(baseline, names, self.arl0, rng, with_limit)
        return self._series()

    def start(self, runs: int, rng: Generator) -> State:
        return self.chart_.start(runs, rng)

    def advance(self, state: State, x: Array) -> Array:
        return self.chart_.advance(state, x)

    def restart(self, state: State, rng: Generator) -> State:
        return self.chart_.restart(state, rng)

    def freeze(self, state: State) -> None:
        self.chart_.freeze(state)

    def _learn_from(self, x: Array, labels: Labels, rng: Generator) -> list[BaselineWarning]:
        """Screen the baseline, take out its season and its rare events, and build the chart for what is left."""
        (complete,) = np.nonzero(complete_rows(x))
        size, names, x = len(x), labels.columns(x.shape), x[complete]
        self._check_shape(x)
        kept, doubts = screen(x, names, lambda i: labels.row(complete[i])) if self.screen else (slice(None), [])
        positions, x = complete[kept], x[kept]
        check_columns(x, names)
        self.set_aside_ = np.setdiff1d(complete, positions)
        self._baseline, self._baseline_index = x, None if labels.index is None else labels.index[positions]

        is_auto = self.name == "auto" and x.ndim == 2
        rare = rare_columns(x) if self.screen and x.ndim == 2 else np.zeros(x.shape[1], dtype=bool)
        if rare.any() and self.guarantee:
            finding = f"no guarantee can be given for the rare events of {names[rare.argmax()]}"
            raise BaselineError(finding, Remedy.NO_GUARANTEE)
        self.season_: Season | None = None
        self._rest = x
        if is_auto and self.season:
            self.season_, self._rest = find_season(x, ~rare, positions, size, labels.index)

        # Rare events, and all the other variables, get half of the false alarms each.
        arl0 = self.arl0 * (2 if rare.any() and not rare.all() else 1)
        if rare.all():
            self.choice_, self.limit_ = Choice(self.name, Memory(0, 0, 0)), float(self.limit or 1)
        else:
            ordinary, names = self._rest[:, ~rare] if rare.any() else self._rest, np.array(names)[~rare].tolist()
            self._build(ordinary, names, arl0, rng, with_limit=True, refusing=self.screen and self.limit is None)
            doubts += self._doubts(ordinary, names)
        self.guards_ = Guards(x, rare, arl0, rng)
        if is_auto and not rare.all():
            self.guards_.watch_for_freezing(x)
            if self.choice_.name == "auto" and self.choice_.adapt != "level":
                self.guards_.watch_the_range(ordinary, self.choice_, arl0, rng)
        return doubts

    def _build(
        self, x: Array, names: list[str], arl0: float, rng: Generator, with_limit: bool, refusing: bool = False
    ) -> None:
        name, settings, channels = self._name_for(x), dict(self.settings), x.shape[1]
        front: list[Transform] = []
        if x.ndim == 3:
            projection = HeldOutMfpca(settings.pop("components", HeldOutMfpca.components))
            x, self.eigenfunctions_ = projection.learn(x, rng), projection.eigenfunctions_
            names = [f"score {j // channels + 1} of {names[j % channels]}" for j in range(x.shape[1])]
            check_shape(x, len(x))
            check_columns(x, names)
            front.append(projection)
        dither = Dither()
        untied = dither.learn(x, rng)
        try:
            choice = choose(name, self.adapt if name in ADAPTING else None, untied, self.max_lags, rng)
        except PredictableError as error:
            raise BaselineError(f"{names[error.variable]} follows exactly from the past", Remedy.LEAVE_OUT) from None
        if choice.name != "hotelling":  # which sees the rows as they are
            x, front = untied, [*front, dither]

        recipe = _recipe(choice.name)
        if refusing and choice.far_from_normal and recipe.fragile and recipe.fragile.covers(*x.shape):
            finding = f"{name} cannot keep its false-alarm rate on this baseline, which is skewed or heavy-tailed"
            raise BaselineError(finding, recipe.fragile.instead)
        if name == "auto" and self.adapt == "auto" and choice.restless:
            arl0 *= MARGIN
        setup = Setup(
            choice.memory, x.shape[1], channels, arl0, choice.adapt, choice.levelled, self.guarantee, self.seed
        )
        if with_limit and self.limit is not None:
            self.limit_ = float(self.limit)
        elif with_limit:  # before the chart's own fit, so that the two do not take memory at the same time
            self.limit_ = recipe.limit(lambda setup: recipe.build(setup, **settings), setup, x, rng)

        self.choice_, self.chart_ = choice, recipe.build(setup, **settings)
        back, self.chart_.transform = self.chart_.transform or Chain(()), None
        x = back.learn(x, rng)
        self.chart_.meet(back)
        self.chart_.prepare(x, rng, with_limit=False)
        self.transform_ = Chain((*front, back), back.min_chunk)
        self.min_chunk, self.self_starting = self.chart_.min_chunk, self.chart_.self_starting

    @property
    def memory_(self) -> Memory:
        """How the baseline depends on its past."""
        return self.choice_.memory

    def _doubts(self, x: Array, names: list[str]) -> Iterator[BaselineWarning]:
        if self.guarantee is None and len(x) < 2 * self.arl0:
            yield BaselineWarning(
                f"the baseline is short for an ARL of {self.arl0:g} ({len(x)} observations; {2 * self.arl0:g} or more "
                "are advisable), so this chart's own false-alarm rate may be far from the average that it promises"
            )
        by_rank = self.choice_.name in ("shewhart", "hotelling")
        if self.guarantee and by_rank and len(x) < (needed := rows_for_guarantee(self.arl0, self.guarantee)):
            yield BaselineWarning(
                f"the baseline is short for this guarantee ({len(x)} observations; {needed} are needed), so the limit "
                "lies beyond all of them, and holds only if the tail is no heavier than an exponential's"
            )
        if x.ndim == 3:  # the choice speaks of each channel's scores in turn, and no other chart takes profiles
            yield from (BaselineWarning(doubt.finding) for doubt in self.choice_.doubts(names * x.shape[2]))
        else:
            held = [] if self.choice_.name == "hotelling" else list(held_values(x, names))
            yield from held or self.choice_.doubts(names)

    def _begin(self) -> State:
        statistic = super()._begin() if self.guards_.ordinary.any() else {}
        return statistic | {"guards": self.guards_.start(), "season": self.season_ and self.season_.start()}

    def _feed(self, state: State, x: Array, index: pd.Index | None, restart: bool) -> tuple[Array, Array]:
        """The rows without their season, and the statistic."""
        check_choice("restart", restart, (True, False))
        rest = self.season_.remove(state["season"], x, index) if self.season_ else x
        own = Stream(self).feed(state, self.guards_.admitted(rest), restart) if self.guards_.ordinary.any() else None
        return rest, self.guards_.raised(state["guards"], own, self.limit_, x, rest, restart)

    def _title(self) -> str:
        return f"{self.name} chart" + (f", following the {self.choice_.adapt}" if self.choice_.adapt else "")

    def _explainer(self, new: Array) -> ErrorExplainer:
        return ErrorExplainer(self.choice_, self._rest, new, self.eigenfunctions_ if new.ndim == 3 else None)

    def _check_options(self) -> None:
        if self.adapt is not None:
            check_choice("adapt", self.adapt, ADAPTATIONS)
        if self.guarantee is not None:
            check_number("guarantee", self.guarantee)
            if not 0.5 <= self.guarantee <= 0.99:
                raise ValueError(f"guarantee must be a share from 0.5 to 0.99, such as 0.9, not {self.guarantee:g}")
            if self.limit is not None:
                raise ValueError("guarantee sets the limit, so it cannot be combined with limit")
        self._check_takes_options(self.name)

    def _check_takes_options(self, name: str) -> None:
        for option in ("adapt", "guarantee"):
            if getattr(self, option) not in (None, "auto") and name not in ADAPTING:
                raise ValueError(f"{name} cannot take {option}; these can: {', '.join(ADAPTING)}")

    def _defaults(self) -> dict[str, Any]:
        _, *own = inspect.signature(_recipe(self.name).build).parameters.values()
        defaults = {setting.name: setting.default for setting in own}
        return defaults | ({"components": HeldOutMfpca.components} if self.name in PROFILES else {})

    def _all_settings(self) -> dict[str, Any]:
        return self._defaults() | dict(self.settings)

    def _name_for(self, x: Array) -> str:
        return "pcewma" if self.name == "auto" and x.ndim == 3 else self.name

    def _check_shape(self, x: Array) -> None:
        name, shape = self._name_for(x), x.shape
        self._check_takes_options(name)
        if name in PROFILES and x.ndim != 3:
            raise ValueError(f"{name} needs profiles (observations x channels x grid points), not shape {shape}")
        if name not in PROFILES and x.ndim != 2:
            raise ValueError(f"{name} needs observations x variables, not shape {shape}: profiles take pcewma")
        if name in ONE_VARIABLE and shape[1] != 1:
            raise BaselineError(f"{name} charts one variable, not {shape[1]}", Remedy.ONE_COLUMN)
        check_shape(x, _recipe(name).most_rows)


def _recipe(name: str) -> Recipe:
    if name in RECIPES:
        return RECIPES[name]
    from spclib.calibrated.paper_recipes import PAPER_RECIPES  # slow to import

    return PAPER_RECIPES[name]


def _as_arguments(params: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in params.items())
