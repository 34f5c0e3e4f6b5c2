"""Run lengths reduced to sums that can be stored, and the estimates that follow from them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtr

from spclib.core.stage import Array

BIN_ENDS = np.unique(np.r_[1:21, np.round(20 * 1.15 ** np.arange(120))]).astype(int)
"""Upper ends of the histogram's bins: exact to 20, then 15% wide. Part of the store's format."""
_FEWEST_CONTROLLED = 4  # a line through fewer points leaves the jackknife nothing to measure


class Estimate(NamedTuple):
    """A simulated number.

    Parameters
    ----------
    value, se
        The estimate, and its standard error; 0 if it is exact.

    Examples
    --------
    >>> print(Estimate(192.1234, 5.08))
    192.1 ± 5.1
    """

    value: float
    se: float = 0.0

    def __str__(self) -> str:
        """The value, to the second digit of its standard error."""
        if not 0 < self.se < np.inf:
            return f"{self.value:.4g}"
        decimals = max(0, 1 - int(np.floor(np.log10(float(f"{self.se:.2g}")))))
        return f"{self.value:.{decimals}f} ± {self.se:.{decimals}f}"


def mean_of(values: Any) -> Estimate:
    r"""The mean of independent values, with its standard error :math:`s/\sqrt{n}`.

    Parameters
    ----------
    values
        Numbers. A single one gets the error NaN.

    Examples
    --------
    >>> mean_of([190, 210])
    Estimate(value=200.0, se=10.0)
    """
    x = np.asarray(values, dtype=float)
    return Estimate(float(x.mean()), float(x.std(ddof=1) / np.sqrt(len(x))) if len(x) > 1 else np.nan)


def controlled_mean(values: Any, control: Any) -> Estimate:
    r"""The mean of independent values, less the part of its error that a *control variate* with mean 0 reveals.

    .. math:: \bar y - \hat\beta \, \bar c

    Here :math:`\hat\beta` is the slope of the values on the control. The variance falls by their squared correlation.
    The standard error is the jackknife's, so it allows for the slope's own error.

    Parameters
    ----------
    values, control
        One number for each of at least four replications. The control's true mean must be 0.

    Examples
    --------
    These values are 200 plus ten times the control, whose sample mean happens to be 1.

    >>> round(controlled_mean([190, 200, 220, 230], [-1, 0, 2, 3]).value, 6)
    200.0
    """
    y, c = np.asarray(values, dtype=float), np.asarray(control, dtype=float)
    if y.ndim != 1 or y.shape != c.shape or len(y) < _FEWEST_CONTROLLED:
        raise ValueError(f"a control variate needs two lists of one length, at least 4, not {y.shape} and {c.shape}")
    if not np.ptp(c):
        raise ValueError("the control variate does not vary")
    if stdtr(len(c) - 1, -abs((level := mean_of(c)).value) / level.se) < 1e-9:
        raise ValueError(f"a control variate must have the mean 0, and this one has {level}")
    parts = np.column_stack([np.ones(len(y)), y, c, y * c, c * c])
    return _jackknife(parts, lambda n, y, c, yc, cc: (y - c * (n * yc - y * c) / (n * cc - c * c)) / n)


def tally(groups: Sequence[Array], cap: int, *, shape: bool = True) -> dict[str, Any]:
    """Run lengths reduced to sums that a block can store. False alarms before a change are set aside.

    Parameters
    ----------
    groups
        What `run_lengths` returned, once for each baseline.
    cap
        The length at which the runs were cut.
    shape
        Also keep a histogram and two more moments.

    Examples
    --------
    >>> tally([np.array([-2, 3, 11])], cap=10, shape=False)
    {'sums': [[2, 13, 109]], 'capped': 1, 'early': 1}
    """
    kept = [np.minimum(group[group > 0], cap) for group in groups]
    pooled = np.concatenate(kept)
    tallied = {
        "sums": [[len(group), int(group.sum()), int((group**2).sum())] for group in kept],
        "higher": [float(f"{np.sum(pooled.astype(float) ** power):.12g}") for power in (3, 4)],
        "capped": sum(int((group > cap).sum()) for group in groups),
        "early": sum(len(group) for group in groups) - len(pooled),
        "bins": np.bincount(np.searchsorted(BIN_ENDS, pooled)).tolist(),
    }
    return {name: part for name, part in tallied.items() if shape or name not in ("higher", "bins")}


@dataclass(frozen=True, eq=False)
class RunLengths:
    """The run-length distribution of one chart under one shift.

    Parameters
    ----------
    tallies
        What `tally` returned, once for each block.
    clustered
        Whether the runs of one baseline are dependent. Standard errors are then taken across baselines.
    cap
        The length at which the runs were cut.
    control
        For each baseline, a number whose true mean is 0. From four baselines on, `arl` is then a `controlled_mean`.

    Examples
    --------
    >>> runs = RunLengths([tally([np.array([1, 3]), np.array([5, 7])], cap=10)], clustered=True)
    >>> print(runs.arl, runs.conditional_arls)
    4.0 ± 2.0 [2. 6.]
    """

    tallies: Sequence[dict[str, Any]] = field(repr=False)
    clustered: bool
    cap: int | None = None
    control: Array | None = field(default=None, repr=False)

    @property
    def _sums(self) -> Array:
        sums = np.array([group for block in self.tallies for group in block["sums"]], dtype=float)
        return sums[sums[:, 0] > 0]

    @property
    def runs(self) -> int:
        return int(self._sums[:, 0].sum())

    @property
    def conditional_arls(self) -> Array:
        """The mean run length under each baseline."""
        return self._sums[:, 1] / self._sums[:, 0]

    @property
    def arl(self) -> Estimate:
        if self.control is not None and len(self.control) >= _FEWEST_CONTROLLED:
            return controlled_mean(self.conditional_arls, self.control)
        if self.clustered:
            return _jackknife(self._sums, lambda n, s1, s2: s1 / n)
        n, s1, _ = self._sums.sum(axis=0)
        return Estimate(float(s1 / n), self.sdrl.value / float(np.sqrt(n)))

    @property
    def sdrl(self) -> Estimate:
        """The standard deviation of the run length, over baselines and runs together."""

        def sd(n: Array, s1: Array, s2: Array) -> Array:
            return np.sqrt(np.maximum(s2 - s1**2 / n, 0) / (n - 1))

        if self.clustered:
            return _jackknife(self._sums, sd)
        n, s1, s2 = self._sums.sum(axis=0)
        mean, value = s1 / n, float(sd(n, s1, s2))
        s3, s4 = np.sum([block["higher"] for block in self.tallies], axis=0)
        fourth = (s4 - 4 * mean * s3 + 6 * mean**2 * s2) / n - 3 * mean**4
        return Estimate(value, float(np.sqrt(max(fourth - value**4, 0) / n) / (2 * value)) if value else 0.0)

    @property
    def sdarl(self) -> Estimate:
        """The standard deviation of the conditional ARL, less the noise of having few runs per baseline.

        An estimate that is cut off at 0 has no jackknife error. It gets the SDARL that the runs' noise could hide.
        """
        n, s1, s2 = self._sums[self._sums[:, 0] > 1].T
        parts = np.column_stack([np.ones(len(n)), s1 / n, (s1 / n) ** 2, (s2 - s1**2 / n) / (n - 1) / n])
        estimate = _jackknife(
            parts, lambda b, m1, m2, noise: np.sqrt(np.maximum((m2 - m1**2 / b) / (b - 1) - noise / b, 0))
        )
        if estimate.value != 0:
            return estimate
        return Estimate(0.0, float(np.sqrt(parts[:, 3].mean() * np.sqrt(2 / (len(n) - 1)))))

    @property
    def capped_share(self) -> float:
        return float(sum(block["capped"] for block in self.tallies) / self.runs)

    @property
    def early_share(self) -> float:
        """The share of started runs that a false alarm ended before the change."""
        early = sum(block["early"] for block in self.tallies)
        return float(early / (early + self.runs))

    def describe(self) -> dict[str, str]:
        """The main figures, as text for a table."""
        quantiles = {f"{share:.0%} point": str(self.quantile(share)) for share in (0.1, 0.5, 0.9)}
        return {"ARL": str(self.arl), "SDRL": str(self.sdrl), **quantiles, "capped": f"{self.capped_share:.1%}"}

    def distribution(self) -> tuple[Array, Array]:
        """Run lengths, and the exact share of runs that had ended by each."""
        if "bins" not in self.tallies[0]:
            raise ValueError("shared runs keep no distribution of the run length: run the experiment on its own")
        counts = np.zeros(max(len(block["bins"]) for block in self.tallies))
        for block in self.tallies:
            counts[: len(block["bins"])] += block["bins"]
        ends, shares = BIN_ENDS[: len(counts)], np.cumsum(counts) / counts.sum()
        if self.cap is None or not self.capped_share:
            return ends, shares
        # Capped runs stand at the cap itself, and are not spread over its bin.
        return np.r_[ends[:-1], self.cap, self.cap], np.r_[shares[:-1], 1 - self.capped_share, 1]

    def share_within(self, length: int) -> float:
        """The share of runs no longer than `length`: exact to 20, interpolated beyond."""
        return float(np.interp(length, *self.distribution()))

    def quantile(self, share: float) -> int:
        """The shortest length by which `share` of the runs had ended: exact to 20, interpolated beyond."""
        ends, shares = (np.r_[0, part] for part in self.distribution())
        i = max(1, int(np.searchsorted(shares, share)))
        return max(1, int(np.ceil(np.interp(share, shares[i - 1 : i + 1], ends[i - 1 : i + 1]) - 1e-9)))


def _jackknife(parts: Array, of_totals: Callable[..., Array]) -> Estimate:
    """A function of the column totals, with its standard error from leaving out each row in turn."""
    totals = parts.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        value, left_out = of_totals(*totals), of_totals(*(totals - parts).T)
        return Estimate(float(value), float(np.std(left_out) * np.sqrt(len(parts) - 1)))
