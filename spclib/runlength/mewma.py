"""The in-control ARL of the MEWMA chart, and its limit.

In control only the length of the average matters. With r = |eta| / w, the next r given the present one
is non-central chi with `dim` degrees of freedom and non-centrality (1 - w) r, and the chart signals above
R = sqrt(limit / (w (2 - w))). The ARL from r therefore solves

    A(r) = 1 + integral from 0 to R of A(s) f(s | r) ds.

The density f is about one unit wide whatever the settings, so the nodes needed grow in proportion to R.
"""

import math
from collections.abc import Callable
from functools import cache, lru_cache, partial

import numpy as np
from scipy import optimize, special

from spclib.core.checks import check_count, check_number
from spclib.core.stage import Array
from spclib.kernels.compiled import kernel

_MOST_NODES = 3000
_LARGEST_ARL = 1e8  # beyond it, rounding in the linear system spoils the answer


def mewma_arl(limit: float, smoothing: float, dim: int) -> float:
    r"""The zero-state in-control ARL of a MEWMA chart of independent standard normal variables.

    It is :math:`A(0)`, where :math:`A(r) = 1 + \int_0^R A(s) f(s \mid r)\,ds` and :math:`R^2 = L / (w (2 - w))`. Here
    :math:`f` is the density of a chi variable with `dim` degrees of freedom and non-centrality :math:`(1 - w) r`.
    Quadrature nodes are added until the ARL settles to five digits.

    Parameters
    ----------
    limit : float
        The chart signals above it.
    smoothing : float
        The weight :math:`w` of the newest observation.
    dim : int
        The number of variables.

    Examples
    --------
    Two limits from Table 1 of Ren, Chen and Wang, *Phase-II monitoring in multichannel profile observations*, which
    promises 200 and 500:

    >>> round(mewma_arl(33.025, 0.2, 16)), round(mewma_arl(103.104, 0.05, 80))
    (200, 130)
    """
    check_number("limit", limit, above=0)
    _check_chart(smoothing, dim)
    # The statistic is at most chi-squared in law, which bounds the ARL from below.
    if special.chdtrc(dim, limit) < 0.1 / _LARGEST_ARL or (arl := _converged_arl(limit, smoothing, dim)) > _LARGEST_ARL:
        raise ValueError(f"the limit {limit:g} gives an ARL above {_LARGEST_ARL:g}, too large to compute")
    return arl


def mewma_limit(arl0: float, smoothing: float, dim: int) -> float:
    """The limit at which `mewma_arl` is `arl0`.

    Parameters
    ----------
    arl0 : float
        The zero-state in-control ARL that is wanted.
    smoothing : float
        The weight :math:`w` of the newest observation.
    dim : int
        The number of variables.

    Examples
    --------
    The first cell of Ren, Chen and Wang's Table 1:

    >>> round(mewma_limit(200, 0.3, 8), 3)
    21.396
    """
    check_number("arl0", arl0, above=1, at_most=_LARGEST_ARL / 10)
    _check_chart(smoothing, dim)
    return _limit(float(arl0), float(smoothing), int(dim))


@lru_cache(maxsize=1024)
def _limit(arl0: float, smoothing: float, dim: int) -> float:
    nodes = _first_nodes(special.chdtri(dim, 1 / arl0), smoothing)
    while True:
        limit = solve_limit(partial(quadrature_arl, smoothing=smoothing, dim=dim, nodes=nodes), arl0, dim)
        nodes = _more(nodes)
        if abs(quadrature_arl(limit, smoothing, dim, nodes) / arl0 - 1) < 1e-5:
            return limit


def solve_limit(arl_at: Callable[[float], float], arl0: float, dim: int) -> float:
    """The limit at which some approximation to the MEWMA's ARL equals `arl0`.

    Parameters
    ----------
    arl_at : callable
        Takes a limit, and returns its ARL.
    arl0 : float
        The ARL that is wanted.
    dim : int
        The number of variables, from which the search takes its start.

    Examples
    --------
    Too few nodes give the last cell of Ren, Chen and Wang's Table 1:

    >>> round(solve_limit(lambda limit: quadrature_arl(limit, 0.05, 80, nodes=20), 500, 80), 3)
    103.104
    """
    # Smoothing only lengthens runs, so the limit lies below that of the chi-squared chart.
    shewhart = special.chdtri(dim, 1 / arl0)

    @cache
    def miss(limit: float) -> float:
        arl = arl_at(limit)
        return math.log(arl / arl0) if arl > 0 else 50.0  # an under-resolved rule passes a pole

    high, low = 1.001 * shewhart, 0.9 * shewhart
    while miss(low) > 0:
        high, low = low, 0.8 * low
    while miss(high) < 0:
        high, low = 1.1 * high, high
    return float(optimize.brentq(miss, low, high, xtol=1e-300, rtol=1e-8))


