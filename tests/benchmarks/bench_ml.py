"""One refit of the RTC and DSVM charts, and AC's forest, beside the libraries doing the same work on the same data."""

import tempfile
from pathlib import Path

import numpy as np
from harness import report, run_r, seconds
from scipy.special import expit
from sklearn.ensemble import RandomForestClassifier
from sklearn.svm import SVC

from spclib.charts.dsvm import Dsvm
from spclib.charts.rtc import Rtc
from spclib.kernels.forest import Forest

rng = np.random.default_rng(1)
baseline, stream = rng.normal(size=(2000, 10)), rng.normal(size=(1000, 10))
windows = [stream[t : t + 10] for t in range(0, len(stream), 10)]


def per_step(chart):
    """Our time for one observation, and the statistic of each of `windows`."""
    return seconds(lambda: chart.monitor(stream)) / len(stream), chart.monitor(stream).statistic[9::10]


def r_forest(reference, count):
    """R's time for one refit, and its mean statistic."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "rows.txt"
        np.savetxt(path, np.vstack([reference, stream]))
        return run_r(
            "randomForest",
            f"set.seed(1); x <- as.matrix(read.table('{path.as_posix()}')); y <- factor(rep(0:1, c(1000, 10)));"
            "fit <- function(k) randomForest(x[c(1:1000, 990 + 10 * k + 1:10), ], y, ntree = 500, strata = y,"
            " sampsize = c(10, 10), keep.forest = FALSE)$votes[1:1000, 1];"
            f"s <- system.time(p <- sapply(1:{count}, fit)); cat(s[['user.self']] / {count}, mean(p))",
        )


def scikit_forest(reference, window):
    """scikit-learn cannot stratify a bootstrap. With the window repeated, its 20 draws are half and half on average.

    Its out-of-bag score would also visit the repeats, so it is given the lighter task of voting on the reference.
    """
    rows, labels = np.vstack([reference, np.repeat(window, 100, axis=0)]), np.repeat([0, 1], 1000)
    forest = RandomForestClassifier(500, max_samples=20, random_state=1).fit(rows, labels)
    return forest.predict_proba(reference)[:, 0].mean()


def scikit_machine(reference, window):
    machine = SVC(gamma=0.1).fit(np.vstack([reference, window]), np.repeat([0, 1], [100, 10]))
    return expit(machine.decision_function(window)).mean()


rtc = Rtc(trees=500, limit=1).fit(baseline)
ours, statistic = per_step(rtc)
peer = r_forest(rtc.reference_, 30)
detail = f"Ours {ours * 1e3:.2f} ms for 500 trees"
if peer:
    detail += f"; R {peer[0] * 1e3:.0f} ms. Mean statistic {statistic[:30].mean():.3f} and {peer[1]:.3f}"
report("RTC against R's randomForest", peer and peer[0] / ours, "times faster", detail=f"{detail}.")
theirs = seconds(lambda: scikit_forest(rtc.reference_, windows[0]))
report("RTC against scikit-learn", theirs / ours, "times faster", detail=f"Theirs {theirs * 1e3:.0f} ms.")

dsvm = Dsvm(bandwidth=10, limit=1).fit(baseline)
ours, statistic = per_step(dsvm)
theirs = seconds(lambda: [scikit_machine(dsvm.reference_, window) for window in windows]) / len(windows)
gap = np.abs(statistic - [scikit_machine(dsvm.reference_, window) for window in windows]).max()
detail = f"Ours {ours * 1e6:.0f} µs; theirs {theirs * 1e6:.0f} µs. Largest gap in the statistic {gap:.0e}."
report("DSVM against scikit-learn's SVC", theirs / ours, "times faster", detail=detail)

rows = np.vstack([baseline[:500, :5], rng.uniform(-3, 3, size=(500, 5))]).astype(np.float32)
artificial, new = np.arange(1000) >= 500, rng.normal(size=(5000, 5))


def our_forest():
    draws = np.array([np.bincount(bag, minlength=1000) for bag in rng.integers(1000, size=(250, 250))], dtype=np.uint8)
    return Forest.grow(rows, artificial, draws, rng).votes(new).mean()


def their_forest():
    return RandomForestClassifier(250, max_samples=250).fit(rows, artificial).predict_proba(new)[:, 1].mean()


detail = f"250 trees, grown and applied to 5,000 rows. Mean vote {our_forest():.3f} and {their_forest():.3f}."
ratio = seconds(their_forest) / seconds(our_forest)
report("AC's forest against scikit-learn", ratio, "times faster", detail=detail)
