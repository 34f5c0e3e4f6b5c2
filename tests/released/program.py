"""A program that follows the README and docs/ of release 875c392. Edit it only by the upgrade steps of CHANGELOG.md.

`python program.py > recorded.json` under that commit, and without those steps, made the values that the tests expect.
"""

import contextlib
import io
import json
import tempfile
import warnings
from dataclasses import dataclass
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from sklearn.base import clone

import spclib
from spclib.calibrated.diagnosis import diagnose
from spclib.charts.mewma import Mewma
from spclib.cli import main
from spclib.design.swarm import Swarm
from spclib.experiments import Calibration, Experiment, SharedRuns
from spclib.processes import Arma
from spclib.store import Task
from spclib.study import Study
from spclib.transforms.decorrelate import Decorrelate
from spclib.transforms.projections import Mfpca

ONE_VARIABLE, PROFILES = ["shewhart", "ewma", "oslf", "med"], ["pcewma", "mewmc"]
ANY_VARIABLES = ["mewma", "tsl", "tsl-ns", "knn", "kc", "ac", "rtc", "dsvm", "omnibus", "hotelling"]
HOTELLING = {"hotelling": {"limit": 7.100466654502727}}  # its rule for a limit was corrected


def chart(name):
    shape = (2, 12) if name in PROFILES else (1,) if name in ONE_VARIABLE else (2,)
    x = np.random.default_rng(5).normal(size=(280, *shape))
    x[1:] += 0.4 * x[:-1].copy()
    x[265:] += 3
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spclib.BaselineWarning)
        fitted = spclib.make_chart(name, arl0=50, adapt=None).set_params(**HOTELLING.get(name, {})).fit(x[:250])
    run = fitted.monitor(x[250:], restart=False)
    return {
        "statistic": run.statistic[::6].tolist(),
        "limit": fitted.limit_,
        "first signal": run.first_signal,
        "columns": list(run.to_frame().columns[:3]),
        "update": [float(part) for part in fitted.update(x[250])[:3]],
    }


def functions():
    design = spclib.design_filter(ar=[0.9], ma=[0], shift=spclib.Step(4), arl0=100)
    return {
        "mewma": [spclib.mewma_limit(arl0=200, smoothing=0.1, dim=4), spclib.mewma_arl(12.73, smoothing=0.1, dim=4)],
        "design": [round(design.arl0), round(design.arl1, 1)],
        "filter": [hasattr(design, name) for name in ("alpha1", "alpha2", "beta", "gamma")],
        "shifts": [spclib.Spike(4).size, spclib.Sinusoid(1, 8).period],
    }


def tables():
    """Named columns, restarts, episodes, `adapt`, `guarantee` and scikit-learn's protocol."""
    frame = pd.DataFrame(np.random.default_rng(8).normal(size=(560, 2)), columns=["flow", "heat"])
    frame.index = pd.date_range("2024-01-01", periods=560, freq="h")
    frame.iloc[530:545, 1] += 4
    baseline, new = frame[:500], frame[500:]
    chart = spclib.make_chart("omnibus", arl0=100, seed=1, adapt=None).fit(baseline)
    run = chart.monitor(new[["heat", "flow"]], restart=True)
    change_point, moves = diagnose(chart, baseline.to_numpy(), new.to_numpy()[:40])
    adapting = clone(spclib.make_chart("mewma", arl0=50)).set_params(adapt="level", guarantee=0.8).fit(baseline)
    return {
        "episodes": run.episodes.astype(str).to_dict("list"),
        "normal": bool(chart.memory_.normal),
        "diagnosis": [int(change_point), len(moves)],
        "update": float(chart.update(dict(new.iloc[0]), restart=True).statistic),
        "adapting": [adapting.get_params()["adapt"], adapting.limit_, adapting.monitor(new).first_signal],
        "picture": type(run.plot()).__name__,
        "swarm": type(spclib.make_chart("med", search=Swarm())).__name__,
    }


