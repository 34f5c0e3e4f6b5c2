"""Run jobs: read the blocks that exist, audit a sample of them, compute and keep the rest."""

import os
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from joblib import Parallel, delayed
from tqdm import tqdm

from spclib.core import layout
from spclib.core.checks import check_count
from spclib.core.threads import one_thread
from spclib.core.workers import follow
from spclib.store.cluster import on_cluster
from spclib.store.fingerprint import SETTINGS, Fingerprint, fingerprint, library_fingerprint
from spclib.store.folder import AuditError, Folder, as_stored
from spclib.store.jobs import Job, block_rng, describe, digest

Block = tuple[str, int]
"""A job's description and a block's number."""
_VERSIONS: dict[str, list[str]] = defaultdict(list)  # of the user's classes and functions, in this process


def compute_block(job: Job, seed: int, number: int) -> Any:
    """One block of a job, as the store would hold it. It depends on nothing but these arguments.

    Parameters
    ----------
    job
        What to compute.
    seed
        The study's seed: 1 for the published results.
    number
        The block's number, from 0.

    Examples
    --------
    >>> from spclib.store import Task
    >>> def draw(rng):
    ...     return rng.random()
    >>> first, second, again = (compute_block(Task(draw), 1, number) for number in (0, 1, 0))
    >>> first == again, first == second
    (True, False)
    """
    with one_thread():
        return as_stored(job.block(block_rng(job, seed, number)))


def _start_worker(parent: int, edits: int) -> None:
    """joblib starts new workers when these arguments change. An old one would keep a module as it first read it."""
    follow(parent)


def _edits_so_far(codes: Iterable[Fingerprint]) -> int:
    for name, version in (part for code in codes for part in code.items() if part[0] != SETTINGS):
        if _VERSIONS[name][-1:] != [version]:
            _VERSIONS[name].append(version)
    return sum(len(versions) - 1 for versions in _VERSIONS.values())


def _labelled_block(block: Block, job: Job, seed: int) -> tuple[Block, Any]:
    return block, compute_block(job, seed, block[1])


class Results(dict[Any, Any]):
    """Each job's result, under its label. It knows the jobs, so that a row of the scoreboard can name them."""

    def __init__(self, results: Mapping[Any, Any] = {}, descriptions: Mapping[Any, str] = {}) -> None:
        super().__init__(results)
        self._descriptions = dict(descriptions)

    @property
    def jobs(self) -> frozenset[str]:
        """The descriptions of all the jobs."""
        return frozenset(self._descriptions.values())

    def jobs_of(self, *labels: Any) -> frozenset[str]:
        return frozenset(self._descriptions[label] for label in labels)

    def __or__(self, other: "Results") -> "Results":  # type: ignore[override]
        return Results({**self, **other}, self._descriptions | other._descriptions)

    __ior__ = __or__  # type: ignore[assignment]


