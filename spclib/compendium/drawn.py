"""Whether the committed figures are those that a run draws."""

import base64
import io
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
from PIL import Image, ImageFilter, UnidentifiedImageError

from spclib.compendium.changes import Change
from spclib.core import layout

_SHADES = 48  # of 255, in a blurred picture. Another machine's fonts and rounding move a shade by less.
_DIGITS = 2e-3


def embedded(notebook: Path, before_data: bool = False) -> dict[str, tuple[bytes, bool]]:
    """The figures that a notebook shows, by name: the PNG, and whether its numbers are public data."""
    cells = nbformat.read(notebook, 4).cells
    if before_data:
        cells = takewhile(
            lambda cell: not any(tag.startswith("needs-") for tag in cell.metadata.get("tags", [])), cells
        )
    outputs = (output for cell in cells for output in cell.get("outputs", []))
    return {
        output.metadata["figure"]: (base64.b64decode(output.data["image/png"]), output.metadata["public_data"])
        for output in outputs
        if "figure" in output.get("metadata", {})
    }


def changed_figures(out: Path, study: str, lacks_data: bool) -> Iterator[Change]:
    """Set a study's figures, as it was run into `out`, against those in its committed notebook and in figures/.

    A section that is left out for lack of data draws no random numbers, so the figures after it are not compared.
    """
    committed, drawn = (embedded(layout.notebooks(base)[study], lacks_data) for base in (layout.ROOT, out))
    for name in committed.keys() - drawn.keys():
        yield name, "figure", "present", "absent"
    for name, (png, public_data) in drawn.items():
        picture, numbers = (layout.ROOT / "figures" / f"{name}.{suffix}" for suffix in ("png", "csv"))
        if name not in committed or not _look_alike(committed[name][0], png):
            yield name, "the notebook's picture", "another, or none", "as drawn"
        # A wheel has its pictures in the notebooks alone.
        if not layout.INSTALLED and not (picture.exists() and _look_alike(picture.read_bytes(), png)):
            yield name, picture.name, "another picture, or none", "as drawn"
        if not public_data and not (numbers.exists() and _same_numbers(numbers, out / "figures" / numbers.name)):
            yield name, numbers.name, "other numbers, or none", "as drawn"


def _look_alike(first: bytes, second: bytes) -> bool:
    if first == second:
        return True
    try:
        pictures = [Image.open(io.BytesIO(png)).convert("RGB") for png in (first, second)]
    except (UnidentifiedImageError, OSError):
        return False
    a, b = (np.asarray(picture.filter(ImageFilter.GaussianBlur(4)), dtype=int) for picture in pictures)
    return a.shape == b.shape and bool(np.abs(a - b).max() <= _SHADES)


def _same_numbers(first: Path, second: Path) -> bool:
    try:
        a, b = (pd.read_csv(path, low_memory=False) for path in (first, second))
    except ValueError:
        return False
    if a.shape != b.shape or list(a) != list(b):
        return False
    for name in a:
        x, y = (pd.to_numeric(table[name], errors="coerce").to_numpy(float) for table in (a, b))
        floor = 1e-6 * np.abs(x[np.isfinite(x)]).max(initial=0)
        if not np.allclose(x, y, rtol=_DIGITS, atol=floor, equal_nan=True):
            return False
        if not a[name][np.isnan(x)].fillna("").equals(b[name][np.isnan(y)].fillna("")):
            return False
    return True
