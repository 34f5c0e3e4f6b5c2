"""A user's chart in a paper's comparison: made to look like ours, tried for a moment, and checked afterwards."""

import copy
import time
import traceback
import warnings
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.random import Generator

from spclib.charts.base import Chart
from spclib.compare.bench import Cells
from spclib.core.stage import Array, Series, State, take
from spclib.core.threads import one_thread
from spclib.experiments import Calibration
from spclib.processes.base import Process, Resample
from spclib.runlength.calibrate import Paths, calibrate, common_limit
from spclib.runlength.simulate import checked_statistic
from spclib.store.fingerprint import is_users_file
from spclib.store.jobs import describe

_TRIAL_RUNS, _RESAMPLED_RUNS = 50, 100
_SLACK = 0.2  # of the in-control ARL, beyond which a race is no longer fair


@dataclass(eq=False)
class OneAtATime(Chart):
    """A plain object that takes one observation at a time. Each run gets a copy of it."""

    plain: Any = None

    def learn(self, baseline: Array, rng: Generator) -> None:
        self.fitted_ = copy.deepcopy(self.plain)
        if hasattr(self.fitted_, "fit"):
            self.fitted_.fit(baseline.copy())
        self.numbers_ = False
        if baseline.shape[1:] == (1,):  # an object for one variable may want a number, and not an array of one
            try:
                self.advance(self.start(1, rng), baseline[None, :2])
            except (TypeError, ValueError):
                self.fitted_, self.numbers_ = copy.deepcopy(self.plain), True
                if hasattr(self.fitted_, "fit"):
                    self.fitted_.fit(baseline[:, 0].copy())

    def start(self, runs: int, rng: Generator) -> State:
        copies = np.empty(runs, dtype=object)
        for run in range(runs):
            copies[run] = copy.deepcopy(self.fitted_)
        return {"copies": copies}

    def advance(self, state: State, x: Array) -> Array:
        rows = x[:, :, 0].tolist() if self.numbers_ else x.copy()
        steps = [getattr(own, "update", own) for own in state["copies"]]
        values = [[_number(step(observation)) for observation in run] for step, run in zip(steps, rows, strict=True)]
        return np.array(values, dtype=float)


def _number(statistic: Any) -> float:
    if not isinstance(statistic, float) and (statistic is None or np.size(statistic) != 1):
        found = "None" if statistic is None else f"an array of shape {np.shape(statistic)}"
        raise ValueError(f"it must return one number for each observation, not {found}")
    return statistic if isinstance(statistic, float) else float(np.ravel(statistic)[0])


@dataclass(eq=False)
class Guest(Chart):
    """Stands for a user's chart in jobs, which may give it another `arl0` or `limit`."""

    what: str = ""
    """The chart's class and settings, for the job's description. The store notices any other change of it."""
    chart: Any = field(default=None, repr=False)
    step_seconds_ = 0.0

    def prepare(self, baseline: Array, rng: Generator, *, with_limit: bool = True) -> Series:
        chart = copy.deepcopy(self.chart)
        chart.arl0, chart.limit = self.arl0, chart.limit if self.limit is None else self.limit
        if isinstance(chart, OneAtATime):  # it is for the object itself to refuse profiles
            chart.observation_ndim = baseline.ndim - 1
        has_rule = chart.limit is not None or any(
            getattr(type(chart), name) is not getattr(Chart, name) for name in ("find_limit", "prepare")
        )
        stages: Series = chart.prepare(baseline, rng, with_limit=with_limit and has_rule)
        if with_limit:
            self.limit_ = chart.limit_ if has_rule else self._resampled_limit(chart, baseline, rng)
        self.transform_ = None
        return stages

    def _resampled_limit(self, chart: Chart, baseline: Array, rng: Generator) -> float:
        seen = baseline if chart.transform is None else copy.deepcopy(chart.transform).learn(baseline, rng)
        design = {"runs": _RESAMPLED_RUNS, "cap": int(10 * self.arl0)}
        return calibrate(chart, Resample(seen), self.arl0, rng, **design)

    def advance(self, state: State, x: Array) -> Array:
        raise NotImplementedError("prepare returns the stages of the user's chart")

    def notice(self, comparison: Any, scale: str) -> str:
        """What its runs will cost, from the speed of its trial."""
        cases = np.prod([len(getattr(comparison, axis)) for axis in comparison.axes])
        runs = {"quick": 300, "full": 3000, "paper": 30_000}[scale]
        minutes = self.step_seconds_ * cases * runs * self.arl0 / 60
        return f"{self.what} may take about {minutes:,.0f} min of processor time." if minutes >= 1 else ""


def admit(comparison: Any, charts: Mapping[str, Any]) -> dict[str, Guest]:
    """The user's charts, each after a short trial on the comparison's in-control data."""
    if not isinstance(charts, Mapping):
        raise ValueError('pass your charts by name, as in run({"Mine": Mine()})')
    taken = {name.upper() for name in comparison.rules()["charts"].choices}
    guests = {}
    for name, chart in charts.items():
        if not (isinstance(name, str) and name[:1].isalnum() and name.isprintable() and len(name) <= 60):
            raise ValueError(
                f"a chart's name is up to 60 characters, and starts with a letter or a digit: not {name!r}"
            )
        if name.upper() in taken:
            raise ValueError(f"{name} is one of the paper's charts: give yours another name")
        guests[name] = _as_guest(name, chart, comparison.arl0)
        _try_out(name, guests[name], comparison)
    return guests


