"""After a signal: when did the change start, and which variables moved?"""

from functools import cached_property

import numpy as np
from scipy.special import chdtr, chdtrc

from spclib.calibrated.adaptive import MEMORY, Adapt
from spclib.calibrated.choice import Choice
from spclib.charts.base import Chart
from spclib.charts.episodes import Diagnosis, Explainer, Move
from spclib.charts.run import Run
from spclib.charts.stream import complete_rows
from spclib.core.stage import Array
from spclib.diagnostics.attribution import likeliest_change
from spclib.diagnostics.changepoint import change_scores
from spclib.transforms.step_scores import HeldOutLengths

_LEVEL = 0.02  # for all the variables together; only a guide, since the signal selected these data
_FEWEST_FOR_SPREAD = 5  # observations; in fewer, a small spread is no news


def diagnose(chart: Chart, baseline: Array, until_signal: Array) -> Diagnosis:
    """Likelihood-ratio estimates from the prediction errors, for a step in their mean or in their spread.

    `chart` comes from `make_chart`, and was fitted to `baseline`.
    """
    return diagnose_until(chart.monitor(until_signal, restart=False), len(until_signal) - 1)


def diagnose_until(run: Run, signal: int) -> Diagnosis:
    """The same for the rows of a run up to a signal."""
    if run.origin is None or run.origin.explainer is None:
        raise ValueError("only the charts of make_chart can say what moved")
    return run.origin.explainer.diagnose(0, signal, signal)


class ErrorExplainer(Explainer):
    """Explains the signals of a run by its prediction errors, which are computed once, on first use."""

    def __init__(self, choice: Choice, baseline: Array, new: Array, basis: Array | None) -> None:
        """`basis` has the eigenfunctions of profiles."""
        self._name, self._adapt = choice.name, choice.adapt
        self._model = choice.memory.prewhiten()
        if choice.name == "omnibus":  # or many variables would always seem to have a larger spread
            self._model = HeldOutLengths(choice.memory.lags, cross_lags=choice.memory.cross_lags)
        self._old, self._new, self._basis = baseline, new, basis

    def start(self, earliest: int, signal: int) -> int:
        first, end = self._among_complete(earliest, signal)
        return int(self._kept[first + _likeliest_start(self._white[first:end])])

    def diagnose(self, earliest: int, signal: int, until: int) -> Diagnosis:
        first, end = self._among_complete(earliest, until)
        _ = self._white  # which also fits the model
        if self._name == "omnibus":
            start, moves = self._weighed(first, end)
            if until > signal:
                start = self._weighed(*self._among_complete(earliest, signal))[0]
        else:
            start = int(np.searchsorted(self._kept, self.start(earliest, signal)))
            moves = self._moves(self._white[start:end], self._shift(start, end))
        return Diagnosis(int(self._kept[start]), moves)

    def _weighed(self, first: int, end: int) -> tuple[int, list[Move]]:
        """The omnibus chart weighs the changes that it watches for, by their signatures."""
        response = self._model.step_response()
        if first:  # every row then has its full past
            response = response[[-1] * len(response)]
        start, what, sizes = likeliest_change(self._white[first:end], response)
        if what == "mean":  # running estimates have taken the errors out of the baseline's units
            shift = self._shift(first + start, end)
            sizes = {j: shift[j] if self._adapt else size * self._sd[j] for j, size in sizes.items()}
        return first + start, [Move(j, what, float(size)) for j, size in sizes.items()]

    @cached_property
    def _kept(self) -> Array:
        return np.flatnonzero(complete_rows(self._new))

    @cached_property
    def _mean(self) -> Array:
        return np.asarray(self._old.mean(axis=0))

    @cached_property
    def _sd(self) -> Array:
        return np.asarray(self._old.std(axis=0))

    @cached_property
    def _white(self) -> Array:
        old, new, rng = self._old, self._new[self._kept], np.random.default_rng(0)
        if self._basis is not None:  # unlike the chart's scores, plain projections keep the channels apart
            old, new = ((part @ self._basis).transpose(0, 2, 1).reshape(len(part), -1) for part in (old, new))
        errors = self._model.learn(old, rng)
        white = np.clip(self._model.advance(self._model.start(1, rng), new[None]), -1e100, 1e100)
        if self._adapt:  # what the chart has grown used to is no part of the event
            adapt = Adapt(self._adapt == "level", bursts=False)
            adapt.learn(errors, rng)
            white = adapt.advance(adapt.start(1, rng), white)
        return np.asarray(white[0])

    def _among_complete(self, earliest: int, signal: int) -> tuple[int, int]:
        first, end = np.searchsorted(self._kept, [earliest, signal + 1]).tolist()
        return first, end

    def _shift(self, first: int, end: int) -> Array:
        """The mean of these rows less the baseline's or, if the chart follows the level, that of the rows before."""
        before = self._mean
        if self._adapt == "level":
            recent = np.concatenate([self._old[-MEMORY:], self._new[self._kept[max(0, first - MEMORY) : first]]])
            before = recent[-MEMORY:].mean(axis=0)
        return np.asarray(self._new[self._kept[first:end]].mean(axis=0) - before)

    def _moves(self, white: Array, shift: Array) -> list[Move]:
        channels = len(shift)
        errors = (white @ np.linalg.inv(self._model.whitener_)).reshape(len(white), -1, channels)
        count, per_channel = errors.shape[:2]
        chi_squares = count * np.sum(errors.mean(axis=0) ** 2, axis=0)
        mean_p = chdtrc(per_channel, chi_squares)
        freedom, squares = per_channel * (count - 1), count * errors.var(axis=0).sum(axis=0)
        spread_p = (
            2 * np.minimum(chdtr(freedom, squares), chdtrc(freedom, squares))
            if count >= _FEWEST_FOR_SPREAD
            else np.ones(channels)
        )
        moves: list[Move] = []
        for j in np.lexsort((-chi_squares, np.minimum(mean_p, spread_p))):  # after a large change many p are 0
            if moves and min(mean_p[j], spread_p[j]) > _LEVEL / channels:
                break
            if spread_p[j] < mean_p[j]:
                moves.append(Move(int(j), "spread", round(float(np.sqrt(squares[j] / freedom)), 9)))
            elif self._basis is not None:
                moves.append(Move(int(j), "shape", float(np.sqrt(np.mean(shift[j] ** 2)))))
            else:
                moves.append(Move(int(j), "mean", float(shift[j])))
        return moves


def _likeliest_start(white: Array) -> int:
    counts = np.arange(len(white), 0, -1)
    variance = np.cumsum(white[::-1] ** 2, axis=0)[::-1] / counts[:, None] + 1e-12
    visible = (variance > 1) | (counts[:, None] >= _FEWEST_FOR_SPREAD)
    spread_scores = counts * np.sum((variance - 1 - np.log(variance)) * visible, axis=1)
    return int(np.argmax(np.maximum(change_scores(white, known_mean=True), spread_scores)))
