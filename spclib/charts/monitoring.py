"""What every chart inherits: `fit`, `monitor` and `update` on a user's arrays and tables, and its settings."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, is_dataclass, replace
from typing import Any, Self, SupportsIndex

import numpy as np
import pandas as pd
from numpy.random import Generator

from spclib import __version__
from spclib.charts.episodes import Explainer
from spclib.charts.run import Origin, Point, Run
from spclib.charts.stream import Stream, complete_rows
from spclib.core.checks import as_observations, as_pandas, check_choice, check_count
from spclib.core.stage import Array, Series, State
from spclib.core.threads import one_thread
from spclib.transforms.base import Transform

_STAMP = "pickled with its version"


class Monitoring(ABC):
    """The half of `Chart` that faces the user."""

    arl0: float
    seed: int | None
    missing: str
    limit_: float
    transform_: Transform | None
    columns_: list[Any] | None
    _keys: list[Any] | None
    _baseline: Array
    _baseline_index: pd.Index | None
    _positions = np.empty(0, dtype=int)  # during `fit`, where in the user's data each row of the baseline stood

    @abstractmethod
    def prepare(self, baseline: Array, rng: Generator, *, with_limit: bool = True) -> Series:
        """Fit to a checked array."""

    def fit(self, baseline: Any) -> Self:
        """Learn from in-control observations, and return the chart. A failed fit changes nothing.

        Parameters
        ----------
        baseline : array_like, Series or table
            Observations x variables, or x channels x grid points, oldest first.
        """
        baseline = as_pandas(baseline, "the baseline")
        with self._fitting(baseline) as (fitted, x, rng):
            complete, index = complete_rows(x), _index_of(baseline)
            fitted._keys = [baseline.name] if isinstance(baseline, pd.Series) and baseline.name else fitted.columns_
            fitted._baseline, fitted._baseline_index = x[complete], None if index is None else index[complete]
            fitted._positions = np.flatnonzero(complete)
            fitted.prepare(fitted._baseline, rng)
            del fitted._positions
        return self

    def monitor(self, new: Any, *, restart: bool = False) -> Run:
        """Chart new observations from a fresh start. The chart is left unchanged.

        Parameters
        ----------
        new : array_like, Series or table
            Laid out as the baseline was. The columns of a pandas, polars or Arrow table are matched by name.
        restart : bool
            Start the statistic afresh after each signal, so that the next one is new evidence. The prediction keeps
            its past.
        """
        new = as_pandas(new, "the new data")
        x = self._checked(new).copy()  # the run reads it later, and the caller may reuse the array
        rest, statistic = self._feed(self._begin(), x, _index_of(new), restart)
        kind = "variable" if x.ndim == 2 else "channel"
        names = [str(key) for key in self._keys or (f"{kind} {j}" for j in range(x.shape[1]))]
        origin = Origin(self._title(), self.arl0, names, self._baseline, self._baseline_index, x, self._explainer(rest))
        return Run(statistic, np.full(len(statistic), self.limit_), _index_of(new), origin)

    def update(self, observation: Any, *, restart: bool = False) -> Point:
        """Chart one more observation. Successive calls give the numbers of one `monitor` call.

        Parameters
        ----------
        observation : float, array_like, dict or Series
            A dict or a Series is matched to the baseline's columns by name, and may hold more.
        restart : bool
            As for `monitor`.
        """
        return self._update(observation, restart)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The settings, as in scikit-learn. With `deep`, also those of its parts, such as ``transform__lags``."""
        return _get_params(self, deep)

    def set_params(self, **params: Any) -> Self:
        """Change settings that `get_params` lists, and return the chart. It forgets its fit, which had other ones."""
        self.__dict__ = vars(_with_params(self, params))
        return self

    def __reduce_ex__(self, protocol: SupportsIndex) -> tuple[Any, ...]:
        return _unpickled, (type(self), __version__), vars(self) | {_STAMP: True}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if _STAMP not in state:
            raise _other_version("0.1.0")
        vars(self).update(state)
        del vars(self)[_STAMP]

    @contextmanager
    def _fitting(self, baseline: Any) -> Iterator[tuple[Self, Array, Generator]]:
        """A copy to fit, which takes the chart's place if that succeeds; the checked baseline; and random numbers."""
        check_choice("missing", self.missing, ("refuse", "skip"))
        x = as_observations(baseline, "the baseline", allow_missing=self.missing == "skip")
        if not complete_rows(x).any():
            raise ValueError("every observation of the baseline has a missing value")
        if self.seed is not None:
            check_count("seed", self.seed, at_least=0)
        fit_seed, monitor_seed = np.random.SeedSequence(self.seed).spawn(2)
        fitted = copy.copy(self)
        fitted.columns_ = list(baseline.columns) if isinstance(baseline, pd.DataFrame) else None
        with one_thread(), _naming_the_axes(x):
            yield fitted, x, np.random.default_rng(fit_seed)
        vars(self).update(vars(fitted))
        self.shape_, self._monitor_seed = x.shape[1:], monitor_seed
        self._live = self._begin()

    def _feed(self, state: State, x: Array, index: pd.Index | None, restart: bool) -> tuple[Array, Array]:
        """The observations as the statistic saw them, and the statistic."""
        return x, Stream(self).feed(state, x, restart)

    def _update(self, observation: Any, restart: bool, time: Any = None) -> Point:
        self._check_fitted()
        row = self._as_row(as_pandas(observation, "the observation"))
        if len(x := self._checked(row)) != 1:
            raise ValueError(f"update takes one observation, not {len(x)}: use monitor")
        index = _index_of(row) if time is None else pd.DatetimeIndex([time])
        statistic = float(self._feed(self._live, x, index, restart)[1][0])
        return Point(statistic, self.limit_, statistic > self.limit_)

    def _as_row(self, observation: Any) -> Any:
        if isinstance(observation, pd.DataFrame) and len(self.shape_) == 1:
            return observation
        if isinstance(observation, pd.Series) and not isinstance(observation.index, pd.RangeIndex):
            if self.columns_ is not None or self._keys is None or not set(self._keys) <= set(observation.index):
                return observation.to_frame().T
        elif not isinstance(observation, Mapping):
            return [observation]
        if self._keys is None and len(observation) > 1:
            raise ValueError("the baseline had no column names to match: fit a DataFrame, or pass a list of values")
        keys = self._keys or list(observation)
        if missing := [key for key in keys if key not in observation]:
            raise ValueError(f"the new data lack the baseline's columns {missing}")
        values = [observation[key] for key in keys]
        return pd.DataFrame([values], columns=keys) if len(self.shape_) == 1 else [values]

    def _title(self) -> str:
        return f"{type(self).__name__} chart"

    def _explainer(self, new: Array) -> Explainer | None:
        return None

    def _series(self) -> Series:
        return Series(Stream(self).parts)

    def _begin(self) -> State:
        return Stream(self).begin(np.random.default_rng(self._monitor_seed))

    def _check_fitted(self) -> None:
        if not hasattr(self, "shape_"):
            raise ValueError("the chart is not fitted: call fit(baseline) first")

    def _checked(self, new: Any) -> Array:
        self._check_fitted()
        if isinstance(new, pd.DataFrame) and self.columns_ is not None:
            if missing := [name for name in self.columns_ if name not in new.columns]:
                raise ValueError(f"the new data lack the baseline's columns {missing}")
            new = new[self.columns_]
        x = as_observations(new, "the new data", allow_missing=self.missing == "skip")
        if x.shape[1:] != self.shape_:
            swapped = "; its axes must be in the same order" if x.shape[1:] == self.shape_[::-1] else ""
            raise ValueError(
                f"each new observation has shape {x.shape[1:]}, but the baseline's have {self.shape_}{swapped}"
            )
        return x


