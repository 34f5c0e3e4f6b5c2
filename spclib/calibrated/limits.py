"""Limits by rank, for a chart without memory: for the ARL averaged over baselines, or for that of most baselines."""

import math

import numpy as np
import scipy
from scipy.special import betainc

from spclib.core.stage import Array


def rank_limit(scores: Array, arl0: float) -> float:
    r"""The limit of a chart without memory, from :math:`m` out-of-sample scores of any continuous law.

    A new score exceeds the :math:`k`-th largest with a probability :math:`P` that is Beta(:math:`k, m + 1 - k`), so
    the ARL averaged over baselines is

    .. math:: E[1/P] = \frac{m}{k - 1},

    and the limit has the rank :math:`k = 1 + m/\mathrm{ARL}_0`, interpolated. The usual quantile,
    :math:`k = m/\mathrm{ARL}_0`, gives 5/3 of the nominal ARL at :math:`m = 500` and 200. Past
    :math:`\mathrm{ARL}_0 = m` no rank will do, and the tail is extended as an exponential.

    Parameters
    ----------
    scores : ndarray
        The statistic of each baseline observation, under estimates that did not use it.
    arl0 : float
        The nominal in-control ARL.

    Examples
    --------
    Of 1,000 scores, an ARL of 200 takes the sixth largest:

    >>> rank_limit(np.arange(1, 1001), arl0=200)
    995.0
    """
    falling, rank = np.sort(scores)[::-1], 1 + len(scores) / arl0
    if rank >= 2:
        return _at_rank(falling, rank)
    return _at_rank(falling, 2) + tail_scale(falling) * math.log(arl0 / len(falling))


def guaranteed_rank_limit(scores: Array, arl0: float, guarantee: float) -> float:
    r"""The limit at which a chart without memory has an ARL of at least `arl0`, for that share of all baselines.

    With :math:`P` as in `rank_limit`, the rank :math:`k` solves :math:`\Pr(P \le 1/\mathrm{ARL}_0) =` `guarantee`:
    a tolerance limit, which holds for any continuous law. With fewer scores than `rows_for_guarantee` even the largest
    is too low, and the tail is extended as an exponential.

    Examples
    --------
    Of 2,000 scores, an ARL of 200 takes the eleventh largest on average, and one between the sixth and the seventh for
    nine baselines in ten:

    >>> round(guaranteed_rank_limit(np.arange(1, 2001), arl0=200, guarantee=0.9), 1)
    1994.4
    """
    falling, size = np.sort(scores)[::-1], len(scores)
    if size < (needed := rows_for_guarantee(arl0, guarantee)):
        # Without the largest score, which would lower the scale just when it is too low itself; and on the safe side.
        ranks = np.arange(2, 2 + max(8, size // 10))
        scale = np.mean(ranks * (falling[ranks - 1] - falling[ranks])) * (1 + 1 / math.sqrt(len(ranks)))
        return float(falling[0] + scale * math.log(needed / size))
    rank = scipy.optimize.brentq(lambda k: betainc(k, size + 1 - k, 1 / arl0) - guarantee, 0.5, size)
    return _at_rank(falling, rank)


def rows_for_guarantee(arl0: float, guarantee: float) -> int:
    """The fewest scores whose largest is a high enough limit."""
    return math.ceil(math.log1p(-guarantee) / math.log1p(-1 / arl0))


def _at_rank(falling: Array, rank: float) -> float:
    return float(np.interp(rank - 1, np.arange(len(falling)), falling))


def tail_scale(falling: Array) -> float:
    """The mean of the exponential law that fits the highest twentieth of these scores."""
    top = max(5, len(falling) // 20)
    return float(np.mean(falling[:top] - falling[top]))