def as_published():
    profiles = np.random.default_rng(9).normal(size=(110, 2, 12))
    chart = Mewma(0.2, transform=Mfpca(4)).fit(profiles[:100])
    return {"limit": chart.limit_, "statistic": chart.monitor(profiles[100:]).statistic.tolist()}


def monitor(folder):
    x = np.random.default_rng(7).normal(size=(120, 3)).round(3)
    x[100:, 1] += 4
    x[110, 0] = np.nan
    frame = pd.DataFrame(x, columns=["flow", "heat", "spare"]).assign(batch=[f"B{i}" for i in range(120)])
    frame.to_csv(folder / "plant.csv", sep=";", decimal=",", index=False, encoding="cp1250")
    frame.to_excel(folder / "plant.xlsx", sheet_name="log", index=False)
    calls = {
        "plant.csv": "--exclude spare --decimal comma --encoding cp1250 --label batch "
        "--chart mewma --arl0 100 --seed 3",
        "plant.xlsx": "--sheet log --columns heat --chart shewhart",
    }
    found = {}
    for file, flags in calls.items():
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()):
            shared = [
                "--baseline",
                "90",
                "--missing",
                "skip",
                "--adapt",
                "none",
                "--no-restart",
                "--json",
                "--out",
                str(folder / "out"),
            ]
            status = main(["monitor", str(folder / file), *shared, *flags.split()])
        facts = json.loads(printed.getvalue())
        files, warned = map(Path, facts.pop("files")), facts.pop("warnings")
        found[file] = facts | {
            "status": status,
            "warnings": type(warned).__name__,
            "files": dict.fromkeys((path.name for path in files), True),
            "csv": pd.read_csv(folder / "out" / "plant_statistic.csv").iloc[-1].to_dict(),
        }
    return found


def flags():
    found = {}
    for command in ("reproduce", "verify", "monitor"):
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([command, "--help"])
        found[command] = {word.strip("[],"): True for word in printed.getvalue().split() if word.startswith("[--")}
    return found


@dataclass(eq=False)
class Shewhart(spclib.Chart):
    def learn(self, baseline, rng):
        self.mean_, self.sd_ = baseline.mean(), baseline.std()

    def advance(self, state, x):
        return abs(x[:, :, 0] - self.mean_) / self.sd_


def draw(rng, size):
    return rng.normal(size=size).sum()


def own_study(folder):
    """A chart and a study of the user's own."""
    study = Study("mine", "full", 1, False, 0.0, 0, 1, str(folder))
    shared = [Experiment(Arma(), Mewma(w, limit=4, transform=Decorrelate(2)), 20, baseline=99) for w in (0.2, 1)]
    jobs = {
        "own": Experiment(Arma(), Shewhart(limit=2), runs=200, blocks=2),
        "limit": Calibration(Arma(), Shewhart(arl0=20), runs=200, blocks=2),
        "shared": SharedRuns(shared, blocks=2),
        "task": Task(draw, {"size": 3}),
    }
    found = study.run(jobs)
    figure, ax = plt.subplots()
    ax.plot([1, 2])
    with contextlib.redirect_stdout(io.StringIO()):
        study.save(figure, "line")
        study.guard(True, "a line is drawn")
        study.finish()
    return {
        "results": [found["own"][None].arl, found["limit"], found["shared"][1][None].arl, found["task"]],
        "figures": {path.name: True for path in (folder / "figures").iterdir()},
        "store": sorted(path.name for path in (folder / "data" / "results" / "mine").iterdir()),
    }


def in_scratch(part):
    with tempfile.TemporaryDirectory() as folder:
        return part(Path(folder))


PARTS = {f"chart {name}": lambda name=name: chart(name) for name in ONE_VARIABLE + ANY_VARIABLES + PROFILES} | {
    "functions": functions,
    "tables": tables,
    "as published": as_published,
    "flags": flags,
    "monitor": lambda: in_scratch(monitor),
    "own study": lambda: in_scratch(own_study),
}

if __name__ == "__main__":
    record = {name: part() for name, part in PARTS.items()}
    lines = (f"{json.dumps(name)}: {json.dumps(value, default=float)}" for name, value in record.items())
    print("{\n" + ",\n".join(lines) + "\n}")
