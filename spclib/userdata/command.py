"""`spclib monitor`: its flags, and what it prints. It loads nothing heavy until it runs."""

import argparse
import atexit
import gc
import json
import re
import sys
from pathlib import Path
from typing import Any

from spclib.calibrated.names import ADAPTATIONS, NAMES
from spclib.core.terminal import show, whole


def add_arguments(command: argparse.ArgumentParser) -> None:
    command.set_defaults(run=_monitor)
    add = command.add_argument
    add(
        "file",
        type=Path,
        metavar="FILE",
        help="a table, oldest row first: text, xlsx, xls or ods, zipped or not; - is standard input",
    )
    add("--baseline", required=True, metavar="ROWS_OR_FILE", help="how many first rows are in control, or their file")
    add(
        "--chart",
        choices=NAMES,
        metavar="NAME",
        help=f"any of {', '.join(NAMES)} (default: auto, which chooses from the baseline)",
    )
    add("--arl0", type=float, default=200, metavar="A", help="mean observations to a false alarm (default: 200)")
    switch: dict[str, Any] = {"action": argparse.BooleanOptionalAction, "default": True}
    add("--restart", help="start the statistic afresh after each signal (default: do)", **switch)
    add("--screen", help="set wild baseline values aside, and chart rare events apart (default: do)", **switch)
    add(
        "--adapt",
        choices=(*ADAPTATIONS, "none"),
        default="auto",
        help="follow slow changes of the spread, or of the level too, which hides drift (default: auto)",
    )
    add("--guarantee", type=float, metavar="P", help="such as 0.9: the share of baselines that get an ARL of A or more")
    add("--columns", nargs="+", default=(), metavar="NAME", help="what to monitor (default: every measurement)")
    add("--exclude", nargs="+", default=(), metavar="NAME", help="columns to leave out")
    add("--label", metavar="NAME", help="the column that names or dates the rows (default: detected)")
    add("--missing", choices=("refuse", "skip"), default="refuse", help="rows with a missing value (default: refuse)")
    add("--missing-codes", nargs="+", action="extend", default=[], metavar="CODE", help="such as -9999 or Bad")
    command._negative_number_matcher = re.compile(r"-\.?\d")  # so that -1e30 is a code too, as from Python 3.14
    add("--header", type=whole, metavar="LINE", help="the line that names the columns; 0 for none (default: detected)")
    add("--decimal", choices=("point", "comma"), help="the decimal mark (default: detected)")
    add("--encoding", metavar="NAME", help="such as cp1250 (default: detected)")
    add("--sheet", metavar="NAME", help="a workbook's sheet (default: the first that holds a table)")
    add("--seed", type=whole, default=0, metavar="N", help="for the limit's simulation (default: 0)")
    add("--out", type=Path, default=Path("build"), metavar="DIR", help="for the picture and the CSVs (default: build)")
    add("--json", action="store_true", help="print one JSON object in place of the summary")


def _monitor(arguments: argparse.Namespace) -> int:
    # On a short file, a third of the time would go to searching the imported libraries for garbage.
    thresholds = gc.get_threshold()
    gc.set_threshold(500_000)
    atexit.register(gc.freeze)
    try:
        return _run(arguments)
    finally:
        gc.set_threshold(*thresholds)


def _run(arguments: argparse.Namespace) -> int:
    from spclib.userdata.monitor import monitor_file
    from spclib.userdata.sources import Format

    decimal = {"point": ".", "comma": ",", None: None}[arguments.decimal]
    exclude, codes = tuple(arguments.exclude), tuple(arguments.missing_codes)
    given = Format(arguments.encoding, decimal, arguments.sheet, arguments.label, exclude, arguments.header, codes)
    names = ("chart", "arl0", "columns", "missing", "seed", "restart", "guarantee", "screen")
    options = {name: getattr(arguments, name) for name in names}
    options["adapt"] = None if arguments.adapt == "none" else arguments.adapt
    report = monitor_file(arguments.file, arguments.baseline, given=given, **options)
    written = [str(path) for path in report.write(arguments.out)]
    for note in report.notes:
        show(f"spclib: warning: {note}", sys.stderr)
    if arguments.json:
        print(json.dumps(report.facts() | {"files": written}))
    else:
        show(f"{report.summary()}\nWritten: {', '.join(written)}")
    return 0
