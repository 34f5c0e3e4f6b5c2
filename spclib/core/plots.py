"""One look for every figure."""

import sys
import zlib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from spclib.core.stage import Array

# Okabe and Ito's colour-blind-safe palette.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, GREY, BLACK = "#CC79A7", "#56B4E9", "#777777", "#000000"

# There are more charts than colours, so it is the pair of colour and marker that names a chart.
_MARKERS = {
    BLUE: {"PCEWMA": "o", "TSL": "D", "TSL-S": "d", "OSLF": "h", "MED": "p"},
    SKY: {"TSL-NS": "s", "EWMAST": "<", "CUSUM": ">", "spread EWMA": "^", "signed sum": "o"},
    VERMILION: {"VPEWMA": "P", "EWMA": "s", "RTC": "D"},
    GREEN: {"mNEWMA": "^", "NEWMA": "2", "OGLF": "<", "KNN": ">", "SVR-CUSUM": "d", "omnibus": "o"},
    ORANGE: {"sIPEWMA": "v", "AC": "<", "RF": ">", "BPN": "d", "Hotelling": "s", "EWMA pair": "D"},
    PURPLE: {"MEWMC": "D", "DSVM": "P", "ARMA": "v", "KC": "X", "adaptive EWMA": "^"},
    BLACK: {"MEWMA": "*", "MEWMA-SS": "1", "X": "+", "GLR": "v"},
    GREY: {"Shewhart": "x", "SCC": "+"},
}
_LOOKS = {
    chart.upper(): {"color": colour, "marker": marker}
    for colour, markers in _MARKERS.items()
    for chart, marker in markers.items()
}


def look(chart: str) -> dict[str, Any]:
    """The colour and marker of a chart, as keywords for `plot` and `errorbar`. Case does not matter.

    A chart that the compendium does not know gets one of a few looks that no other has.

    Examples
    --------
    >>> look("pcewma")
    {'color': '#0072B2', 'marker': 'o'}
    """
    if chart.upper() not in _LOOKS:
        return guest_look(zlib.crc32(chart.encode()))
    return dict(_LOOKS[chart.upper()])


def guest_look(number: int) -> dict[str, Any]:
    """The look of a user's first, second, ... chart: from 0."""
    colours, markers = ("#882255", "#332288", "#999933", "#663300"), "8H*Xp"
    return {"color": colours[number % len(colours)], "marker": markers[number % len(markers)]}


_STYLE = {
    "axes.prop_cycle": plt.cycler(color=[BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, GREY, BLACK]),
    "agg.path.chunksize": 10_000,  # a million points overflow the renderer otherwise
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": 8,
    "figure.constrained_layout.use": True,
    "figure.dpi": 130,
    "figure.titlesize": 8,
    "font.size": 7,
    "grid.color": "#E6E6E6",
    "legend.frameon": False,
    "lines.linewidth": 1.1,
    "lines.markersize": 3.2,
    "pdf.fonttype": 42,  # TrueType; publishers reject the default, Type 3
}
WIDTH = 7.0
"""Inches across both columns of a journal's page. No figure is wider."""


def style() -> AbstractContextManager[None]:
    """Draw with our settings alone, whatever the user's matplotlibrc says, and put the user's back afterwards."""
    if "ipykernel" in sys.modules:
        plt.draw_if_interactive()  # loads Jupyter's backend, whose own settings must outlast ours
    return plt.style.context(["default", _STYLE])


class StyledFigure(Figure):
    """Keeps our settings when it is drawn or saved later, outside `style`."""

    def draw(self, renderer: Any) -> None:
        with style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with style():
            super().savefig(*arguments, **options)


def panels(rows: int = 1, columns: int = 1, *, height: float = 2.9, **options: Any) -> tuple[Any, Any]:
    """A figure and its axes. `height` is that of one row, in tenths of `WIDTH`."""
    size = min(10, 2.5 + 3 * columns) * WIDTH / 10, rows * height * WIDTH / 10
    with style():
        return plt.subplots(rows, columns, figsize=size, FigureClass=StyledFigure, **options)


