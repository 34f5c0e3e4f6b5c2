"""The 96 limits of the PCEWMA paper's Table 1, beside R's spc at the same accuracy, and with SciPy's density."""

from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from harness import report, run_r, seconds
from scipy import stats

from spclib.runlength import mewma

REFERENCE = Path(__file__).parents[1] / "reference" / "mewma_limits.csv"
table = pd.read_csv(REFERENCE).head(96)


def ours():
    mewma._limit.cache_clear()
    mewma._gauss_legendre.cache_clear()
    return [mewma.mewma_limit(row.arl0, row.smoothing, row.dim) for row in table.itertuples()]


def spc(nodes):
    """Its time, and its largest error."""
    return run_r(
        "spc",
        f"t <- head(read.csv('{REFERENCE.as_posix()}'), 96);"
        f"s <- system.time(h <- mapply(mewma.crit, t$smoothing, t$arl0, t$dim, MoreArgs = list(r = {nodes})));"
        "cat(s[['user.self']], max(abs(h - t$limit)))",
    )


def scipy_densities(centres, r, dim):
    return 2 * r * stats.ncx2.pdf(r**2, dim, centres[:, None] ** 2)


time = seconds(ours)
with mock.patch.object(mewma, "_densities", scipy_densities):
    report("Table 1 against the same with stats.ncx2", seconds(ours) / time, "times faster")
report("mewma_limit, largest error", np.abs(ours() - table["limit"]).max(), "in the limit")
for nodes in range(40, 71, 5):  # the peer gets the fewest nodes that are accurate enough
    peer = spc(nodes)
    if peer is None or peer[1] <= 0.005:
        break
detail = f"Ours {time:.2f} s" + (f"; spc {peer[0]:.2f} s with {nodes} nodes." if peer else ".")
report("Table 1 against R's spc", peer and peer[0] / time, "times faster", detail=detail)
