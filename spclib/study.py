"""What a study notebook works through: its parameters, store, scoreboard, figures and public data."""

import ast
import inspect
import json
import platform
from collections.abc import Mapping, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, TypeVar

import matplotlib.pyplot as plt
import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import Image, display

from spclib.compendium.changes import expected_changes
from spclib.compendium.datasets import DATA_SETS, DataUnavailable
from spclib.compendium.findings import misfiled
from spclib.compendium.prose import stands_in
from spclib.compendium.provenance import Provenance
from spclib.compendium.scoreboard import Evidence, Scoreboard
from spclib.compendium.tables import COLUMNS, count_verdicts, headline_rows, write_table
from spclib.core import layout, plots
from spclib.core.checks import check_choice, check_count, check_number
from spclib.core.files import replacing, write_text
from spclib.core.stage import Array
from spclib.core.threads import one_thread
from spclib.runlength.summary import Estimate
from spclib.store.cluster import scheduler_address
from spclib.store.folder import Folder
from spclib.store.jobs import Job, describe
from spclib.store.runner import Runner

T = TypeVar("T")


class Study:
    """What a notebook works through. It runs jobs, keeps their blocks, and holds the scoreboard as `score`.

    Making one sets the plot style, and keeps BLAS to one thread.

    Parameters
    ----------
    name
        The study's name, which names its store, its figures and its published values.
    scale
        "quick", "full" or "paper": `by_scale` picks the effort by it.
    seed
        The root of every random stream.
    fresh
        Compute every block, and read none.
    audit, audit_seed
        The share of stored blocks to redo, besides one of each code path, and the seed that picks them.
    jobs
        Worker processes; 0 is one for each core.
    out
        The folder to write to; "" is build/.
    own
        The notebook's other parameters. Any further one that papermill passes is an error.

    Examples
    --------
    >>> from tempfile import TemporaryDirectory
    >>> from spclib.charts import Mewma
    >>> from spclib.experiments import Experiment
    >>> from spclib.processes import Arma
    >>> with TemporaryDirectory() as out:
    ...     study = Study("demo", "quick", seed=1, fresh=False, audit=0, audit_seed=0, jobs=1, out=out)
    ...     results = study.run({"two sigma": Experiment(Arma(), Mewma(1, limit=2**2), runs=50_000)})
    >>> round(results["two sigma"][None].arl.value)
    22
    """

    def __init__(
        self,
        name: str,
        scale: str,
        seed: int,
        fresh: bool | str,
        audit: float,
        audit_seed: int,
        jobs: int,
        out: str,
        own: Sequence[str] = (),
    ) -> None:
        _refuse_unknown_parameters([*list(inspect.signature(Study).parameters)[1:-1], *own])
        check_choice("scale", scale, layout.SCALES)
        check_choice("fresh", str(fresh).lower(), ("true", "false"))  # papermill passes `false` as text
        check_number("audit", audit)
        if not 0 <= audit <= 1:
            raise ValueError(f"audit must be a fraction from 0 to 1, not {audit}")
        for parameter, count in {"seed": seed, "audit_seed": audit_seed, "jobs": jobs}.items():
            check_count(parameter, count, at_least=0)

        self.name, self.scale, self.seed = name, scale, seed
        self._is_published = (scale, seed) == layout.PUBLISHED
        self.out = layout.output_folder(str(out))
        self.score = Scoreboard(name, layout.published_file(name))
        self._runner = Runner(
            layout.store_folder(self.out, name),
            seed,
            published=[layout.store_folder(layout.ROOT, name)],
            fresh=str(fresh).lower() == "true",
            audit=audit,
            audit_seed=audit_seed,
            workers=jobs or -1,
            scheduler=scheduler_address(),
        )
        self._provenance = Provenance(get_ipython())
        self._jobs_of: dict[str, set[str]] = {}
        self._evidence: dict[str, Evidence] = {}
        self.score.on_row = self._scored
        self._remarks: list[str] = []
        self._lacks_data = False
        one_thread()  # for the rest of the notebook
        plots.use_style()
        for option in ("max_rows", "max_columns", "max_colwidth"):
            pd.set_option(f"display.{option}", None)  # nbval cannot check what is hidden
        pd.set_option("display.width", 250)

    def by_scale(self, *, quick: T, full: T, paper: T) -> T:
        return {"quick": quick, "full": full, "paper": paper}[self.scale]

    def run(self, jobs: Mapping[T, Job]) -> dict[T, Any]:
        """Each job's result, from stored blocks where they exist and pass the audit."""
        names = {label: self._file(describe(job)).stem for label, job in jobs.items()}
        return self._provenance.watch(self._runner.run(jobs), names)

    def guard(self, holds: Any, sentence: str) -> None:
        """Assert a sentence of the prose that rests on simulation. The quick scale is too noisy for it.

        The prose describes the published run. With other random numbers a miss is a finding, and is reported.
        """
        if self.scale == "quick" or holds:
            return
        if self._is_published:
            raise AssertionError(f"the results no longer support the text: {sentence}")
        self._remark(f"At scale {self.scale} with seed {self.seed}, the results do not support the text: {sentence}.")

    def says(self, words: str, *, where: str | None = None) -> None:
        """Assert that `words`, built from the results, stand in the notebook's text, or in a page such as README.md.

        Line breaks and the marks of emphasis do not count. As for `guard`, only the published run fails.
        """
        self.guard(stands_in(words, where or self.name), f"{where or 'the notebook'} should say: {words}")

    def data(self, name: str, sections: str) -> dict[str, Array]:
        """A public data set's tables. Without the data: nothing, and `sections` are reported as not run."""
        try:
            return DATA_SETS[name].load()
        except DataUnavailable as error:
            if self.out == layout.ROOT:
                raise  # republishing would drop those sections' results
            self._lacks_data = True
            self._remark(f"Not run: {sections}. {error}")
            return {}

    def save(self, figure: Any, name: str) -> None:
        """Show a figure, and write it as figures/STUDY_NAME.png and .pdf."""
        name = f"{self.name}_{name}"
        with replacing(self.out / "figures" / f"{name}.png") as scratch:
            figure.savefig(scratch, format="png", dpi=130, metadata={"Software": None})
            picture = Image(scratch.read_bytes(), width=round(100 * figure.get_figwidth()))
        figure.set_layout_engine("none")  # laying out costs more than drawing, and once is enough
        with replacing(self.out / "figures" / f"{name}.pdf") as scratch:
            figure.savefig(scratch, format="pdf", metadata={"CreationDate": None})
        display(picture, metadata={"figure": name})  # leads from the file to the cell that drew it
        plt.close(figure)

    def finish(self) -> pd.DataFrame | None:
        """Write the study's rows and findings, say what was computed, and count the verdicts of the `test` rows."""
        rows, findings, runner = self.score.all_rows(), self.score.findings(), self._runner
        if len(findings):  # `spclib reproduce` demands findings, but a user's own study may do without
            rows, findings = self._filed(rows, findings)
        if len(rows):
            rows = rows.assign(scale=self.scale, seed=self.seed)
            links = rows.assign(jobs=[" ".join(sorted(self._jobs_of.get(row, ()))) for row in rows["id"]])
            links["reading"] = links["reading"].mask(links["reading"] == links["reading"].shift(), "")
            write_table(layout.rows_file(self.out, self.name), rows[COLUMNS])
            write_table(layout.findings_file(self.out, self.name), findings)
            write_table(layout.links_file(self.out, self.name), links[["id", "jobs", "reading"]])
        ledger = {
            "read": runner.read,
            "audited": runner.audited,
            "added": runner.added,
            "remarks": self._remarks,
            "files": sorted({self._file(job).name for job, _ in runner.results}),
            "lacks_data": self._lacks_data,
            "expected_changes": 0 if self._is_published else expected_changes(self.name, rows, self._evidence),
        }
        write_text(layout.ledger_file(self.out, self.name), json.dumps(ledger))

        print(f"Scale {self.scale}, seed {self.seed}.")
        print(
            f"Blocks: {runner.read} read from the store, {runner.audited} of them re-simulated, {runner.added} added."
        )
        print(f"Versions: {versions()}")
        return count_verdicts(tests, "item") if len(tests := headline_rows(rows)) else None

    def _filed(self, rows: pd.DataFrame, findings: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The published run must account for every row. Any other files what is left over under one more finding."""
        if (unscored := self.score.unscored()) and self.scale != "quick" and not self._lacks_data:
            raise ValueError(f"{len(unscored)} published values have no verdict, among them {unscored[:3]}")
        if (faults := misfiled(rows, findings)).empty:
            return rows, findings
        of_run_rows = faults[rows.loc[faults.index, "source"] == "run"]
        if self._is_published and len(of_run_rows):
            raise ValueError(f"{len(of_run_rows)} rows are misfiled: {'; '.join(of_run_rows[:8])}")
        name, title = self.name + layout.LEFT_OVER, "This run left these rows out, or gave them another verdict."
        rows.loc[faults.index, "finding"] = name
        findings.loc[len(findings)] = [name, self.name, "unexplained", title, ""]
        return rows, findings

    def _scored(self, row: dict[str, str], evidence: Evidence) -> None:
        single = Estimate(evidence.values[0], evidence.errors[0]) if len(evidence.values) == 1 else None
        self._jobs_of[row["id"]] = self._provenance.jobs_behind(single) if row["ours"] else set()
        self._evidence[row["id"]] = evidence

    def _file(self, description: str) -> Path:
        return Folder(self._runner.folder).path(description, self.seed)

    def _remark(self, text: str) -> None:
        """Say it in the notebook, and again in the command's summary."""
        self._remarks.append(text)
        print(text)


def versions() -> str:
    """Of Python, and of the packages that can change a number."""
    packages = ("spclib", "numpy", "scipy", "numba", "scikit-learn", "pandas", "statsmodels")
    return ", ".join([f"Python {platform.python_version()}", *(f"{name} {version(name)}" for name in packages)])


def _refuse_unknown_parameters(known: list[str]) -> None:
    """papermill only warns of a misspelt parameter, and would run the whole study with the default."""
    shell = get_ipython()
    for cell in shell.user_ns["In"] if shell else []:
        if cell.startswith("# Parameters\n"):
            names = {node.id for node in ast.walk(ast.parse(cell)) if isinstance(node, ast.Name)}
            if unknown := sorted(names - {*known, "float"}):
                raise ValueError(f"unknown parameter {', '.join(unknown)}; the parameters are {', '.join(known)}")
