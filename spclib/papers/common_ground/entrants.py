"""The papers' charts as `make_chart` builds them, and our own."""

from dataclasses import dataclass

from numpy.random import Generator

from spclib.calibrated.chart import CalibratedChart, make_chart
from spclib.charts import Omnibus
from spclib.core.stage import Array
from spclib.papers.common_ground.jobs import ARL0

FOR_ANY_VARIABLES = ("tsl", "tsl-ns", "knn", "kc", "ac", "rtc", "dsvm")
FOR_ONE_VARIABLE = ("oslf", "med")


def library_chart(name: str, arl0: float = ARL0) -> CalibratedChart:
    """The processes are steady, so no chart adapts. A `Contest` runs the statistic alone, and sets no rows aside."""
    return make_chart(name, arl0, adapt=None)


@dataclass(eq=False)
class Reweighted(Omnibus):
    """With the weight of the spreads multiplied by `factor`."""

    factor: float = 1

    def learn(self, baseline: Array, rng: Generator) -> None:
        super().learn(baseline, rng)
        self.bank_ = self.bank_._replace(spread_weights=self.factor * self.bank_.spread_weights)
