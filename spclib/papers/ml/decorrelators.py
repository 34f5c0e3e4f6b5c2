"""The ways to estimate the paper's decorrelator (Section 2.2) that a comparison offers."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.random import Generator

from spclib.core.stage import Array
from spclib.transforms.decorrelate import Decorrelate


def residuals(transform: Decorrelate, x: Array) -> Array:
    """One series behind a fitted decorrelator, which draws nothing at random."""
    return transform.advance(transform.start(1, np.random.default_rng(0)), x[None])[0]


@dataclass(eq=False)
class Transposed(Decorrelate):
    """With the lag covariances of the paper's equation (1), which are the transposes of those that it defines."""

    def learn(self, baseline: Array, rng: Generator) -> Array:
        super().learn(baseline[::-1], rng)  # reversing time transposes every lag covariance
        return residuals(self, baseline)


@dataclass(eq=False)
class EachAlone(Decorrelate):
    """Each variable is predicted from its own past alone."""

    def learn(self, baseline: Array, rng: Generator) -> Array:
        super().learn(baseline, rng)
        self.filters_[:] = 0
        p = baseline.shape[1]
        for j in range(p):
            alone = Decorrelate(self.lags)
            alone.learn(baseline[:, [j]], rng)
            self.filters_[:, j, j::p] = alone.filters_[:, 0]
        return residuals(self, baseline)


DECORRELATORS: dict[str, Callable[[int], Decorrelate]] = {
    "printed": Transposed,
    "defined": Decorrelate,
    "held-out": partial(Decorrelate, out_of_sample=True),
    "each-alone": EachAlone,
}
"""Each takes the number of lags. "held-out" is our correction of "defined"."""
