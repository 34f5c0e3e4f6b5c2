from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spclib.charts.knn import Knn
from spclib.charts.mewma import Mewma
from spclib.experiments import Experiment, SharedRuns
from spclib.papers.tsl.cases import TslCase
from spclib.processes.arma import Arma
from spclib.processes.base import Process
from spclib.processes.shifts import Sinusoid, Spike, Step
from spclib.runlength.calibrate import Paths, common_limit
from spclib.runlength.recording import Recording
from spclib.transforms.decorrelate import Decorrelate


@dataclass(frozen=True, eq=False)
class Table(Process):
    """Run i is row i of the table."""

    rows: np.ndarray

    def start(self, runs, rng):
        return {"run": np.arange(runs)[:, None], "time": np.zeros((runs, 1), dtype=int)}

    def draw(self, state, runs, steps, rng):
        state["time"] += steps
        return self.rows[state["run"], state["time"] - steps + np.arange(steps)]


def decorrelator(rng, min_chunk=1):
    transform = Decorrelate(2)
    transform.min_chunk = min_chunk
    transform.learn(rng.normal(size=(50, 2)), rng)
    return transform


@given(st.integers(0, 99), st.integers(0, 12), st.sampled_from([1, 8]))
def test_any_order_of_reading_gives_the_whole_streams_transformed_at_once(seed, change_after, min_chunk):
    rng = np.random.default_rng(seed)
    transform, rows = decorrelator(rng, min_chunk), rng.normal(size=(6, 200, 2))
    shifts, changed = [None, Spike(3), Sinusoid(1, 7)], rows.copy()
    changed[1:3, change_after] += 3
    changed[3:, change_after:] += np.cos(2 * np.pi * np.arange(200 - change_after) / 7)[:, None]
    expected = transform.advance(transform.start(6, rng), changed)
    recording = Recording(Table(rows), transform, rng, shifts, [1, 2, 3], change_after)
    for _ in range(6):
        runs = rng.permutation(6)[: rng.integers(1, 7)]
        times = rng.integers(60, size=(len(runs), 1)) + np.arange(rng.integers(1, 20))
        assert recording.read(runs, times) == pytest.approx(expected[runs[:, None], times])
    replay = recording.replay(shifts[:0:-1], 2)
    assert replay.draw(replay.start(4, rng), 4, 30, rng) == pytest.approx(expected[[3, 4, 1, 2], :30])
    replay = recording.replay(shifts[::-2], [3, 1])
    assert replay.draw(replay.start(4, rng), 4, 30, rng) == pytest.approx(expected[[3, 4, 5, 0], :30])


@given(st.integers(0, 99), st.sampled_from([8, 20, 50]))
def test_a_search_from_below_finds_the_mean_run_length_nearest_the_aim(seed, arl0):
    rng = np.random.default_rng(seed)
    rows = rng.normal(size=(30, 120, 1)) * rng.lognormal(size=(30, 1, 1))
    chart = Mewma(1, limit=1).prepare(rows[0], rng)
    limit = common_limit([Paths(chart, Table(rows), 30, 100, rng)], arl0, from_below=True)

    def arl(h):
        return 1 + np.sum(np.maximum.accumulate(rows[:, :99, 0] ** 2, axis=1) <= h) / 30

    assert abs(arl(limit) - arl0) == pytest.approx(min(abs(arl(h) - arl0) for h in rows.ravel() ** 2))


@pytest.mark.parametrize("design", [{}, {"adjust_runs": 100, "change_after": 5}])
def test_shared_runs_agree_with_separate_experiments(rng, design):
    common = {"process": Arma(ar=(0.5,), dim=2), "baseline": 300, "baselines": 15, "cap": 300, **design}
    experiments = [
        Experiment(chart=Mewma(0.2, arl0=25, transform=Decorrelate(1)), shifts=[None, Step(1)], runs=60, **common),
        Experiment(chart=Knn(5, arl0=25, transform=Decorrelate(1)), shifts=[Step(3), Step(1)], runs=40, **common),
    ]
    job = SharedRuns(experiments)
    for experiment, shared in zip(experiments, job.combine([job.block(rng)]), strict=True):
        alone = experiment.combine([experiment.block(rng)])
        for shift in experiment.shifts:
            a, b = shared[shift], alone[shift]
            assert abs(a.arl.value - b.arl.value) < 4 * np.hypot(a.arl.se, b.arl.se) < 0.5 * b.arl.value
            assert a.runs / (1 - a.early_share) == pytest.approx(15 * experiment.runs)
            with pytest.raises(ValueError, match="no distribution"):
                a.quantile(0.5)


def test_shared_runs_need_no_adjusting(rng):
    job = SharedRuns([Experiment(TslCase("II"), Knn(5, arl0=10, transform=Decorrelate(1)), runs=3, baseline=100)])
    assert job.combine([job.block(rng)])[0][None].runs == 3


def test_one_chart_entered_twice_sees_the_same_runs(rng):
    experiment = Experiment(Arma(), Mewma(arl0=20, transform=Decorrelate(1)), baseline=50, runs=20, adjust_runs=20)
    first, second = SharedRuns([experiment, experiment]).block(rng)
    assert first == second


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"chart": Mewma(transform=Decorrelate(2))}, "differ in chart.transform"),
        ({"chart": Mewma()}, "a baseline and a transform"),
        ({"process": Arma(dim=2)}, "differ in process"),
        ({"cap": 9}, "differ in cap"),
        ({"blocks": 7}, "one number of blocks"),
    ],
)
def test_experiments_that_cannot_share_are_refused(change, cause):
    experiment = Experiment(Arma(), Mewma(transform=Decorrelate(1)), baseline=50)
    with pytest.raises(ValueError, match=cause):
        SharedRuns([experiment, replace(experiment, **change)])
