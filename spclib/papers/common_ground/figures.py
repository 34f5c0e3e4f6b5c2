"""How the races are drawn."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spclib.compare.drawing import add_title, as_text, look
from spclib.compare.result import Result
from spclib.core import plots

_CELLS_ACROSS = 16


def _by_chart(rows: pd.DataFrame, columns: Any, values: str = "arl") -> pd.DataFrame:
    return rows.pivot_table(values, "chart", columns, sort=False)


def shaded_delays(result: Result) -> Any:
    """A table for each process, darker the further a chart is behind. Unless it is the published one, with errors."""
    frame, with_errors = result.to_frame(), bool(result.departures)
    groups = list(frame.groupby("process", sort=False))
    columns = min(len(groups), max(1, _CELLS_ACROSS // frame["change"].nunique()))
    height = 1.1 + (0.4 if with_errors else 0.26) * frame["chart"].nunique()
    figure, axes = plots.panels(math.ceil(len(groups) / columns), columns, height=height, sharey=True, squeeze=False)
    if columns * frame["change"].nunique() > _CELLS_ACROSS / 2:
        figure.set_figwidth(plots.WIDTH)
    for ax, (process, rows) in zip(axes.flat, groups, strict=False):
        delays, errors = _by_chart(rows, "change"), _by_chart(rows, "change", "se")
        ratios = delays / delays.min()
        image = ax.imshow(ratios, cmap="Oranges", norm="log", vmin=1, vmax=10, aspect="auto", alpha=0.75)
        for (i, j), delay in np.ndenumerate(delays):
            decimals = 1 if delay < 20 else 0
            text = f"{delay:.{decimals}f}"
            if with_errors:
                text += f"\n±{errors.iat[i, j]:.{decimals}f}"
            weight = "bold" if ratios.iat[i, j] == 1 else "normal"
            ax.text(j, i, text, ha="center", va="center", size=6, weight=weight, in_layout=False)
        ax.set_xticks(range(delays.shape[1]), [change.replace(" ", "\n", 1) for change in delays], size=6)
        ax.set(title=process, yticks=range(len(delays)), yticklabels=map(as_text, delays.index))
        ax.grid(False)
    bar = figure.colorbar(image, ax=axes, label="times the fastest", ticks=[1, 2, 3, 5, 10], format="%g", extend="max")
    bar.minorticks_off()
    for ax in axes.flat[len(groups) :]:
        ax.set_visible(False)
    add_title(figure, result)
    return figure


def delays_by_start(result: Result) -> Any:
    """A row of panels for each process, and a column for each change. The starts are evenly spaced."""
    frame = result.to_frame()
    starts = sorted(frame["start"].unique())
    shape = frame["process"].nunique(), frame["change"].nunique()
    figure, axes = plots.panels(*shape, height=2.4 + 1.2 / shape[0], sharex=True, squeeze=False)
    for ax, ((process, change), rows) in zip(axes.flat, frame.groupby(["process", "change"], sort=False), strict=True):
        for chart, line in rows.groupby("chart", sort=False):
            arls = line.sort_values("start")[["arl", "se"]].to_numpy()
            plots.arl_curve(ax, range(len(starts)), arls, as_text(chart), **look(result, chart))
        ax.set(title=f"{process}: {change}", ylabel="delay", xticks=range(len(starts)), xticklabels=starts)
        low, high = ax.get_ylim()
        if high < 10 * low:  # too short a span for a logarithmic axis to have ticks
            ax.set_yscale("linear")
    for ax in axes[-1]:
        ax.set_xlabel("observations before the change")
    plots.shared_legend(figure, columns=min(4, 2 + shape[1]))
    add_title(figure, result)
    return figure


def against_the_best(result: Result, textbook: Sequence[str]) -> Any:
    """A point for each case: a chart's delay over that of the best `textbook` chart, or of any if there is none."""
    delays = _by_chart(result.to_frame(), ["process", "change"])
    rivals = delays.index.intersection(textbook)
    best = "textbook chart" if len(rivals) else "chart"
    ratios = delays / (delays.loc[rivals] if len(rivals) else delays).min()
    means = ratios.mean(axis=1).sort_values()
    figure, ax = plots.panels(height=1 + 0.33 * len(means))
    figure.set_figwidth(plots.WIDTH)
    scatter = np.linspace(-0.3, 0.3, ratios.shape[1])
    for place, (chart, mean) in enumerate(means.items()):
        ax.plot(ratios.loc[chart], place + scatter, linestyle="", alpha=0.5, markersize=2.5, **look(result, chart))
        ax.vlines(mean, place - 0.42, place + 0.42, plots.BLACK, zorder=3)
    ax.set(xscale="log", xlabel=f"delay / that of the best {best} (a point for each case; the bar is their mean)")
    low, high = ax.get_xlim()
    ticks = [tick for tick in (0.1, 0.2, 0.5, 1, 1.5, 2, 3, 5, 10, 20, 50, 100) if low <= tick <= high]
    ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    ax.set(yticks=range(len(means)), yticklabels=map(as_text, means.index), ylim=(len(means) - 0.4, -0.6))
    ax.minorticks_off()
    add_title(figure, result)
    return figure
