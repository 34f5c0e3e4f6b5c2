"""Fitting and monitoring a user's data."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import report, seconds
from statsmodels.datasets import nile

from spclib import make_chart
from spclib.calibrated.chart import CalibratedChart
from spclib.calibrated.names import NAMES, ONE_VARIABLE, PROFILES
from spclib.processes.arma import Arma

rng = np.random.default_rng(1)
for name in NAMES:
    baseline = Arma((0.5,), dim=1 if name in ONE_VARIABLE else 5).sample(500, rng)
    if name in PROFILES:
        baseline = baseline[:, :, None] + 0.1 * rng.normal(size=(500, 5, 20))
    # Compiles the kernels; at another ARL, so that no design or limit is left over for the timed fit.
    CalibratedChart(name, arl0=50, limit=1).fit(baseline).monitor(baseline[:50])
    # A seed each, or pcewma would find mewma's limit already simulated.
    chart = make_chart(name, seed=NAMES.index(name))
    fit = seconds(lambda chart=chart, baseline=baseline: chart.fit(baseline), repeats=1)
    report(f"fit of {name}", fit, "s")


def command(*arguments, program=("-m", "spclib")):
    """Processor seconds and peak gigabytes of one `spclib` command."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    child = subprocess.Popen([sys.executable, *program, *map(str, arguments)], **quiet)
    _, status, usage = os.wait4(child.pid, 0)
    assert status == 0
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)


rows = Arma((0.5,), dim=5).sample(1_000_500, rng)
chart = make_chart("mewma").fit(rows[:500])
short, long = (seconds(lambda count=count: chart.monitor(rows[500 : 500 + count])) for count in (100_000, 1_000_000))
report("monitor, 1,000,000 rows over 100,000", long / short, "times", detail=f"{long:.2f} s and {short:.3f} s")

with tempfile.TemporaryDirectory() as folder:
    frame = pd.DataFrame(rows.round(4), pd.date_range("2024", periods=len(rows), freq="s", name="time"), list("abcde"))
    usage = []
    for count in (100_500, 1_000_500):
        frame[:count].to_csv(path := Path(folder, "long.csv"))
        usage.append(command("monitor", path, "--baseline", 500, "--out", folder))
    detail = f"{usage[1][0]:.0f} s; 100,000 rows take {usage[0][0]:.0f} s"
    report("spclib monitor on 1,000,000 x 5", usage[1][1], "GB", detail=detail)

with tempfile.TemporaryDirectory() as folder:
    nile.load().data.astype(int).to_csv(path := Path(folder, "nile.csv"), index=False)
    os.environ["SPCLIB_LIMITS"] = folder  # the first command fills the cache
    plot = "import sys, pandas; pandas.read_csv(sys.argv[1]).plot(x='year').figure.savefig(sys.argv[2])"
    ours = min(command("monitor", path, "--baseline", 25, "--out", folder)[0] for _ in range(4))
    peer = min(command(path, Path(folder, "plot.png"), program=("-c", plot))[0] for _ in range(3))
    detail = f"{ours:.2f} s and {peer:.2f} s"
    report("spclib monitor on 100 rows, over reading and plotting them", ours / peer, "times", detail=detail)

started = time.perf_counter()
command("--help")
report("spclib --help", time.perf_counter() - started, "s")
