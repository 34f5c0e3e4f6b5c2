import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

import spclib
from spclib import Sinusoid, Spike, Step
from spclib.design import second_order
from spclib.design.second_order import calibrated, design_ewma
from spclib.experiments import Experiment
from spclib.papers.oslf import general
from spclib.papers.oslf.descent import descend
from spclib.papers.oslf.general import design_general_filter
from spclib.processes.arma import Arma
from spclib.runlength.filter_quadrature import FilterQuadrature, Shape
from spclib.runlength.mean_path import mean_path
from spclib.transforms.residuals import ArmaResiduals


def simulated_arls(design, rng, ar, ma, shift):
    """In and out of control, from the raw process through its residuals."""
    chart = design.chart(transform=ArmaResiduals(ar, ma, at_rest=True))
    job = Experiment(Arma(ar, ma, at_rest=True), chart, runs=20_000, shifts=[None, shift])
    outcome = job.combine([job.block(rng)])
    return outcome[None].arl, outcome[shift].arl


@given(st.floats(-3, 3), st.floats(-3, 3), st.floats(-5, 5))
def test_the_searchs_coordinates_cover_the_stable_filters(first, second, beta):
    shape = Shape(np.tanh(first) * (1 - np.tanh(second)), np.tanh(second), beta)
    assert second_order._shape(second_order._coordinates(shape)) == pytest.approx(shape, abs=1e-8)


def test_the_best_ewma_is_no_worse_than_any_of_spcs(reference):
    for size, rows in reference("ewma_arl").query("shift > 0").groupby("shift"):
        design = design_ewma(shift=Step(size))
        assert 0.95 * rows["arl"].min() < design.arl1 < 1.0002 * rows["arl"].min()
        assert design.arl0 == pytest.approx(500, rel=1e-4)


@pytest.mark.slow
def test_a_design_delivers_its_arls_and_beats_random_filters(rng):
    problem = {"ar": (0.6, -0.3), "ma": (0.2, -0.4), "shift": Sinusoid(0.8, 5)}
    design = spclib.design_filter(**problem, arl0=60)
    assert design.arl0 == pytest.approx(60, rel=1e-3)
    for simulated, promised in zip(simulated_arls(design, rng, **problem), (60, design.arl1), strict=True):
        assert abs(simulated.value - promised) < 4 * simulated.se

    mean, solver = mean_path(**problem), FilterQuadrature(60, fineness=1.5)
    for correlation, alpha2, beta in rng.uniform([-0.9, -0.9, -2], [0.9, 0.8, 2], (40, 3)):
        shape = Shape(correlation * (1 - alpha2), alpha2, beta)
        assert solver.arl(shape, solver.gamma(shape), mean) > 0.999 * design.arl1
    assert np.angle(np.roots([1, -design.alpha1, -design.alpha2])).max() == pytest.approx(2 * np.pi / 5, rel=0.05)


@pytest.mark.slow
def test_the_search_reaches_a_zero_outside_the_unit_circle():
    design = spclib.design_filter(ar=[0.9], ma=[0.5], shift=Spike(4), arl0=500)
    matched = calibrated(Shape(0, 0, 4 / 1.6), mean_path([0.9], [0.5], Spike(4)), 500)
    assert design.beta > 2 and design.arl1 < 1.001 * matched.arl1


@pytest.mark.slow
def test_a_lone_spike_gets_the_shewhart_chart():
    assert spclib.design_filter(shift=Spike(-2), arl0=15).shape == (0, 0, 0)


@pytest.mark.slow
def test_descent_improves_a_poor_start_to_the_optimum():
    problem = {"shift": Sinusoid(1, 4), "arl0": 50}
    path = descend(Shape(0.2, -0.4, 0.3), **problem, cells=(25, 25))
    assert (np.diff([design.arl1 for design in path]) < 0).all()
    assert path[-1].arl1 < 1.01 * spclib.design_filter(**problem).arl1 < 0.95 * path[0].arl1


def test_the_simulated_gradient_is_the_quadratures(rng):
    """For h_0 + h_1 B, which is also a second-order filter."""
    h, mean = np.array([0.35, -0.2]), mean_path([0.5], [], Spike(1.5))

    def exact(h):
        return FilterQuadrature(50).arl(Shape(0, 0, -h[1] / h[0]), h[0], mean)

    means = mean.first(2000)
    arl, gradient = general._marginal_signals(
        np.r_[h, 0], np.zeros(4), rng.normal(size=6_000_000), means, lfilter(h, 1, means), 0
    )
    assert arl == pytest.approx(exact(h), rel=0.015)
    assert gradient[:2] == pytest.approx([(exact(h + d) - exact(h - d)) / 2e-3 for d in 1e-3 * np.eye(2)], rel=0.05)


@pytest.mark.slow
def test_the_general_filter_finds_an_echo_that_the_second_order_cannot(rng):
    problem = {"ar": (0, 0, 0, 0.9), "ma": (), "shift": Spike(3)}
    start = design_ewma(**problem, arl0=100)
    design = design_general_filter(start, rng, **problem, weights=8, runs=40_000)
    in_control, shifted = simulated_arls(design, rng, **problem)
    assert abs(in_control.value - 100) < 5 * in_control.se
    assert shifted.value < 0.7 * start.arl1
    assert design.saving.value == pytest.approx(1 - shifted.value / start.arl1, abs=0.04)
    response = design.chart().impulse_response(12)
    first, second = np.sort(np.argsort(-np.abs(response))[:2])
    assert second - first == 4 and response[first] * response[second] < 0


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"ar": [1.0]}, "unstable"),
        ({"ma": [0.5, 0.5]}, "not invertible"),
        ({"shift": Step(0)}, "shift is zero"),
        ({"shift": Sinusoid(0, 4)}, "shift is zero"),
        ({"shift": 1}, "must be a Step"),
        ({"arl0": 1}, "impossible"),
        ({"arl0": -5}, "impossible"),
        ({"arl0": np.inf}, "finite"),
        ({"arl0": 1e9}, "at most"),
    ],
)
def test_impossible_problems_are_named(settings, cause):
    with pytest.raises(ValueError, match=cause):
        spclib.design_filter(**({"shift": Step(1)} | settings))
