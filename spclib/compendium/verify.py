"""Check one row of the scoreboard: recompute it from the store, redo its blocks, and estimate it afresh."""

import difflib
import math
import random
import time
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
from scipy.stats import norm

from spclib.compendium.changes import differences
from spclib.compendium.replay import Place, Replayed, replay
from spclib.compendium.scoreboard import Evidence
from spclib.compendium.tables import COLUMNS, read_table
from spclib.core import layout
from spclib.core.verdicts import INCONCLUSIVE
from spclib.store.folder import Folder, StoreError
from spclib.store.jobs import Job, describe
from spclib.store.recheck import Recheck, StoredJob, recheck

_FALSE_ALARM = 6e-5  # for a row; with one comparison that is 4 standard errors
_SPARE_SECONDS = 8  # for starting, ending and a slower second pass


@dataclass
class Verification:
    """A row of the committed scoreboard, what stands behind it, and what the checks found."""

    row: dict[str, str]
    reading: str
    finding: dict[str, str] | None
    seed: int
    files: list[Path]
    jobs: list[str] = field(default_factory=list)
    """The descriptions of the jobs in `files`."""
    recomputed: str = ""
    """The row's value as the notebook computes it from the store."""
    blocks_stored: int = 0
    blocks_redone: int = 0
    blocks_fresh: int = 0
    jobs_fresh: int = 0
    fresh: float | None = None
    fresh_se: float | None = None
    fresh_verdict: str | None = None
    distance: float | None = None
    """The largest gap between a stored and a fresh estimate, in standard errors."""
    too_short: bool = False
    minutes_for_all: int | None = None
    """What `--minutes` would let both checks finish, if they did not."""
    problems: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    missing_data: str = ""

    @property
    def agrees(self) -> bool | None:
        """None if the row needs public data that are not at hand."""
        return False if self.problems else None if self.missing_data else True


class _Blocks:
    """Gives a notebook its jobs' blocks: first from the store, then again with some replaced."""

    def __init__(self, study: str, linked: list[Path]) -> None:
        self._folder, self._seed = Folder(layout.store_folder(layout.ROOT, study)), layout.PUBLISHED[1]
        self._linked = set(linked)
        self._stored: dict[str, list[Any]] = {}
        self._asked: dict[Place, str] = {}
        self.behind_row: dict[str, StoredJob] = {}
        self.fresh: dict[str, list[Any]] = {}

    def path(self, description: str) -> Path:
        return self._folder.path(description, self._seed)

    def from_store(self, job: Job, place: Place) -> list[Any]:
        name = self._asked[place] = describe(job)
        if len(self._stored.get(name, ())) < job.blocks:
            blocks = self._folder.read(name, self._seed)
            if not blocks.keys() >= set(range(job.blocks)):
                raise StoreError(f"{self.path(name)} is missing, or lacks blocks that the notebook asks for: {name}")
            self._stored[name] = [blocks[n] for n in range(job.blocks)]
            if self.path(name) in self._linked:
                self.behind_row[name] = StoredJob(cloudpickle.dumps(job), self._seed, self._stored[name])
        return self._stored[name][: job.blocks]

    def with_fresh(self, job: Job, place: Place) -> list[Any]:
        # A job that is built from a fresh result, such as a limit, stands for the one that was asked for in its place.
        name = describe(job) if describe(job) in self._stored else self._asked[place]
        return self.fresh.get(name, self._stored[name])[: job.blocks]


def verify(id_: str, seed: int | None = None, minutes: float = 2, started: float | None = None) -> Verification:
    """Check the row `id_`, within `minutes` of the `time.monotonic()` at which the command `started`."""
    began = time.monotonic()
    deadline = (started or began) + 60 * minutes
    if seed == layout.PUBLISHED[1]:
        raise ValueError(f"seed {seed} made the stored results: a fresh estimate needs another")
    found = _look_up(id_, random.SystemRandom().randrange(2, 10**6) if seed is None else seed)
    study = found.row["study"]

    blocks = _Blocks(study, found.files)
    stored = replay(study, layout.PUBLISHED[1], blocks.from_store)
    if not _recompute(found, stored) or not found.recomputed:
        return found
    reading_takes = time.monotonic() - began

    jobs = dict(sorted(blocks.behind_row.items(), key=lambda item: blocks.path(item[0])))
    found.jobs, found.blocks_stored = list(jobs), sum(len(job.blocks) for job in jobs.values())
    if strays := set(found.files) - set(map(blocks.path, jobs)):
        found.problems.append(f"the notebook does not ask for {min(strays).name}, which is recorded for this row")
    checked = Recheck()
    if jobs:
        checked = recheck(jobs, found.seed, deadline - time.monotonic() - 1.2 * reading_takes - _SPARE_SECONDS)
    found.problems += [f"block {n} of {blocks.path(job)} is not what the code computes" for job, n in checked.wrong]
    found.blocks_redone, found.jobs_fresh = checked.redone, len(checked.fresh)
    found.blocks_fresh = sum(map(len, checked.fresh.values()))
    if min(found.blocks_redone, found.blocks_fresh) < found.blocks_stored:
        work = checked.seconds_for_all or 6.0 * found.blocks_stored  # no block was timed; each takes a few seconds
        found.minutes_for_all = max(math.ceil((1.15 * work + 2.2 * reading_takes + 15) / 60), math.floor(minutes) + 1)

    found.too_short = found.jobs_fresh < len(jobs)
    if checked.fresh or not jobs:
        blocks.fresh = checked.fresh
        thinning = max((len(jobs[name].blocks) / len(fresh) for name, fresh in checked.fresh.items()), default=1)
        _compare(found, stored, replay(study, found.seed, blocks.with_fresh), thinning)
    return found


