"""The omnibus chart and the default chart beside the MEWMA chart."""

import warnings

import numpy as np
from harness import report, seconds

from spclib import make_chart
from spclib.processes.arma import Arma

warnings.simplefilter("ignore")
rng, names = np.random.default_rng(1), ("omnibus", "auto")
for dim in (1, 5, 200):
    process, times = Arma((0.5,), dim=dim), {}
    baseline, new = process.sample(max(500, 5 * dim), rng), process.sample(1_000_000 // dim, rng)
    for name in ("mewma", *names):
        chart = make_chart(name).set_params(limit=1e9).fit(baseline)  # no signals, whose number would differ
        times[name] = seconds(lambda chart=chart, new=new: chart.monitor(new))
    for name in names:
        what, detail = f"monitor of {name} over mewma, {dim} variables", f"{times[name] / len(new) * 1e6:.2g} µs a row"
        report(what, times[name] / times["mewma"], "times", detail=detail)

# An ARMA process needs more lags than any other that we test, and so is the slowest to fit. Adapting adds to that.
baseline = Arma((0.87,), (0.48,), dim=5).sample(1000, rng)
restless = baseline * np.repeat([1, 2, 1, 2], 250)[:, None]
for name, x in {"omnibus": baseline[:500], "auto": restless}.items():
    make_chart(name).set_params(limit=1).fit(x).monitor(x)  # compiles the kernels
    fit = seconds(lambda name=name, x=x: make_chart(name).fit(x), repeats=1)
    report(f"fit of {name}, {len(x):,} x 5", fit, "s")
