"""Tests for serial correlation, for a unit root and for a difference of means. Each returns p-values."""

import warnings
from typing import Any

import numpy as np
from scipy import stats
from statsmodels.stats.stattools import durbin_watson
from statsmodels.tsa.stattools import adfuller

from spclib.core.checks import as_observations, check_choice
from spclib.core.linalg import inverse_root
from spclib.core.stage import Array


def durbin_watson_p(data: Any, *, trend: bool = False, on_next: bool = False, alternative: str = "positive") -> Array:
    r"""The Durbin-Watson test of each variable for correlation at lag one.

    .. math:: d = \frac{\sum_{t=2}^n (e_t - e_{t-1})^2}{\sum_{t=1}^n e_t^2}

    The statistic is referred to the normal law with its exact mean and variance under independent normal errors,
    as R's ``lmtest::dwtest`` does from 100 observations.

    Parameters
    ----------
    data : array_like
        At least 10 observations, of one variable or several.
    trend : bool
        Take the residuals :math:`e_t` about a straight line, and not about the mean.
    on_next : bool
        Take them about a regression on the next observation too. That removes the very correlation that the test
        looks for; it is here because it gives the p-values that Qiu and Xie print for their decorrelated data.
    alternative : {"positive", "two-sided"}
        The correlation to look for.

    Returns
    -------
    numpy.ndarray
        A p-value for each variable.

    Examples
    --------
    A slow wave is positively correlated, and a zigzag is not:

    >>> t = np.arange(50)
    >>> durbin_watson_p(np.column_stack([np.sin(t / 5), (-1) ** t])).round(3).tolist()
    [0.0, 1.0]
    """
    check_choice("alternative", alternative, ("positive", "two-sided"))
    x = _varying(data, "the data", at_least=10)
    n = len(x) - 1 if on_next else len(x)
    line = np.vander(np.arange(n) / n, 1 + trend)
    z = np.array([_durbin_watson_z(y[:n], np.column_stack([line, y[1:]]) if on_next else line) for y in x.T])
    return stats.norm.cdf(z) if alternative == "positive" else 2 * stats.norm.sf(np.abs(z))


def _durbin_watson_z(y: Array, regressors: Array) -> float:
    n, (basis, _) = len(y), np.linalg.qr(regressors)
    # The statistic is e'Ae / e'e with A = D'D for the differences D. Its moments need tr(MA) and tr(MAMA),
    # where M projects on the residuals.
    steps, free = np.diff(basis, axis=0), n - basis.shape[1]
    first = 2 * (n - 1) - np.sum(steps**2)
    second = 6 * n - 8 - 2 * np.sum(np.diff(steps, axis=0, prepend=0, append=0) ** 2) + np.sum((steps.T @ steps) ** 2)
    variance = 2 * (second - first**2 / free) / (free * (free + 2))
    return float((durbin_watson(y - basis @ (basis.T @ y)) - first / free) / np.sqrt(variance))


def adf_p(data: Any) -> Array:
    r"""The augmented Dickey-Fuller test of each variable for a unit root, :math:`\gamma = 0`.

    .. math:: \Delta x_t = \alpha + \beta t + \gamma x_{t-1} + \sum_{i=1}^k \delta_i \Delta x_{t-i} + a_t

    The constant, the trend and :math:`k = \lfloor (n - 1)^{1/3} \rfloor` are the defaults of R's ``tseries::adf.test``.
    statsmodels computes the p-values; a small one speaks for stationarity.

    Parameters
    ----------
    data : array_like
        At least 20 observations, of one variable or several.

    Returns
    -------
    numpy.ndarray
        A p-value for each variable.

    Examples
    --------
    Noise is stationary, and its running sum is not:

    >>> noise = np.random.default_rng(1).normal(size=300)
    >>> (adf_p(np.column_stack([noise, noise.cumsum()])) < 0.01).tolist()
    [True, False]
    """
    x = _varying(data, "the data", at_least=20)
    lags = int(np.cbrt(len(x) - 1) + 1e-9)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "adfuller currently returns", FutureWarning)
        return np.array([adfuller(column, maxlag=lags, regression="ct", autolag=None)[1] for column in x.T])


def hotelling_p(first: Any, second: Any) -> float:
    r"""The p-value of Hotelling's test that two groups with one covariance matrix have the same mean.

    .. math:: T^2 = \frac{n_1 n_2}{n} (\bar x_1 - \bar x_2)^\top S^{-1} (\bar x_1 - \bar x_2),
        \qquad \frac{n - p - 1}{p (n - 2)} T^2 \sim F_{p,\, n - p - 1}

    :math:`S` is the pooled covariance matrix of the :math:`p` variables, and :math:`n = n_1 + n_2`.

    Parameters
    ----------
    first, second : array_like
        The groups, each as observations by variables. Together they need :math:`p + 2` observations.

    Examples
    --------
    For one variable it is the two-sample t test:

    >>> a, b = [1, 2, 3, 4], [3, 5, 6, 8]
    >>> round(hotelling_p(a, b), 4), round(float(stats.ttest_ind(a, b).pvalue), 4)
    (0.0498, 0.0498)
    """
    a, b = as_observations(first, "the first group"), as_observations(second, "the second group")
    if a.ndim != 2 or a.shape[1:] != b.shape[1:]:
        raise ValueError(f"the groups must be observations x the same variables, not shapes {a.shape} and {b.shape}")
    n, dim = len(a) + len(b), a.shape[1]
    residuals = _varying(np.vstack([a - a.mean(axis=0), b - b.mean(axis=0)]), "the two groups", at_least=dim + 2)
    unit = residuals.std(axis=0)
    root = inverse_root((residuals / unit).T @ (residuals / unit) / (n - 2), "the pooled covariance matrix")
    t_squared = len(a) * len(b) / n * np.sum((root @ ((a.mean(axis=0) - b.mean(axis=0)) / unit)) ** 2)
    return float(stats.f.sf(t_squared * (n - dim - 1) / (dim * (n - 2)), dim, n - dim - 1))


def _varying(data: Any, what: str, at_least: int) -> Array:
    x = as_observations(data, what)
    if x.ndim != 2 or len(x) < at_least:
        raise ValueError(f"{what} must hold at least {at_least} observations of some variables, not shape {x.shape}")
    if not np.ptp(x, axis=0).all():
        raise ValueError(f"variable {np.argmin(np.ptp(x, axis=0))} (counted from 0) of {what} is constant")
    return x
