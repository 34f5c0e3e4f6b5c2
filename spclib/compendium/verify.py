"""Check a row or a finding: recompute it from the store, redo its blocks, and estimate it afresh."""

import math
import random
import re
import time
from pathlib import Path
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd
from scipy.stats import norm

from spclib.compendium.changes import differences
from spclib.compendium.replay import Replay, replay
from spclib.compendium.scoreboard import Evidence, Scoreboard
from spclib.compendium.tables import COLUMNS
from spclib.compendium.verification import Check, Verification, look_up
from spclib.core import layout
from spclib.core.verdicts import INCONCLUSIVE
from spclib.store.folder import Folder, StoreError
from spclib.store.jobs import Job
from spclib.store.recheck import Recheck, StoredJob, recheck

_FALSE_ALARM = 6e-5  # for a row or a finding; with one comparison that is 4 standard errors
_SPARE_SECONDS = 8  # for starting, ending and a slower second pass
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?(?:e[-+]?\d+)?")


class _Blocks:
    """Gives a notebook its jobs' blocks: first from the store, then again with some replaced."""

    def __init__(self, study: str, linked: list[Path]) -> None:
        self._folder, self._seed = Folder(layout.store_folder(layout.ROOT, study)), layout.PUBLISHED[1]
        self._linked = set(linked)
        self._stored: dict[str, list[Any]] = {}
        self.linked_jobs: dict[str, StoredJob] = {}
        self.fresh: dict[str, list[Any]] = {}

    def path(self, description: str) -> Path:
        return self._folder.path(description, self._seed)

    def from_store(self, job: Job, name: str) -> list[Any]:
        if len(self._stored.get(name, ())) < job.blocks:
            blocks = self._folder.read(name, self._seed)
            if not blocks.keys() >= set(range(job.blocks)):
                raise StoreError(f"{self.path(name)} is missing, or lacks blocks that the notebook asks for: {name}")
            self._stored[name] = [blocks[n] for n in range(job.blocks)]
            if self.path(name) in self._linked:
                self.linked_jobs[name] = StoredJob(cloudpickle.dumps(job), self._seed, self._stored[name])
        return self._stored[name][: job.blocks]

    def with_fresh(self, job: Job, name: str) -> list[Any]:
        name = name if name in self._stored else self._nearest(name)
        return self.fresh.get(name, self._stored[name])[: job.blocks]

    def _nearest(self, name: str) -> str:
        """A job that is built from a fresh result, such as a limit, stands for the stored one that is most like it."""

        def numbers(description: str) -> Any:
            return np.array(_NUMBER.findall(description), dtype=float)

        def gap(other: str) -> tuple[int, float]:
            steps = np.abs(numbers(other) - numbers(name))
            return int(np.count_nonzero(steps)), float(steps.sum())

        return min((other for other in self._stored if _NUMBER.split(other) == _NUMBER.split(name)), key=gap)


def verify(id_: str, seed: int | None = None, minutes: float = 2, started: float | None = None) -> Verification:
    """Check the row or finding `id_`, within `minutes` of the `time.monotonic()` at which the command `started`."""
    began = time.monotonic()
    deadline = (started or began) + 60 * minutes
    if seed == layout.PUBLISHED[1]:
        raise ValueError(f"seed {seed} made the stored results: a fresh estimate needs another")
    found = look_up(id_, random.SystemRandom().randrange(2, 10**6) if seed is None else seed)

    blocks = _Blocks(found.study, found.files)
    stored = replay(found.study, layout.PUBLISHED[1], blocks.from_store)
    _recompute(found, stored, blocks)
    if not found.checks or not all(check.recomputed for check in found.checks):
        return found
    reading_takes = time.monotonic() - began

    jobs = dict(sorted(blocks.linked_jobs.items(), key=lambda item: blocks.path(item[0])))
    found.jobs, found.blocks_stored = list(jobs), sum(len(job.blocks) for job in jobs.values())
    seconds = deadline - time.monotonic() - 1.2 * reading_takes - _SPARE_SECONDS
    try:
        checked = recheck(jobs, found.seed, seconds) if jobs else Recheck()
    except Exception as error:
        found.obstacle = f"A block could not be simulated. {_in_words(error)}"
        return found
    found.problems += [f"block {n} of {blocks.path(job)} is not what the code computes" for job, n in checked.wrong]
    found.blocks_redone, found.jobs_fresh = checked.redone, len(checked.fresh)
    found.blocks_fresh = sum(map(len, checked.fresh.values()))
    if min(found.blocks_redone, found.blocks_fresh) < found.blocks_stored:
        work = checked.seconds_for_all or 6.0 * found.blocks_stored  # no block was timed; each takes a few seconds
        found.minutes_for_all = max(math.ceil((1.15 * work + 2.2 * reading_takes + 15) / 60), math.floor(minutes) + 1)

    found.too_short = found.jobs_fresh < len(jobs) or (bool(jobs) and not found.blocks_redone)
    if checked.fresh or not jobs:
        blocks.fresh = checked.fresh
        thinning = max((len(jobs[name].blocks) / len(fresh) for name, fresh in checked.fresh.items()), default=1)
        fresh = replay(found.study, found.seed, blocks.with_fresh, until=[check.id for check in found.checks])
        comparisons = sum(max(1, len(stored.evidence[check.id].values)) for check in found.checks)
        for check in found.checks:
            _compare(found, check, stored.evidence[check.id], fresh, thinning, norm.isf(_FALSE_ALARM / 2 / comparisons))
    return found


