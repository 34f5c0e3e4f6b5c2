"""Filter design against the clock, and simulation beside NumPy's normal generator."""

import numpy as np
from harness import report, seconds

from spclib import Sinusoid, Spike, Step, design_filter
from spclib.charts.linear import LinearFilter
from spclib.design.second_order import design_ewma
from spclib.experiments import Experiment
from spclib.papers.oslf.filter_chain import FilterChain, Grid
from spclib.processes.arma import Arma
from spclib.runlength.filter_quadrature import Shape
from spclib.runlength.mean_path import mean_path

PROBLEMS = {
    "long memory": {"ar": [0.9], "ma": [-0.9], "shift": Step(0.5)},
    "spike": {"ar": [0.9], "ma": [0.5], "shift": Spike(4)},
    "sinusoid": {"shift": Sinusoid(0.75, 8)},
    "ARMA(3, 2)": {"ar": [1.2, -0.5, 0.2], "ma": [0.3, -0.6], "shift": Step(1)},
}
design_ewma(shift=Step(1))  # compiles
times = {name: seconds(lambda p=problem: design_filter(**p), repeats=1) for name, problem in PROBLEMS.items()}
detail = ", ".join(f"{name} {time:.1f} s" for name, time in times.items())
report("design_filter, slowest call", max(times.values()), "s", detail=f"{detail}.")

shape, gamma = Shape(0.863, 0.105, 0.847), 0.2983
job = Experiment(Arma(), LinearFilter.second_order(*shape, gamma, limit=1), runs=50_000)
steps = job.block(np.random.default_rng(1))["shifts"][0]["sums"][0][1]
ours = seconds(lambda: job.block(np.random.default_rng(1)))
rng, buffer = np.random.default_rng(1), np.empty(20_000)  # drawing into the cache is NumPy's fastest way
drawing = seconds(lambda: [rng.standard_normal(out=buffer) for _ in range(steps // len(buffer))])
detail = f"{1e9 * ours / steps:.1f} ns a step, against {1e9 * drawing / steps:.1f} ns a normal."
report("Simulating a second-order filter", ours / drawing, "times NumPy's draws", detail=detail)

mean = mean_path([0.9], [], Step(4))
chain = FilterChain(shape, gamma, Grid.around(shape, gamma, mean, 61, 61))
alone, both = seconds(lambda: chain.arl(mean)), seconds(lambda: chain.arl_and_gradient(mean))
report("The chain's ARL with its gradient", both / alone, "times the ARL alone", detail="Differences take 5.")
