import numpy as np
import pytest

from spclib.design import Swarm
from spclib.papers.med import tuning
from spclib.papers.med.charts import ar1, errors_of, med_chart
from spclib.papers.med.readings import adjusted_limit, arl_of
from spclib.processes import Step
from spclib.runlength.calibrate import calibrate
from spclib.runlength.simulate import run_lengths
from spclib.transforms import HybridSvr


def test_the_rough_limit_and_arl_fit_a_geometric_law():
    statistic = np.random.default_rng(0).uniform(size=(3000, 300))
    assert 1 / (1 - adjusted_limit(statistic)) == pytest.approx(370, rel=0.1)
    assert arl_of(statistic, 0.998) == pytest.approx(500, rel=0.1)


def test_the_swarms_fitness_times_the_librarys_chart():
    """On the smallest shift the run length is nearly geometric, so cutting the runs short does no harm."""
    rng, process = np.random.default_rng(0), ar1(0.475)
    chart = med_chart(errors_of(HybridSvr(degree=2), 16))
    stages = chart.prepare(process.sample(60, rng), rng, with_limit=False)
    limit = calibrate(stages, process, chart.arl0, rng, runs=400, cap=5000)
    lengths = run_lengths(stages, limit, process, rng, runs=1000, cap=5000, shift=Step(0.5), change_after=chart.wait)
    assert tuning._timer(process, 1, 400, rng)(chart.predictor_.svr_)[0] == pytest.approx(lengths.mean(), rel=0.15)


def test_the_swarm_improves_within_the_papers_ranges():
    rng = np.random.default_rng(1)
    path, fitness = tuning.tune_on_arl(ar1(0.475).sample(60, rng)[:, 0], Swarm(3, 6), rng)
    assert (np.diff(fitness) <= 0).all() and fitness[-1] < fitness[0]
    assert ((path >= [1, 0, 2]) & (path <= [1000, 1, 5])).all()
