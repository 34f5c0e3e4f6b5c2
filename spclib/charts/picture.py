"""A run as an engineer needs to see it: the data above the statistic, with the baseline and the episodes."""

from collections import Counter
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import FuncFormatter, MaxNLocator

from spclib.charts.episodes import Origin, Span
from spclib.core import plots
from spclib.core.stage import Array

_MOST_PANELS, _MOST_SHADED, _COLUMNS_OF_PIXELS = 4, 30, 1500
_FEWEST_BASELINE_ROWS = 1000  # shown, if there are as many; a longer baseline must not squeeze the new data aside


def draw(
    statistic: Array,
    limit: Array,
    episodes: list[Span],
    origin: Origin,
    index: Any,
    figure: Any = None,
    color: str = plots.BLUE,
) -> Any:
    """Fill the figure, or a new one, and return the statistic's axes. `index` labels the new rows."""
    spans = sorted(episodes, key=lambda span: -span.signals)
    if len(spans) > _MOST_SHADED:  # false alarms would otherwise shade a long run all over
        spans = [span for span in spans[:_MOST_SHADED] if 10 * span.signals >= spans[0].signals]
    found = (
        [origin.explainer.diagnose(span.earliest, span.first, span.peak) for span in spans] if origin.explainer else []
    )
    votes: Counter[int] = Counter()
    for span, diagnosis in zip(spans, found, strict=False):
        for place, move in enumerate(diagnosis.moves, start=1):
            votes[move.variable] += 12 * span.signals // place
    count = len(origin.names)
    shown = [j for j, _ in votes.most_common(_MOST_PANELS)] if count > _MOST_PANELS else []
    which = "that moved most" if shown else "that come first"
    shown = shown or list(range(min(count, _MOST_PANELS)))

    figure = figure or plt.figure(FigureClass=plots.StyledFigure)
    figure.set_size_inches(plots.WIDTH, 2.5 + 1.1 * len(shown))
    figure.set_layout_engine("constrained")
    *above, ax = axes = figure.subplots(len(shown) + 1, sharex=True, height_ratios=[1] * len(shown) + [1.2])
    old = min(len(origin.baseline), max(2 * len(origin.new), _FEWEST_BASELINE_ROWS))
    time = _time_axis(ax, origin.baseline_index, index, old, len(origin.new))
    now = time[old:]

    for panel, j in zip(above, shown, strict=True):
        values = np.concatenate([origin.baseline[-old:, j], origin.new[:, j]]).reshape(len(time), -1).mean(axis=1)
        _draw_values(panel, time, values)
        name = origin.names[j] if len(origin.names[j]) <= 22 else f"{origin.names[j][:10]}…{origin.names[j][-10:]}"
        panel.set_ylabel(f"{name}\n(mean of profile)" if origin.new.ndim > 2 else name, parse_math=False)
    called = ax.get_xlabel()
    _draw_statistic(ax, now, statistic, limit, color)
    ax.set_xlabel(called, parse_math=False)

    least = (time[-1] - time[0]) / 400  # a single row must still show
    bars = [(now[span.first] - least / 2, now[span.last] - now[span.first] + least) for span in spans]
    shaded = "episode" if len(spans) == len(episodes) else f"largest episodes ({len(spans)})"
    for panel in axes:
        label = "baseline" if old == len(origin.baseline) else f"the baseline's last {old:,}"
        panel.axvspan(time[0], time[old - 1], color=plots.GREY, alpha=0.18, linewidth=0, label=label)
        across = {"transform": panel.get_xaxis_transform(), "color": plots.VERMILION}
        if bars:
            panel.broken_barh(bars, (0, 1), alpha=0.25, linewidth=0, label=shaded, **across)
        if found:
            starts = now[[diagnosis.change_point for diagnosis in found]]
            panel.plot(
                starts, np.ones(len(starts)), "v", markersize=4, clip_on=False, label="estimated start", **across
            )
    ax.set_xlim(time[0], time[-1] + 2 * least)

    counted = "1 episode" if len(episodes) == 1 else f"{len(episodes):,} episodes"
    title = f"{origin.chart}: {counted} in {len(now):,} observations"
    if len(shown) < count:
        title += f"\nshown: the {len(shown)} of {count} variables {which}"
    above[0].set_title(title, parse_math=False)
    plain = old == len(origin.baseline) and len(spans) == len(episodes) and len(time) <= 10 * _COLUMNS_OF_PIXELS
    plots.shared_legend(figure, columns=6 if plain else 4)  # more labels, or longer ones, overflow one row
    return ax


