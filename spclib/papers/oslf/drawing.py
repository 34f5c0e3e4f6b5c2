"""Table 1 as a figure: a panel for each process and kind of fault."""

import math
from typing import Any

from spclib.compare.drawing import add_title, as_text, look
from spclib.compare.result import Result
from spclib.core import plots

LOOKS = {
    "EWMA": plots.look("EWMA") | {"label": "EWMA, printed shape"},
    "best EWMA": {"color": plots.ORANGE, "marker": "s", "label": "our EWMA"},
    "OSLF": plots.look("OSLF") | {"label": "OSLF, printed shape"},
    "best OSLF": {"color": plots.SKY, "marker": "h", "label": "our OSLF"},
    "OGLF": plots.look("OGLF") | {"label": "our OGLF"},
}


def draw_by_fault(result: Result) -> Any:
    frame = result.to_frame().sort_values("example", kind="stable")
    cases = [result.comparison.case(number) for number in frame["example"]]
    titles = [f"{type(case.shift).__name__}; φ = {case.phi:g}, θ = {case.theta:g}" for case in cases]
    groups = frame.assign(title=titles).groupby("title", sort=False)
    columns = min(len(groups), 4)
    figure, axes = plots.panels(math.ceil(len(groups) / columns), columns, height=3.2, sharey=True, squeeze=False)
    for ax, (title, rows) in zip(axes.flat, groups, strict=False):
        numbers, charts = list(rows["example"].unique()), rows.groupby("chart", sort=False)
        for place, (chart, points) in enumerate(charts):
            style = LOOKS.get(chart) or look(result, chart) | {"label": as_text(chart)}
            x = points["example"].map(numbers.index) + 0.8 * ((place + 0.5) / len(charts) - 0.5)
            plots.arl_curve(ax, x, points[["arl", "se"]].to_numpy(), chart, linestyle="", capsize=0, **style)
            if points["published"].notna().any():
                plots.printed_points(ax, x, points["published"], label="printed ARL")
        ax.set_xticks(range(len(numbers)), numbers)
        ax.set(xlabel="example", title=title, xlim=(-0.5, len(numbers) - 0.5))
    for ax in axes[:, 1:].flat:
        ax.set_ylabel("")
    for ax in axes.flat[len(groups) :]:
        ax.remove()
    plots.shared_legend(figure, columns=2 if columns == 1 else 3)
    add_title(figure, result)
    return figure
