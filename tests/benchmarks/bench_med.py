"""The MED chart's swarm, solver and simulated steps, beside scikit-learn's SVR."""

from dataclasses import replace

import numpy as np
from harness import report, seconds
from sklearn.svm import SVR

from spclib.charts.med import Med
from spclib.design.swarm import Swarm
from spclib.processes.arma import Arma
from spclib.runlength.simulate import run_lengths
from spclib.transforms.svr import HybridSvr
from spclib.transforms.svr_residuals import SvrResiduals, lagged
from spclib.transforms.svr_tuning import tune_svr

rng = np.random.default_rng(1)
process, printed = Arma((0.475,), standardised=True), HybridSvr(387.4, 0.0075, 3)
baseline = process.sample(516, rng)
training, validation = lagged(baseline[:, 0], 16), lagged(process.sample(516, rng)[:, 0], 16)

tuned = []
time = seconds(lambda: tuned.append(tune_svr(HybridSvr(), Swarm(20, 150), training, validation, rng)), repeats=1)
detail = f"20 particles; {tuned[0].fits} fits, {tuned[0].unconverged} of them unconverged."
report("Swarm of 150 iterations on 500 windows", time, "s", detail=detail)

stages = Med(predictor=SvrResiduals(16, printed), transform=None).prepare(baseline, rng, with_limit=False)
ours = seconds(lambda: run_lengths(stages, np.inf, process, rng, runs=100, cap=1000)) / 100_000
peers = {"hybrid": SVR(kernel=printed.kernel, C=387.4), "built-in Gaussian": SVR(C=387.4, gamma=0.0075)}
for name, peer in peers.items():
    peer.fit(*training)
    theirs = seconds(lambda peer=peer: [peer.predict(row[None]) for row in validation[0]]) / 500
    detail = f"Ours {1e6 * ours:.1f} µs a step; theirs {1e6 * theirs:.0f} µs."
    report(f"MED step against SVR.predict, {name} kernel", theirs / ours, "times faster", detail=detail)

# The kind of setting at which the swarm ends, and the reason for a solver of our own.
svr = HybridSvr(400, 0.5, 2)
gram, solved = svr.kernel(training[0], training[0]), []
newton = seconds(lambda: svr.solve(gram, training[1]))
libsvm = seconds(lambda: solved.append(replace(svr, solver="libsvm").solve(gram, training[1])), repeats=1)
detail = f"Ours {newton:.3f} s; libsvm {libsvm:.2f} s, {'converged' if solved[0].converged else 'stopped unconverged'}."
report("One fit of degree 2 against libsvm", libsvm / newton, "times faster", detail=detail)

# A swarm that is judged by ARLs fits hundreds of SVRs on one lag.
inputs, targets = lagged(baseline[:501, 0], 1)
gram = printed.kernel(inputs, inputs)
full, thin = (seconds(lambda s=s: replace(printed, solver=s).solve(gram, targets)) for s in ("newton", "low_rank"))
detail = f"{1e3 * thin:.1f} ms against {1e3 * full:.1f} ms."
report("One fit on one lag, low rank against full", full / thin, "times faster", detail=detail)
