"""What the paper's simulations (Section 3) have in common: the seven charts, the processes and the cut on a run."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from spclib.charts import ArtificialContrast, Chart, KernelDistance, Knn, Mewma, Rtc, Tsl
from spclib.compare.comparison import Comparison
from spclib.compare.settings import setting
from spclib.papers.tsl.cases import TslCase
from spclib.transforms import LocalSelfStarting, SelfStarting

CHARTS = ("TSL-S", "TSL-NS", "MEWMA-SS", "KC", "KNN", "RF", "RTC")
LEARNING: dict[str, Any] = {"update_medians": True, "update_cells": True, "search_updates": True, "jitter": 0.1**0.5}
"""The CUSUM as we read it: its cells go on learning, and a little noise lets it attain every ARL."""
_TUNED = dict(
    zip(CHARTS, ["allowance", "allowance", "smoothing", "bandwidth", "neighbours", "sample", "window"], strict=True)
)
_CASE_V_LASTS = 9000  # observations; it is explosive from 10,000, and a simulation looks a little beyond the cut

_SHARED: dict[str, tuple[str, float, float]] = {
    "allowance": ("allowance k of the CUSUM", 0, 100),
    "smoothing": ("weight λ of MEWMA-SS", 0, 1),
    "neighbours": ("neighbours of KNN", 0, 1000),
    "window": ("window of RTC", 1, 100),
    "local_window": ("window w of TSL-NS", 21, 1000),
    "m0": ("baseline size", 49, 20_000),
    "p": ("variables p", 0, 10),
    "delta": ("shift", -100, 100),
}


def shared(name: str, default: Any) -> Any:
    """A setting that several comparisons have, some as one value and some as a list."""
    meaning, above, at_most = _SHARED[name]
    return setting(default, meaning, above=above, at_most=at_most)


def cap_for(arl0: float) -> int:
    """The paper cuts its runs at 2,000, which is ten times its ARL."""
    return round(10 * arl0)


def process_of(case: str, p: int, m0: int) -> TslCase:
    """The time of Case V starts with the baseline."""
    return TslCase(case, p, elapsed=m0 if case == "V" else 0)


def nearest(table: Mapping[Any, int], value: float) -> int:
    return table[min(table, key=lambda key: abs(key - value))]


def _listed(value: Any) -> Iterable[Any]:
    return value if isinstance(value, tuple) else [value]


class Effort(NamedTuple):
    """At the full scale: blocks, the baselines in each, and the runs on a baseline. 0 stands for the chart's usual."""

    blocks: int
    baselines: int = 0
    runs: int = 0


@dataclass(frozen=True, kw_only=True)
class Design(Comparison):
    """The paper's charts, each behind a decorrelator that is fitted to a baseline."""

    lags: int = setting(20, "lags of the decorrelator", above=-1, at_most=50)
    allowance: Any = shared("allowance", 0.01)
    cusum: str = setting("learning", "the CUSUM's cells", choices=("learning", "fixed"))
    case: Any = "IV"
    p: Any = shared("p", 5)
    m0: Any = shared("m0", 500)
    local_window: int = 100
    reading: Mapping[str, Any] = field(default_factory=dict)
    """Fields to replace in every chart, for another reading of the paper."""

    study = "tsl"

    def __post_init__(self) -> None:
        super().__post_init__()
        shortest = min(_listed(self.m0))
        for name in self.charts:
            if shortest < (rows := self._rows_needed(name)):
                raise ValueError(f"with these settings {name} needs a baseline of at least {rows} rows, not {shortest}")
        if "V" in _listed(self.case) and (length := max(_listed(self.m0)) + self._longest_run()) > _CASE_V_LASTS:
            raise ValueError(
                f"Case V lasts for {_CASE_V_LASTS:,} observations, and the baseline and a run may take {length:,}: "
                "lower m0 or arl0, or leave that case out"
            )
        most = 2 ** min(_listed(self.p)) - 1
        if {"TSL-S", "TSL-NS"} & set(self.charts) and max(_listed(self.allowance)) >= most:
            raise ValueError(f"the allowance must be below 2^p - 1 = {most}, or the CUSUM resets at every step")

    def ground(self) -> tuple[TslCase, int]:
        case, p, m0 = (next(iter(_listed(values))) for values in (self.case, self.p, self.m0))
        return process_of(case, p, m0), m0

    def variants(self, name: str, scale: str) -> list[Chart]:
        """One of the paper's charts, at each value of its parameter. None stands for the chart's own."""
        chart = replace(self._chart(name, scale), arl0=self.arl0, **self.reading)
        values = _listed(getattr(self, _TUNED[name], None))
        return [chart if value is None else replace(chart, **{_TUNED[name]: value}) for value in values]

    def _chart(self, name: str, scale: str) -> Chart:
        stationary = SelfStarting(self.lags)
        if name in ("TSL-S", "TSL-NS"):
            decorrelator = stationary if name == "TSL-S" else LocalSelfStarting(self.lags, self.local_window)
            if self.cusum == "fixed":
                return Tsl(decorrelator=decorrelator, search_runs=4000 if name == "TSL-S" else 2000)
            return Tsl(decorrelator=decorrelator, search_runs=1000, **LEARNING)
        forest = ArtificialContrast(smoothing=1, limit_rule="quantile", trees=1000)
        rivals = {
            "MEWMA-SS": Mewma(),
            "KC": KernelDistance(),
            "KNN": Knn(),
            "RF": forest if scale == "paper" else replace(forest, trees=250, sample=0.25),
            "RTC": Rtc() if scale == "paper" else Rtc(trees=32, bootstrap_runs=30),
        }
        return replace(rivals[name], transform=stationary)

    def _rows_needed(self, name: str) -> int:
        own = 0
        if name == "TSL-NS":
            own = self.local_window + self.lags + 1
        elif name in ("KNN", "RTC"):
            largest = max(_listed(getattr(self, _TUNED[name])))
            own = largest + 1 if name == "KNN" else 2 * largest + 2
        return max(own, int(max(_listed(self.p))) * self.lags)  # the coefficients of each variable's prediction

    def _longest_run(self) -> int:
        return cap_for(self.arl0)
