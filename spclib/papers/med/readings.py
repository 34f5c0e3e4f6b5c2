"""A rough screening of 240 readings of the MED chart, on plain arrays.

One SVR and one set of series serve every statistic. A series is a row, with 32 observations in front to fill the
windows. An ARL is taken as the observations watched for each signal, which is exact when every row signals.
"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view
from numpy.random import Generator
from sklearn.metrics import pairwise_distances_argmin_min

from spclib.compare.bench import Bench
from spclib.core.stage import Array
from spclib.papers.med.charts import ARL0, EXAMPLES, PRINTED, ar1
from spclib.papers.med.comparisons import SMALL
from spclib.papers.med.protocol import effort
from spclib.processes import Process
from spclib.store import Task
from spclib.store.runner import Results
from spclib.transforms import HybridSvr
from spclib.transforms.svr_residuals import lagged

PHIS = (0, 0.25, 0.475, 0.5, 0.75, 0.95)
QUESTIONS = ["statistic", "sides", "window", "lags", "scaling", "unit", "entry"]
_MODELS = [(1, "next value"), (2, "next value"), (16, "next value"), (16, "shift")]
_SHIFTS = list(product(["process", "noise"], ["observations", "recursion"]))  # the unit, and the entry
_STEPS = {0.5: 400, 1: 200, 2: 100, 3: 100}


def screening(bench: Bench) -> dict[tuple[Any, ...], Task]:
    """A job for each phi and each way to train the SVR."""
    jobs = {}
    for phi, (lags, target), scaling in product(PHIS, _MODELS, ["none", "0 to 1"]):
        choices = {"phi": phi, "lags": lags, "target": target, "scaling": scaling}
        baselines = bench.by_scale(quick=1, full=3, paper=3)
        jobs[*choices.values()] = Task(screen_readings, choices | {"baselines": baselines}, blocks=effort(bench, 3))
    return jobs


def screened_arls(results: Results) -> pd.DataFrame:
    """From the results of `screening`: a row for each reading, and its median ARL for each phi and delta."""
    rows: dict[tuple[Any, ...], list[float]] = {}
    for (_, lags, _, scaling), blocks in results.items():
        for name in blocks[0]:
            medians = np.median([block[name] for block in blocks], axis=0).reshape(len(_SHIFTS), len(SMALL))
            for how, arls in zip(_SHIFTS, medians, strict=True):
                rows.setdefault((*name.split(", "), lags, scaling, *how), []).extend(arls)
    cases = pd.MultiIndex.from_product([PHIS, SMALL], names=["phi", "delta"])
    return pd.DataFrame(rows, cases).T.rename_axis(QUESTIONS)


def screen_readings(rng: Generator, baselines: int, **choices: Any) -> Any:
    """For each statistic, the median over baselines of its 16 ARLs: four sizes of each kind of shift."""
    tables = [_on_one_baseline(rng, **choices) for _ in range(baselines)]
    return pd.concat(tables).groupby(level=0).median().round(1).to_dict("list")


def _on_one_baseline(rng: Generator, phi: float, lags: int, scaling: str, target: str) -> pd.DataFrame:
    baseline = ar1(phi).sample(EXAMPLES + lags, rng)[:, 0]
    low, span = (baseline.min(), np.ptp(baseline)) if scaling == "0 to 1" else (0, 1)
    inputs, y = lagged((baseline - low) / span, lags)
    if target == "shift":
        y = rng.choice([0, *SMALL], EXAMPLES) / span
        inputs = inputs + y[:, None] * (np.arange(16) >= rng.integers(16, size=(EXAMPLES, 1)))
    svr, x = replace(PRINTED).fit(inputs, y), draw(ar1(phi), 20, 400, rng)
    series = [draw(ar1(phi), 40, 700, rng)]
    series += [shifted(x[:, : 32 + _STEPS[delta]], delta, phi, *how) for how in _SHIFTS for delta in SMALL]
    in_control, *others = (_statistics(svr, (rows - low) / span, lags, target) for rows in series)
    limits = {name: adjusted_limit(statistic) for name, statistic in in_control.items()}
    return pd.DataFrame([{name: arl_of(found[name], limits[name]) for name in limits} for found in others])


def _statistics(svr: HybridSvr, x: Array, lags: int, target: str) -> dict[str, Array]:
    """Every statistic that this SVR allows, by "statistic, sides, window"."""
    inputs = sliding_window_view(x, lags, axis=1)[:, 16 - lags :]  # the last value of each is at time 15, 16, ...
    output = np.pad(svr.predict(inputs.reshape(-1, lags)).reshape(len(x), -1), [(0, 0), (15, 0)])
    if target == "shift":
        return {"SVR's output, upper, full": output[:, 32:], "SVR's output, two, full": abs(output[:, 32:])}
    predicted = np.roll(output, 1, axis=1)
    e, f = x - predicted, predicted[:, 32:]
    found = {"last error, upper, full": e[:, 32:], "last error, two, full": abs(e[:, 32:])}
    found["level, two, full"] = window_sums(x**2) - 2 * f * window_sums(x) + 16 * f**2
    for window, errors in {"full": e, "empty": e * (np.arange(x.shape[1]) >= 32)}.items():
        found[f"norm, two, {window}"] = window_sums(errors**2)
        found[f"sum, upper, {window}"] = window_sums(errors)
        found[f"sum, two, {window}"] = abs(window_sums(errors))
    if lags == 16:
        distances = pairwise_distances_argmin_min(inputs[:, 17:].reshape(-1, 16), svr.inputs_[svr.support_])[1]
        found["nearest, two, full"] = distances.reshape(len(x), -1)
    return found


def draw(process: Process, runs: int, steps: int, rng: Generator) -> Array:
    """In-control series."""
    return process.draw(process.start(runs, rng), runs, 32 + steps, rng)[:, :, 0]


def shifted(x: Array, delta: float, phi: float = 0, unit: str = "process", entry: str = "observations") -> Array:
    t = np.maximum(np.arange(x.shape[1]) - 31, 0)
    size = delta * (np.sqrt(1 - phi**2) if unit == "noise" else 1)
    return np.asarray(x + size * ((1 - phi**t) / (1 - phi) if entry == "recursion" else t > 0))


def window_sums(values: Array) -> Array:
    """The sum of the last 16 values, at each time after the first 32."""
    totals = np.cumsum(values, axis=1)
    return np.asarray(totals[:, 32:] - totals[:, 16:-16])


def adjusted_limit(statistic: Array) -> float:
    """The limit at which in-control rows give one signal in 370 observations watched."""
    highest = np.maximum.accumulate(statistic, axis=1)
    levels, ends = np.sort(highest, axis=None), np.sort(highest[:, -1])
    signals = len(ends) - np.searchsorted(ends, levels)
    return float(levels[np.argmax(np.arange(len(levels)) + signals >= ARL0 * signals)] + 1e-9)


def arl_of(statistic: Array, limit: float) -> float:
    above = statistic > limit
    signalled = above.any(axis=1)
    return float(np.where(signalled, above.argmax(axis=1) + 1, above.shape[1]).sum() / max(signalled.sum(), 1))
