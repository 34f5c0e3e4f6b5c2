"""What a study notebook works through: its parameters, store, scoreboard, figures and public data."""

import ast
import inspect
import json
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import Image, display

from spclib.compare.bench import Bench
from spclib.compare.comparison import Comparison
from spclib.compare.result import Result
from spclib.compendium.changes import expected_changes
from spclib.compendium.datasets import DATA_SETS, DataUnavailable
from spclib.compendium.findings import misfiled
from spclib.compendium.folders import join_folder
from spclib.compendium.prose import stands_in
from spclib.compendium.replay import REPLAY
from spclib.compendium.reports import versions
from spclib.compendium.scoreboard import Scoreboard
from spclib.compendium.tables import COLUMNS, count_verdicts, headline_rows, write_table
from spclib.core import layout, plots
from spclib.core.checks import check_choice, check_count, check_number
from spclib.core.figures import figure_files, write_files
from spclib.core.files import write_text
from spclib.core.stage import Array
from spclib.core.threads import one_thread
from spclib.store.cluster import scheduler_address
from spclib.store.folder import Folder
from spclib.store.jobs import Job
from spclib.store.runner import Runner


class Study(Bench):
    """What a notebook works through. It runs jobs, keeps their blocks, and holds the scoreboard as `score`.

    Making one sets the plot style until `finish`, and keeps BLAS to one thread.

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
        The share of stored blocks to redo, besides the usual sample, and the seed that picks them.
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

        self.name, self.seed = name, seed
        self._is_published = (scale, seed) == layout.PUBLISHED
        self.out = layout.output_folder(str(out))
        if self.out == layout.ROOT and not (self._is_published and audit == 0):
            raise ValueError(
                "the checkout is republished at the default scale, seed and audit only: choose another out"
            )
        self.score = Scoreboard(name, layout.published_file(name))
        self._replay = REPLAY.get()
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
        super().__init__(scale, self._runner)
        self.remarks: list[str] = []
        self._lacks_data = False
        if self._replay:
            self._replay.study = self
        else:
            join_folder(self.out)
        one_thread()  # for the rest of the notebook
        self._style = ExitStack()
        self._style.enter_context(plots.style())
        for option in ("max_rows", "max_columns", "max_colwidth"):
            pd.set_option(f"display.{option}", None)  # nbval cannot check what is hidden
        pd.set_option("display.width", 250)

    def run(self, jobs: Mapping[Any, Job] | Comparison) -> Any:
        """A comparison's `Result`, or each job's result by its label. Stored blocks are used if they pass the audit."""
        if isinstance(jobs, Comparison):
            return jobs.on(self)
        return self._replay.run(jobs) if self._replay else self._runner.run(jobs)

    def guard(self, holds: Any, sentence: str) -> None:
        """Assert a sentence of the prose that rests on simulation. The quick scale is too noisy for it.

        The prose describes the published run. With other random numbers a miss is a finding, and is reported.
        """
        if self.scale == "quick" or self._replay or holds:
            return
        if self._is_published:
            raise AssertionError(f"the results no longer support the text: {sentence}")
        self._remark(f"At scale {self.scale} with seed {self.seed}, the results do not support the text: {sentence}.")

    def says(self, words: str, *, where: str | None = None) -> None:
        """Assert that `words`, built from the results, stand in the notebook's text, or in a page such as README.md.

        Line breaks and the marks of emphasis do not count. As for `guard`, only the published run fails.
        """
        if self.scale != "quick" and not self._replay:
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

    def save(
        self, figure: Any, name: str, *, alt: str = "", result: Result | None = None, public_data: bool = False
    ) -> None:
        """Show a figure, and write it as figures/STUDY_NAME.png, .pdf and .csv.

        `alt` says what it shows, for a reader who cannot see it. The CSV holds the `result` that it draws, or else
        its points. If those are `public_data`, which the project may not hold, it is left out of a checkout.
        """
        plots.close(figure)
        if self._replay:
            return
        name, files = f"{self.name}_{name}", figure_files(figure, None if result is None else result.to_frame())
        if public_data and self.out == layout.ROOT:
            del files["csv"]
        write_files(self.out / "figures", name, files)
        facts = {"figure": name, "alt": alt, "public_data": public_data, "command": result.command if result else ""}
        display(Image(files["png"], width=round(135 * figure.get_figwidth()), alt=alt or None), metadata=facts)

    def show(self, result: Result, alt: str) -> None:
        """`save` a comparison's own figure, under its own name."""
        if not self._replay:
            name = replace(result, scales={}, seed=layout.PUBLISHED[1]).name.removeprefix(f"{self.name}_")
            self.save(result.plot(), name, alt=alt, result=result)

    def finish(self) -> pd.DataFrame | None:
        """Write the study's rows and findings, say what was computed, and count the verdicts of the `test` rows."""
        self._style.close()
        if self._replay:
            return None
        join_folder(self.out)
        rows, findings, runner = self.score.all_rows(), self.score.findings(), self._runner
        if len(findings):  # `spclib reproduce` demands findings, but a user's own study may do without
            self._check_support(findings)
            rows, findings = self._filed(rows, findings)
        if len(rows):
            rows = rows.assign(scale=self.scale, seed=self.seed)
            write_table(layout.rows_file(self.out, self.name), rows[COLUMNS])
            write_table(layout.findings_file(self.out, self.name), findings)
            write_table(layout.links_file(self.out, self.name), self._links(rows))
        evidence = {id_: self.score.evidence[id_] for id_ in rows["id"] if id_ in self.score.evidence}
        ledger = {
            "read": runner.read,
            "audited": runner.audited,
            "added": runner.added,
            "remarks": self.remarks,
            "files": sorted({self._file(job).name for job, _ in runner.results}),
            "lacks_data": self._lacks_data,
            "expected_changes": 0 if self._is_published else expected_changes(self.name, rows, evidence),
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

    def _check_support(self, findings: pd.DataFrame) -> None:
        titles = dict(zip(findings["id"], findings["title"], strict=True))
        for support in self.score.support.values():
            self.guard(support.words in titles.get(support.finding, ""), f"{support.finding} says: {support.words}")
            self.guard(support.holds, f"{support.finding}: {support.words}")

    def _links(self, rows: pd.DataFrame) -> pd.DataFrame:
        """For each row its reading, where that differs from the last row's, and for each support its words."""
        readings = rows["reading"].mask(rows["reading"] == rows["reading"].shift(), "")
        texts = dict(zip(rows["id"], readings, strict=True)) | {id_: s.words for id_, s in self.score.support.items()}
        jobs = {id_: sorted(self._file(job).stem for job in own.jobs) for id_, own in self.score.evidence.items()}
        links = [(id_, " ".join(jobs.get(id_, ())), text) for id_, text in texts.items()]
        return pd.DataFrame(links, columns=["id", "jobs", "reading"])

    def _file(self, description: str) -> Path:
        return Folder(self._runner.folder).path(description, self.seed)

    def _remark(self, text: str) -> None:
        """Say it in the notebook, and again in the command's summary."""
        self.remarks.append(text)
        print(text)


def _refuse_unknown_parameters(known: list[str]) -> None:
    """papermill only warns of a misspelt parameter, and would run the whole study with the default."""
    shell = get_ipython()
    for cell in shell.user_ns["In"] if shell else []:
        if cell.startswith("# Parameters\n"):
            names = {node.id for node in ast.walk(ast.parse(cell)) if isinstance(node, ast.Name)}
            if unknown := sorted(names - {*known, "float"}):
                raise ValueError(f"unknown parameter {', '.join(unknown)}; the parameters are {', '.join(known)}")
