"""A pattern that repeats, such as three shifts a day: find it in a baseline, and take it out of new rows."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from spclib.core.stage import Array, State

_FEWEST_CYCLES, _LONGEST, _MOST_ROWS = 3, 10_080, 50_000  # the longest period is a week of minutes
_GAIN = 0.95  # a season must leave no more than this share of the prediction's squared error
_EVIDENCE = 25  # and a short baseline must show so large a chi-squared for it
_SLIDING = 4  # the chi-squared from which a pattern counts as out of step
_USUAL_PERIODS = (7, 12, 24, 48, 52, 60, 72, 96, 144, 168, 288, 336, 365, 480, 672, 720, 1440, 2016, 10_080)
_BENEFIT_OF_DOUBT = 0.98  # for a usual period: few cycles cannot tell 288 rows from 287, but the error would add up
_LAGS, _CANDIDATES = 12, 3


@dataclass(frozen=True)
class Clock:
    """Numbers the rows from the baseline's first: by their times or their count, or else as if they ran on."""

    rows: int
    """The number of the row after the baseline."""
    first: pd.Timestamp | None = None
    step: pd.Timedelta | None = None
    first_label: int | None = None
    """Of a baseline whose index counts its rows."""

    @classmethod
    def of(cls, size: int, times: pd.Index | None) -> "Clock":
        if times is not None and times.dtype.kind == "i" and (np.diff(times) == 1).all():
            return cls(size, first_label=int(times[0]))
        if (local := _local(times)) is None:
            return cls(size)
        steps = pd.Series(local).diff()
        step = steps.median()
        # Months and working days are not evenly spaced, and a clock that stands or leaps counts nothing.
        if not pd.Timedelta(0) < step < pd.Timedelta(days=28) or (local.max() - local.min()) / step > 10 * size:
            return cls(size)
        step = steps[steps.between(step / 2, step * 3 / 2)].mean()
        return cls(round((local[-1] - local[0]) / step) + 1, local[0], step)

    def numbers(self, count: int, times: pd.Index | None, start: int) -> Array:
        if self.first_label is not None and times is not None and times.dtype.kind == "i":
            counted = times.to_numpy() - self.first_label
            if counted[0] >= self.rows:  # and not counted afresh, as in another table
                return np.asarray(counted)
        if self.first is None or self.step is None or (local := _local(times)) is None:
            return start + np.arange(count)
        return np.rint((local - self.first) / self.step).to_numpy().astype(int)


@dataclass(frozen=True)
class Season:
    pattern: Array
    """Period x variables."""
    clock: Clock

    def start(self) -> State:
        return {"next": self.clock.rows}

    def remove(self, state: State, x: Array, times: pd.Index | None) -> Array:
        numbers = self.clock.numbers(len(x), times, state["next"])
        state["next"] = numbers[-1] + 1
        return np.asarray(x - self.pattern[numbers % len(self.pattern)])


def _local(times: pd.Index | None) -> pd.DatetimeIndex | None:
    """Shifts and habits follow the clock on the wall, also when it is set forward."""
    if isinstance(times, pd.PeriodIndex):
        times = times.to_timestamp()
    return times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) and not times.hasnans else None


def find_season(
    x: Array, eligible: Array, positions: Array, size: int, times: pd.Index | None
) -> tuple[Season | None, Array]:
    """The season, and the baseline less the pattern of its other cycles, as new rows would be.

    `x` are the rows at `positions` among the `size` that were given. An `eligible` variable gets a pattern only if that
    helps to predict cycles which had no part in its estimate, beyond what its last few values do.
    """
    clock = Clock.of(size, times)
    numbers = clock.numbers(size, times, 0)[positions]
    calm = np.clip(x, *np.quantile(x, [0.005, 0.995], axis=0))
    calm -= calm.mean(axis=0)
    columns = np.flatnonzero(eligible & (np.ptp(calm, axis=0) > 0))
    best, period, widths = 0.0, 0, {}
    for candidate in _candidates(calm[:, columns], numbers):
        found = {j: fit for j in columns if (fit := _best_width(calm[:, j], numbers, candidate))}
        handicap = _BENEFIT_OF_DOUBT if candidate in _USUAL_PERIODS else 1
        if (gain := -sum(np.log(error * handicap) for error, _ in found.values())) > best:
            best, period, widths = gain, candidate, {j: width for j, (_, width) in found.items()}
    if not period:
        return None, x
    pattern, rest = np.zeros((period, x.shape[1])), x.copy()
    for j, width in widths.items():
        pattern[:, j], held_out = _pattern(calm[:, j], numbers, period, width)
        rest[:, j] -= held_out
    return Season(pattern, clock), rest


