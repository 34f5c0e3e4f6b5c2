"""A figure's files: a PNG, a PDF for a journal, and a CSV of what is plotted."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection, PathCollection, PolyCollection, QuadMesh
from matplotlib.container import BarContainer, ErrorbarContainer

from spclib.core import plots
from spclib.core.files import refuse_foreign, write_own


def figure_files(figure: Any, table: pd.DataFrame | None = None) -> dict[str, bytes]:
    """The contents, by suffix. The CSV holds `table`, or else the points that the figure shows."""
    if (width := figure.get_figwidth()) > plots.WIDTH:
        figure.set_size_inches(figure.get_size_inches() * plots.WIDTH / width)
    png, pdf = io.BytesIO(), io.BytesIO()
    with plots.style():
        figure.savefig(png, format="png", dpi=180, metadata={"Software": None})
        with matplotlib.rc_context({"figure.constrained_layout.use": False}):
            figure.set_layout_engine(None)  # laying out costs more than drawing, and once is enough
        figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    table = plotted(figure) if table is None else table
    csv = table.to_csv(index=False, lineterminator="\n", float_format="%.6g")
    return {"png": png.getvalue(), "pdf": pdf.getvalue(), "csv": csv.encode()}


def write_files(folder: Path, name: str, files: dict[str, bytes]) -> list[Path]:
    """Write all of them or, if one would replace a file that is not ours, none."""
    paths = [folder / f"{name}.{suffix}" for suffix in files]
    refuse_foreign(paths)
    for path, content in zip(paths, files.values(), strict=True):
        write_own(path, content)
    return paths


def plotted(figure: Any) -> pd.DataFrame:
    """A row for each point, bar or cell. Our error bars span two standard errors either way, which gives `se`."""
    parts = [
        pd.DataFrame({"panel": _panel(ax, number), "series": _label(artist, place), **columns})
        for number, ax in enumerate(figure.axes, 1)
        if ax.get_label() != "<colorbar>"
        for place, (artist, columns) in enumerate(_series(ax), 1)
    ]
    return pd.concat([part for part in parts if len(part)] or [pd.DataFrame(columns=["panel", "series", "x", "y"])])


def _panel(ax: Any, number: int) -> str:
    title = " ".join((ax.get_title() or ax.get_ylabel()).split())
    return f"{number}: {title}" if title else str(number)


def _label(artist: Any, place: int) -> str:
    label = artist.get_label() or "_"
    return f"unnamed {place}" if label.startswith("_") else label


def _series(ax: Any) -> Iterator[tuple[Any, dict[str, Any]]]:
    for container in ax.containers:
        if isinstance(container, ErrorbarContainer):
            line, _, bars = container
            errors = {"se": [_standard_error(bar) for bar in bars[0].get_segments()]} if bars else {}
            yield container, ({"x": line.get_xdata(), "y": line.get_ydata()} if line else {}) | errors
        elif isinstance(container, BarContainer):
            across = container.orientation == "horizontal"
            places = [bar.get_center()[int(across)] for bar in container]
            yield container, {"y" if across else "x": places, "x" if across else "y": container.datavalues}
    done = {part for bars in ax.containers if isinstance(bars, ErrorbarContainer) for part in bars.get_children()}
    for line in ax.lines:
        if line not in done and line.get_gid() != "diagonal":
            yield line, _points(ax, line)
    for shapes in ax.collections:
        if isinstance(shapes, QuadMesh):
            yield shapes, _cells(shapes.get_array())
        elif isinstance(shapes, PathCollection):
            yield shapes, dict(zip("xy", np.asarray(shapes.get_offsets()).T, strict=True))
        elif isinstance(shapes, PolyCollection | LineCollection) and shapes not in done and shapes.get_paths():
            corners = np.concatenate([path.vertices for path in shapes.get_paths()])
            yield shapes, dict(zip("xy", corners.T, strict=True))
    for image in ax.images:
        yield image, _cells(image.get_array())


def _standard_error(bar: Any) -> float:
    return float(np.linalg.norm(bar[1] - bar[0]) / 4) if len(bar) else np.nan


def _points(ax: Any, line: Any) -> dict[str, Any]:
    x, y = np.ravel(line.get_xdata()), np.ravel(line.get_ydata())
    if line.get_transform() is ax.get_yaxis_transform():  # a level across the panel
        return {"y": y[:1]}
    return {"x": x[:1]} if line.get_transform() is ax.get_xaxis_transform() else {"x": x, "y": y}


def _cells(values: Any) -> dict[str, Any]:
    rows, columns = np.indices(values.shape[:2])
    return {"x": columns.ravel(), "y": rows.ravel(), "value": np.ma.filled(values.astype(float), np.nan).ravel()}
