"""Execute one notebook with papermill, and keep it in a form that does not change from run to run."""

import json
import logging
import os
import sys
from pathlib import Path
from typing import Any

import nbformat
import papermill
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpec
from nbconvert.preprocessors import CoalesceStreamsPreprocessor

from spclib.core import layout
from spclib.core.files import write_own


class NotebookFailed(Exception):
    """A cell raised an error, or its kernel died."""


class _OwnKernel(AsyncKernelManager):
    """This Python and this spclib, whatever kernels the user has installed and whatever the working folder holds."""

    @property
    def kernel_spec(self) -> KernelSpec:
        options = ["--log-level=CRITICAL", "--InteractiveShellApp.ignore_cwd=True", "--HistoryManager.enabled=False"]
        # Drawing and compiling make many small objects, which the default would search for garbage far too often.
        options.append("--InteractiveShellApp.exec_lines=import gc; gc.set_threshold(100_000)")
        paths = [] if layout.INSTALLED else [str(layout.PACKAGE.parent)]
        paths += filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))
        return KernelSpec(
            argv=[sys.executable, "-P", "-m", "ipykernel", "-f", "{connection_file}", *options],
            env={"PYTHONPATH": os.pathsep.join(paths)},
            language="python",
        )


def execute(name: str, source: Path, out: Path, parameters: dict[str, Any]) -> dict[str, Any]:
    """Run the study `name` into `out`, and return its ledger."""
    target = out / "notebooks" / source.name
    failed = layout.ledger_file(out, name).with_name(f"{source.stem}.{os.getpid()}.ipynb")  # runs may share `out`
    failed.parent.mkdir(parents=True, exist_ok=True)
    # When a run is interrupted, joblib frees what the kernel held, and need not say so.
    os.environ.setdefault("PYTHONWARNINGS", "ignore:resource_tracker")
    logging.getLogger("papermill").setLevel(logging.CRITICAL)
    try:
        notebook = papermill.execute_notebook(
            *(str(path).replace("{", "{{").replace("}", "}}") for path in (source, failed)),  # papermill formats them
            parameters | {"out": str(out)},
            kernel_name="python3",
            kernel_manager_class=_OwnKernel,
            progress_bar=False,
            request_save_on_cell_execute=False,
            stderr_file=sys.stderr,
        )
    except papermill.PapermillExecutionError as error:
        cause = f"{error.ename}: {error.evalue}"
        raise NotebookFailed(f"{source.name} failed in cell [{error.exec_count}]. {cause}\nSee {failed}") from None
    except RuntimeError as error:
        raise NotebookFailed(f"{source.name} failed: {error}") from None
    write_own(target, nbformat.writes(_tidied(notebook, parameters, source == target)) + "\n")
    failed.unlink()
    return dict(json.loads(layout.ledger_file(out, name).read_text(encoding="utf-8")))


def _tidied(notebook: Any, parameters: dict[str, Any], republished: bool) -> Any:
    """Without times, progress bars and local paths. A copy keeps the parameters that shaped its results."""
    shown = {} if republished else {name: value for name, value in parameters.items() if name != "jobs"}
    notebook.metadata = {"kernelspec": notebook.metadata["kernelspec"], "language_info": {"name": "python"}}
    cells, count = [], 0
    for cell in notebook.cells:
        tags = cell.metadata.get("tags", [])
        cell.metadata = {"tags": tags} if tags else {}
        if cell.cell_type == "markdown" and cell.source.startswith("## Appendix"):
            cell.metadata["jp-MarkdownHeadingCollapsed"] = True  # JupyterLab folds all under that heading
        if "injected-parameters" in tags:
            if not shown:
                continue
            cell.source = "\n".join(["# Parameters", *(f"{name} = {value!r}" for name, value in shown.items())])
        if cell.cell_type == "code":
            cell.execution_count = count = count + 1
            cell.outputs = [output for output in cell.outputs if not _is_progress(output)]
            CoalesceStreamsPreprocessor().preprocess_cell(cell, {}, count)  # where a stream is cut depends on timing
            for output in cell.outputs:
                if "execution_count" in output:
                    output.execution_count = count
        cells.append(cell)
    notebook.cells = cells
    return nbformat.from_dict(notebook)


def _is_progress(output: Any) -> bool:
    return output.get("name") == "stderr" and (not output.text.strip() or output.text.startswith("\r"))
