"""Profiles as a few scores, which the calibrated charts then treat as variables."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from spclib.core.checks import check_number
from spclib.core.linalg import leading_eigenvectors
from spclib.core.stage import Array
from spclib.transforms.projections import Mfpca

_FOLDS = 10


@dataclass(eq=False)
class HeldOutMfpca(Mfpca):
    """`Mfpca`, with at most `most_scores` scores if `components` is a share, and one component in any case.

    `learn` scores each tenth of the baseline on the components of the rest, as new profiles would be.
    """

    components: float = 0.95
    most_scores: int = 24

    def learn(self, baseline: Array, rng: Generator) -> Array:
        check_number("components", self.components, above=0)
        size, channels, points = baseline.shape
        centred = baseline - baseline.mean(axis=0)
        curves = centred.reshape(-1, points)
        scatter = curves.T @ curves
        count = leading_eigenvectors(scatter, self.components)[0].shape[1]
        if self.components < 1:
            count = max(1, min(count, min(self.most_scores, size // 10) // channels))
        whole = Mfpca(count)
        whole.learn(baseline, rng)
        self.mean_, self.weights_, self.eigenfunctions_ = whole.mean_, whole.weights_, whole.eigenfunctions_
        for fold in np.array_split(centred, _FOLDS):
            curves = fold.reshape(-1, points)
            others = np.linalg.eigh(scatter - curves.T @ curves)[1][:, -count:]
            # Eigenvectors with close eigenvalues mix from fold to fold, so turn them to face the whole baseline's.
            left, _, right = np.linalg.svd(others.T @ self.eigenfunctions_)
            fold[:] = fold @ (others @ left @ right) @ self.eigenfunctions_.T
        return self.scores(self.mean_ + centred)
