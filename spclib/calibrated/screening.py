"""The rows of a baseline that are no part of its ordinary behaviour: wild values, and a second regime."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.special import ndtri

from spclib.calibrated.advice import BaselineError, BaselineWarning
from spclib.calibrated.baseline import FEWEST_ROWS
from spclib.core.stage import Array

_FAR, _GAP, _WIDEST_GAP = 7, 3, 4  # see _apart
_MOST_WILD, _ALWAYS_FEW = 0.02, 3  # a share, and a number; more far values than both are a habit of the process
_PLAIN = 3  # standard deviations between two regimes
_EDGE = 5  # rows on each side of a change, over which it must have happened
_ABRUPT = 6  # times the usual change over those rows, which a random walk does not reach
_SHORTEST_LAST = 0.25  # the share of the baseline that its last regime needs, to stand for it


def screen(x: Array, names: Sequence[str], place: Callable[[int], str]) -> tuple[Array, list[BaselineWarning]]:
    """The positions of the rows to learn from, and what was set aside. `place` names the row at a position."""
    kept, notes = np.arange(len(x)), []
    for find in (_far_values, _other_regime, _spikes):
        for j, name in enumerate(names):
            rows, what = find(x[kept, j].reshape(len(kept), -1), len(names))
            if not len(rows):
                continue
            left = len(kept) - len(rows)
            if find is _other_regime and left < max(FEWEST_ROWS, _SHORTEST_LAST * len(kept)):
                raise BaselineError(
                    f"the baseline has two regimes: {name} changes at {place(kept[rows[-1] + 1])}, too late to learn "
                    "from the rest. End the baseline before that row, or take a later one"
                )
            notes.append(BaselineWarning(f"set aside {_listed(kept[rows], place)} of the baseline: {name} {what}"))
            kept = np.delete(kept, rows)
    return kept, notes


def _listed(rows: Array, place: Callable[[int], str]) -> str:
    if len(rows) > _ALWAYS_FEW and rows[-1] - rows[0] == len(rows) - 1:
        return f"{place(rows[0])} to {place(rows[-1])}"
    first = ", ".join(place(row) for row in rows[:_ALWAYS_FEW])
    return first if len(rows) <= _ALWAYS_FEW else f"{first} and {len(rows) - _ALWAYS_FEW} more"


def _far_values(values: Array, variables: int) -> tuple[Array, str]:
    """A few values far from the rest or, like a logger's code, any number of one such value."""
    distances = np.abs(values - np.median(values, axis=0))
    farthest = values[np.arange(len(values)), distances.argmax(axis=1)]
    groups = _apart(distances.max(axis=1), variables)
    wild = [rows for rows in groups if _few(rows, values) or np.ptp(farthest[rows]) == 0]
    if not wild:
        return np.empty(0, dtype=int), ""
    rest = np.delete(values, wild[-1], axis=0)
    return wild[-1], f"is {farthest[wild[-1][0]]:g}, while its other values lie from {rest.min():g} to {rest.max():g}"


def _spikes(values: Array, variables: int) -> tuple[Array, str]:
    """A spike can hide within the range of a persistent series, but not from both of its neighbours."""
    series = np.pad(values.mean(axis=1), 1, mode="reflect")
    up, down = series[1:-1] - series[:-2], series[1:-1] - series[2:]
    heights = np.where(up * down > 0, np.minimum(np.abs(up), np.abs(down)), 0)
    heights[[0, -1]] = 0  # an end has one neighbour, which may be the spike
    wild = [rows for rows in _apart(heights, variables, np.abs(up)) if _few(rows, values)]
    if not wild:
        return np.empty(0, dtype=int), ""
    return wild[-1], "is far from the rows before and after it"


def _few(rows: Array, values: Array) -> bool:
    return len(rows) <= max(_ALWAYS_FEW, _MOST_WILD * len(values))


def _apart(distances: Array, variables: int, usual: Array | None = None) -> list[Array]:
    """For each gap among the distances that are `_FAR` robust deviations out, the positions of those beyond it.

    The gap, a ratio to the next distance, tells a fault from a long tail. It widens with the number of variables so
    that, with the tails of t on 5 degrees of freedom, under one sound baseline in a hundred has one.
    """
    usual = distances if usual is None else usual
    if not distances.any():
        return []
    far = _FAR * np.median(usual[usual > 0]) / ndtri(0.75)
    falling = np.sort(distances[distances > 0])[::-1][: len(distances) // 3 + 1]
    gap = min(_GAP * variables**0.2, _WIDEST_GAP)
    beyond = falling[:-1][falling[:-1] > np.maximum(far, gap * falling[1:])]
    return [np.flatnonzero(distances >= least) for least in beyond]


def _other_regime(values: Array, variables: int) -> tuple[Array, str]:
    """The rows that lie, abruptly and for a whole stretch, at another level than the baseline's last ones."""
    series = values.mean(axis=1)
    first, end = _odd_stretch(series)
    inside = np.zeros(len(series), dtype=bool)
    inside[first:end] = True
    other = inside != inside[-1]
    if min(other.sum(), (~other).sum()) < 2 * _EDGE:
        return np.empty(0, dtype=int), ""
    step = series[other].mean() - series[~other].mean()
    spreads = series[other].std(), series[~other].std()
    jumps = np.abs(np.convolve(series, np.repeat([1, -1], _EDGE) / _EDGE, "valid"))
    jump = max(jumps[edge - _EDGE] for edge in (first, end) if _EDGE <= edge <= len(series) - _EDGE)
    abrupt = jump > max(abs(step) / 2, _ABRUPT * np.median(jumps))
    if not (abrupt and abs(step) > _PLAIN * max(spreads) and spreads[1] > 0):
        return np.empty(0, dtype=int), ""
    return np.flatnonzero(other), f"is {abs(step):.3g} {'higher' if step > 0 else 'lower'} than in its last rows"


def _odd_stretch(series: Array) -> tuple[int, int]:
    """The first and the after-last row of the stretch whose mean differs most from that of the rest."""
    sums = np.r_[0, np.cumsum(series - series.mean())]
    first, end = sorted([int(sums.argmin()), int(sums.argmax())])
    if 0 < end - first < len(series):
        # The ends are sharper if each row is weighed against the midpoint of the two levels.
        inside, outside = series[first:end].mean(), np.r_[series[:first], series[end:]].mean()
        sums = np.r_[0, np.cumsum((series - (inside + outside) / 2) * np.sign(inside - outside))]
        end = int(np.argmax(sums - np.minimum.accumulate(sums)))
        first = int(np.argmin(sums[: end + 1]))
    return 0 if first < 2 * _EDGE else first, len(series) if end > len(series) - 2 * _EDGE else end
