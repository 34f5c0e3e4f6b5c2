"""The site: notebooks, scoreboard, docs and API reference as HTML that needs no network. See docs/site.md."""

import subprocess
import sys
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory

from spclib.compendium.folders import join_folder
from spclib.compendium.site.sources import gather_sources
from spclib.core.files import refuse_foreign, write_own

# Of MathJax's 24 MB, this script and its fonts are all that a page asks for.
_MATHJAX = ("tex-chtml-full.js", "output/chtml/fonts/woff-v2/*")
_UNUSED = {".map", ".po", ".mo"}


def write_pages(out: Path) -> Path:
    """Build the site in out/html, with each notebook as it was run into `out`, or else as published.

    Returns the front page. Sphinx's warnings go to standard error. If a file that spclib did not write is in the
    way, nothing is written.
    """
    join_folder(out)
    with TemporaryDirectory() as scratch:
        _publish(_build(gather_sources(out), Path(scratch)), out / "html")
    return out / "html" / "index.html"


def _build(sources: dict[str, bytes], scratch: Path) -> dict[Path, Path]:
    """The site's files, by their addresses."""
    for name, content in sources.items():
        (path := scratch / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content)
    options = ["--quiet", "--no-color", "--conf-dir", str(Path(__file__).parent), "--doctree-dir", "trees"]
    # Sphinx changes docutils and logging for the whole process, so it gets one of its own.
    command = [sys.executable, "-X", "utf8", "-m", "sphinx", "build", *options, "source", "html"]
    done = subprocess.run(command, cwd=scratch, capture_output=True, encoding="utf-8", errors="replace")
    if done.returncode:
        raise ChildProcessError(f"the site could not be built:\n{done.stderr}")
    print(done.stderr.replace(str(scratch / "source"), "site"), end="", file=sys.stderr)

    html, mathjax = scratch / "html", Path(str(files("sphinx-mathjax-offline"))) / "static"
    site = {
        "_static" / path.relative_to(mathjax): path for name in _MATHJAX for path in mathjax.glob(f"mathjax/{name}")
    }
    for folder in (scratch / "source" / "files", html):
        site |= {path.relative_to(folder): path for path in folder.rglob("*") if path.is_file()}
    return {address: path for address, path in site.items() if path.suffix not in _UNUSED}


def _publish(site: dict[Path, Path], folder: Path) -> None:
    folders = {folder / parent for address in site for parent in address.parents}
    refuse_foreign(path for path in folders if not path.is_dir())
    refuse_foreign(folder / address for address in site)
    for address, path in site.items():
        write_own(folder / address, path.read_bytes())
