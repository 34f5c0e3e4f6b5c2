"""Reading a user's file: a long table beside pandas, and workbooks that are small but span a vast area.

Each file is read by a process of its own, which may use 4 GB and two minutes.
"""

import io
import json
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd

CHILD = """
import json, resource, sys, time
from pathlib import Path
import pandas as pd
from spclib.userdata.observations import read_observations
from spclib.userdata.sources import Format

resource.setrlimit(resource.RLIMIT_AS, (4 << 30, 4 << 30))
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
path, started = Path(sys.argv[1]), time.process_time()
try:
    read = pd.read_csv(path, parse_dates=[0]) if sys.argv[2:] else read_observations(path, Format())
    outcome = f"{len(read):,} rows"
except ValueError:
    outcome = "refused"
peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if line.startswith("VmHWM"))
print(json.dumps([outcome, time.process_time() - started, int(peak.split()[1]) / 1e6]))
"""


def measure(what, path, *peer):
    done = subprocess.run([sys.executable, "-c", CHILD, path, *peer], capture_output=True, text=True)
    if done.returncode:
        print(f"{what}: stopped by the cap on memory or time")
        return np.inf
    outcome, seconds, gigabytes = json.loads(done.stdout)
    print(f"{what} ({path.stat().st_size:,} bytes): {outcome}, {seconds:.2f} s, {gigabytes:.2f} GB", flush=True)
    return seconds


def workbook(path, more_rows):
    """100 numbers under a name, and then the rows given as XML."""
    book = openpyxl.Workbook()
    for value in ["x", *np.random.default_rng(0).normal(size=100)]:
        book.active.append([value])
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"</sheetData>", f"{more_rows}</sheetData>".encode()))
    return path


with tempfile.TemporaryDirectory() as folder:
    values = np.random.default_rng(1).normal(size=(1_000_000, 5)).round(4)
    frame = pd.DataFrame(values, pd.date_range("2024", periods=len(values), freq="s", name="time"), list("abcde"))
    frame.to_csv(path := Path(folder, "long.csv"))
    ratio = measure("1,000,000 x 5", path) / measure("the same by pandas", path, "pandas")
    print(f"the reader takes {ratio:.1f} times as long as pandas")

    path = Path(folder, "book.xlsx")
    formatted = "".join(f'<row r="{row}"><c r="XFD{row}" s="0"/></row>' for row in range(102, 100_000))
    measure("empty cells in the last column", workbook(path, formatted))
    for place, row in (("A", 2_000_000_000), ("XFD", 1_000_000), ("S", 1_000_000)):
        stray = f'<row r="{row}"><c r="{place}{row}"><v>1</v></c></row>'
        measure(f"a value in {place}{row}", workbook(path, stray))
