import numpy as np
import pytest
from scipy.stats import skew

from spclib.papers.tsl.cases import CASES, TslCase

RUNS = 20_000


def three_steps(process, rng):
    state = process.start(RUNS, rng)
    return np.concatenate([process.draw(state, RUNS, steps, rng) for steps in (1, 2)], axis=1)


def lag_one(x):
    return (x[:, 0] * x[:, 1]).mean(axis=0)


@pytest.mark.parametrize("case", CASES)
def test_every_variable_is_standardised_in_any_dimension(rng, case):
    x = three_steps(TslCase(case, dim=7, elapsed=900), rng)
    assert x.shape == (RUNS, 3, 7)
    assert np.abs(x.mean(axis=0)).max() < 0.03 and np.abs(x.var(axis=0) - 1).max() < 0.07
    assert abs(np.mean(x[:, 0, 0] * x[:, 0, 5])) < 0.03


@pytest.mark.parametrize("case", ["II", "III"])
def test_the_autoregressions_have_their_correlations_and_skewness(rng, case):
    x = three_steps(TslCase(case), rng)
    assert lag_one(x)[[0, 2]] == pytest.approx([0.1, 0.2 / 0.9], abs=0.025)
    assert np.mean(x[:, 0, 2] * x[:, 2, 2]) == pytest.approx(0.1 + 0.04 / 0.9, abs=0.025)
    assert np.corrcoef(x[:, 0].T)[0, 1:] == pytest.approx([0.709, 0, 0, 0.323], abs=0.025)
    assert skew(x[:, 0, 0]) == pytest.approx(np.sqrt(8 / 3) * (case == "III"), abs=0.2)


def test_the_markov_chain_has_its_autocorrelation(rng):
    assert lag_one(three_steps(TslCase("IV", dim=20), rng)).mean() == pytest.approx(0.0625 * 0.5 / 1.0625, abs=0.005)


def test_case_five_changes_with_time(rng):
    assert lag_one(three_steps(TslCase("V", elapsed=2500), rng))[[0, 2, 4]] == pytest.approx([0.5, 0.782, 0], abs=0.03)
    pooled = TslCase("V", elapsed=500, pointwise=False)
    assert three_steps(pooled, rng)[:, 0, 4].var() == pytest.approx(2, abs=0.07)
    assert np.mean([pooled.sample(500, rng) ** 2 for _ in range(100)], axis=(0, 1)) == pytest.approx(1, abs=0.04)
    with pytest.raises(ValueError, match="explosive"):
        TslCase("V").sample(10_000, rng)


def test_an_unknown_case_is_named():
    with pytest.raises(ValueError, match="case must be one of"):
        TslCase("VI")
