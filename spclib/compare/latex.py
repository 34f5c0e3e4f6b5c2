"""A comparison's table, for a manuscript."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spclib.compare.settings import in_words
from spclib.runlength.summary import Estimate

_SPELT = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
}
_GREEK = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi mathrm{o} pi rho varsigma sigma tau"
_GREEK += " upsilon phi chi psi omega"
_SPELT |= {chr(ord("α") + i): rf"$\{name}$" for i, name in enumerate(_GREEK.split())}


def booktabs(frame: pd.DataFrame, comparison: Any, guests: Sequence[str], title: str) -> str:
    """A row for each case and a column for each chart. A user's chart in a race has a second, in control."""
    axes, charts = list(comparison.axes), list(frame["chart"].unique())
    checked = list(guests) if comparison.is_race else []
    rows = []
    for case, cells in frame.groupby(axes, sort=False):
        cells = cells.set_index("chart").reindex(charts)
        best = _best(cells["arl"], comparison, dict(zip(axes, case, strict=True)))
        row = [_escaped(in_words(value)) for value in case]
        row += [_number(Estimate(*cells.loc[name, ["arl", "se"]]), name in best) for name in charts]
        for place, name in enumerate(charts, len(axes)):
            if name in guests and cells.at[name, "lower_bound"]:
                row[place] = rf"$\geq$ {row[place]}"
        rows.append(row + [_number(Estimate(*cells.loc[name, ["arl0", "arl0_se"]]), False) for name in checked])
    head = [_escaped(name) for name in [*axes, *charts, *(f"{name}, in control" for name in checked)]]
    lines = [
        rf"% {title}. Average run lengths, with standard errors in brackets. Needs \usepackage{{booktabs}}.",
        rf"\begin{{tabular}}{{{'l' * len(axes)}{'r' * (len(head) - len(axes))}}}",
        r"\toprule",
        " & ".join(head) + r" \\",
        r"\midrule",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        r"\end{tabular}",
    ]
    return "\n".join(lines) + "\n"


def _best(arls: pd.Series, comparison: Any, case: dict[str, Any]) -> list[str]:
    """The fastest in a race, and otherwise the nearest to its promise."""
    if arls.count() < 2 or (comparison.is_race and case.get(comparison.shift) == 0):
        return []
    loss = arls if comparison.is_race else (arls - comparison.arl0).abs()
    return list(loss.index[loss == loss.min()])


def _number(arl: Estimate, bold: bool) -> str:
    if np.isnan(arl.value):
        return "--"
    digits, _, error = str(arl).partition(" ± ")
    digits = rf"\textbf{{{digits}}}" if bold else digits
    return f"{digits} ({error})" if error else digits


def _escaped(text: str) -> str:
    return re.sub(r"[\\~^<>|\[α-ω&%$#_{}]", lambda sign: _SPELT.get(sign[0], "\\" + sign[0]), text)