@dataclass
class Runner:
    """Writes to `folder`; reads from it and from the folders in `published`, unless `fresh`.

    Of the blocks that it reads, it redoes one for each of their `code_paths`, and the fraction `audit` of the others.
    `audit_seed` picks them. With `audit=None` it redoes none, and keeps its own blocks only while spclib is unchanged.
    Blocks run on `workers` local processes, or on the cluster of a Dask `scheduler`.
    """

    folder: Path
    seed: int
    published: Sequence[Path] = ()
    fresh: bool = False
    audit: float | None = 0.0
    audit_seed: int = 0
    workers: int = -1
    scheduler: str | None = None
    notice: str = ""
    """Said once, before the first block is simulated."""
    read: int = field(default=0, init=False)
    audited: int = field(default=0, init=False)
    added: int = field(default=0, init=False)
    results: dict[Block, Any] = field(default_factory=dict, init=False, repr=False)
    _covered: set[str] = field(default_factory=set, init=False, repr=False)
    _code: dict[str, Fingerprint] = field(default_factory=dict, init=False, repr=False)
    _edited: set[str] = field(default_factory=set, init=False, repr=False)

    def run(self, jobs: Mapping[Any, Job]) -> Results:
        """Each job's result, under its label."""
        names = {label: describe(job) for label, job in jobs.items()}
        self._forget_edited([(names[label], job) for label, job in jobs.items()])
        wanted: dict[Block, Job] = {}
        for label, job in jobs.items():
            check_count("blocks", job.blocks)
            wanted |= {(names[label], n): job for n in range(job.blocks) if (names[label], n) not in self.results}
        stored, paths = self._read(wanted)
        if self.audit is not None:
            self._audit({block: wanted[block] for block in stored}, stored, paths, self.audit)
        self.results |= stored
        self.read += len(stored)
        self._add({block: job for block, job in wanted.items() if block not in stored})
        combined = {
            label: job.combine([self.results[names[label], n] for n in range(job.blocks)])
            for label, job in jobs.items()
        }
        return Results(combined, names)

    def _forget_edited(self, jobs: Sequence[tuple[str, Job]]) -> None:
        """Put aside the blocks that other code made under the same description."""
        codes: dict[str, Fingerprint] = {}
        for name, job in jobs:
            code = fingerprint(job) | (library_fingerprint() if self.audit is None else {})
            if codes.setdefault(name, code) != code:
                raise ValueError(f"two different jobs are both {name}: make their settings fields of a dataclass")
        folder, edits = Folder(self.folder), set()
        for name, code in codes.items():
            before = self._code.get(name) or folder.code(name, self.seed)
            if before and before != code:
                edits |= {part for part in before.keys() & code.keys() if before[part] != code[part]} or {"the code"}
                self.results = {block: result for block, result in self.results.items() if block[0] != name}
                self._edited.add(name)
                if not layout.is_published(self.folder):
                    folder.put_aside(name, self.seed)
        if edits - {"spclib"}:
            print(f"Computed again, because of a change in {', '.join(sorted(edits))}.", file=sys.stderr)
        self._code |= codes

    def _read(self, wanted: Mapping[Block, Job]) -> tuple[dict[Block, Any], dict[Block, Path]]:
        stored, paths = {}, {}
        folders = [] if self.fresh else [Folder(root) for root in dict.fromkeys([self.folder, *self.published])]
        for name in dict.fromkeys(name for name, _ in wanted):
            for folder in folders:
                if name in self._edited and folder.root in self.published:
                    continue
                for number, result in folder.read(name, self.seed).items():
                    if (name, number) in wanted:
                        stored[name, number], paths[name, number] = result, folder.path(name, self.seed)
        return stored, paths

    def _audit(
        self, jobs: Mapping[Block, Job], stored: Mapping[Block, Any], paths: Mapping[Block, Path], share: float
    ) -> None:
        lots = {block: digest(f"{self.audit_seed} {block[0]} {block[1]}") / 2**128 for block in jobs}
        code_paths = {name: job.code_paths for name, job in {name: job for (name, _), job in jobs.items()}.items()}
        covered, sample = set(self._covered), {}
        for block in sorted(jobs, key=lots.__getitem__):
            if lots[block] < share or not code_paths[block[0]] <= covered:
                sample[block] = jobs[block]
                covered |= code_paths[block[0]]
        # The default sample stays silent, so that a notebook's output does not depend on the machine's speed.
        for block, result in self._compute(sample, "auditing" if share > 0 else None):
            if not jobs[block].agrees(stored[block], result):
                raise AuditError(
                    f"audit failed: block {block[1]} of {paths[block]} is not what the code computes now. "
                    f"The number was edited or the code has changed; if the change is meant, delete the files "
                    f"of the jobs that it touches. The job: {block[0]}"
                )
            self.audited += 1
        self._covered = covered

    def _add(self, jobs: Mapping[Block, Job]) -> None:
        if jobs and self.notice:
            print(self.notice, file=sys.stderr)
            self.notice = ""
        for block, result in self._compute(jobs, "simulating"):
            # Bytecode differs between versions of Python, so the published store relies on the audit alone.
            code = {} if layout.is_published(self.folder) else self._code[block[0]]
            Folder(self.folder).add(block[0], self.seed, {block[1]: result}, code, over_damage=self.fresh)
            self.results[block] = result
            self.added += 1

    def _compute(self, jobs: Mapping[Block, Job], activity: str | None) -> Iterator[tuple[Block, Any]]:
        if not jobs:
            return
        calls = [(block, job, self.seed) for block, job in jobs.items()]
        if self.scheduler:
            finished = on_cluster(self.scheduler, _labelled_block, calls)
        else:
            workers = 1 if len(jobs) == 1 else self.workers
            edits = _edits_so_far(self._code[name] for name, _ in jobs)
            start = {"initializer": _start_worker, "initargs": (os.getpid(), edits)}
            parallel = Parallel(workers, return_as="generator_unordered", batch_size=1, **start)
            finished = parallel(delayed(_labelled_block)(*call) for call in calls)
        yield from tqdm(finished, activity, len(jobs), unit="block", delay=5, mininterval=5) if activity else finished
