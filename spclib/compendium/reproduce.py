"""Run the notebooks, gather their scoreboard, and judge the run against the committed one."""

import os
import random
import time
from collections.abc import Sequence
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import cpu_count

from spclib.compendium.changes import Committed
from spclib.compendium.drawn import changed_figures
from spclib.compendium.execution import NotebookFailed, execute
from spclib.compendium.findings import misfiled
from spclib.compendium.folders import own_folder
from spclib.compendium.reports import RunReport
from spclib.compendium.site import write_pages
from spclib.compendium.tables import gather_findings, gather_rows, write_table
from spclib.core import layout
from spclib.core.files import refuse_foreign, write_own
from spclib.core.workers import leaving_no_process
from spclib.store.cluster import SCHEDULER_VARIABLE, connected


def reproduce(studies: Sequence[str], out: Path, parameters: dict[str, Any], scheduler: str | None = None) -> bool:
    """Run the studies (default: all), write everything under `out`, and say whether the run passed."""
    known, out = layout.notebooks(), layout.output_folder(out)
    names = {path.stem: name for name, path in known.items()} | {name: name for name in known}
    if unknown := [study for study in studies if study not in names]:
        raise ValueError(f"unknown study {', '.join(unknown)}; the studies are {', '.join(known)}")
    if out == layout.ROOT and (parameters.keys() - {"jobs", "fresh"}):
        raise ValueError("the checkout is republished at the default scale, seed and audit only: choose another --out")

    chosen = list(dict.fromkeys(names[study] for study in studies or known))
    if parameters.get("scale") == "paper":
        _print_cost(chosen)
    if scheduler:
        with connected(scheduler):
            os.environ[SCHEDULER_VARIABLE] = scheduler
    with own_folder(out):
        return _run_and_judge(studies, chosen, out, parameters, scheduler)


def _run_and_judge(
    studies: Sequence[str], chosen: list[str], out: Path, parameters: dict[str, Any], scheduler: str | None
) -> bool:
    if out != layout.ROOT and not parameters.get("fresh"):
        parameters = {"audit_seed": random.SystemRandom().randrange(10**6)} | parameters
        print(f"The audit's sample is that of --audit-seed {parameters['audit_seed']}.", flush=True)

    flags = [f"--{name.replace('_', '-')} {value}".removesuffix(" True") for name, value in parameters.items()]
    settings = parameters.get("scale", layout.PUBLISHED[0]), parameters.get("seed", layout.PUBLISHED[1])
    command = " ".join(["spclib reproduce", *studies, *flags])
    report, committed = RunReport(command, settings == layout.PUBLISHED, out == layout.ROOT), Committed()
    refuse_foreign([page := out / "report.md"])
    page.unlink(missing_ok=True)  # an interrupted run must not leave an earlier one's verdict
    try:
        with leaving_no_process():
            _run_all(chosen, out, parameters, scheduler, report.ledgers)
        report.ledgers = {name: report.ledgers[name] for name in layout.notebooks() if name in chosen}
        report.rows = _gather(out, chosen)
    except NotebookFailed as error:
        report.failure = str(error)
        write_own(page, report.page())
        raise

    without_data = [name for name, ledger in report.ledgers.items() if ledger["lacks_data"]]
    report.changes = (
        committed.changes(out, chosen, without_data) if report.is_published else committed.changed_verdicts(out, chosen)
    )
    if report.is_published and not report.republishes:
        report.changes += [change for name in chosen for change in changed_figures(out, name, name in without_data)]
    write_table(
        out / "data" / "changes.csv", pd.DataFrame(report.changes, columns=["id", "column", "committed", "run"])
    )
    write_own(page, report.page())
    index = write_pages(out)
    print(f"{report.summary()}\n\nNotebooks, figures, data/scoreboard.csv and report.md are in {out}")
    print(f"To read them in a browser, open {index}")
    return report.passed


def _gather(out: Path, studies: list[str]) -> pd.DataFrame:
    """Write the whole scoreboard and the findings, and return the rows of `studies`."""
    rows, findings = gather_rows(out), gather_findings(out)
    own = rows[rows["study"].isin(studies)]
    if len(faults := misfiled(own, findings)):
        raise NotebookFailed(f"{len(faults)} rows are misfiled: {'; '.join(faults[:8])}")
    write_table(layout.scoreboard(out), rows)
    write_table(layout.findings(out), findings)
    return own


def _run_all(
    studies: list[str], out: Path, parameters: dict[str, Any], scheduler: str | None, ledgers: dict[str, Any]
) -> None:
    """Each study's ledger enters `ledgers` as it finishes. The overview sums up the others, so it comes last."""
    first = [name for name in studies if name != layout.OVERVIEW]
    cores = parameters.get("jobs") or cpu_count()
    abreast = max(1, min(cores, len(first))) if _is_light(parameters) and not scheduler else 1
    if abreast > 1:  # the slowest first, so that no core idles long at the end
        minutes = _cpu_minutes()["quick" if parameters.get("scale") == "quick" else "from the store"]
        first.sort(key=lambda name: -minutes.get(name, 0))
    # In threads even if there is one: in the main thread, papermill would take Ctrl-C for itself.
    with ThreadPool(abreast) as pool:
        for turn, jobs in ((first, cores // abreast), ([name for name in studies if name not in first], cores)):
            ledgers.update(pool.imap_unordered(partial(_run, out=out, parameters=parameters | {"jobs": jobs}), turn))


def _is_light(parameters: dict[str, Any]) -> bool:
    """Whether few blocks will run. Then whole notebooks keep the cores busier than blocks do."""
    return parameters.get("scale") == "quick" or (
        parameters.get("scale", "full") == "full" and not parameters.keys() & {"fresh", "seed", "audit"}
    )


def _cpu_minutes() -> pd.DataFrame:
    return pd.read_csv(layout.ROOT / "data" / "cpu_minutes.csv", index_col="study")


def _print_cost(studies: list[str]) -> None:
    minutes = _cpu_minutes()["paper"].reindex(studies)
    parts = ", ".join(f"{name} {value / 60:,.1f}" for name, value in minutes.items())
    print(f"Estimated processor time from nothing: {minutes.sum() / 60:,.1f} hours ({parts}).", flush=True)


def _run(name: str, out: Path, parameters: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    source = layout.notebooks()[name]
    print(f"{source.name}: running\n", end="", flush=True)  # in one piece, since threads share the terminal
    started = time.monotonic()
    ledger = execute(name, source, out, parameters)
    if out == layout.ROOT and ledger["added"]:
        # The committed output has to be what the next run prints, and that run adds nothing.
        execute(name, source, out, parameters | {"fresh": False})
    print(f"{source.name}: done in {time.monotonic() - started:.0f} s\n", end="", flush=True)
    return name, ledger
