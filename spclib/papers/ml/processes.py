"""The paper's five in-control processes (Section 3). Every variable has the mean 0 and the variance 1."""

import numpy as np

from spclib.processes import Arma, Var
from spclib.processes.base import Process

CASES = ("I", "II", "III", "IV", "V")
_COEFFICIENTS = (0.5, 0.4, 0.3, 0.2, 0.1, 0.1, 0.2, 0.3, 0.4, 0.5)


def processes(p: int, phi: float, correlation: float) -> dict[str, Process]:
    """By case. `phi` is the coefficient of Case III, and `correlation` that between the errors of Case V.

    For other numbers of variables than ten, the coefficients of Case V are interpolated.
    """
    coefficients = np.interp(np.linspace(0, 9, p), range(10), _COEFFICIENTS)
    errors = np.where(np.eye(p), 1, correlation)
    return {
        "I": Arma(dim=p),
        "II": Arma(dim=p, noise="chi2"),
        "III": Arma(ar=(phi,), dim=p, standardised=True),
        "IV": Arma(ar=(0.8, -0.5, 0.4), ma=(0.5,), dim=p, noise="chi2", standardised=True),
        "V": Var(np.diag(coefficients), np.linalg.cholesky(errors), standardised=True),
    }
