"""The processes and their changes: those of the first race, and those chosen after `omnibus` was designed."""

from dataclasses import dataclass

import numpy as np

from spclib.core.stage import Array
from spclib.processes import Arma, Process, Shift, Step, ThresholdAr, Var


@dataclass(frozen=True)
class Spread(Shift):
    """The observations are multiplied by `factor`: one for all variables, or one for each."""

    factor: float | tuple[float, ...]

    def mean(self, t: Array) -> Array:
        return np.zeros(len(t))

    def apply(self, x: Array, t: Array) -> Array:
        return x * np.asarray(self.factor)


@dataclass(frozen=True)
class Drift(Shift):
    """The mean rises by `slope` with each observation."""

    slope: float

    def mean(self, t: Array) -> Array:
        return self.slope * t


def mixing(dim: int, correlation: float) -> Array:
    """Gives the noises of variables i and j the correlation `correlation` ** |i - j|."""
    return np.linalg.cholesky(correlation ** np.abs(np.subtract.outer(range(dim), range(dim))))


def five_variables(phi: float, correlation: float) -> dict[str, Process]:
    """Each variable is AR(1) at `phi`, with variance 1."""
    ar, mixed = phi * np.eye(5), np.sqrt(1 - phi**2) * mixing(5, correlation)
    return {"five normal": Var(ar, mixed), "five skewed": Var(ar, mixed, noise="chi2")}


ONE_VARIABLE: dict[str, Process] = {
    "weak": Var([[0.3]], [[np.sqrt(1 - 0.3**2)]]),
    "strong": Var([[0.9]], [[np.sqrt(1 - 0.9**2)]]),
    "nonlinear": ThresholdAr(),
}
CHANGES_OF_ONE: dict[str, Shift] = {
    **{f"step {size}": Step(size) for size in (0.5, 1, -1, 3)},
    "spread": Spread(1.5),
}
CHANGES_OF_FIVE: dict[str, Shift] = {
    **{f"one by {size}": Step((size, 0, 0, 0, 0)) for size in (0.5, 1, 3)},
    **{f"all by {size}": Step(size) for size in (0.5, -0.5, 2)},
    "spread": Spread(1.5),
}

UNSEEN: dict[str, Arma | Var] = {
    "AR 0.15": Arma((0.15,), standardised=True),
    "AR 0.6": Arma((0.6,), standardised=True),
    "AR 0.93": Arma((0.93,), standardised=True),
    "AR -0.4": Arma((-0.4,), standardised=True),
    "ARMA": Arma((0.85,), (0.45,), standardised=True),
    "skewed": Arma((0.8,), noise="chi2", standardised=True),
    "heavy tails": Arma((0.25,), noise="t", standardised=True),
    "two strong": Var(0.92 * np.eye(2), mixing(2, -0.5), standardised=True),
    "three coupled": Var([[0.5, 0.2, 0], [0, 0.7, -0.2], [0.3, 0, 0.4]], mixing(3, 0.3), standardised=True),
    "three heavy": Var(0.7 * np.eye(3), mixing(3, 0.4), noise="t", standardised=True),
    "six strong": Var(0.8 * np.eye(6), mixing(6, 0.6), standardised=True),
    "ten weak": Var(0.3 * np.eye(10), mixing(10, 0.2), standardised=True),
}


def unseen_changes(dim: int) -> dict[str, Shift]:
    """Steps and larger spreads. Of several variables, a step moves the middle one, some in opposite ways, or all."""
    spreads: dict[str, Shift] = {f"spread {factor}": Spread(factor) for factor in (1.3, 1.6, 2, 3)}
    if dim == 1:
        return {f"step {size}": Step(size) for size in (0.5, -0.7, 1.1, -1.5, 2, -2.8, 4)} | spreads
    j = np.arange(dim)
    moved = {"one": 1.0 * (j == dim // 2), "some": (j < max(2, dim // 2)) * (-1.0) ** j, "all": np.ones(dim)}
    steps = {f"{who} by {size}": Step(tuple(size * moved[who])) for who in moved for size in (-0.5, 1, -2, 4)}
    return steps | spreads | {"spread of one 1.8": Spread(tuple(1 + 0.8 * moved["one"]))}