def quadrature_arl(limit: float, smoothing: float, dim: int, nodes: int) -> float:
    """The integral equation of `mewma_arl`, solved with a fixed number of Gauss-Legendre nodes, converged or not.

    Parameters
    ----------
    limit : float
        The chart signals above it.
    smoothing : float
        The weight :math:`w` of the newest observation.
    dim : int
        The number of variables.
    nodes : int
        About twice the radius :math:`R` are needed.

    Examples
    --------
    >>> [round(quadrature_arl(103.104, 0.05, 80, nodes)) for nodes in (20, 60)]
    [500, 130]
    """
    points, weights = _gauss_legendre(nodes)
    radius = _radius(limit, smoothing)
    r = radius * points
    steps = _densities(np.r_[0.0, (1 - smoothing) * r], r, dim) * (radius * weights)
    return float(1 + steps[0] @ np.linalg.solve(np.eye(nodes) - steps[1:], np.ones(nodes)))


def _converged_arl(limit: float, smoothing: float, dim: int) -> float:
    nodes = _first_nodes(limit, smoothing)
    arl = quadrature_arl(limit, smoothing, dim, nodes)
    while True:
        nodes = _more(nodes)
        coarser, arl = arl, quadrature_arl(limit, smoothing, dim, nodes)
        if abs(coarser / arl - 1) < 1e-5:
            return arl
        if min(abs(coarser), abs(arl)) > _LARGEST_ARL and nodes > 3 * _first_nodes(limit, smoothing):
            return math.inf


def _check_chart(smoothing: float, dim: int) -> None:
    check_number("smoothing", smoothing, above=0, at_most=1)
    check_count("dim", dim)


def _radius(limit: float, smoothing: float) -> float:
    return math.sqrt(limit / (smoothing * (2 - smoothing)))


def _first_nodes(limit: float, smoothing: float) -> int:
    return _affordable(int(2 * _radius(limit, smoothing)) + 8)


def _more(nodes: int) -> int:
    return _affordable(nodes + nodes // 4 + 2)


def _affordable(nodes: int) -> int:
    if nodes > _MOST_NODES:
        raise ValueError(f"the ARL needs over {_MOST_NODES} quadrature nodes: raise smoothing, or lower dim or the ARL")
    return nodes


@lru_cache(maxsize=256)
def _gauss_legendre(nodes: int) -> tuple[Array, Array]:
    """Nodes and weights on (0, 1)."""
    points, weights = special.roots_legendre(nodes)
    return (points + 1) / 2, weights / 2


@kernel
def _densities(centres: Array, r: Array, dim: int) -> Array:
    """The non-central chi density at each r (columns), for each non-centrality (rows).

    It is a Poisson mixture of central chi densities. Summing outwards from the largest term cannot
    overflow, as the Bessel function does for large `dim`, and is several times faster than `scipy.stats.ncx2`,
    whose import would also slow the start of every command. bench_pcewma.py compares the two.
    """
    density = np.zeros((len(centres), len(r)))
    half = dim / 2
    for i, centre in enumerate(centres):
        typical = math.sqrt(centre**2 + dim)
        for j, s in enumerate(r):
            if abs(s - typical) > 10:
                continue
            q = (centre * s / 2) ** 2
            peak = int((math.sqrt((half - 1) ** 2 + 4 * q) - (half - 1)) / 2) if q > 0 else 0
            total, term, k = 1.0, 1.0, peak
            while term > 1e-17:
                term *= q / ((k + 1) * (k + half))
                total += term
                k += 1
            term, k = 1.0, peak
            while k > 0 and term > 1e-17:
                term *= k * (k - 1 + half) / q
                total += term
                k -= 1
            log_peak = (peak * math.log(q) if peak else 0.0) - math.lgamma(peak + 1) - math.lgamma(peak + half)
            log_rest = (dim - 1) * math.log(s) - (half - 1) * math.log(2) - (s**2 + centre**2) / 2
            density[i, j] = total * math.exp(log_peak + log_rest)
    return density
