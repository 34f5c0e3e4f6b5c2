"""The figure of Tables 5 and 6, whose claims are about small shifts and large ones apart."""

from typing import Any

from spclib.compare.drawing import add_title, draw_panel
from spclib.compare.result import Result
from spclib.core import plots


def draw_by_size(result: Result) -> Any:
    """A column for each phi; a row for the shifts up to 2, and one for the larger."""
    frame = result.to_frame()
    if frame["delta"].ne(0).any():
        frame = frame[frame["delta"] != 0]
    sizes = frame.groupby(frame["delta"].abs() > 2)
    figure, axes = plots.panels(len(sizes), frame["phi"].nunique(), height=3, sharey="row", squeeze=False)
    for row, (_, of_size) in zip(axes, sizes, strict=True):
        for ax, (phi, cells) in zip(row, of_size.groupby("phi"), strict=True):
            draw_panel(ax, result, cells)
            ax.set(title=f"φ = {phi:g}", xticks=cells["delta"].unique(), ylabel="ARL" if ax is row[0] else "")
    plots.shared_legend(figure, columns=5)
    add_title(figure, result)
    return figure