def _draw_values(ax: Any, time: Array, values: Array) -> None:
    """Where the rows are too dense for a line, their range in grey and their local mean in black."""
    kept, dense = _outline(values), len(values) > 10 * _COLUMNS_OF_PIXELS
    ax.plot(time[kept], values[kept], color="#AAAAAA" if dense else plots.BLACK, linewidth=0.6)
    if dense:
        column = np.arange(len(values)) * _COLUMNS_OF_PIXELS // len(values)
        means = pd.DataFrame({"time": time, "value": values}).groupby(column).mean()
        ax.plot(means["time"], means["value"], color=plots.BLACK, linewidth=0.6, label="local mean")


def _draw_statistic(ax: Any, time: Array, statistic: Array, limit: Array, color: str) -> None:
    kept = _outline(statistic)
    plots.control_chart(statistic[kept], limit[kept], ax, color=color, time=time[kept])
    ax.lines[0].set_linewidth(0.8)
    if (top := np.nanmax(statistic, initial=0)) > 30 * limit[0] > 0:
        ax.set_yscale("symlog", linthresh=limit[0])
        ax.set_ylim(np.nanmin(statistic, initial=0), 2 * top)


def _outline(values: Array) -> Array:
    """The positions of the lowest and highest value under each column of pixels, which draw the same line."""
    width = -(-len(values) // _COLUMNS_OF_PIXELS)
    if width <= 2:
        return np.arange(len(values))
    table = np.pad(values, (0, -len(values) % width), constant_values=np.nan).reshape(-1, width)
    gaps = np.isnan(table)
    within = np.c_[np.where(gaps, np.inf, table).argmin(axis=1), np.where(gaps, -np.inf, table).argmax(axis=1)]
    return np.unique(within + width * np.arange(len(table))[:, None])


def _time_axis(ax: Any, before: pd.Index | None, index: pd.Index | None, old: int, new: int) -> Array:
    """Where the last `old` rows of the baseline and the `new` ones go, with ticks to match.

    At their own dates or numbers, if those run on from the baseline without a break longer than both. Otherwise side
    by side, the first new one at 1, and with their labels on the ticks.
    """
    parts = [None if before is None else before[-old:], index]
    parts = [part.to_timestamp() if isinstance(part, pd.PeriodIndex) else part for part in parts]
    first, second = parts
    ax.set_xlabel(str(index.name) if index is not None and index.name is not None else "observation")
    time = None
    if dated := isinstance(first, pd.DatetimeIndex) and isinstance(second, pd.DatetimeIndex):
        time = np.concatenate([date2num(part.values) for part in (first, second)])
    elif first is not None and second is not None and first.dtype.kind in "iuf" and second.dtype.kind in "iuf":
        time = np.concatenate([first.to_numpy(float), second.to_numpy(float)])
    if time is not None:
        steps, whole = np.diff(time), time[-1] - time[0]
        # A clock that is set back for an hour does no harm.
        if whole > 0 and steps.min() >= -whole / 50 and steps[old - 1] < whole / 2:
            if dated:
                zone = getattr(second, "tz", None)
                ax.xaxis.set_major_locator(locator := AutoDateLocator(zone))
                ax.xaxis.set_major_formatter(ConciseDateFormatter(locator, zone))
                ax.set_xlabel(ax.get_xlabel().replace("observation", "time"))
            return time

    def label(place: float, _: Any) -> str:
        part, position = (first, old + int(place) - 1) if place < 1 else (second, int(place) - 1)
        if part is None or not 0 <= position < len(part):
            return ""
        return str(part[position]).removesuffix(" 00:00:00").replace("$", r"\$")[:25]

    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    if index is not None:
        ax.xaxis.set_major_formatter(FuncFormatter(label))
    return np.arange(1 - old, new + 1, dtype=float)
