from .calibrated.advice import BaselineWarning as BaselineWarning
from .calibrated.chart import CalibratedChart as CalibratedChart
from .calibrated.chart import make_chart as make_chart
from .charts.base import Chart as Chart
from .design.second_order import design_filter as design_filter
from .papers import comparison as comparison
from .papers import comparisons as comparisons
from .processes.shifts import Sinusoid as Sinusoid
from .processes.shifts import Spike as Spike
from .processes.shifts import Step as Step
from .runlength.mewma import mewma_arl as mewma_arl
from .runlength.mewma import mewma_limit as mewma_limit

__version__: str