def _in_words(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}"


def _recompute(found: Verification, stored: Replay, blocks: _Blocks) -> None:
    """Compare what is committed with what the notebook makes of the store."""
    wanted = {*found.rows["id"], *(check.id for check in found.checks)}
    if stored.study is None or (stored.errors and not wanted <= stored.evidence.keys()):
        if damage := [error for error in stored.errors if isinstance(error, StoreError)]:
            found.problems.append(str(damage[0]))
        else:
            cause = _in_words(stored.errors[0]) if stored.errors else "It makes no study."
            found.obstacle = f"The notebook does not run. {cause}"
        return
    lacking = [check for check in found.checks if not _has_value(stored.evidence.get(check.id))]
    if lacking and stored.study.remarks:
        found.obstacle = " ".join(stored.study.remarks)  # public data are missing
        return
    if stored.errors:
        found.remarks.append(f"Elsewhere the notebook fails. {_in_words(stored.errors[0])}")
    _compare_tables(found, stored.study.score, complete=not stored.errors)
    found.problems += [f"the notebook does not compute {check.id}" for check in lacking]
    for check in (check for check in found.checks if check not in lacking):
        evidence, support = stored.evidence[check.id], stored.study.score.support.get(check.id)
        check.recomputed, check.is_share = evidence.ours, evidence.is_claim
        if set(map(blocks.path, evidence.jobs)) != set(check.files):
            found.problems.append(f"data/links names other jobs for {check.id} than the notebook does")
        if support and not (support.holds and support.words in (found.finding or {}).get("title", "")):
            found.problems.append(f"the results do not bear out the finding's words: {support.words}")


def _has_value(evidence: Evidence | None) -> bool:
    return evidence is not None and not np.isnan(evidence.ours.value)


def _compare_tables(found: Verification, score: Scoreboard, complete: bool) -> None:
    """Unless the notebook ran to its end, the cell that files the rows under findings may not have run."""
    rows = score.all_rows().assign(scale=layout.PUBLISHED[0], seed=str(layout.PUBLISHED[1]))
    own = rows["id"].isin(found.rows["id"]) | (rows["finding"] == found.id)
    columns = [column for column in COLUMNS if complete or column not in ("role", "finding")]
    pairs = [(found.rows, rows.loc[own, columns])]
    if found.is_finding and complete:
        pairs.append((pd.DataFrame([found.finding]), score.findings().query("id == @found.id")))
    elif found.is_finding:
        found.obstacle = "The notebook does not run to its end, so the finding's sentence was not recomputed."
    for id_, column, old, new in (change for pair in pairs for change in differences(*pair)):
        found.problems.append(f"{id_} is committed with {column} = {old!r}, and the notebook computes {new!r}")


def _compare(found: Verification, check: Check, old: Evidence, fresh: Replay, thinning: float, bound: float) -> None:
    """Set the fresh estimates, which rest on 1 / `thinning` of the blocks, against the stored ones."""
    new = fresh.evidence.get(check.id)
    if new is None or len(new.values) != len(old.values):
        cause = _in_words(fresh.errors[0]) if fresh.errors else "it has other comparisons"
        found.remarks.append(f"The notebook cannot score {check.id} on the fresh blocks ({cause}).")
        found.too_short = True
        return
    check.fresh_verdict = new.judge(new.values, new.errors)
    check.fresh = new.ours._replace(se=_share_error(new)) if new.is_claim else new.ours
    (olds, old_errors), (news, new_errors) = (
        (np.r_[side.values, side.ours.value], np.r_[side.errors, side.ours.se]) for side in (old, new)
    )
    # A few blocks can miss the long runs, and so understate their own error. The stored blocks know it better.
    errors = np.hypot(old_errors, np.fmax(new_errors, np.sqrt(thinning) * old_errors))
    if (noisy := errors > 0).any():
        check.distance = float(np.max(np.abs(news - olds)[noisy] / errors[noisy]))
        if check.distance > bound:
            gap = f"the fresh estimate of {check.id} is {check.distance:.1f} standard errors from the stored one"
            # A comparison with the best of several rivals can pick one whose few blocks were lucky.
            by_luck = new.is_claim and thinning > 1 and check.fresh_verdict == old.judge(old.values, old.errors)
            if by_luck or fresh.errors:
                cause = "The verdict holds" if by_luck else f"A cell failed ({_in_words(fresh.errors[0])})"
                found.remarks.append(f"{cause}, but on these few blocks {gap}.")
                found.too_short = True
            else:
                found.problems.append(gap)
    elif not np.allclose(olds, news, rtol=1e-6):
        found.remarks.append(f"{check.id} has no standard error, so its fresh value only shows how it moves.")
    vague = check.fresh_verdict == INCONCLUSIVE or (not new.is_claim and new.ours.se > 0.1 * abs(new.ours.value))
    found.too_short |= thinning > 1 and vague


def _share_error(claim: Evidence) -> float:
    """The standard error of the share of a claim's comparisons that hold, were they independent."""
    noisy = claim.errors > 0
    chances = norm.cdf(claim.margins(claim.values)[noisy] / claim.errors[noisy])
    return float(np.sqrt(np.sum(chances * (1 - chances))) / len(claim.values))
