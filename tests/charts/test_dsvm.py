import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import expit
from sklearn.svm import SVC

from spclib.charts.dsvm import Dsvm

DATA = {
    "continuous": lambda rng, shape: rng.normal(size=shape),
    "counts": lambda rng, shape: rng.poisson(2, shape).astype(float),
    "binary": lambda rng, shape: rng.integers(2, size=shape).astype(float),
    "mixed": lambda rng, shape: np.where(np.arange(shape[1]) % 2, rng.normal(size=shape), rng.integers(3, size=shape)),
}


def scikit_learns(chart, x):
    """The decision values of every full window."""
    machine = SVC(C=chart.penalty, gamma=1 / chart.bandwidth_, tol=1e-7)
    labels = np.repeat([-1, 1], [len(chart.reference_), chart.window])
    windows = (x[t : t + chart.window] for t in range(len(x) - chart.window + 1))
    return np.array([machine.fit(np.vstack([chart.reference_, w]), labels).decision_function(w) for w in windows])


@pytest.mark.parametrize("kind", DATA)
@given(dim=st.integers(1, 10), window=st.integers(2, 10), penalty=st.sampled_from([0.3, 1, 5]), seed=st.integers(0, 99))
def test_decision_values_equal_scikit_learns(kind, dim, window, penalty, seed):
    rng = np.random.default_rng(seed)
    chart = Dsvm(window=window, penalty=penalty, tolerance=1e-6, limit=1).fit(DATA[kind](rng, (200, dim)))
    x = DATA[kind](rng, (window + 5, dim)) + (np.arange(window + 5) > 4)[:, None]
    ours = chart.decision_values(chart.start(1, rng), x[None])[0, window - 1 :]
    assert ours == pytest.approx(scikit_learns(chart, x), abs=1e-3)


def test_warm_starts_do_not_drift_on_a_long_stream(rng):
    chart, x = Dsvm(limit=1).fit(rng.normal(size=(300, 10))), rng.normal(size=(10_000, 10))
    expected = expit(scikit_learns(chart, x[-20:])).mean(axis=1)
    assert chart.monitor(x).statistic[-11:] == pytest.approx(expected, abs=3e-4)


def test_runs_side_by_side_do_not_disturb_each_other(rng):
    chart, x = Dsvm(limit=1).fit(rng.normal(size=(300, 3))), rng.normal(size=(3, 20, 3))
    together = chart.advance(chart.start(3, rng), x)[:, 9:]
    assert together == pytest.approx(np.array([expit(scikit_learns(chart, run)).mean(axis=1) for run in x]), abs=1e-3)


@pytest.mark.parametrize("dim", [1, 2, 5])
def test_the_last_digit_of_the_data_is_not_magnified(rng, dim):
    baseline, x = rng.normal(size=(500, dim)), rng.normal(size=(2000, dim))
    plain, nudged = (Dsvm(limit=1, seed=1).fit(b).monitor(x).statistic for b in (baseline, np.nextafter(baseline, 9)))
    assert nudged == pytest.approx(plain, abs=1e-9)


def test_a_stuck_or_enormous_reading_signals(rng):
    chart = Dsvm(arl0=50, bootstrap_runs=50).fit(rng.normal(size=(300, 3)))
    for value in (2.0, 1e300):
        run = chart.monitor(np.full((12, 3), value))
        assert run.first_signal is not None and np.isfinite(run.statistic).all()


@pytest.mark.parametrize("settings", [{"bandwidth": 0}, {"penalty": -1}, {"tolerance": 0}, {"reference": 5000}])
def test_bad_settings_are_named(rng, settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        Dsvm(**settings).fit(rng.normal(size=(50, 2)))
