from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from spclib import comparison
from spclib.charts import Chart, Knn
from spclib.compare.bench import Bench
from spclib.papers.ml.decorrelators import EachAlone, Transposed, residuals
from spclib.papers.ml.processes import processes
from spclib.processes import Var
from spclib.store.jobs import describe
from spclib.transforms import Decorrelate

SMALL = {"p": 3, "m0": 400, "arl0": 20, "case": ["I"]}


@dataclass(eq=False)
class ChiSquared(Chart):
    def advance(self, state, x):
        return np.sum(x**2, axis=2)


def near(arl, expected, bias=0.0):
    return abs(arl.value - expected) < 4 * arl.se + bias * expected


def test_a_users_own_limit_is_on_trial_in_table_1(tmp_path):
    mine = ChiSquared(limit=stats.chi2.isf(1 / 12, 3))
    result = comparison("ml_table1", charts=[], **SMALL).run({"Mine": mine}, out=tmp_path, jobs=1)
    assert near(result["Mine", "I"].arl, 12)


@pytest.mark.parametrize("change_after", [0, 5])
def test_a_users_chart_races_at_the_arls_of_the_closed_form(tmp_path, change_after):
    race = comparison("ml_fig1", charts=[], delta=[0.5, 1], change_after=change_after, **SMALL)
    result = race.run({"Mine": ChiSquared(limit=1)}, out=tmp_path, jobs=1)
    for delta in race.delta:
        exact = 1 / stats.ncx2.sf(stats.chi2.isf(1 / 20, 3), 3, 3 * delta**2)
        assert near(result["Mine", "I", delta].arl, exact)
        assert near(result.cells["Mine", "I", delta].in_control, 20)


def test_knn_on_normal_data_is_nearly_the_chi_squared_chart_under_other_settings(tmp_path):
    result = comparison("ml_fig1", charts=["KNN"], delta=[0, 1], neighbours=60, **SMALL).run(out=tmp_path, jobs=1)
    assert near(result["KNN", "I", 0].arl, 20)
    assert near(result["KNN", "I", 1].arl, 1 / stats.ncx2.sf(stats.chi2.isf(1 / 20, 3), 3, 3), bias=0.05)


def test_a_stranger_that_copies_knn_d_gets_its_stored_arl(tmp_path):
    mended = Knn(30, screened=True, transform=Decorrelate(20))
    table = comparison("ml_table1", charts=["KNN-D"], case=["I"])
    result = table.run(
        {"Copy": Knn(30, screened=True, transform=Transposed(20)), "Mended": mended}, out=tmp_path, jobs=1
    )
    assert result.scales["KNN-D"] == "full"
    assert near(result["Copy", "I"].arl, result["KNN-D", "I"].arl.value)
    assert not near(result["Mended", "I"].arl, result["KNN-D", "I"].arl.value)


@pytest.mark.parametrize("name", ["ml_table1", "ml_fig1"])
def test_every_setting_reaches_a_job(name):
    def jobs(**changes):
        changed = comparison(name, **changes)
        return [describe(changed.job(c, case, Bench("quick", None))) for c in changed.charts for case in ("III", "V")]

    fixed = {"arl0": 100, "m0": 1000}  # Figure 1 is then no longer made of the published kind of job
    for key, value in comparison(name, **fixed).settings.items():
        if key not in ("charts", "case"):
            other = {"decorrelation": "defined", "delta": [2], "change_after": 3}.get(key) or value / 2
            assert jobs(**fixed | {key: other}) != jobs(**fixed), key


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"m0": 300}, "fewer lags"),
        ({"m0": 50, "charts": ["KNN"], "neighbours": 50}, "50 neighbours"),
        ({"m0": 50, "charts": ["RTC"], "window": 30}, "window of 30"),
        ({"correlation": -0.5}, "cannot all have"),
        ({"change_after": 300}, "most runs end"),
    ],
)
def test_settings_that_cannot_work_are_refused(changes, reason):
    with pytest.raises(ValueError, match=reason):
        comparison("ml_fig1", **changes)


@settings(max_examples=15, derandomize=True, deadline=None)
@given(st.integers(1, 14), st.floats(0, 0.9))
def test_case_v_has_unit_variances_and_the_papers_end_coefficients_in_any_dimension(p, correlation):
    process = processes(p, 0.1, correlation)["V"]
    assert np.allclose(process.covariance().diagonal(), 1)
    assert np.allclose(process.covariance(1).diagonal()[[0, -1]], 0.5)


def test_the_decorrelators_are_the_regressions_that_they_stand_for():
    rng = np.random.default_rng(0)
    x = Var([[0.5, 0.6], [0, 0.3]]).sample(500, rng)
    centred = x - x.mean(axis=0)
    variance, equation_1 = centred.T @ centred / 500, centred[1:].T @ centred[:-1] / 499

    printed, alone = Transposed(1), EachAlone(1)
    printed.learn(x, rng)
    weights = np.linalg.solve(variance, equation_1)
    values, vectors = np.linalg.eigh(variance - equation_1.T @ weights)
    errors = centred[1:] - centred[:-1] @ weights
    assert np.allclose(residuals(printed, x)[1:], errors @ (vectors / np.sqrt(values) @ vectors.T))

    slopes = equation_1.diagonal() / variance.diagonal()
    errors = (centred[1:] - slopes * centred[:-1]) / np.sqrt(variance.diagonal() * (1 - slopes**2))
    assert np.allclose(alone.learn(x, rng)[1:], errors)
