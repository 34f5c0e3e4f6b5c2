"""The command line. Exit status: 0 if the job ran, 1 if a notebook or a check failed, 2 for bad input.

`verify` also gives 2 if it could not check, and 3 if its time was too short to tell.
"""

import argparse
import json
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from spclib import __version__
from spclib.core import layout
from spclib.core.terminal import bounded, show, whole
from spclib.userdata import command as monitor


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="spclib", description="A research compendium on statistical process control.")
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    command = commands.add_parser("reproduce", help="run the studies' notebooks", allow_abbrev=False)
    command.set_defaults(run=_reproduce)
    add = command.add_argument
    add("studies", nargs="*", metavar="STUDY", help=f"any of {', '.join(layout.notebooks())} (default: all)")
    add("--scale", choices=layout.SCALES, help="how much to simulate (default: full)")
    add("--fresh", action="store_const", const=True, help="compute every block, and read none")
    add("--seed", type=whole, metavar="N", help="another seed than the published one")
    fraction = bounded(float, 0, 1, "a fraction from 0 to 1")
    add("--audit", type=fraction, metavar="FRACTION", help="share of stored blocks to redo, besides the usual sample")
    add("--audit-seed", type=whole, metavar="N", help="picks the blocks to redo (default: drawn anew, and printed)")
    _add_places(command)

    command = commands.add_parser("figure", help="rerun a table or figure, or race your chart", allow_abbrev=False)
    command.set_defaults(run=_figure)
    add = command.add_argument
    add("name", nargs="?", metavar="NAME", help="such as pcewma_table2 (default: list them, with their settings)")
    add("--list", action="store_true", help="show its settings, and run nothing")
    several: dict[str, Any] = {"nargs": "+", "action": "extend", "default": []}
    add("--set", metavar="KEY=VALUE", help="such as smoothing=0.3 or gamma=1,2", **several)
    add("--chart", metavar="FILE.py:CLASS", help="a chart of yours, to run beside the paper's", **several)
    add("--scale", choices=layout.SCALES, help="the effort for what is not stored (default: quick)")
    add("--seed", type=whole, default=layout.PUBLISHED[1], metavar="N", help="another seed than the published one")
    _add_places(command)

    command = commands.add_parser("verify", help="check a row of the scoreboard, or a finding", allow_abbrev=False)
    command.set_defaults(run=_verify)
    add = command.add_argument
    add("id", metavar="ID", help="a row's or a finding's id, such as oslf-t1-e8-oslf or pcewma-low-limits")
    add("--seed", type=whole, metavar="N", help="for the fresh estimate and the sample (default: drawn anew)")
    minutes = bounded(float, 1e-9, 1e6, "a positive number of minutes")
    add("--minutes", type=minutes, default=2, metavar="M", help="about how long to take (default: 2)")
    add("--json", action="store_true", help="print one JSON object in place of the text")

    command = commands.add_parser("monitor", help="chart a file of your own", allow_abbrev=False)
    monitor.add_arguments(command)
    return parser


def _add_places(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("--out", type=Path, default=Path("build"), metavar="DIR", help="where to write (default: build)")
    add("--jobs", type=whole, default=0, metavar="N", help="worker processes (default, or 0: one per core)")
    add("--scheduler", metavar="ADDRESS", help="send the blocks to this Dask scheduler, such as tcp://127.0.0.1:8786")


def _reproduce(arguments: argparse.Namespace) -> int:
    from spclib.compendium.reproduce import NotebookFailed, reproduce  # slow to import, and --help does not need it

    names = ("scale", "fresh", "seed", "audit", "audit_seed")
    parameters = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    if arguments.jobs:
        parameters["jobs"] = arguments.jobs
    try:
        return 0 if reproduce(arguments.studies, arguments.out, parameters, arguments.scheduler) else 1
    except NotebookFailed as error:
        show(f"spclib: {error}", sys.stderr)
        return 1


def _verify(arguments: argparse.Namespace) -> int:
    started = time.monotonic()  # the imports take a share of the minutes
    from spclib.compendium.verify import verify

    found = verify(arguments.id, arguments.seed, arguments.minutes, started)
    show(json.dumps(found.facts()) if arguments.json else found.text())
    return found.status


def _figure(arguments: argparse.Namespace) -> int:
    from spclib.compare.command import listing, load_charts, parse_settings
    from spclib.core.workers import leaving_no_process
    from spclib.papers import comparison, comparisons

    if arguments.name is None and (arguments.set or arguments.chart):
        raise ValueError("name the comparison to run: `spclib figure` lists them")
    if arguments.name is None or arguments.list:
        show(listing([comparison(name) for name in ([arguments.name] if arguments.name else comparisons().index)]))
        return 0
    chosen = comparison(arguments.name, **parse_settings(arguments.set))
    options = {name: getattr(arguments, name) for name in ("scale", "seed", "jobs", "out", "scheduler")}
    with leaving_no_process():
        result = chosen.run(load_charts(arguments.chart), **options)
    show(f"{result!r}\nWritten: {', '.join(map(str, result.save(arguments.out)))}")
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except (ValueError, OSError) as error:
        show(f"spclib: {error}", sys.stderr)
        return 2
    except KeyboardInterrupt:
        kept = {
            _reproduce: " Finished blocks are kept; a run without --fresh reads them, and the published ones.",
            _figure: " Finished blocks are kept; the same command goes on from them.",
        }
        show(f"spclib: interrupted.{kept.get(arguments.run, '')}", sys.stderr)
        return 130