def shown_once(figure: Any) -> Any:
    """The figure, for a function to return. Jupyter would show it as the cell's value, and again as an open figure."""
    if "inline" in plt.get_backend():
        close(figure)
    return figure


def close(figure: Any) -> None:
    plt.close(figure)


def arl_axis(ax: Any, label: str = "ARL") -> None:
    """A logarithmic y axis with plain numbers."""
    ax.set(yscale="log", ylabel=label)
    _plain_numbers(ax.yaxis)


def _plain_numbers(axis: Any) -> None:
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_locator(NullLocator())  # minor ticks are most of the cost of drawing


def arl_curve(ax: Any, x: Any, arls: Sequence[tuple[float, float]], chart: str, **options: Any) -> None:
    """Estimates with bars of two standard errors, in the chart's look and on a logarithmic axis."""
    values, errors = np.transpose(arls)
    ax.errorbar(x, values, 2 * errors, **({"label": chart, "capsize": 2, "elinewidth": 0.8} | look(chart) | options))
    arl_axis(ax)


def printed_points(ax: Any, x: Any, values: Any, chart: str | None = None, **options: Any) -> None:
    """A paper's values as open rings, in the chart's colour or black. Where ours agree, they lie inside the rings."""
    rings = {"marker": "o", "markersize": 6.5, "markerfacecolor": "none", "markeredgewidth": 0.8, "linestyle": ""}
    ax.plot(x, values, **(rings | {"color": look(chart)["color"] if chart else BLACK, "label": "printed"} | options))


def against_published(
    ax: Any, published: Any, ours: Sequence[tuple[float, float]], chart: str, what: str = "ARL", **options: Any
) -> None:
    """Our estimates against a paper's values on logarithmic axes, with the diagonal on which they agree.

    Call it once for each chart. The bars are two of our standard errors.

    Parameters
    ----------
    published : array_like
        The printed values, all positive.
    ours : sequence of Estimate
        Our value and its standard error, for each.
    chart : str
        Gives the look and the label, which `options` for `errorbar` may override.
    what : str
        The quantity, for the labels of the axes.

    Examples
    --------
    >>> figure, ax = panels()
    >>> against_published(ax, [65.8, 16.7], [(66.3, 1.1), (17.1, 0.2)], "PCEWMA")
    >>> ax.get_xlabel(), ax.get_ylabel()
    ('printed ARL', 'our ARL')
    >>> plt.close(figure)
    """
    arl_curve(ax, published, ours, chart, **({"linestyle": "", "capsize": 0} | options))
    ax.set(xscale="log", xlabel=f"printed {what}", ylabel=f"our {what}")
    _plain_numbers(ax.xaxis)
    if not any(line.get_gid() == "diagonal" for line in ax.lines):
        low = float(np.min(published))  # the line's two points count as data, so they must lie among it
        ax.axline((low, low), (1.001 * low, 1.001 * low), color=GREY, linewidth=0.8, zorder=1, gid="diagonal")


def shared_legend(figure: Any, columns: int = 8) -> None:
    """One legend below the panels, with each label once."""
    entries = {
        label: handle for ax in figure.axes for handle, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), loc="outside lower center", ncols=columns, handlelength=3)


def control_chart(
    statistic: Array, limit: Array, ax: Any = None, *, first: int = 1, color: str = BLUE, time: Array | None = None
) -> Any:
    """A statistic with its limit and signals, against `time` or else numbered from `first`."""
    ax = ax or panels()[1]
    time, signal = first + np.arange(len(statistic)) if time is None else time, statistic > limit
    lone = len(statistic) == 1  # a line through one point would not show
    ax.plot(time, statistic, color=color, label="statistic", marker="o" if lone else "")
    dashes = {"linestyle": "--", "linewidth": 1, "marker": "_" if lone else "", "markersize": 40}
    ax.plot(time, limit, color=BLACK, label="limit", **dashes)
    ax.plot(time[signal], statistic[signal], "o", color=BLACK, markersize=2.5, label="signal")
    ax.set(xlabel="observation", ylabel="statistic")
    return ax
