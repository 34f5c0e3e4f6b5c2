"""Timing and reporting for the benchmarks. Times are processor times on one thread."""

import shutil
import subprocess
import time

from spclib.core.threads import one_thread


def seconds(work, repeats=3):
    """The shortest of several timings; with more than one, compilation drops out."""
    times = []
    with one_thread():
        for _ in range(repeats):
            started = time.process_time()
            work()
            times.append(time.process_time() - started)
    return min(times)


def run_r(package, script):
    """The numbers that an R script prints, or None if R or the package is not installed."""
    if not shutil.which("Rscript"):
        return None
    if subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode:
        return None
    code = f"suppressMessages(library({package})); {script}"
    done = subprocess.run(["Rscript", "-e", code], capture_output=True, text=True, check=True)
    return [float(word) for word in done.stdout.split()]


def report(what, value, unit, detail=""):
    """One line of results. A value of None means that the peer is missing."""
    result = "not measured, since the peer is missing" if value is None else f"{value:.3g} {unit}"
    print(f"{what}: {result}. {detail}", flush=True)
