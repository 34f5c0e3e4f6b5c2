"""The paper's process, its chart, our variant of it, and the classical charts of Table 5."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator
from scipy.signal import lfilter
from scipy.stats import norm

from spclib.charts import LinearFilter, Med
from spclib.core.stage import Array, State
from spclib.processes import Arma
from spclib.transforms import ArmaResiduals, HybridSvr, SvrResiduals

ARL0, WINDOW, EXAMPLES = 370, 16, 500
PRINTED = HybridSvr(penalty=387.4, gamma=0.0075, degree=3)
"""The settings that the paper's swarm selects (Section 4.2.3)."""
_ARMA_DESIGNS = {0: (0.85, -0.03), 0.475: (0.9, 0.1), 0.95: (0.92, 0.4)}


def ar1(phi: float) -> Arma:
    """Equation (13), with the variance 1."""
    return Arma((phi,), standardised=True)


def errors_of(svr: HybridSvr, lags: int, examples: int = EXAMPLES) -> SvrResiduals:
    """The one-step errors of an SVR on the raw observations, which learns from all its `examples`."""
    return SvrResiduals(lags, svr, standardise=False, max_windows=max(900, examples))


def med_chart(errors: SvrResiduals, reading: str = "residuals", window: int = WINDOW, arl0: float = ARL0) -> Med:
    """Equation (9), or another `reading` of `Med`. It is silent while its window fills, and `arl0` counts from then."""
    wait = errors.lags + window - 1
    return Med(window, reading, errors, wait, transform=None, arl0=arl0 + wait)


def classical_charts(phi: float, smoothing: float, arl0: float) -> dict[str, LinearFilter]:
    """Table 5's rivals. The ARMA chart has the design for the nearest phi of that table."""
    a, b = _ARMA_DESIGNS[min(_ARMA_DESIGNS, key=lambda designed: abs(designed - phi))]
    errors = ArmaResiduals((phi,), sd=np.sqrt(1 - phi**2), at_rest=True)
    return {
        "SCC": LinearFilter(transform=errors, limit=round(norm.isf(0.5 / arl0), 3)),
        "X": LinearFilter(arl0=arl0),
        "EWMA": LinearFilter.ewma(smoothing, arl0=arl0),
        "EWMAST": LinearFilter.ewma(min(2 * smoothing, 1) if phi else smoothing, arl0=arl0),
        "ARMA": LinearFilter((1 + b - a, -b), (1, -a), arl0=arl0),
    }


@dataclass(eq=False)
class UpperFilter(LinearFilter):
    """A linear filter with an upper limit alone. Like MED, it sees `wait` observations before it may signal."""

    wait: int = WINDOW

    def start(self, runs: int, rng: Generator) -> State:
        return super().start(runs, rng) | {"age": np.zeros((runs, 1))}

    def advance(self, state: State, x: Array) -> Array:
        y, state["pending"] = lfilter(self.numerator_, self.denominator_, x[:, :, 0], zi=state["pending"])
        ages, state["age"] = state["age"] + np.arange(x.shape[1]), state["age"] + x.shape[1]
        return np.where(ages >= self.wait, y, 0.0)
