"""What a baseline asks of a chart: its autoregression, what to follow and, for `auto`, which statistic."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from spclib.calibrated.adaptive import CoarseRanks
from spclib.calibrated.advice import BaselineWarning, Remedy
from spclib.calibrated.baseline import listed
from spclib.calibrated.memory import (
    Memory,
    autoregression,
    drifting_columns,
    far_from_normal,
    heavy_tailed,
    needs_ranks,
    spread_changes,
    wandering_columns,
)
from spclib.core.stage import Array

MARGIN = 1.4
"""For a restless baseline, `auto` sets its limit for so many times the ARL: such series go on to new surprises."""
_MANY, _TIGHT, _FEW_WANDER = 10, 0.02, 0.1  # variables; their correlation's least eigenvalue; a share of them


@dataclass(frozen=True)
class Choice:
    name: str
    """The recipe."""
    memory: Memory
    adapt: str | None = None
    levelled: tuple[int, ...] = ()
    """Variables whose level the chart follows, although `adapt` is "spread"."""
    restless: bool = False
    """Whether the size of the prediction errors changes."""
    wandering: tuple[int, ...] = ()
    drifting: tuple[int, ...] = ()
    far_from_normal: bool = False

    def doubts(self, names: Sequence[str]) -> Iterator[BaselineWarning]:
        """At most one: about a trouble that the chart does not follow."""
        wandering, drifting = (
            [names[j] for j in columns if self.adapt != "level" and j not in self.levelled]
            for columns in (self.wandering, self.drifting)
        )
        outlook = "in the baseline, so false alarms may be much more frequent than asked"
        remedy = None if self.name == "hotelling" else Remedy.FOLLOW_LEVEL  # it would learn the faults that it is for
        if wandering:
            yield BaselineWarning(f"a random walk is not ruled out for {listed(wandering)} {outlook}", remedy)
        elif drifting:
            yield BaselineWarning(f"the level of {listed(drifting)} drifts {outlook}", remedy)
        elif self.restless and not self.adapt and self.name != "hotelling":
            yield BaselineWarning(f"the spread changes {outlook}", Remedy.FOLLOW_SPREAD)


def choose(name: str, adapt: str | None, x: Array, max_lags: int, rng: Generator) -> Choice:
    """`x` has the baseline's variables or scores, without ties."""
    memory, errors = autoregression(x, max_lags, rng)
    bursts, wandering = needs_ranks(x, errors), tuple(wandering_columns(x, memory.lags))
    restless = bursts or spread_changes(errors)
    if name == "auto" and _is_a_plant(x, memory, wandering):
        name = "hotelling"

    levelled: tuple[int, ...] = ()
    if adapt == "auto":
        memory = replace(memory, normal=memory.normal and not heavy_tailed(errors))
        if name == "auto" and wandering:
            adapt, levelled = "spread", wandering
        else:
            # Following the spread alone makes a drift's alarms worse, and teaches Hotelling's chart its faults.
            adapt = "spread" if restless and not wandering and name != "hotelling" else None
    if adapt and bursts and not levelled and name != "hotelling":
        memory = replace(autoregression(CoarseRanks().learn(x, rng), max_lags, rng)[0], ranked=True)
    drifting = tuple(drifting_columns(x))
    return Choice(name, memory, adapt, levelled, restless, wandering, drifting, far_from_normal(errors))


def _is_a_plant(x: Array, memory: Memory, wandering: tuple[int, ...]) -> bool:
    """Many slow variables, in tight relations. A fault breaks those slowly, and a prediction would follow it."""
    dim = x.shape[1]
    if dim < _MANY or not memory.lags or len(wandering) > _FEW_WANDER * dim:
        return False
    return bool(np.linalg.eigvalsh(np.corrcoef(x.T))[0] < _TIGHT)
