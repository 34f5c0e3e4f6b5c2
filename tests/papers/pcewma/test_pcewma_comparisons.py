import numpy as np
import pytest
from scipy import special, stats

from spclib import comparison, mewma_limit
from spclib.charts import Mewma
from spclib.papers.pcewma.chain import chain_arl
from spclib.transforms import Mfpca

U = (np.arange(50) + 0.5) / 50


@pytest.fixture
def run(tmp_path):
    def run(name, guests=None, **settings):
        return comparison(name, **settings).run(guests, out=tmp_path, jobs=1)

    return run


def assert_near(arl, expected, limit_error=0.0):
    """`limit_error` is the relative standard error that a simulated limit adds."""
    assert abs(arl.value - expected) < 3.5 * np.hypot(arl.se, limit_error * expected)


class OneWave:
    """A Shewhart chart of the height of channel 2's first wave. That is standard normal, and scenario 3 adds γ/2."""

    def fit(self, baseline):
        self.mean = baseline[:, 1].mean(axis=0)

    def update(self, profile):
        return abs((profile[1] - self.mean) @ np.sin(4 * np.pi * U)) / 50


def test_a_users_shewhart_chart_has_the_closed_form(run):
    result = run("pcewma_table2", {"Mine": OneWave()}, charts=[], arl0=30, scenario=3, gamma=[0, 2, 4])
    limit = stats.norm.isf(1 / 60)
    for gamma in (0, 2, 4):
        chance = stats.norm.sf(limit - gamma / 2) + stats.norm.cdf(-limit - gamma / 2)
        assert_near(result["Mine", 3, gamma].arl, 1 / chance, limit_error=0.03)


def noncentral_arl(limit, w, dim, shift, nodes=18):
    """MEWMA's ARL by quadrature over a half disc: the average's part along the shift, and its length across it."""
    points, weights = special.roots_legendre(nodes)
    radius = np.sqrt(limit / (w * (2 - w)))
    r, angle = (part.ravel() for part in np.meshgrid(radius * (points + 1) / 2, np.pi * (points + 1) / 2))
    area = np.outer(weights, weights).ravel() * r * radius * np.pi / 4
    along, across = r * np.cos(angle), r * np.sin(angle)
    from_along, from_across = ((1 - w) * np.r_[0, part][:, None] for part in (along, across))
    steps = stats.norm.pdf(along, from_along + shift) * stats.ncx2.pdf(across**2, dim - 1, from_across**2)
    steps *= 2 * across * area
    return 1 + steps[0] @ np.linalg.solve(np.eye(len(r)) - steps[1:], np.ones(len(r)))


def length_of_scenario_3(correlation, channels):
    """In standardised scores: each wave's height moves by the shift's projection on that wave."""
    shift = np.array([np.exp(-U), np.sin(4 * np.pi * U), 0 * U, 0 * U])[:channels]
    waves = [2 * wave(frequency * np.pi * U) for frequency in (4, 8) for wave in (np.sin, np.cos)]
    j = np.arange(channels)
    precision = np.linalg.inv(correlation ** abs(j[:, None] - j))
    moves = [shift @ wave / (wave @ wave) for wave in waves]
    return np.sqrt(sum(move @ precision @ move / k for k, move in enumerate(moves, 1)))


@pytest.mark.parametrize(("w", "correlation", "channels", "arl0"), [(0.6, 0.8, 4, 200), (0.3, 0.4, 2, 60)])
def test_changed_settings_agree_with_quadrature(run, w, correlation, channels, arl0):
    settings = {"smoothing": w, "correlation": correlation, "channels": channels, "arl0": arl0}
    result = run("pcewma_table2", charts="PCEWMA", scenario=3, gamma=[0, 1.5, 3], **settings)
    limit, length = mewma_limit(arl0, w, 4 * channels), length_of_scenario_3(correlation, channels)
    assert noncentral_arl(limit, w, 4 * channels, 0) == pytest.approx(arl0, rel=1e-3)
    for gamma in (0, 1.5, 3):
        assert_near(result["PCEWMA", 3, gamma].arl, noncentral_arl(limit, w, 4 * channels, gamma * length))


def test_one_score_is_the_ewma_of_r_spc(run, reference):
    spc = reference("ewma_arl").query("smoothing == 0.05").set_index("shift")["arl"]
    # The leading wave is 2 cos(8 pi u), and its height has the standard deviation 2. We shift it by half of that.
    gamma = 0.5 / ((3 * U + U**2) @ np.cos(8 * np.pi * U) / 100)
    result = run("pcewma_fig6", charts="PCEWMA", smoothing=0.05, components=1, arl0=spc[0], scenario=1, gamma=gamma)
    assert_near(result["PCEWMA", 0.05, 1, gamma].arl, spc[0.5])


def test_a_copy_of_pcewma_races_like_the_stored_original(run):
    copy = {"Copy": Mewma(0.2, transform=Mfpca(4))}
    result = run("pcewma_table2", copy, charts="PCEWMA", scenario=3, gamma=[1, 2, 4])
    assert result.scales == {"PCEWMA": "full", "Copy": "quick"}
    lead, se = result.where(chart="PCEWMA").lead_over(result.where(chart="Copy"))
    assert (abs(lead) < 3.5 * se + 0.02).all()
    assert_near(result.cells["Copy", 3, 1].in_control, 200, limit_error=0.045)


def test_a_copy_of_pcewma_loses_as_much_to_a_small_baseline(run):
    result = run("pcewma_table3", {"Copy": Mewma(0.1, transform=Mfpca(4))}, w=0.1, m0=50)
    assert_near(result["Copy", 0.1, 50].arl, result["PCEWMA", 0.1, 50].arl.value, limit_error=0.025)


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("pcewma_fig6", {"correlation": 0.5}, "one channel"),
        ("pcewma_fig3", {"vector_components": 8}, "unless charts includes VPEWMA"),
        ("pcewma_table2", {"channels": 2, "vector_components": 9}, "at most 8"),
    ],
)
def test_a_setting_that_cannot_take_effect_is_refused(name, settings, cause):
    with pytest.raises(ValueError, match=cause):
        comparison(name, **settings)


def test_without_smoothing_the_chain_is_the_chi_squared_chart():
    assert chain_arl(9, 1, 3, states=40) == pytest.approx(1 / stats.chi2.sf(9, 3))
