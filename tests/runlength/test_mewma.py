import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from spclib import mewma_arl, mewma_limit
from spclib.papers.pcewma.chain import chain_arl
from spclib.runlength.mewma import _densities


def test_limits_match_r_spc(reference):
    table = reference("mewma_limits")
    ours = [mewma_limit(row.arl0, row.smoothing, row.dim) for row in table.itertuples()]
    assert ours == pytest.approx(table["limit"].tolist(), abs=2e-4)


def test_one_variable_is_the_two_sided_ewma_of_r_spc(reference):
    for row in reference("ewma_arl").query("shift == 0").itertuples():
        assert mewma_arl(row.limit_sigmas**2, row.smoothing, 1) == pytest.approx(row.arl, rel=1e-4)


@given(st.floats(1.5, 5000), st.integers(1, 200))
def test_without_smoothing_the_limit_is_a_chi_squared_quantile(arl0, dim):
    assert mewma_limit(arl0, 1, dim) == pytest.approx(stats.chi2.isf(1 / arl0, dim), rel=1e-5)


@given(st.floats(2, 5000), st.floats(0.02, 1), st.integers(1, 200))
def test_arl_inverts_limit(arl0, smoothing, dim):
    assert mewma_arl(mewma_limit(arl0, smoothing, dim), smoothing, dim) == pytest.approx(arl0, rel=1e-4)


@pytest.mark.parametrize("dim", [1, 200])
@pytest.mark.parametrize("smoothing", [0.02, 0.5])
@pytest.mark.parametrize("arl0", [50, 5000])
def test_the_corners_agree_with_the_extrapolated_chain(arl0, smoothing, dim):
    limit = mewma_limit(arl0, smoothing, dim)
    coarse, fine = (np.log(chain_arl(limit, smoothing, dim, states)) for states in (300, 600))
    assert np.exp(fine + (fine - coarse) / 3) == pytest.approx(arl0, rel=3e-4)  # its error falls as 1/states^2


@given(st.floats(0, 60), st.integers(1, 200))
def test_the_density_is_scipys(centre, dim):
    r = np.linspace(0.1, 70, 50)
    expected = 2 * r * stats.ncx2.pdf(r**2, dim, round(centre, 3) ** 2)
    assert _densities(np.array([round(centre, 3)]), r, dim)[0] == pytest.approx(expected, rel=1e-8, abs=1e-15)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: mewma_limit(1, 0.1, 4), "arl0"),
        (lambda: mewma_limit(np.nan, 0.1, 4), "arl0"),
        (lambda: mewma_limit(200, 0, 4), "smoothing"),
        (lambda: mewma_limit(200, 1.1, 4), "smoothing"),
        (lambda: mewma_limit(200, 0.1, 2.5), "dim"),
        (lambda: mewma_limit(200, 1e-7, 50), "nodes"),
        (lambda: mewma_arl(-1, 0.1, 4), "limit"),
        (lambda: mewma_arl(500, 0.1, 4), "too large"),
        (lambda: mewma_arl(46, 0.1, 4), "too large"),
    ],
)
def test_bad_settings_are_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()
