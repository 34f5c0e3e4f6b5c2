"""Statistical process control for serially correlated and multichannel data."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from spclib.calibrated.baseline import BaselineWarning as BaselineWarning
    from spclib.calibrated.chart import CalibratedChart as CalibratedChart
    from spclib.calibrated.chart import make_chart as make_chart
    from spclib.charts.base import Chart as Chart
    from spclib.design.second_order import design_filter as design_filter
    from spclib.numerical.mewma import mewma_arl as mewma_arl
    from spclib.numerical.mewma import mewma_limit as mewma_limit
    from spclib.processes.shifts import Sinusoid as Sinusoid
    from spclib.processes.shifts import Spike as Spike
    from spclib.processes.shifts import Step as Step

__version__ = "0.1.0"

# Loaded on first use, so that the command line starts without numba and SciPy.
_HOME_OF = {
    "design_filter": "design.second_order",
    "make_chart": "calibrated.chart",
    "BaselineWarning": "calibrated.baseline",
    "CalibratedChart": "calibrated.chart",
    "Chart": "charts.base",
    "mewma_arl": "numerical.mewma",
    "mewma_limit": "numerical.mewma",
    "Sinusoid": "processes.shifts",
    "Spike": "processes.shifts",
    "Step": "processes.shifts",
}
__all__ = sorted(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module 'spclib' has no attribute {name!r}")
    return getattr(import_module(f"spclib.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
