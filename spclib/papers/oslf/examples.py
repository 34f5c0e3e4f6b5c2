"""The 28 examples of Table 1: an ARMA(1, 1) process, a fault, and the two filters that the paper prints for them."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import pandas as pd

from spclib.charts.linear import LinearFilter
from spclib.core import layout
from spclib.design.second_order import FilterDesign, calibrated
from spclib.processes.shifts import Shift, Sinusoid, Spike, Step
from spclib.runlength.filter_quadrature import Shape
from spclib.runlength.mean_path import MeanPath, mean_path

ARL0 = 500
PHI = 0.9
"""Of every example that is correlated."""
NUMBERS = tuple(range(1, 29))


@cache
def printed_table() -> pd.DataFrame:
    """By example: the process, the fault, the EWMA (`smoothing` and `g`) and the OSLF."""
    return pd.read_csv(layout.ROOT / "data" / "published" / "oslf_examples.csv", index_col="example")


@dataclass(frozen=True)
class Example:
    """A fault in the process x_t - phi x_{t-1} = a_t - theta a_{t-1}."""

    number: int
    phi: float
    theta: float
    shift: Shift

    @property
    def problem(self) -> dict[str, Any]:
        """The keywords of `design_filter` and of `ResidualShift`."""
        return {"ar": (self.phi,), "ma": (self.theta,), "shift": self.shift}

    @cached_property
    def mean(self) -> MeanPath:
        """What the fault does to the residuals."""
        return mean_path(**self.problem)

    def printed(self, name: str) -> tuple[Shape, float]:
        """The shape and the scale of the paper's "EWMA" or "OSLF"."""
        row = printed_table().loc[self.number]
        if name == "EWMA":
            return Shape(round(1 - row["smoothing"], 3)), row["g"]
        return Shape(row["alpha1"], row["alpha2"], row["beta"]), row["gamma"]

    def as_printed(self, name: str) -> LinearFilter:
        shape, gamma = self.printed(name)
        return LinearFilter.second_order(*shape, gamma, limit=1)

    def rescaled(self, name: str, arl0: float = ARL0) -> FilterDesign:
        """The printed shape, with its scale set for `arl0`."""
        return _rescaled(self, self.printed(name)[0], arl0)


@cache
def _rescaled(case: Example, shape: Shape, arl0: float) -> FilterDesign:
    design = calibrated(shape, case.mean, arl0)
    return replace(design, gamma=round(design.gamma, 6))  # it goes into the description of a job


@cache
def example(number: int, phi: float = PHI, size_factor: float = 1) -> Example:
    """The paper's example, or a variant with another `phi` (if it is correlated) or a larger or smaller fault."""
    row = printed_table().loc[number]
    size = size_factor * row["size"]
    shift: Shift
    if row["shift"] == "sinusoid":
        shift = Sinusoid(size, row["period"])
    else:
        shift = Step(size) if row["shift"] == "step" else Spike(size)
    return Example(number, phi if row["phi"] else 0.0, row["theta"], shift)
