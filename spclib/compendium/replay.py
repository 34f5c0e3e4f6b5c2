"""Execute a study's notebook in this process for its rows alone: no audit, assertions, guards or files."""

import io
import tempfile
import warnings
from collections.abc import Callable, Collection, Mapping
from contextlib import redirect_stderr, redirect_stdout
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

import matplotlib.pyplot as plt
import nbformat
from IPython.core.compilerop import CachingCompiler
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from spclib.core import layout
from spclib.store.jobs import Job, describe
from spclib.store.runner import Results

REPLAY: ContextVar[Any] = ContextVar("REPLAY", default=None)
"""Set by `spclib verify`. A study then takes its results from it, and checks, draws and writes nothing."""


@dataclass
class Replay:
    """The notebook's `study`, whose jobs get their blocks from `blocks_of`, and the errors of the cells that failed."""

    blocks_of: Callable[[Job, str], list[Any]]
    study: Any = None
    errors: list[BaseException] = field(default_factory=list)

    def run(self, jobs: Mapping[Any, Job]) -> Results:
        names = {label: describe(job) for label, job in jobs.items()}
        return Results({label: job.combine(self.blocks_of(job, names[label])) for label, job in jobs.items()}, names)

    @property
    def evidence(self) -> dict[str, Any]:
        return self.study.score.evidence if self.study else {}


class _WithoutAssertions(CachingCompiler):
    """They guard the prose, can be costly, and need not hold on a few fresh blocks."""

    def __call__(self, source: Any, filename: str, symbol: str, flags: int = 0) -> Any:
        return compile(source, filename, symbol, optimize=1)


def replay(name: str, seed: int, blocks_of: Callable[[Job, str], list[Any]], until: Collection[str] = ()) -> Replay:
    """Run the cells at the published scale: all, or `until` those rows are scored. A cell may fail."""
    found = Replay(blocks_of)
    plt.switch_backend("agg")
    quiet = Config(HistoryManager={"enabled": False}, InteractiveShell={"ast_node_interactivity": "none"})
    with (
        tempfile.TemporaryDirectory() as out,
        redirect_stdout(io.StringIO()),
        redirect_stderr(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        shell = InteractiveShell(config=quiet, ipython_dir=out, compiler_class=_WithoutAssertions)
        token = REPLAY.set(found)
        try:
            for cell in nbformat.read(layout.notebooks()[name], 4).cells:
                if until and found.evidence.keys() >= set(until):
                    break
                outcome = shell.run_cell(cell.source if cell.cell_type == "code" else "")
                if isinstance(error := outcome.error_before_exec or outcome.error_in_exec, KeyboardInterrupt):
                    raise error
                found.errors += [error] if error else []
                if "parameters" in cell.metadata.get("tags", []):
                    shell.push({"scale": layout.PUBLISHED[0], "seed": seed, "out": out})
        finally:
            REPLAY.reset(token)
            shell.cleanup()
            plt.close("all")
    return found
