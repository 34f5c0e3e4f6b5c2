"""Install the package away from the checkout, run studies with it, and compare their verdicts: `make test-wheel`."""

import argparse
import csv
import os
import re
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parent.parent


def run(*command, **options):
    subprocess.run(list(map(str, command)), check=True, **options)


def contents(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*")}


def verdicts(base):
    with (base / "data" / "scoreboard.csv").open(encoding="utf-8", newline="") as file:
        return [(row["study"], row["item"], row["cell"], row["verdict"]) for row in csv.DictReader(file)]


def check_site(site):
    """All that a checkout shows is there, although a wheel has no figures/ and only one study ran."""
    wanted = ["index.html", "scoreboard.html", "readme.html", "searchindex.js", "LICENSE", "data/scoreboard.csv"]
    wanted += [f"{path.stem}.html" for path in CHECKOUT.glob("notebooks/0[1-9]_*.ipynb")]
    wanted += [f"docs/{path.stem}.html" for path in CHECKOUT.glob("docs/*.md")]
    wanted += [f"figures/{path.name}" for path in CHECKOUT.glob("figures/*.png")]
    assert not (missing := [name for name in wanted if not (site / name).is_file()]), f"the site lacks {missing}"
    assert 'id="spclib.charts.Mewma"' in (site / "api" / "spclib.charts.html").read_text(encoding="utf-8")
    for page in (*site.glob("*.html"), *site.glob("docs/*.html")):
        for tag in re.findall(r"<(?:img|script src)[^>]*>", page.read_text(encoding="utf-8")):
            address = re.search(r'src="([^"?]*)', tag)
            assert address and (page.parent / address[1]).is_file(), f"{page.name} cannot load {tag}"


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--all", action="store_true", help="run the whole compendium, and not one study")
parser.add_argument("--git", action="store_true", help="install the last commit by git+file://, and not a wheel")
options = parser.parse_args()

with tempfile.TemporaryDirectory(prefix="with spaces ") as scratch:
    wheels, environment, empty = (Path(scratch) / name for name in ("wheels", "environment", "empty folder"))
    source = f"git+{CHECKOUT.as_uri()}"
    if not options.git:
        run(sys.executable, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", wheels, CHECKOUT)
        (source,) = wheels.iterdir()
    venv.create(environment, with_pip=True)
    python = environment / ("Scripts" if os.name == "nt" else "bin") / "python"
    run(python, "-m", "pip", "install", "--quiet", "--constraint", CHECKOUT / "constraints.txt", source)
    (package,) = environment.rglob("site-packages/spclib")
    before = contents(package)
    empty.mkdir()
    run(python, "-m", "spclib", "reproduce", *([] if options.all else ["pcewma"]), "--audit-seed", 0, cwd=empty)
    run(python, "-m", "spclib", "verify", "pcewma-t2-s1-g0.5-pcewma-arl", "--seed", 2, "--minutes", 9, cwd=empty)

    assert contents(package) == before, "the run wrote into the package"
    assert (empty / "build" / "data" / "verdicts" / "pcewma.csv").exists(), "no verdicts were computed"
    assert verdicts(empty / "build") == verdicts(CHECKOUT), "the verdicts are not the published ones"
    check_site(empty / "build" / "html")
print("The installed package gives the published verdicts, and a whole site.")
