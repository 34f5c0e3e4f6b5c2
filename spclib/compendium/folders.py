"""One run at a time in an output folder, and none over files that are not ours."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filelock import FileLock, Timeout

from spclib.core import layout
from spclib.core.files import claim, refuse_foreign

_HOLDER = "SPCLIB_RUN_FOLDER"  # tells a notebook that the folder's lock is its own run's


@contextmanager
def own_folder(out: Path) -> Iterator[None]:
    """Keep other runs out, since they would replace the rows that this one is about to judge."""
    _claim_released(out)
    if out != layout.ROOT:
        refuse_foreign(_results(out))
    (lock := out / layout.LEDGERS / "lock").parent.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(lock).acquire(timeout=0.5)  # a notebook that joins holds it for an instant
    except Timeout:
        raise ValueError(f"another run is writing to {out}: wait for it, or choose another output folder") from None
    with held:
        os.environ[_HOLDER] = str(out)
        try:
            yield
        finally:
            del os.environ[_HOLDER]


def join_folder(out: Path) -> None:
    """A notebook on its own may share a folder with others, but not with a run of `spclib reproduce`."""
    if os.environ.get(_HOLDER) == str(out):
        return
    _claim_released(out)
    if (lock := out / layout.LEDGERS / "lock").exists():
        try:
            FileLock(lock).acquire(timeout=0.5).lock.release()
        except Timeout:
            raise ValueError(f"another run is writing to {out}: wait for it, or choose another out") from None


def _results(out: Path) -> list[Path]:
    """The files that a run will write, apart from its blocks and the inner pages of its site."""
    parts = ["notebooks/*.ipynb", "figures/*", "data/scoreboard.csv", "data/findings.csv"]
    parts += ["data/verdicts/*.csv", "data/findings/*.csv", "data/links/*.csv"]
    paths = [out / path.relative_to(layout.ROOT) for part in parts for path in layout.ROOT.glob(part)]
    return [*paths, out / "report.md", out / "data" / "changes.csv", out / "html" / "index.html"]


def _claim_released(out: Path) -> None:
    """Release 0.1 kept no record of its files, but marked its folders with .ledger. Such a folder is taken over."""
    if (mark := out / ".ledger").is_dir() and not (out / layout.LEDGERS).exists():
        figures = [path for study in layout.notebooks() for path in out.glob(f"figures/{study}_*")]
        for path in [*_results(out), *figures, *out.glob("html/**/*")]:
            if path.is_file() and not layout.is_published(path):
                claim(path, path.read_bytes())
        mark.rename(out / layout.LEDGERS)
