"""The command line. Exit status: 0 if the job ran, 1 if a notebook or a check failed, 2 for bad input."""

import argparse
import json
import sys
import time
from collections.abc import Sequence
from pathlib import Path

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
    add("--audit", type=fraction, metavar="FRACTION", help="share of stored blocks to redo, besides one per code path")
    add("--audit-seed", type=whole, metavar="N", help="picks the blocks to redo (default: drawn anew, and printed)")
    add("--out", type=Path, default=Path("build"), metavar="DIR", help="where to write (default: build)")
    add("--jobs", type=whole, metavar="N", help="worker processes (default, or 0: one per core)")
    add("--scheduler", metavar="ADDRESS", help="send the blocks to this Dask scheduler, such as tcp://127.0.0.1:8786")

    command = commands.add_parser("verify", help="check one row of the scoreboard", allow_abbrev=False)
    command.set_defaults(run=_verify)
    add = command.add_argument
    add("id", metavar="ID", help="the row's id in data/scoreboard.csv")
    add("--seed", type=whole, metavar="N", help="for the fresh estimate and the sample (default: drawn anew)")
    minutes = bounded(float, 1e-9, 1e6, "a positive number of minutes")
    add("--minutes", type=minutes, default=2, metavar="M", help="how long to take at most (default: 2)")
    add("--json", action="store_true", help="print one JSON object in place of the text")

    command = commands.add_parser("monitor", help="chart a file of your own", allow_abbrev=False)
    monitor.add_arguments(command)
    return parser


def _reproduce(arguments: argparse.Namespace) -> int:
    from spclib.compendium.reproduce import NotebookFailed, reproduce  # slow to import, and --help does not need it

    names = ("scale", "fresh", "seed", "audit", "audit_seed", "jobs")
    parameters = {name: value for name in names if (value := getattr(arguments, name)) is not None}
    try:
        return 0 if reproduce(arguments.studies, arguments.out, parameters, arguments.scheduler) else 1
    except NotebookFailed as error:
        show(f"spclib: {error}", sys.stderr)
        return 1


def _verify(arguments: argparse.Namespace) -> int:
    started = time.monotonic()  # the imports take a share of the minutes
    from spclib.compendium.reports import verification_facts, verification_text
    from spclib.compendium.verify import verify

    found = verify(arguments.id, arguments.seed, arguments.minutes, started)
    text = json.dumps(verification_facts(found)) if arguments.json else verification_text(found)
    show(text)
    return {True: 0, False: 1, None: 2}[found.agrees]


def main(argv: Sequence[str] | None = None) -> int:
    arguments = _parser().parse_args(argv)
    try:
        return int(arguments.run(arguments))
    except (ValueError, OSError) as error:
        show(f"spclib: {error}", sys.stderr)
        return 2
    except KeyboardInterrupt:
        resume = " Finished blocks are kept; a run without --fresh reads them, and the published ones." * (
            arguments.run is _reproduce
        )
        print(f"spclib: interrupted.{resume}", file=sys.stderr)
        return 130
