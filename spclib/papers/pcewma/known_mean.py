"""The reading that fits the paper's Table 3."""

from dataclasses import dataclass

from numpy.random import Generator

from spclib.core.stage import Array
from spclib.papers.pcewma.profiles import FourierProfiles
from spclib.transforms import Mfpca


@dataclass(eq=False)
class TrueMeanMfpca(Mfpca):
    """Estimates the eigenfunctions and the covariances, but centres new profiles on the test process's true mean."""

    def learn(self, baseline: Array, rng: Generator) -> Array:
        scores = super().learn(baseline, rng)
        self.mean_ = FourierProfiles(channels=baseline.shape[1]).mean()
        return scores
