"""Where the compendium's files are."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent.parent
INSTALLED = (PACKAGE / "compendium" / "notebooks").is_dir()
"""A wheel carries the notebooks and data inside the package; a checkout has them beside it."""
ROOT = PACKAGE / "compendium" if INSTALLED else PACKAGE.parent
"""The folder with `notebooks/` and `data/`."""

SCALES = ("quick", "full", "paper")
PUBLISHED = ("full", 1)
"""The scale and the seed of the committed results."""
LEDGERS = ".runs"
OVERVIEW = "overview"
LEFT_OVER = "-this-run"
"""Ends the id of the finding for the rows that only a run with other random numbers, or without data, leaves over."""


def notebooks(base: Path | None = None) -> dict[str, Path]:
    """Each study's notebook, by the study's name: `04_pcewma.ipynb` is the study `pcewma`."""
    paths = sorted(((base or ROOT) / "notebooks").glob("[0-9][0-9]_*.ipynb"))
    return {path.stem.partition("_")[2]: path for path in paths}


def output_folder(out: str | Path) -> Path:
    """Where to write. Among a checkout's committed files, only the root of the running checkout is allowed."""
    folder = Path(out or ("build" if INSTALLED else ROOT / "build")).resolve()
    if folder.is_relative_to(PACKAGE):
        raise ValueError(f"{folder} is inside the spclib package: choose another output folder")
    if _is_checkout(folder) and folder != ROOT:
        raise ValueError(
            f"{folder} is a checkout of spclib, but the running code is in {PACKAGE}: choose another output folder. "
            "To republish the checkout, install it with pip install --editable ."
        )
    if any(_is_checkout(base) and _among_published(folder, base) for base in folder.parents):
        raise ValueError(f"{folder} holds the compendium's published files: choose another output folder")
    return folder


def is_published(path: Path) -> bool:
    """Whether it is among the running checkout's results, which only republishing writes, and git keeps."""
    return _among_published(path, ROOT)


def _among_published(path: Path, base: Path) -> bool:
    return any(path.is_relative_to(base / name) for name in ("notebooks", "data", "figures"))


def _is_checkout(folder: Path) -> bool:
    return (folder / "spclib" / "__init__.py").exists() and (folder / "data" / "published").is_dir()


def store_folder(base: Path, study: str) -> Path:
    return base / "data" / "results" / study


def published_file(study: str) -> Path:
    return ROOT / "data" / "published" / f"{study}.csv"


def scoreboard(base: Path) -> Path:
    return base / "data" / "scoreboard.csv"


def findings(base: Path) -> Path:
    return base / "data" / "findings.csv"


def rows_file(base: Path, study: str) -> Path:
    return base / "data" / "verdicts" / f"{study}.csv"


def findings_file(base: Path, study: str) -> Path:
    return base / "data" / "findings" / f"{study}.csv"


def links_file(base: Path, study: str) -> Path:
    """For each row of the study: its reading, and the jobs behind it."""
    return base / "data" / "links" / f"{study}.csv"


def ledger_file(base: Path, study: str) -> Path:
    """What the study's last run read, computed and left out. It is never committed."""
    return base / LEDGERS / f"{study}.json"