def _as_guest(name: str, chart: Any, arl0: float) -> Guest:
    if isinstance(chart, type):
        try:
            chart = chart()
        except TypeError as error:
            raise ValueError(f"{name} cannot be made without arguments: {error}") from None
    if not isinstance(chart, Chart) and not callable(getattr(chart, "update", chart)):
        raise ValueError(f"{name} is no Chart, and has no method update(x) that returns its statistic")
    settings = {}
    for key, value in getattr(chart, "__dict__", {}).items():
        with suppress(ValueError):
            if "_" not in (key[0], key[-1]) and np.size(value) <= 20 and describe(value) != _default(chart, key):
                settings[key] = f"{key}={describe(value)}"
    kind = getattr(chart, "__name__", type(chart).__name__)
    what = f"{name}: {kind}({', '.join(settings[key] for key in sorted(settings))})"
    return Guest(what, chart if isinstance(chart, Chart) else OneAtATime(chart), arl0=arl0)


def _default(chart: Any, key: str) -> str:
    return describe(getattr(type(chart), key, "no default"))


def _try_out(name: str, guest: Guest, comparison: Any) -> None:
    """Find a limit on a few in-control runs, and refuse a chart that cannot have one."""
    (process, size), rng = comparison.ground(), np.random.default_rng(0)
    try:
        with one_thread(), warnings.catch_warnings(action="ignore"):
            stages = Calibration(process, guest, baseline=size).fit(rng, with_limit=False)[1]
            _check_memory(stages, process, rng)
            started = time.process_time()
            paths = Paths(stages, process, _TRIAL_RUNS, int(10 * guest.arl0), rng)
            limit = common_limit([paths], guest.arl0, from_below=True)
    except Exception as error:
        raise ValueError(f"{name} cannot run on the {_data(process)} of {comparison.name}: {_cause(error)}") from error
    guest.step_seconds_ = (time.process_time() - started) / paths.length.sum()
    arls = 1 + np.cumsum(paths.durations) / _TRIAL_RUNS
    reached = 1 + paths.durations[paths.levels <= limit].sum() / _TRIAL_RUNS
    if paths.length.sum() == paths.durations[paths.levels == paths.levels[0]].sum() or not np.isfinite(limit):
        raise ValueError(f"{name} never signals: its statistic does not rise above {paths.levels[0]:g}")
    if not comparison.is_race and guest.chart.limit is not None:
        return  # its own limit is on trial, however coarse the statistic
    if len(paths.levels) == 2:
        raise ValueError(f"the statistic of {name} is too coarse: it has two values. Return a number, not a signal")
    if abs(reached / guest.arl0 - 1) > _SLACK:
        below = max([1, *arls[arls <= guest.arl0]])
        raise ValueError(
            f"the statistic of {name} is too coarse for an in-control ARL of {guest.arl0:g}: one limit gives about "
            f"{below:.0f}, and the next at least {min(arls[arls > guest.arl0]):.0f}"
        )


def _check_memory(stages: Series, process: Process, rng: Generator) -> None:
    """A chart that forgets between calls, or whose runs share what they remember, would get a wrong ARL."""
    x, state = process.draw(process.start(3, rng), 3, 48, rng), stages.start(3, rng)
    last = take(copy.deepcopy(state), np.array([2]))
    at_once = checked_statistic(stages, state, x.copy())[2]
    in_pieces = np.concatenate(
        [checked_statistic(stages, last, piece.copy())[0] for piece in np.split(x[2:], 3, axis=1)]
    )
    if not np.allclose(at_once, in_pieces, rtol=1e-3, atol=1e-6):
        raise ValueError(
            "the same series gives it two different statistics. All that a run remembers, a random generator too, "
            "must be written to `state`; or, in a plain class, to attributes that __init__ or fit makes"
        )


def _cause(error: Exception) -> str:
    """With the user's own line, if it was raised there."""
    cause = str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"
    own = [frame for frame in traceback.extract_tb(error.__traceback__) if is_users_file(frame.filename)]
    return f"{cause} (in {own[-1].name}, line {own[-1].lineno})" if own else cause


def _data(process: Process) -> str:
    shape = process.sample(1, np.random.default_rng(0)).shape[1:]
    if len(shape) == 2:
        return f"profiles ({shape[0]} channels x {shape[1]} points)"
    return "one variable" if shape == (1,) else f"{shape[0]} variables"


def check_reached(comparison: Any, name: str, cells: Cells) -> None:
    """A chart with more false alarms than its rivals would win a race unfairly."""
    for case, cell in cells.items():
        # A limit from few runs is itself noisy, by about as much as the estimate of its ARL.
        if (
            cell.in_control
            and abs(cell.in_control.value - comparison.arl0) > _SLACK * comparison.arl0 + 4 * cell.in_control.se
        ):
            where = ", ".join(f"{axis} = {value}" for axis, value in zip(comparison.axes, case, strict=True))
            raise ValueError(
                f"{name} reached an in-control ARL of {cell.in_control} for {comparison.arl0:g} ({where}), so it "
                "cannot be ranked. Its statistic may be too coarse."
            )
