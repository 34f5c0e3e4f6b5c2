"""The usual figure of a comparison: ARLs along its last axis, with a line for each chart."""

import math
import textwrap
from typing import Any

import numpy as np
import pandas as pd

from spclib.compare.result import Result
from spclib.compare.settings import in_words
from spclib.core import plots

_STYLES = ["-", "--", ":", "-."]


def draw(result: Result, *, joined: bool = True) -> Any:
    """A panel for each value of the other axes. Without `joined`, or along names, the points get no line."""
    comparison, frame = result.comparison, result.to_frame()
    if comparison.shift and frame[comparison.shift].ne(0).any():
        frame = frame[frame[comparison.shift] != 0]
    *others, x = comparison.axes
    across = [axis for axis in others if axis != comparison.styled]
    groups = list(frame.groupby(across, sort=False)) if across else [((), frame)]
    columns = len(groups) if len(groups) <= 5 else 3
    figure, axes = plots.panels(math.ceil(len(groups) / columns), columns, height=3.2, sharey=True, squeeze=False)
    if not across:
        figure.set_figwidth(plots.WIDTH if frame[x].nunique() > 10 else 0.75 * plots.WIDTH)
    for ax, (case, rows) in zip(axes.flat, groups, strict=False):
        draw_panel(ax, result, rows, joined=joined)
        ax.set_title(", ".join(_named(result, axis, value) for axis, value in zip(across, case, strict=True)))
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    for ax in axes.flat[len(groups) :]:
        ax.remove()
    plots.shared_legend(figure, columns=5)
    add_title(figure, result)
    return figure


def draw_panel(ax: Any, result: Result, rows: pd.DataFrame, *, joined: bool = True) -> None:
    """Draw some rows of `result.to_frame()` along the comparison's last axis."""
    comparison = result.comparison
    x, styled = comparison.axes[-1], comparison.styled
    places = _set_x_axis(ax, list(rows[x].unique()))
    joined = joined and pd.api.types.is_numeric_dtype(rows[x])
    lines = rows.groupby(["chart", styled] if styled else ["chart"], sort=False)
    for number, ((chart, *level), line) in enumerate(lines):
        style = look(result, chart) | {"linestyle": "-" if joined else "", "label": as_text(chart)}
        if styled:
            style["linestyle"] = _STYLES[getattr(comparison, styled).index(level[0]) % len(_STYLES)]
            style["label"] += f", {_named(result, styled, level[0])}"
        line = line.assign(place=line[x].map(places)).sort_values("place")
        where = line["place"] + (0 if joined else 0.6 * ((number + 0.5) / len(lines) - 0.5))
        plots.arl_curve(ax, where, line[["arl", "se"]].to_numpy(), chart, **style)
        if line["published"].notna().any():
            plots.printed_points(ax, where, line["published"], color=style["color"], label=None)
    if rows["published"].notna().any():
        plots.printed_points(ax, [], [])
    if not comparison.is_race:
        ax.axhline(comparison.arl0, color=plots.GREY, linewidth=0.8, zorder=1, label="promised")
    ax.set(xlabel=_meaning(result, x), ylabel="ARL" if comparison.is_race else "in-control ARL")


def look(result: Result, chart: str) -> dict[str, Any]:
    return plots.guest_look(result.guests.index(chart)) if chart in result.guests else plots.look(chart)


def add_title(figure: Any, result: Result) -> None:
    """A figure that is not the published one says so."""
    if result.departures:
        title = result.title
        if result.guests and result.to_frame()["lower_bound"].any():
            title += ". Some runs were cut off, so the highest ARLs are lower bounds"
        figure.suptitle(as_text(textwrap.fill(title, int(14 * figure.get_figwidth()))))


def as_text(name: str) -> str:
    """matplotlib would take a dollar sign for the start of a formula."""
    return name.replace("$", r"\$")


def _meaning(result: Result, axis: str) -> str:
    return str(result.comparison.rules()[axis].meaning)


def _named(result: Result, axis: str, value: Any) -> str:
    """Such as "scenario 3" or "weight w = 0.2"."""
    meaning = _meaning(result, axis)
    ends_in_symbol = len(meaning.split()[-1]) <= 2 or meaning.endswith("$")
    return f"{meaning} = {in_words(value)}" if ends_in_symbol else f"{meaning} {in_words(value)}"


def _set_x_axis(ax: Any, values: list[Any]) -> dict[Any, float]:
    """Set the ticks, and return where each value goes."""
    if any(isinstance(value, str) for value in values):
        ax.set_xticks(range(len(values)), values)
        return {value: place for place, value in enumerate(values)}
    if min(values) >= 50 and max(values) >= 10 * min(values):
        ticks = [
            min(values),
            min(values, key=lambda value: abs(np.log(value**2 / min(values) / max(values)))),
            max(values),
        ]
        ax.set_xscale("log")
        ax.set_xticks(ticks, [f"{tick:,g}" for tick in ticks])
        ax.minorticks_off()
    return {value: value for value in values}
