"""Transforms that show a chart the baseline as new data would look: each part under estimates from the rest."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.random import Generator

from spclib.charts.contrast import ArtificialContrast
from spclib.core.stage import Array, State
from spclib.transforms.base import Transform
from spclib.transforms.svr_residuals import SvrResiduals, lagged

_FOLDS = 5


@dataclass(eq=False)
class HeldOutSvr(SvrResiduals):
    """`SvrResiduals`, whose `learn` returns cross-validated errors."""

    def learn(self, baseline: Array, rng: Generator) -> Array:
        super().learn(baseline, rng)
        x, y = lagged((baseline[:, 0] - self.mean_) / self.sd_, self.lags)
        errors, trained = y - self.svr_.predict(x), np.arange(len(y))[-len(self.svr_.inputs_) :]
        gram = self.svr_.kernel(x[trained], x[trained])
        for fold in np.array_split(np.arange(len(trained)), _FOLDS):
            rest = np.delete(np.arange(len(trained)), fold)
            weights, intercept, _ = replace(self.svr_).solve(gram[np.ix_(rest, rest)], y[trained[rest]])
            errors[trained[fold]] = y[trained[fold]] - gram[np.ix_(fold, rest)] @ weights - intercept
        return self.sd_ * errors[:, None]


@dataclass(eq=False)
class ContrastScores(Transform):
    """The log odds of a `forest` with smoothing 1, as one variable. The baseline's are out of bag."""

    forest: ArtificialContrast = field(default_factory=lambda: ArtificialContrast(1))

    def learn(self, baseline: Array, rng: Generator) -> Array:
        self.forest.learn(baseline, rng)
        return self.forest.held_out_log_odds_[:, None]

    def start(self, runs: int, rng: Generator) -> State:
        return self.forest.start(runs, rng)

    def advance(self, state: State, x: Array) -> Array:
        return self.forest.advance(state, x)[:, :, None]
