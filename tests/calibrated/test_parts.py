import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tsa.stattools import adfuller

from spclib.calibrated.limits import rank_limit
from spclib.calibrated.memory import _may_wander
from spclib.calibrated.profiles import HeldOutMfpca
from spclib.calibrated.variants import HerdedDsvm
from spclib.charts.dsvm import Dsvm
from spclib.processes.arma import Arma
from spclib.processes.var import Var
from spclib.transforms import prewhiten
from spclib.transforms.dither import Dither
from spclib.transforms.normal_scores import NormalScores
from spclib.transforms.prewhiten import Prewhiten, choose_orders
from spclib.transforms.projections import Mfpca

ASYMMETRIC = Var([[0.5, 0.4], [-0.2, 0.3]])


def apply(transform, x, rng):
    return transform.advance(transform.start(1, rng), x[None])[0]


def test_the_baseline_errors_are_those_of_refitting_without_each_row(rng):
    x = Arma((0.6,)).sample(40, rng)
    z = x[:, 0] - x.mean()
    lagged, target = np.column_stack([z[:-2], z[1:-1]]), z[2:]
    refits = [np.linalg.lstsq(np.delete(lagged, i, 0), np.delete(target, i))[0] for i in range(38)]
    ratio = Prewhiten(2).learn(x, rng)[:, 0] / (target - np.sum(lagged * refits, axis=1))
    assert ratio == pytest.approx(np.full(38, ratio[0]))


def test_an_asymmetric_var_is_found_and_whitened_from_the_first_observation(rng):
    units = [1e-6, 1e6]
    baseline = ASYMMETRIC.sample(5000, rng) * units
    assert choose_orders(baseline, 12) == (1, 1)
    model = Prewhiten(1, cross_lags=1)
    model.learn(baseline, rng)
    z = model.advance(model.start(20_000, rng), ASYMMETRIC.draw(ASYMMETRIC.start(20_000, rng), 20_000, 3, rng) * units)
    assert np.cov(z.reshape(20_000, 6).T) == pytest.approx(np.eye(6), abs=0.08)


@pytest.mark.parametrize(
    ("process", "orders"), [(Arma(dim=5), (0, 0)), (Arma((0.9,), dim=5), (1, 0)), (Arma((0.5, 0.3)), (4, 0))]
)
def test_orders(process, orders, rng):
    assert [choose_orders(process.sample(500, rng), 12) for _ in range(30)].count(orders) >= 24


def test_normal_scores_are_normal_for_skewed_data_and_unbounded(rng):
    scores = NormalScores()
    scores.learn(rng.lognormal(size=(5000, 1)), rng)
    assert stats.kstest(apply(scores, rng.lognormal(size=(500, 1)), rng)[:, 0], "norm").pvalue > 0.01
    assert np.all(np.diff(apply(scores, np.array([[-5.0], [0], [1], [100], [1000]]), rng)[:, 0]) > 1)


def test_normal_scores_tame_tails_that_variables_share(rng):
    scores, law = NormalScores(), stats.multivariate_t(shape=np.eye(4), df=3, seed=rng)
    scores.learn(law.rvs(5000), rng)
    assert stats.kstest(np.sum(apply(scores, law.rvs(1000), rng) ** 2, axis=1), "chi2", (4,)).pvalue > 0.01


@given(st.integers(20, 200), st.integers(0, 2**32))
def test_normal_scores_interpolate_like_numpy(size, seed):
    rng, scores = np.random.default_rng(seed), NormalScores()
    scores.learn(baseline := rng.normal(size=(size, 1)), rng)
    new = rng.uniform(baseline.min(), baseline.max(), (30, 1))
    expected = np.interp(new, np.sort(baseline[:, 0]), stats.norm.ppf(np.arange(1, size + 1) / (size + 1)))
    assert apply(scores, new, rng) == pytest.approx(expected)


def test_dither_spreads_ties_evenly_and_leaves_other_variables(rng):
    x = np.column_stack([rng.integers(5, size=2000) / 10, rng.normal(size=2000)])
    noise = Dither().learn(x, rng) - x
    assert stats.kstest(noise[:, 0], "uniform", (-0.05, 0.1)).pvalue > 0.01 and not noise[:, 1].any()


@pytest.mark.parametrize(("size", "arl0"), [(500, 200), (100, 20)])
def test_the_rank_limit_gives_the_nominal_arl_on_average(size, arl0, rng):
    arls = [np.exp(rank_limit(rng.exponential(size=size), arl0)) for _ in range(4000)]
    assert np.mean(arls) == pytest.approx(arl0, rel=0.06)


def test_held_out_scores_have_the_spread_of_new_ones(rng):
    baseline, new = rng.normal(size=(200, 1, 40)), rng.normal(size=(4000, 1, 40))
    plain, held_out = Mfpca(3), HeldOutMfpca(3)
    assert plain.learn(baseline, rng).var() > 1.5 * plain.scores(new).var()
    assert held_out.learn(baseline, rng).var() == pytest.approx(held_out.scores(new).var(), rel=0.2)


def test_the_unit_root_test_agrees_with_statsmodels(rng):
    series = [Arma((0.93,)).sample(100, rng)[:, 0] for _ in range(20)]
    expected = [adfuller(x, 2, autolag=None, result_object=False)[0] > -2.57 for x in series]
    assert [_may_wander(x, 3) for x in series] == expected and 0 < sum(expected) < 20


def test_herded_reference_rows_represent_the_baseline_better_than_random_ones(rng):
    baseline = rng.normal(size=(500, 1))
    herded, plain = (chart(limit=1).fit(baseline) for chart in (HerdedDsvm, Dsvm))
    assert sorted(np.r_[herded.reference_, herded.spare_].ravel()) == sorted(baseline.ravel())

    def discrepancy(rows):
        grid = np.linspace(-3, 3, 25)
        return np.abs(np.exp(-((rows - grid) ** 2)).mean(axis=0) - np.exp(-((baseline - grid) ** 2)).mean(axis=0)).max()

    assert discrepancy(herded.reference_) < discrepancy(plain.reference_) / 3


@pytest.mark.parametrize(("lags", "cross_lags"), [(3, 0), (3, 1), (2, 2)])
def test_a_baseline_taken_in_pieces_gives_the_same_scores(lags, cross_lags, rng, monkeypatch):
    x = Arma((0.5,), dim=6).sample(300, rng) @ rng.normal(size=(6, 6))
    whole = prewhiten.PrewhitenedScores(lags, cross_lags).learn(x, rng)
    monkeypatch.setattr(prewhiten, "_MOST_AT_ONCE", 50)
    assert prewhiten.PrewhitenedScores(lags, cross_lags).learn(x, rng) == pytest.approx(whole, abs=1e-6)
