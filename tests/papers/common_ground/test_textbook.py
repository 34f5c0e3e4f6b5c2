import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spclib.charts import Omnibus
from spclib.papers.common_ground.cases import five_variables, mixing
from spclib.papers.common_ground.entrants import library_chart
from spclib.papers.common_ground.jobs import scores
from spclib.papers.common_ground.textbook import EwmaPair, Glr, LargestCusum, textbook
from spclib.processes import Var
from spclib.transforms.prewhiten import Prewhiten

COUPLED = Var([[0.6, 0.25], [-0.1, 0.7]], mixing(2, 0.6))
OLD, NEW = np.split(COUPLED.sample(540, np.random.default_rng(0)), [500])


def fitted(chart):
    chart.transform, chart.limit = Prewhiten(1, cross_lags=1), 1
    return chart.fit(OLD)


def errors(chart, x):
    return chart.transform_.advance(chart.transform_.start(1, np.random.default_rng(0)), x[None])[0]


def test_the_pair_is_the_larger_of_two_pandas_averages():
    pair = fitted(EwmaPair())
    z = errors(pair, NEW)
    ewma = pd.DataFrame([[0, 0, 1], *np.c_[z, np.mean(z**2, axis=1)]]).ewm(alpha=0.1, adjust=False).mean()[1:]
    both = np.c_[19 * (ewma[0] ** 2 + ewma[1] ** 2), ewma[2] - 1] / pair.units_
    assert np.allclose(pair.monitor(NEW).statistic, both.max(axis=1))


def test_the_glr_is_the_best_least_squares_fit_of_what_a_step_adds_to_the_errors():
    glr = fitted(Glr(20))
    z, gains = errors(glr, NEW), []
    for start in range(20, 40):
        steps = [np.outer(np.arange(40) >= start, direction) for direction in np.eye(2)]
        added = np.transpose([(errors(glr, NEW + step) - z).ravel() for step in steps])
        gains.append((np.sum(z**2) - np.linalg.lstsq(added, z.ravel())[1][0]) / 2)
    assert np.isclose(glr.monitor(NEW).statistic[-1], max(gains))


def test_the_cusum_is_the_largest_rise_of_a_partial_sum():
    cusum = fitted(LargestCusum())
    z = errors(cusum, NEW)
    sums = np.cumsum(np.r_[np.zeros((1, 4)), np.c_[z, -z] - 0.4], axis=0)
    assert np.allclose(cusum.monitor(NEW).statistic, (sums - np.minimum.accumulate(sums)).max(axis=1)[1:])


@settings(max_examples=20, derandomize=True, deadline=None)
@given(name=st.sampled_from(list(textbook())), cut=st.integers(1, 39))
def test_cutting_the_stream_changes_no_statistic(name, cut):
    rng, chart = np.random.default_rng(0), fitted(textbook()[name])
    stages = chart.prepare(OLD, rng)
    state = stages.start(1, rng)
    parts = [stages.advance(state, part[None])[0] for part in np.split(NEW, [cut])]
    assert np.allclose(np.concatenate(parts), chart.monitor(NEW).statistic)


@pytest.mark.parametrize("process", five_variables(0.5, 0.5).values(), ids=["normal", "skewed"])
def test_the_omnibus_of_the_races_is_that_of_make_chart(process):
    rng = np.random.default_rng(1)
    old, new = process.sample(500, rng), process.sample(40, rng)
    built = library_chart("omnibus").set_params(limit=5).prepare(old, rng)
    raced = Omnibus(transform=scores(old, rng), limit=5).fit(old)
    assert np.allclose(built.advance(built.start(1, rng), new[None])[0], raced.monitor(new).statistic)
