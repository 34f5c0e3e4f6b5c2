import numpy as np
import pytest
from scipy import stats
from scipy.signal import lfilter
from statsmodels.stats.multivariate import test_mvmean_2indep as statsmodels_hotelling

from spclib.compendium.datasets import DATA_SETS
from spclib.papers.tsl import secom
from spclib.papers.tsl.hypotheses import adf_p, durbin_watson_p, hotelling_p


@pytest.mark.parametrize("trend", [False, True])
def test_durbin_watson_equals_the_dense_formula(rng, trend):
    n, x = 40, rng.normal(size=(40, 3))
    design, differences = np.vander(np.arange(n), 1 + trend), np.diff(np.eye(n), axis=0)
    residual_maker = np.eye(n) - design @ np.linalg.pinv(design)
    roots = np.linalg.eigvalsh(residual_maker @ differences.T @ differences @ residual_maker)[1 + trend :]
    e = residual_maker @ x
    d = np.sum((differences @ e) ** 2, axis=0) / np.sum(e**2, axis=0)
    lower = stats.norm.cdf(d, roots.mean(), np.sqrt(2 * roots.var() / (len(roots) + 2)))
    assert durbin_watson_p(x, trend=trend) == pytest.approx(lower)
    assert durbin_watson_p(x, trend=trend, alternative="two-sided") == pytest.approx(2 * np.minimum(lower, 1 - lower))


def test_durbin_watson_on_the_next_observation_is_blind_to_an_autoregression(rng):
    x = lfilter([1], [1, -0.3], rng.normal(size=(500, 20)), axis=0)
    assert durbin_watson_p(x).max() < 0.001 and durbin_watson_p(x, on_next=True).min() > 0.05


def test_durbin_watson_is_uniform_under_independence(rng):
    assert stats.kstest(durbin_watson_p(rng.normal(size=(200, 2000))), "uniform").pvalue > 0.01


def test_adf_tells_noise_from_random_walks(rng):
    noise = rng.normal(size=(300, 20))
    assert adf_p(noise).max() < 0.01 and np.median(adf_p(noise.cumsum(axis=0))) > 0.2


def test_hotelling_agrees_with_statsmodels_and_the_t_test(rng):
    a, b = rng.normal(size=(16, 4)), rng.normal(0.4, size=(30, 4))
    units = [1e-6, 1, 1, 1e6]
    assert hotelling_p(a * units, b * units) == pytest.approx(statsmodels_hotelling(a, b).pvalue)
    assert hotelling_p(a[:, 0], b[:, 0]) == pytest.approx(stats.ttest_ind(a[:, 0], b[:, 0]).pvalue)


def test_bad_input_is_named(rng):
    x = rng.normal(size=(30, 3))
    for call, cause in [
        (lambda: durbin_watson_p(x[:5]), "at least 10"),
        (lambda: durbin_watson_p(x, alternative="less"), "alternative"),
        (lambda: adf_p(np.ones(50)), "constant"),
        (lambda: hotelling_p(x, x[:, :2]), "same variables"),
        (lambda: hotelling_p(x[:2], x[2:4]), "at least 5"),
        (lambda: secom.selection(x), "1567 rows"),
    ]:
        with pytest.raises(ValueError, match=cause):
            call()


@pytest.mark.needs_data("secom")
def test_the_secom_selection_has_the_printed_correlations():
    frame = secom.selection(DATA_SETS["secom"].load()["secom.data"])
    printed = [-0.046, 0.106, 0.054, 0.012, -0.131, -0.036, -0.104, 0.413, -0.059, 0.393]  # Qiu and Xie, Section 4
    assert frame.shape == (600, 5) and frame.notna().all().all()
    assert np.corrcoef(frame[: secom.BASELINE].T)[np.triu_indices(5, 1)] == pytest.approx(printed, abs=0.001)