def _look_up(id_: str, seed: int) -> Verification:
    rows = read_table(layout.scoreboard(layout.ROOT))
    if not (matches := rows[rows["id"] == id_].to_dict("records")):
        ids = list(rows["id"])
        near = [*rows["id"][rows["finding"] == id_], *(other for other in ids if id_.lower() in other)][:5]
        near = near or difflib.get_close_matches(id_.lower(), ids, 5, cutoff=0)
        raise ValueError(f"no row has the id {id_!r}. Near ones: {', '.join(near)}. All are in data/scoreboard.csv.")
    row = {str(column): text for column, text in matches[0].items()}
    links = read_table(layout.links_file(layout.ROOT, row["study"])).set_index("id")
    links = links.reindex(links.index.union([id_], sort=False), fill_value="")  # a forged row fails later
    findings = read_table(layout.findings(layout.ROOT)).set_index("id", drop=False).to_dict("index")
    store = layout.store_folder(layout.ROOT, row["study"])
    reading = links["reading"].replace("", None).ffill().fillna("")[id_]
    files = [store / f"{name}.json" for name in links.at[id_, "jobs"].split()]
    return Verification(row, reading, findings.get(row["finding"]), seed, files)


def _recompute(found: Verification, stored: Replayed) -> bool:
    """Compare the committed row with the one that the notebook makes of the store. Returns whether it made one."""
    id_ = found.row["id"]
    if id_ not in stored.evidence and stored.errors:
        found.problems.append(f"the notebook fails. {type(stored.errors[0]).__name__}: {stored.errors[0]}")
        return False
    row = stored.rows[stored.rows["id"] == id_].assign(scale=layout.PUBLISHED[0], seed=str(layout.PUBLISHED[1]))
    if stored.remarks and (row["ours"] == "").any() and found.row["ours"]:
        found.missing_data = " ".join(stored.remarks)
        return False
    if stored.errors:  # the statement that would have filed the row may be among them
        found.remarks.append(f"Elsewhere the notebook fails. {type(stored.errors[0]).__name__}: {stored.errors[0]}")
    columns = [column for column in COLUMNS if not (stored.errors and column in ("role", "finding"))]
    for _, column, old, new in differences(pd.DataFrame([found.row]), row[columns]):
        found.problems.append(f"the scoreboard has {column} = {old!r}, and the notebook computes {new!r}")
    found.recomputed = "".join(row["ours"])
    return len(row) > 0


def _compare(found: Verification, stored: Replayed, fresh: Replayed, thinning: float) -> None:
    """Set the fresh estimates, which rest on 1 / `thinning` of the blocks, against the stored ones."""
    id_ = found.row["id"]
    if id_ not in fresh.evidence or len(fresh.evidence[id_].values) != len(stored.evidence[id_].values):
        cause = f"{type(fresh.errors[0]).__name__}: {fresh.errors[0]}" if fresh.errors else "it has other comparisons"
        found.remarks.append(f"The notebook cannot score this row on the fresh blocks ({cause}).")
        found.too_short = thinning > 1 or found.too_short
        return
    old, new = stored.evidence[id_], fresh.evidence[id_]
    found.fresh_verdict = new.judge(new.values, new.errors)
    found.fresh, found.fresh_se = new.ours.value, _share_error(new) if new.is_claim else new.ours.se
    (olds, old_errors), (news, new_errors) = (
        (np.r_[side.values, side.ours.value], np.r_[side.errors, side.ours.se]) for side in (old, new)
    )
    # A few blocks can miss the long runs, and so understate their own error. The stored blocks know it better.
    errors = np.hypot(old_errors, np.fmax(new_errors, np.sqrt(thinning) * old_errors))
    if (noisy := errors > 0).any():
        found.distance = float(np.max(np.abs(news - olds)[noisy] / errors[noisy]))
        if found.distance > norm.isf(_FALSE_ALARM / 2 / max(1, len(old.values))):
            gap = f"the fresh estimate is {found.distance:.1f} standard errors from the stored one"
            # A comparison with the best of several rivals can pick one whose few blocks were lucky.
            if new.is_claim and thinning > 1 and found.fresh_verdict == found.row["verdict"]:
                found.remarks.append(f"The verdict holds, but on these few blocks {gap} in one comparison.")
                found.too_short = True
            else:
                found.problems.append(gap)
    elif not np.allclose(olds, news, rtol=1e-6):
        found.remarks.append(
            "This value has no standard error, so the fresh one only shows how it moves with the seed."
        )
    vague = found.fresh_verdict == INCONCLUSIVE or (not new.is_claim and new.ours.se > 0.1 * abs(new.ours.value))
    found.too_short |= thinning > 1 and vague


def _share_error(claim: Evidence) -> float:
    """The standard error of the share of a claim's comparisons that hold, were they independent."""
    noisy = claim.errors > 0
    chances = norm.cdf(claim.values[noisy] / claim.errors[noisy])
    return float(np.sqrt(np.sum(chances * (1 - chances))) / len(claim.values))
