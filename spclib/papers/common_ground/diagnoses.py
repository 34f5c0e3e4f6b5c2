"""How often `omnibus` is right about what has changed."""

import warnings
from typing import Any

import numpy as np
from numpy.random import Generator

from spclib.calibrated.advice import BaselineWarning
from spclib.calibrated.diagnosis import diagnose_until
from spclib.papers.common_ground.cases import Spread
from spclib.papers.common_ground.entrants import library_chart
from spclib.papers.common_ground.jobs import ARL0, LATE, M0, longest_run
from spclib.processes import Step, Var
from spclib.runlength.calibrate import calibrate

_WATCHED, _LATER = 400, 10


def diagnoses(rng: Generator, process: Var, change: Step | Spread, runs: int) -> Any:
    """On one baseline: the shares of right kinds, variables, sizes and starts, at the signal and ten rows later."""
    baseline, chart = process.sample(M0, rng), library_chart("omnibus")
    stages = chart.prepare(baseline, rng, with_limit=False)
    limit = calibrate(stages, process, ARL0, rng, runs=60, cap=longest_run(ARL0))
    with warnings.catch_warnings(action="ignore", category=BaselineWarning):  # a few sound baselines get one
        chart.set_params(limit=limit, screen=False).fit(baseline)
    right: list[list[bool]] = []
    while len(right) < runs:
        new = process.sample(LATE + _WATCHED, rng)
        new[LATE:] = change.apply(new[None, LATE:], np.arange(1, _WATCHED + 1))[0]
        run = chart.monitor(new, restart=False)
        signal = run.first_signal
        if signal is not None and LATE <= signal < len(new) - _LATER:
            at_once, later = diagnose_until(run, signal), diagnose_until(run, signal + _LATER)
            right.append(_marks(at_once, change, process.dim) + _marks(later, change, process.dim))
    return np.mean(right, axis=0).round(3).tolist()


def _marks(diagnosis: Any, change: Step | Spread, dim: int) -> list[bool]:
    kind, size, unmoved = ("spread", change.factor, 1) if isinstance(change, Spread) else ("mean", change.size, 0)
    truth = np.broadcast_to(size, dim)
    moved = set(np.flatnonzero(truth != unmoved))
    start, moves = diagnosis
    variable, what, estimate = moves[0]
    sized = what == kind and variable in moved and 2 / 3 < estimate / truth[variable] < 3 / 2
    return [what == kind, {move.variable for move in moves} == moved, sized, abs(start - LATE) <= 3]