def _best_width(values: Array, numbers: Array, period: int) -> tuple[float, int] | None:
    """The share of the prediction's error that the pattern leaves, and its smoothing. None if it gains too little."""
    plain = _prediction_error(values)
    error, width = min(
        (_prediction_error(values - _pattern(values, numbers, period, width)[1]) / plain, width)
        for width in {1, period // 48 * 2 + 1, period // 16 * 2 + 1}
    )
    if not 1e-9 < error < min(_GAIN, np.exp(-_EVIDENCE / len(values))):
        return None
    return (error, width) if period in _USUAL_PERIODS or _keeps_time(values, numbers, period, width) else None


def _keeps_time(values: Array, numbers: Array, period: int, width: int) -> bool:
    """Whether the pattern stays in its place. One of 62.8 rows slides past a period of 63, and is soon out of step."""
    pattern, phase = _pattern(values, numbers, period, width)[0], numbers % period
    rest, slide = (
        values - pattern[phase],
        (np.roll(pattern, 1) - np.roll(pattern, -1))[phase] * (numbers - numbers.mean()),
    )
    slid = rest - slide * (slide @ rest) / max(slide @ slide, 1e-300)
    return len(values) * np.log(_prediction_error(rest) / _prediction_error(slid)) < _SLIDING


def _candidates(x: Array, numbers: Array) -> list[int]:
    """The periods whose phases differ most in their means, beyond chance, and the usual periods near them."""
    size = int(np.ptp(numbers)) + 1
    periods = np.arange(2, min(min(size, len(x)) // _FEWEST_CYCLES, _LONGEST) + 1)
    if len(x) < 4 * _LAGS or not x.size:
        return []
    power = np.zeros(size + 1)
    for column in x.T:
        regular = np.bincount(numbers - numbers.min(), column / column.std(), size)
        power += np.abs(np.fft.rfft(regular, 2 * size)) ** 2
    products = np.fft.irfft(power)[:size]
    between = np.array([2 * products[period::period].sum() - products[0] for period in periods]) * periods
    best = periods[np.argsort(-between)[:_CANDIDATES]].tolist()
    near = [usual for usual in _USUAL_PERIODS if any(abs(period / usual - 1) < 0.05 for period in best)]
    return sorted({*best, *(usual for usual in near if usual <= periods[-1])})


def _pattern(values: Array, numbers: Array, period: int, width: int) -> tuple[Array, Array]:
    """The mean at each phase, over `width` neighbouring phases; and for each row, that of the other cycles."""
    cycle, phase = np.divmod(numbers, period)
    cycle -= cycle.min()
    cells, size = cycle * period + phase, (cycle.max() + 1) * period
    table = np.reshape([np.bincount(cells, values, size), np.bincount(cells, minlength=size)], (2, -1, period))
    running = np.cumsum(np.pad(table, [(0, 0), (0, 0), (width // 2 + 1, width // 2)], mode="wrap"), axis=2)
    sums, counts = running[:, :, width:] - running[:, :, :-width]
    total, count = sums.sum(axis=0), counts.sum(axis=0)
    others = (total - sums) / np.maximum(count - counts, 1)
    return total / np.maximum(count, 1), others[cycle, phase]


def _prediction_error(series: Array) -> float:
    rows = sliding_window_view(series[-_MOST_ROWS:], _LAGS + 1)
    gram = rows.T @ rows
    slopes = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1])[0]
    return float(max(gram[-1, -1] - slopes @ gram[:-1, -1], 1e-12 * gram[-1, -1], 1e-300))
