"""The five in-control processes of Qiu and Xie (2022, Section 3), for any number of variables."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.random import Generator

from spclib.core.checks import check_choice, check_count
from spclib.core.stage import Array, State
from spclib.kernels.compiled import kernel
from spclib.processes.arma import draw_noise
from spclib.processes.base import Process

CASES = ("I", "II", "III", "IV", "V")
_BURN_IN = 60
_LAST_TIME = 9999  # Case V's first autoregression is explosive from n = 10,000


@dataclass(frozen=True)
class TslCase(Process):
    r"""One of five test processes with serial correlation, each variable scaled to mean 0 and variance 1.

    Cases II, III and V have independent errors :math:`\epsilon`, and

    .. math::
        X_{n1} &= a X_{n-1,1} + \epsilon_{n1}, & X_{n2} &= X_{n1} + \epsilon_{n2}, \\
        X_{n3} &= b X_{n-1,3} + c X_{n-2,3} + \epsilon_{n3}, & X_{n4} &= X_{n3} + \epsilon_{n4}.

    In II and III, :math:`(a, b, c) = (0.1, 0.2, 0.1)` and :math:`X_{n5} = 0.4 X_{n1} + 0.6 X_{n3} + \epsilon_{n5}`. In
    V, :math:`(a, b, c) = (0.01 \sqrt n, 0.1 \log n, 0)` and :math:`X_{n5} = 0.1 \sqrt n \, \epsilon_{n5}`. The errors
    are standardised :math:`\chi^2_3` in III, and in the second and fourth variables of V; the others are normal.
    Case IV is :math:`X_{nj} = 0.5 \xi_{nj} + \epsilon_{nj}`, where :math:`\xi` switches between 0 and 1 with
    probability 1/4. Source: Qiu and Xie (2022), *Transparent sequential learning for statistical process control of
    serially correlated data*, Section 3.

    Parameters
    ----------
    case
        "I" is independent normal. "II" and "III" are stationary autoregressions with normal and with skewed errors.
        "IV" is normal noise on a two-state Markov chain. "V" has autoregressive coefficients that grow with the time n.
    dim
        The number of variables. Beyond five, II, III and V repeat in independent groups.
    elapsed
        In Case V a baseline starts at n = 1, and a run at n = `elapsed` + 1.
    pointwise
        Whether Case V's variances are 1 at every n, or only on average over the first `elapsed` observations.

    Examples
    --------
    In Case IV the chain holds 1/17 of the variance, and half of that carries over to the next step: 0.029.

    >>> x = TslCase("IV").sample(100_000, np.random.default_rng(0))
    >>> round(float(np.mean(x[1:] * x[:-1])), 2)
    0.03
    """

    case: str
    dim: int = 5
    elapsed: int = 0
    pointwise: bool = True

    def __post_init__(self) -> None:
        check_choice("case", self.case, CASES)
        check_count("dim", self.dim)
        check_count("elapsed", self.elapsed, at_least=0 if self.pointwise else 1)

    def start(self, runs: int, rng: Generator) -> State:
        return self._state_after(self.elapsed, runs, rng)

    def sample(self, size: int, rng: Generator) -> Array:
        return self.draw(self._state_after(0, 1, rng), 1, size, rng)[0]

    def draw(self, state: State, runs: int, steps: int, rng: Generator) -> Array:
        if self.case == "I":
            return rng.standard_normal((runs, steps, self.dim))
        if self.case == "IV":
            switches = rng.random((runs, steps, self.dim)) < 0.25
            high = np.logical_xor.accumulate(switches, axis=1) ^ state["high"]
            state["high"] = high[:, -1:].copy()
            return (0.5 * high - 0.25 + rng.standard_normal(high.shape)) / np.sqrt(1.0625)
        shape = (runs, steps, state["lagged"].shape[1], 5)
        errors = draw_noise("chi2" if self.case == "III" else "normal", shape, rng)
        if self.case == "V":
            if state["time"].max() + steps > _LAST_TIME:
                raise ValueError(f"Case V is explosive after {_LAST_TIME} observations: lower the cap")
            errors[..., 1::2] = draw_noise("chi2", (*shape[:3], 2), rng)
            variances = _growing_variances()
            pooled = None if self.pointwise else variances[1 : self.elapsed + 1].mean(axis=0)
            variance = variances[state["time"][:, None] + np.arange(1, steps + 1), None] if pooled is None else pooled
        else:
            first, third = 1 / (1 - 0.1**2), 0.9 / (1.1 * (0.9**2 - 0.2**2))
            variance = np.array([first, first + 1, third, third + 1, 0.16 * first + 0.36 * third + 1])
        x = _autoregressions(errors, state["lagged"], state["time"], self.case == "V") / np.sqrt(variance)
        return np.ascontiguousarray(x.reshape(runs, steps, -1)[:, :, : self.dim])

    def _state_after(self, time: int, runs: int, rng: Generator) -> State:
        if self.case in ("I", "IV"):
            return {"high": rng.random((runs, 1, self.dim)) < 0.5} if self.case == "IV" else {}
        burn_in = min(time, _BURN_IN) if self.case == "V" else _BURN_IN // 3
        state = {"lagged": np.zeros((runs, -(-self.dim // 5), 3)), "time": np.full(runs, time - burn_in)}
        if burn_in:
            self.draw(state, runs, burn_in, rng)
        return state


@cache
def _growing_variances() -> Array:
    """Case V's variances at n = 0, 1, ..., in units of the errors' variance."""
    variances = np.zeros((_LAST_TIME + 1, 5))
    first = third = 0.0
    for n in range(1, _LAST_TIME + 1):
        first, third = 1e-4 * n * first + 1, (0.1 * np.log(n)) ** 2 * third + 1
        variances[n] = first, first + 1, third, third + 1, 0.01 * n
    return variances


@kernel
def _autoregressions(errors: Array, lagged: Array, time: Array, growing: bool) -> Array:
    """`lagged` holds X1 one step back, and X3 one and two steps back."""
    x = np.empty_like(errors)
    for run in range(x.shape[0]):
        for t in range(x.shape[1]):
            time[run] += 1
            n = max(time[run], 1)
            a, b, c = (0.01 * np.sqrt(n), 0.1 * np.log(n), 0.0) if growing else (0.1, 0.2, 0.1)
            for g in range(x.shape[2]):
                first = a * lagged[run, g, 0] + errors[run, t, g, 0]
                third = b * lagged[run, g, 1] + c * lagged[run, g, 2] + errors[run, t, g, 2]
                lagged[run, g, 0], lagged[run, g, 1], lagged[run, g, 2] = first, third, lagged[run, g, 1]
                x[run, t, g, 0], x[run, t, g, 1] = first, first + errors[run, t, g, 1]
                x[run, t, g, 2], x[run, t, g, 3] = third, third + errors[run, t, g, 3]
                fifth = errors[run, t, g, 4]
                x[run, t, g, 4] = 0.1 * np.sqrt(n) * fifth if growing else 0.4 * first + 0.6 * third + fifth
    return x
