"""What `spclib reproduce` tells a reviewer."""

import platform
import re
import shutil
import subprocess
import textwrap
from dataclasses import dataclass, field
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd
from joblib import cpu_count

from spclib import __version__
from spclib.compendium.changes import Change
from spclib.compendium.tables import count_verdicts, headline_rows
from spclib.core import layout

_LISTED = 12  # changes or jobs; a report is one page


def versions() -> str:
    """Of Python, and of the packages that can change a number."""
    packages = ("numpy", "scipy", "numba", "scikit-learn", "pandas", "statsmodels")
    ours = [f"Python {platform.python_version()}", f"spclib {__version__}"]
    return ", ".join([*ours, *(f"{name} {version(name)}" for name in packages)])


def first_few(lines: list[str], where: str) -> list[str]:
    return lines if len(lines) <= _LISTED else [*lines[:_LISTED], f"and {len(lines) - _LISTED} more ({where})"]


@dataclass
class RunReport:
    """A run of `spclib reproduce`. `ledgers` has, for each study that finished, what `Study.finish` recorded."""

    command: str
    is_published: bool
    """Whether it had the published scale and seed."""
    republishes: bool
    ledgers: dict[str, dict[str, Any]] = field(default_factory=dict)
    rows: pd.DataFrame = field(default_factory=pd.DataFrame)
    changes: list[Change] = field(default_factory=list)
    failure: str = ""

    @property
    def passed(self) -> bool:
        return not self.failure and not (self.changes and self.is_published and not self.republishes)

    def summary(self) -> str:
        """For the terminal."""
        tables = [f"{title}\n{table.to_string()}" for title, table in self._tables().items()]
        return "\n\n".join(["", *tables, "\n".join([*self._remarks(), *self._differences(), self._verdict()])])[1:]

    def page(self) -> str:
        """One page of Markdown, to attach to a review."""
        copied = [name for name in layout.notebooks() if name not in self.ledgers]
        read = "Stored blocks that were not simulated again were only read, and their checksums tested."
        if copied:
            read += f" Not run: {', '.join(copied)}; any rows of theirs were not recomputed."
        parts = [
            f"# Report of a run of spclib\n\n**{self._verdict()}**",
            f"- Version: {__version__}{_commit()}\n- Date: {datetime.now(UTC):%Y-%m-%d %H:%M} UTC\n"
            f"- Machine: {_processor()}, {cpu_count()} cores, {platform.system()}\n- Software: {versions()}\n"
            f"- To repeat it: `{self.command}`",
            "## What was recomputed",
            *(f"{title}:\n\n{_markdown(table)}" for title, table in self._tables().items()),
            "## What was only read",
            read,
            "## What differed",
            "\n".join(f"- {line.strip()}" for line in [*self._differences(), *self._remarks()]) or "Nothing.",
        ]
        return "\n\n".join(parts) + "\n"

    def _tables(self) -> dict[str, pd.DataFrame]:
        if not self.ledgers:
            return {}
        names = {"read": "read from the store", "audited": "of them re-simulated", "added": "newly computed"}
        blocks = pd.DataFrame.from_dict(self.ledgers, orient="index")[list(names)].rename(columns=names)
        tables = {"Blocks (all else is computed on every run)": blocks}
        if len(self.rows) and len(tests := headline_rows(self.rows)):
            tables = {"Verdicts of the test rows": count_verdicts(tests, "study").rename_axis(None)} | tables
        return tables

    def _remarks(self) -> list[str]:
        remarks = [f"{name}: {remark}" for name, ledger in self.ledgers.items() for remark in ledger["remarks"]]
        return first_few(remarks, "see the notebooks")

    def _differences(self) -> list[str]:
        def short(text: str) -> str:
            return repr(textwrap.shorten(text, 90))

        lines = [f"{id_}: {column} is {short(new)}; committed: {short(old)}" for id_, column, old, new in self.changes]
        return first_few(lines, "data/changes.csv has all")

    def _verdict(self) -> str:
        if self.failure:
            return f"FAILED. {self.failure.splitlines()[0]}"
        run = int((self.rows["source"] == "run").sum())
        left_out = f" {len(self.rows) - run} rows were not run." if run < len(self.rows) else ""
        changed = len({change[0] for change in self.changes})
        if not self.is_published:
            expected = sum(ledger["expected_changes"] for ledger in self.ledgers.values())
            return f"{changed} of {run} verdicts changed; about {expected:.0f} are expected by chance.{left_out}"
        if self.republishes:
            return f"Republished: {changed} rows and findings changed."
        if changed:
            return f"FAILED. {changed} rows, findings and figures are not the committed ones.{left_out}"
        return (
            f"PASSED. The notebooks ran, and their {run} rows, findings and figures are the committed ones.{left_out}"
        )


def _markdown(table: pd.DataFrame) -> str:
    lines = [["study", *table.columns], ["---"] * (1 + table.shape[1]), *table.itertuples(name=None)]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _commit() -> str:
    if not (layout.ROOT / ".git").exists() or not shutil.which("git"):
        return ", as installed"
    describe = ["git", "describe", "--always", "--dirty= with uncommitted changes"]
    return f", commit {subprocess.run(describe, cwd=layout.ROOT, capture_output=True, text=True).stdout.strip()}"


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return named[1] if named else platform.processor() or platform.machine()
