"""The rules that turn a comparison into a verdict."""

from collections.abc import Callable
from decimal import Decimal

import numpy as np

from spclib.core.stage import Array

REPRODUCED, DIFFERS, INCONCLUSIVE, NOT_CHECKABLE = VERDICTS = ("reproduced", "differs", "inconclusive", "not_checkable")


def printing_precision(printed: str) -> float:
    """Half a unit in the last printed digit."""
    return 0.5 * 10.0 ** int(Decimal(printed).as_tuple().exponent)


def judge_number(published: float, ours: float, published_se: float, ours_se: float, precision: float) -> str:
    """Within 3 combined standard errors plus the printing precision, or within 2%."""
    if not np.isfinite([published, ours, published_se, ours_se]).all():
        raise ValueError(f"cannot judge {ours} ± {ours_se} against {published} ± {published_se}")
    allowed = max(3 * float(np.hypot(published_se, ours_se)) + precision, 0.02 * abs(published))
    if abs(ours - published) > allowed * (1 + 1e-12):
        return DIFFERS
    return INCONCLUSIVE if ours_se > 0.1 * abs(ours) else REPRODUCED


def judge_claim(margins: Array, errors: Array, share: float) -> str:
    """A claim that at least `share` of the margins are positive.

    It differs if it fails even when every margin gets 3 standard errors in its favour. It is reproduced if,
    besides, half of the margins that it needs are positive by more than 3 standard errors.
    """
    if not margins.size or not np.isfinite([margins, errors]).all():
        raise ValueError("a claim needs at least one margin, and finite margins and standard errors")
    if np.mean(margins + 3 * errors > 0) < share - 1e-12:
        return DIFFERS
    return REPRODUCED if np.mean(margins - 3 * errors > 0) >= share / 2 else INCONCLUSIVE


def chance_of_change(values: Array, errors: Array, judge: Callable[[Array, Array], str], ratio: float) -> float:
    """The chance that an independent run, whose errors are `ratio` times these, gets another verdict."""
    if not errors.any():
        return 0.0
    verdict = judge(values, errors)
    others = np.random.default_rng(0).normal(values, np.hypot(1, ratio) * errors, (100, len(values)))
    return float(np.mean([judge(other, ratio * errors) != verdict for other in others]))
