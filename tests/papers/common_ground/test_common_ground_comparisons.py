from dataclasses import dataclass

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import norm

from spclib import Chart, comparison
from spclib.compare.bench import Bench
from spclib.core import plots
from spclib.papers.common_ground.comparisons import COMPARISONS
from spclib.papers.common_ground.entrants import library_chart
from spclib.store.jobs import describe


@dataclass(eq=False)
class KnownShewhart(Chart):
    """Knows that the process is AR(1) at 0.3, so its errors are independent."""

    def start(self, runs, rng):
        return {"last": np.zeros((runs, 1))}

    def advance(self, state, x):
        joined = np.c_[state["last"], x[:, :, 0]]
        state["last"] = joined[:, -1:]
        return abs(joined[:, 1:] - 0.3 * joined[:, :-1]) / np.sqrt(1 - 0.3**2)


def ewma_arl(w, limit, factor):
    """Of a Markov chain, from the first observation on, when independent normal data are multiplied by `factor`."""
    edges = np.linspace(-limit, limit, 102)
    middles = (edges[1:, None] + edges[:-1, None]) / 2
    moves = np.diff(norm.cdf((edges - (1 - w) * middles) / w / factor))
    return np.linalg.solve(np.eye(101) - moves, np.ones(101))[50]


def test_a_users_shewhart_chart_meets_the_closed_form_at_another_arl(tmp_path):
    race = comparison("common_ground_one_variable", arl0=50, start=10, charts=[], process="weak", change="step 1")
    [row] = race.run({"Mine": KnownShewhart()}, out=tmp_path, jobs=1).to_frame().itertuples()
    limit, means = norm.isf(1 / 100), np.array([1, 0.7]) / np.sqrt(1 - 0.3**2)
    first, later = norm.sf(limit - means) + norm.sf(limit + means)
    assert row.arl == pytest.approx(1 + (1 - first) / later, abs=3 * row.se)
    assert row.arl0 == pytest.approx(50, abs=3 * row.arl0_se)
    assert row.se < 0.1 * row.arl


def test_another_weight_meets_a_markov_chain(tmp_path):
    settings = {"arl0": 50, "m0": 5000, "smoothing": 0.5, "charts": "EWMA", "process": "weak", "change": "spread"}
    result = comparison("common_ground_time_of_change", start=0, **settings).run(out=tmp_path, jobs=1)
    limit = brentq(lambda limit: ewma_arl(0.5, limit, 1) - 50, 0.5, 3)
    arl = result["EWMA", "weak", "spread", 0].arl
    assert arl.value == pytest.approx(ewma_arl(0.5, limit, 1.5), abs=3 * arl.se)
    assert arl.se < 0.15 * arl.value


def test_a_copy_of_a_papers_chart_meets_the_stored_original(tmp_path):
    race = comparison("common_ground_one_variable", charts="shewhart", process="weak", change="spread")
    result = race.run({"Copy": library_chart("shewhart")}, out=tmp_path, jobs=1)
    stored, copy = (runs.arl for runs in result.values())
    assert copy.value == pytest.approx(stored.value, abs=3 * np.hypot(copy.se, stored.se))
    plots.close(result.plot())


@pytest.mark.parametrize("kind", COMPARISONS)
def test_every_setting_reaches_the_jobs(kind):
    def jobs(race):
        bench = Bench("quick", None)
        return {describe(job) for job in (race.races(bench) | race.contests(race.entrants(), bench)).values()}

    others = {"arl0": 100, "m0": 300, "smoothing": 0.2, "window": 9, "start": 9, "phi": 0.1, "correlation": 0.1}
    base = {"smoothing": 0.3}  # the published races hold further charts, so any change at all would alter them
    for name, rule in kind.rules().items():
        value = others[name] if name in others else rule.default[:1]
        assert jobs(kind(**base | {name: value})) != jobs(kind(**base)), name


def test_a_change_later_than_the_in_control_arl_still_gets_runs(tmp_path):
    race = comparison("common_ground_time_of_change", arl0=20, start=60, process="weak", change="step 1")
    assert np.isfinite(race.run(out=tmp_path, jobs=1).to_frame()[["arl", "se"]]).all(axis=None)


@pytest.mark.parametrize(
    ("settings", "reason"),
    [({"arl0": 10}, "set start to at most 30"), ({"process": "AR 0.6", "change": "all by 1"}, "has only the changes")],
)
def test_what_cannot_work_is_refused(settings, reason):
    with pytest.raises(ValueError, match=reason):
        comparison("common_ground_summary", **settings)
