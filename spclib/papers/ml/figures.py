"""The pictures of Table 1 and Figure 1. A -D chart has the colour and the marker of its plain version."""

import math
from typing import Any

import numpy as np

from spclib.compare import drawing
from spclib.compare.result import Result
from spclib.core import plots


def draw_table(result: Result) -> Any:
    """The plain charts beside the decorrelated ones. A user's charts stand in both panels."""
    frame, cases, arl0 = result.to_frame(), result.comparison.case, result.comparison.arl0
    charts = result.comparison.charts
    groups = {
        "plain charts": [label for label in charts if not label.endswith("-D")],
        "decorrelated (-D) charts": [label for label in charts if label.endswith("-D")],
    }
    groups = {title: labels for title, labels in groups.items() if labels} or {"": []}
    figure, axes = plots.panels(1, len(groups), sharey=True, height=3.6, squeeze=False)
    for ax, (title, own) in zip(axes.flat, groups.items(), strict=True):
        ax.axhspan(0.85 * arl0, 1.15 * arl0, color="0.93", label=f"{arl0:g} ± 15%", zorder=0)
        labels = [*own, *result.guests]
        for number, label in enumerate(labels):
            rows, name = frame[frame["chart"] == label], _plain_name(result, label)
            x = rows["case"].map(cases.index) + 0.76 * ((number + 0.5) / len(labels) - 0.5)
            look = drawing.look(result, name) | {"linestyle": "", "label": drawing.as_text(name)}
            plots.arl_curve(ax, x, rows[["arl", "se"]].to_numpy(), name, **look)
            if rows["published"].notna().any():
                plots.printed_points(ax, x, rows["published"], name, label=None)
        ax.set(xticks=range(len(cases)), xticklabels=cases, xlabel="case", ylabel="in-control ARL", title=title)
    if frame["published"].notna().any():
        plots.printed_points(ax, [], [])
    plots.shared_legend(figure, columns=3 * len(groups))
    drawing.add_title(figure, result)
    return figure


def draw_race(result: Result) -> Any:
    """A panel for each case, with the -D charts dashed."""
    cases = result.to_frame().sort_values("delta", kind="stable").groupby("case", sort=False)
    columns = min(len(cases), 3)
    figure, axes = plots.panels(math.ceil(len(cases) / columns), columns, height=3.2, sharey=True, squeeze=False)
    for ax, (case, of_case) in zip(axes.flat, cases, strict=False):
        for label, rows in of_case.groupby("chart", sort=False):
            name = _plain_name(result, label)
            look = drawing.look(result, name) | {"label": drawing.as_text(label)}
            if name != label:
                look |= {"linestyle": "--", "markerfacecolor": "white"}
            plots.arl_curve(ax, rows["delta"], rows[["arl", "se"]].to_numpy(), name, **look)
        ax.set(xlabel="shift", xticks=np.unique(of_case["delta"]), title=f"Case {case}")
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    for ax in axes.flat[len(cases) :]:
        ax.remove()
    plots.shared_legend(figure, columns=4)
    drawing.add_title(figure, result)
    return figure


def _plain_name(result: Result, label: str) -> str:
    return label if label in result.guests else label.removesuffix("-D")