@contextmanager
def _naming_the_axes(baseline: Array) -> Iterator[None]:
    """Profiles with more channels than points are most likely in scikit-fda's order."""
    try:
        yield
    except ValueError as error:
        if baseline.ndim != 3 or baseline.shape[1] <= baseline.shape[2]:
            raise
        raise ValueError(
            f"{error}. The axes were taken as observations x {baseline.shape[1]} channels x {baseline.shape[2]} grid "
            "points. If the points come first, as in scikit-fda, pass data.transpose(0, 2, 1)"
        ) from None


def _unpickled(kind: type[Monitoring], version: str) -> Monitoring:
    if version != __version__:
        raise _other_version(version)
    return object.__new__(kind)


def _other_version(version: str) -> ValueError:
    return ValueError(f"this chart was pickled by spclib {version}, and this is {__version__}: fit it again")


# scikit-learn's BaseEstimator would do these two, but importing it adds a second to every command.
def _get_params(part: Any, deep: bool) -> dict[str, Any]:
    params = {setting.name: getattr(part, setting.name) for setting in fields(part) if setting.init}
    for name, value in list(params.items()):
        if deep and is_dataclass(value):
            params |= {f"{name}__{inner}": setting for inner, setting in _get_params(value, deep).items()}
    return params


def _with_params(part: Any, params: Mapping[str, Any]) -> Any:
    """A new, unfitted part."""
    settings = _get_params(part, deep=False)
    for key in sorted(params, key=len):  # a part before its own settings
        name, _, inner = key.partition("__")
        if name not in settings or inner and not is_dataclass(settings[name]):
            raise ValueError(f"{type(part).__name__} has no setting {key}; it has {', '.join(settings)}")
        settings[name] = _with_params(settings[name], {inner: params[key]}) if inner else params[key]
    return replace(part, **settings)


def _index_of(data: Any) -> pd.Index | None:
    return data.index if isinstance(data, pd.Series | pd.DataFrame) else None
