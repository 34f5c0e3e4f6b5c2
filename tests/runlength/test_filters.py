"""The Markov chain and the quadrature, against R's spc, closed forms, simulation and each other."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter
from scipy.stats import norm

from spclib import Sinusoid, Spike, Step
from spclib.papers.oslf.filter_chain import FilterChain, Grid
from spclib.runlength.filter_quadrature import FilterQuadrature, OutOfReach, Shape
from spclib.runlength.mean_path import IN_CONTROL, MeanPath, mean_path
from spclib.transforms.residuals import residual_mean

CASES = {
    "in control": (Shape(0.5, 0.2, -0.4), 0.32, IN_CONTROL),
    "transient": (Shape(-0.3, 0.1, 1.4), 0.22, mean_path([0.9], [0.5], Spike(2))),
    "cycle": (Shape(1.1, -0.7, 0.4), 0.27, mean_path([], [], Sinusoid(0.5, 8))),
    "both": (Shape(0.2, -0.6, -0.7), 0.25, mean_path([0.3], [0.4], Sinusoid(0.7, 3))),
}
cases = pytest.mark.parametrize(("shape", "gamma", "mean"), CASES.values(), ids=CASES)


def chain_arl(shape, gamma, mean, y_cells, z_cells):
    return FilterChain(shape, gamma, Grid.around(shape, gamma, mean, y_cells, z_cells)).arl(mean)


def test_both_agree_with_spc_on_the_ewma(reference):
    for row in reference("ewma_arl").itertuples():
        shape, gamma = Shape(1 - row.smoothing), np.sqrt(row.smoothing * (2 - row.smoothing)) / row.limit_sigmas
        mean = MeanPath(cycle=np.array([row.shift]))
        assert FilterQuadrature(500).arl(shape, gamma, mean) == pytest.approx(row.arl, rel=5e-4)
        assert chain_arl(shape, gamma, mean, 301, 1) == pytest.approx(row.arl, rel=3e-3)


@given(st.lists(st.floats(-3, 3), max_size=4), st.lists(st.floats(-2, 2), min_size=1, max_size=4))
def test_both_are_exact_for_the_shewhart_chart(transient, cycle):
    mean = MeanPath(np.array(transient), np.array(cycle))
    survival = norm.cdf(2 - mean.first(1000)) - norm.cdf(-2 - mean.first(1000))
    expected = 1 + np.cumprod(survival).sum()
    assert chain_arl(Shape(0), 0.5, mean, 3, 3) == pytest.approx(expected, rel=1e-7)
    assert FilterQuadrature(22).arl(Shape(0), 0.5, mean) == pytest.approx(expected, rel=1e-5)


@cases
def test_both_agree_with_plain_simulation(shape, gamma, mean, rng):
    e = rng.normal(size=(6000, 900)) + mean.first(900)
    above = np.abs(lfilter([gamma, -gamma * shape.beta], [1, -shape.alpha1, -shape.alpha2], e)) > 1
    assert above.any(axis=1).all()
    lengths = above.argmax(axis=1) + 1
    for arl in (chain_arl(shape, gamma, mean, 45, 45), FilterQuadrature(50).arl(shape, gamma, mean)):
        assert abs(arl - lengths.mean()) < 4 * lengths.std() / np.sqrt(len(lengths))


@cases
def test_the_chain_converges_to_the_quadrature(shape, gamma, mean):
    exact = FilterQuadrature(50).arl(shape, gamma, mean)
    coarse, fine = (abs(chain_arl(shape, gamma, mean, cells, cells) / exact - 1) for cells in (15, 61))
    assert fine < min(coarse / 6, 0.01)


@cases
def test_the_gradient_is_the_finite_difference(shape, gamma, mean):
    grid, point = Grid.around(shape, gamma, mean, 15, 13), np.array([*shape, gamma]) + 1e-3 * np.sqrt([2, 3, 5, 7])

    def chain(x):
        return FilterChain(Shape(*x[:3]), x[3], grid)

    differences = [(chain(point + step).arl(mean) - chain(point - step).arl(mean)) / 2e-6 for step in 1e-6 * np.eye(4)]
    arl, gradient = chain(point).arl_and_gradient(mean)
    assert arl == pytest.approx(chain(point).arl(mean), rel=1e-7)
    assert gradient == pytest.approx(differences, rel=2e-3, abs=1e-3)


@given(st.floats(-0.9, 0.9), st.floats(-0.9, 0.9), st.floats(-3, 3), st.floats(-2, 2))
def test_a_row_of_the_chain_is_sparse_and_sums_to_the_chance_of_no_signal(correlation, alpha2, beta, level):
    shape = Shape(correlation * (1 - alpha2), alpha2, round(beta, 6))
    grid = Grid.around(shape, 0.3, IN_CONTROL, 9, 7)
    q, (y, z) = FilterChain(shape, 0.3, grid).transitions(level).toarray(), grid.centres()
    centre = shape.alpha1 * y + z + 0.3 * level
    assert q.sum(axis=1) == pytest.approx(norm.cdf(1, centre, 0.3) - norm.cdf(-1, centre, 0.3))
    assert (q >= 0).all() and (q > 0).sum(axis=1).max() < 9 + 7


def test_gamma_gives_spcs_limit(reference):
    for row in reference("ewma_arl").query("shift == 0").itertuples():
        gamma = FilterQuadrature(row.arl).gamma(Shape(1 - row.smoothing))
        assert np.sqrt(row.smoothing * (2 - row.smoothing)) / gamma == pytest.approx(row.limit_sigmas, abs=3e-4)


@pytest.mark.parametrize(("shift", "period"), [(Step(2), 1), (Spike(3), 1), (Sinusoid(1, 8), 8), (Sinusoid(1, 2.5), 5)])
def test_a_mean_path_is_the_residual_mean(shift, period):
    path = mean_path([0.9, -0.2], [0.7], shift)
    assert len(path.cycle) == period and len(path.transient) < 40
    assert path.first(5000) == pytest.approx(residual_mean([0.9, -0.2], [0.7], shift, 5000), abs=1e-4)


def test_what_cannot_be_computed_is_named():
    with pytest.raises(ValueError, match="unstable"):
        FilterQuadrature(500).arl(Shape(0.5, 0.5), 0.1)
    with pytest.raises(ValueError, match="gamma"):
        FilterChain(Shape(0.5), 0, Grid(3, 3, 1))
    with pytest.raises(ValueError, match="odd"):
        Grid(4, 3, 1)
    with pytest.raises(OutOfReach, match="too fine"):
        FilterQuadrature(500).arl(Shape(0.5), 1e-4)
    with pytest.raises(OutOfReach, match="did not converge"):
        FilterQuadrature(500, patience=1).arl(Shape(0.9), 0.15)
    with pytest.raises(OutOfReach, match="too coarse"):
        FilterChain(Shape(0.99), 0.001, Grid(3, 1, 1)).arl()
