from dataclasses import dataclass

import numpy as np
import pytest

from spclib.charts.base import Chart
from spclib.charts.categorical import Tsl
from spclib.charts.mewma import Mewma
from spclib.experiments import Experiment
from spclib.papers.tsl.thinning import Thinned, ThinnedArls, thinned_arls
from spclib.processes.arma import Arma
from spclib.runlength.simulate import run_lengths
from spclib.runlength.summary import mean_of
from spclib.transforms.decorrelate import Decorrelate
from spclib.transforms.self_starting import SelfStarting


@dataclass(eq=False)
class Walk(Chart):
    """A random walk. It stays below 0 for n steps with probability C(2n, n) / 4^n, by Sparre Andersen's theorem."""

    def start(self, runs, rng):
        return {"at": np.zeros((runs, 1))}

    def advance(self, state, x):
        path = state["at"] + x[:, :, 0].cumsum(axis=1)
        state["at"] = path[:, -1:]
        return path


def exact_arl(cap):
    n = np.arange(1, cap)
    return 1 + np.cumprod((2 * n - 1) / (2 * n)).sum()


@pytest.mark.parametrize(("runs", "cap"), [(1, 3), (3, 40), (20, 100)])
def test_the_estimate_is_unbiased_however_few_the_runs(rng, runs, cap):
    estimate = mean_of(thinned_arls(Walk(), 0, Arma(), rng, runs=runs, cap=cap, groups=8000))
    assert estimate.value == pytest.approx(exact_arl(cap), abs=3.5 * estimate.se)
    assert estimate.se < 0.02 * estimate.value


def test_its_error_covers_the_truth_as_often_as_it_should(rng):
    arls = np.array([thinned_arls(Walk(), 0, Arma(), rng, runs=40, cap=64, groups=40) for _ in range(200)])
    covered = abs(arls.mean(axis=1) - exact_arl(64)) < 2.02 * arls.std(axis=1, ddof=1) / np.sqrt(40)
    assert 0.91 <= covered.mean() <= 0.985


def test_it_agrees_with_plain_runs_of_a_self_starting_chart(rng):
    process, chart = Arma(dim=3), Tsl(arl0=30, decorrelator=SelfStarting(2), update_medians=True, jitter=0.3)
    stages = chart.prepare(process.sample(100, rng), rng)
    plain = mean_of(np.minimum(run_lengths(stages, chart.limit_, process, rng, runs=6000, cap=300), 300))
    thinned = mean_of(thinned_arls(stages, chart.limit_, process, rng, runs=100, cap=300, groups=80))
    assert thinned.value == pytest.approx(plain.value, abs=3 * np.hypot(plain.se, thinned.se))


def test_no_runs_are_refused(rng):
    with pytest.raises(ValueError, match="runs must be"):
        thinned_arls(Walk(), 0, Arma(), rng, runs=0, cap=10)


def test_the_errors_of_the_arl_and_the_sdarl_cover_the_truth(rng):
    """Conditional ARLs with a known spread, each measured twice with skewed noise that is as large."""
    truths = rng.normal(200, 40, (600, 300, 1))
    results = [ThinnedArls(pairs) for pairs in truths * rng.gamma(25, 1 / 25, (600, 300, 2))]
    for truth, estimates in [(200, [r.arl for r in results]), (40, [r.sdarl for r in results])]:
        values, errors = np.transpose(estimates)
        assert 0.92 <= np.mean(abs(values - truth) < 2 * errors) <= 0.985
        assert values.mean() == pytest.approx(truth, rel=0.01)


def test_baselines_that_do_not_differ_have_an_sdarl_within_error_of_0(rng):
    values, errors = np.transpose([ThinnedArls(pairs).sdarl for pairs in rng.normal(200, 60, (300, 50, 2))])
    assert np.mean(values <= 3 * errors + 1e-9) > 0.98
    assert errors.min() > 0


def test_the_job_agrees_with_a_plain_experiment(rng):
    design = {"process": Arma(), "chart": Mewma(1, limit=4, transform=Decorrelate(0)), "baseline": 50, "cap": 80}
    thinned, plain = (job(**design, runs=60, baselines=250) for job in (Thinned, Experiment))
    ours, theirs = thinned.combine([thinned.block(rng)]), plain.combine([plain.block(rng)])[None]
    for a, b in [(ours.arl, theirs.arl), (ours.sdarl, theirs.sdarl)]:
        assert a.value == pytest.approx(b.value, abs=3 * np.hypot(a.se, b.se))
        assert a.se < 0.1 * a.value


def test_an_odd_number_of_runs_is_refused():
    with pytest.raises(ValueError, match="must be even, not 5"):
        Thinned(Arma(), Mewma(1), runs=5)
