"""How a published number or claim is named: by its item and cell, and by a short id made of those."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

Cell = str | Mapping[str, Any]
"""A cell's name, or its parts: {"w": 0.2, "d": 4} names the cell "w=0.2; d=4"."""
_LONGEST_ID = 40


def cell_name(cell: Cell) -> str:
    if isinstance(cell, str):
        return cell
    return "; ".join(f"{key}={value if isinstance(value, str) else format(value, 'g')}" for key, value in cell.items())


def cell_parts(name: str) -> dict[str, Any]:
    def parse(text: str) -> Any:
        try:
            return int(text) if text.lstrip("-").isdigit() else float(text)
        except ValueError:
            return text

    pairs = (part.partition("=") for part in name.split("; "))
    return {key: parse(value) for key, sign, value in pairs if sign}


def published_cells(file: Path, item: str) -> pd.DataFrame:
    """An item's cells: `cell`, a column for each part of its name, `value` and `se` (NaN if no number)."""
    rows = pd.read_csv(file, dtype=str, keep_default_na=False).query("item == @item")
    if rows.empty:
        raise ValueError(f"nothing is published as {item!r} of {file.stem}")
    table = pd.DataFrame([{"cell": cell, **cell_parts(cell)} for cell in rows["cell"]])
    return table.assign(**{name: pd.to_numeric(list(rows[name]), errors="coerce") for name in ("value", "se")})


def row_ids(study: str, keys: Iterable[tuple[str, str]]) -> dict[tuple[str, str], str]:
    """An id for each (item, cell). It follows from those words, so adding rows does not renumber the others.

    >>> row_ids("pcewma", [("Table 2", "scenario=1; gamma=0.5; chart=PCEWMA")]).popitem()[1]
    'pcewma-t2-s1-g0.5-pcewma'
    """
    plain = {key: _slug(study, *key) for key in keys}
    counts = Counter(plain.values())
    return {
        key: slug
        if counts[slug] == 1 and len(slug) <= _LONGEST_ID
        else f"{slug[: _LONGEST_ID - 5].rstrip('-.')}-{hashlib.sha256(repr(key).encode()).hexdigest()[:4]}"
        for key, slug in plain.items()
    }


def _slug(study: str, item: str, cell: str) -> str:
    words = [
        value if isinstance(value, str) else f"{key if len(key) <= 3 else key[0]}{'-' * key[:3][-1].isdigit()}{value:g}"
        for key, value in cell_parts(cell).items()
    ]
    place = re.sub(r"^(T)ables? |^(F)igures? |^(S)ections? ", r"\1\2\3", item)
    return re.sub(r"[^a-z0-9.]+", "-", " ".join([study, place, *(words or [cell])]).lower()).strip("-.")
