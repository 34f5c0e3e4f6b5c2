"""A program written against release be934ac. Never edit it to suit a later one.

`python program.py > recorded.json` under that commit made the values that the tests compare with.
"""

import contextlib
import inspect
import io
import json
import runpy
import tempfile
import warnings
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
from spclib.changepoint import change_point
from spclib.numerical.mewma import chain_arl
from spclib.numerical.shiryaev_roberts import delay_bound
from spclib.scoreboard import Scoreboard

import spclib
from spclib.calibrated.names import ONE_VARIABLE, PROFILES
from spclib.charts.mewma import Mewma
from spclib.cli import main
from spclib.experiments import Experiment
from spclib.papers.tsl.hypotheses import adf_p, durbin_watson_p, hotelling_p
from spclib.processes.arma import Arma
from spclib.study import Study

CHARTS = "shewhart ewma oslf med mewma tsl tsl-ns knn kc ac rtc dsvm pcewma mewmc".split()  # noqa: SIM905


def parameters(function):
    """Each parameter as [name, kind, default]. A default counts if it is a plain value."""

    def default(value):
        plain = value is None or isinstance(value, int | float | str | tuple)
        return "required" if value is inspect.Parameter.empty else repr(value) if plain else "some"

    return [[p.name, p.kind.name, default(p.default)] for p in inspect.signature(function).parameters.values()]


def interface():
    """What the notebooks import, with its public members: the parameters of each that can be called."""
    found = {}
    for name, thing in runpy.run_path(str(Path(__file__).with_name("imports.py"))).items():
        if name.startswith("_"):
            continue
        found[name] = parameters(thing) if callable(thing) and name != "BaselineWarning" else None
        if inspect.isclass(thing) or inspect.ismodule(thing):
            for member, value in inspect.getmembers(thing):
                home = getattr(getattr(value, "fget", value), "__module__", None) or ""
                if not member.startswith("_") and home.startswith("spclib"):
                    own = inspect.isclass(thing) or home == thing.__name__ or home.startswith(f"{thing.__name__}.")
                    if own or member in getattr(thing, "__all__", ()):
                        found[f"{name}.{member}"] = parameters(value) if inspect.isroutine(value) else None
    return found


def chart(name):
    shape = (2, 12) if name in PROFILES else (1,) if name in ONE_VARIABLE else (2,)
    x = np.random.default_rng(5).normal(size=(280, *shape))
    x[1:] += 0.4 * x[:-1].copy()
    x[265:] += 3
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spclib.BaselineWarning)
        fitted = spclib.make_chart(name, arl0=50).fit(x[:250])
    run = fitted.monitor(x[250:])
    return {
        "statistic": run.statistic[::6].tolist(),
        "limit": fitted.limit_,
        "first signal": run.first_signal,
        "columns": list(run.to_frame().columns[:3]),
        "update": [float(part) for part in fitted.update(x[250])[:3]],
    }


def functions():
    x = np.random.default_rng(6).normal(size=(60, 2)) + (np.arange(60) >= 40)[:, None]
    design = asdict(spclib.design_filter(ar=[0.9], ma=[0], shift=spclib.Step(4), arl0=100))
    return {
        "mewma": [spclib.mewma_limit(arl0=200, smoothing=0.1, dim=4), spclib.mewma_arl(12.73, 0.1, 4)],
        "chain": chain_arl(12.73, 0.1, 4),
        "design": [sorted(design), round(design["arl1"], 1)],
        "bound": list(delay_bound(1, 370)),
        "tests": [*adf_p(x), *durbin_watson_p(x), hotelling_p(x[:40], x[40:]), change_point(x)],
    }


def monitor(folder):
    x = np.random.default_rng(7).normal(size=(120, 3)).round(3)
    x[100:, 1] += 4
    x[110, 0] = np.nan
    frame = pd.DataFrame(x, columns=["flow", "heat", "spare"]).assign(batch=[f"B{i}" for i in range(120)])
    frame.to_csv(folder / "plant.csv", sep=";", decimal=",", index=False, encoding="cp1250")
    frame.to_excel(folder / "plant.xlsx", sheet_name="log", index=False)
    calls = {
        "plant.csv": "--exclude spare --decimal comma --encoding cp1250 --label batch --arl0 100 --seed 3",
        "plant.xlsx": "--sheet log --columns heat --chart shewhart",
    }
    found = {}
    for file, flags in calls.items():
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.redirect_stderr(io.StringIO()):
            shared = ["--baseline", "90", "--missing", "skip", "--json", "--out", str(folder / "out")]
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
    for command in ("reproduce", "monitor"):
        with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
            main([command, "--help"])
        found[command] = {word.strip("[],"): True for word in printed.getvalue().split() if word.startswith("[--")}
    return found


def own_study(folder):
    """A user's study, which has a row that differs and knows nothing of findings."""
    (folder / "printed.csv").write_text("item,cell,value,se\nT,a,20,1\nT,b,50,1\nF,c,A is faster,\nT,d,1,\nT,h,6,\n")
    study = Study("mine", "full", 1, False, 0.0, 0, 1, str(folder))
    score = study.score = Scoreboard("mine", folder / "printed.csv")
    arl = study.run({0: Experiment(Arma(dim=2), Mewma(0.2, limit=6), runs=200, blocks=2)})[0][None].arl
    score.number("T", "a", arl, note="A note.")
    score.number("T", "b", 50.4)
    score.claim("F", "c", [1, 2, -1], 0.1, share=0.5)
    score.not_checkable("T", "d", "No data.")
    score.limit("T", "h", 6.5, arl=arl, nominal=200, cause="A cause.")
    with contextlib.redirect_stdout(io.StringIO()):
        counts = study.finish()
    written = pd.read_csv(folder / "data" / "verdicts" / "mine.csv", dtype=str, keep_default_na=False)
    return {
        "rows": written.iloc[:, :9].to_dict("list"),
        "shown": list(score.show().columns),
        "counts": counts.to_dict(),
        "store": [path.name for path in (folder / "data" / "results" / "mine").iterdir()],
    }


def in_scratch(part):
    with tempfile.TemporaryDirectory() as folder:
        return part(Path(folder))


PARTS = {f"chart {name}": lambda name=name: chart(name) for name in CHARTS} | {
    "functions": functions,
    "flags": flags,
    "monitor": lambda: in_scratch(monitor),
    "own study": lambda: in_scratch(own_study),
}

if __name__ == "__main__":
    record = {name: part() for name, part in PARTS.items()} | interface()
    lines = (f"{json.dumps(name)}: {json.dumps(value, default=float)}" for name, value in record.items())
    print("{\n" + ",\n".join(lines) + "\n}")
