"""What `spclib verify` is asked about, what it found, and how it tells a reviewer."""

import difflib
import shutil
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from spclib.compendium.reports import first_few
from spclib.compendium.tables import read_table
from spclib.core import layout
from spclib.runlength.summary import Estimate

_AGREES, _DISAGREES, _NOT_CHECKED, _TOO_SHORT = range(4)
_RESULTS = {
    _AGREES: "All agrees.",
    _DISAGREES: "It does not agree.",
    _NOT_CHECKED: "It could not be checked.",
    _TOO_SHORT: "Nothing disagrees, but the time was too short to tell.",
}


@dataclass(eq=False)
class Check:
    """A number or a claim that is redone: a row's, or one that supports some words of a finding."""

    id: str
    words: str
    files: list[Path]
    recomputed: Estimate | None = None
    is_share: bool = False
    fresh: Estimate | None = None
    fresh_verdict: str | None = None
    distance: float | None = None
    """The largest gap between a stored and a fresh estimate, in standard errors."""


@dataclass
class Verification:
    """A committed row, or a finding with its rows; what stands behind it; and what the checks found."""

    id: str
    study: str
    rows: pd.DataFrame
    reading: str
    finding: dict[str, str] | None
    checks: list[Check]
    seed: int
    jobs: list[str] = field(default_factory=list)
    """The descriptions of the jobs in `files`."""
    blocks_stored: int = 0
    blocks_redone: int = 0
    blocks_fresh: int = 0
    jobs_fresh: int = 0
    too_short: bool = False
    minutes_for_all: int | None = None
    """What `--minutes` would let both checks finish, if they did not."""
    problems: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    obstacle: str = ""
    """Why it could not be checked."""

    @property
    def is_finding(self) -> bool:
        return self.finding is not None and self.finding["id"] == self.id

    @property
    def files(self) -> list[Path]:
        return sorted({path for check in self.checks for path in check.files})

    @property
    def status(self) -> int:
        """The command's exit status."""
        if self.problems:
            return _DISAGREES
        if self.obstacle:
            return _NOT_CHECKED
        return _TOO_SHORT if self.too_short else _AGREES

    def facts(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        own = "id study finding jobs seed blocks_stored blocks_redone blocks_fresh too_short minutes_for_all problems"
        facts = {key: getattr(self, key) for key in own.split()} | {
            "files": [_relative(path) for path in self.files],
            "remarks": [*self.remarks, self.obstacle] if self.obstacle else self.remarks,
            "agrees": {_AGREES: True, _DISAGREES: False}.get(self.status),
        }
        if self.is_finding:
            checks = [{"id": check.id, "words": check.words} | _values(check) for check in self.checks]
            return facts | {"rows": list(self.rows["id"]), "checks": checks}
        row = self.rows.iloc[0]
        numbers = {"published": "published", "published_se": "published_se", "stored": "ours", "stored_se": "ours_se"}
        facts |= {column: row[column] for column in ("item", "cell", "verdict", "as_written", "role", "note")}
        facts |= {key: _number(row[column]) for key, column in numbers.items()}
        return facts | {"reading": self.reading} | _values(self.checks[0] if self.checks else Check("", "", []))

    def text(self) -> str:
        """What the command prints."""
        length = 250 if len(self.files) < 4 else 50
        described = zip(self.files, self.jobs or [""] * len(self.files), strict=False)
        jobs = first_few([f"{_relative(path)} {textwrap.shorten(job, length)}" for path, job in described], _ALL)
        parts = [
            *(self._about_finding() if self.is_finding else self._about_row()),
            *_under("Jobs", jobs),
            ("", ""),
            *self._outcomes(),
            *_under("", first_few(self.remarks, _ALL)),
            *(("PROBLEM", problem) for problem in first_few(self.problems, _ALL)),
            *([("Not run", self.obstacle.removeprefix("Not run: "))] if self.obstacle else []),
            ("Result", _RESULTS[self.status]),
        ]
        width = max(80, shutil.get_terminal_size((120, 0)).columns)
        wrapper = textwrap.TextWrapper(width, "", 14 * " ", break_long_words=False, break_on_hyphens=False)
        return "\n".join(wrapper.fill(f"{label:<14}{text}") for label, text in parts)

    def _about_row(self) -> list[tuple[str, str]]:
        row = self.rows.iloc[0]
        ours, verdict = _with_error(row["ours"], row["ours_se"]) or "none", row["verdict"]
        if row["ours"] and isinstance(_number(row["published"]), str):
            ours += " (the share of its comparisons that hold)"
        if row["as_written"] != verdict:
            verdict += f"; as the text has it, {row['as_written']}"
        return [
            ("Row", f"{self.id}, in {_relative(layout.notebooks()[self.study])}"),
            ("In the paper", f"{row['item']}; {row['cell']}"),
            ("Published", _with_error(row["published"], row["published_se"])),
            ("Ours", ours),
            ("Verdict", f"{verdict} (a {row['role']} row). {row['note']}"),
            ("Reading", self.reading),
            ("Finding", "{id} ({kind}). {title}".format(**self.finding) if self.finding else "none"),
        ]

    def _about_finding(self) -> list[tuple[str, str]]:
        assert self.finding is not None
        verdicts = ", ".join(f"{count} {verdict}" for verdict, count in self.rows["verdict"].value_counts().items())
        return [
            ("Finding", "{id} ({kind}). {title}".format(**self.finding)),
            ("Shown in", f"{_relative(layout.notebooks()[self.study])}, under {self.finding['section']!r}"),
            ("Its rows", verdicts or "none"),
        ]

    def _outcomes(self) -> list[tuple[str, str]]:
        done = [check for check in self.checks if check.recomputed]
        if not self.checks and self.status == _AGREES:
            return [("Recomputed", " ".join(["There is nothing to compute.", *self.rows["note"].unique()]))]
        origin = "from the stored blocks" if self.files else "by the notebook; no stored simulation is behind it"
        lines = [f"{self._named(check)}{_shown(check, check.recomputed)}, {origin}" for check in done]
        parts = _under("Recomputed", first_few(lines, _ALL))
        if self.blocks_stored:
            parts.append(("Redone", f"{self.blocks_redone} of the {self.blocks_stored} stored blocks"))
        if lines := [self._afresh(check) for check in done if check.fresh]:
            effort = f"With --seed {self.seed}"
            if self.blocks_stored:
                effort += f", on {self.blocks_fresh} blocks of {self.jobs_fresh} of the {len(self.jobs)} jobs"
            parts += _under("Afresh", [f"{effort}:", *first_few(lines, _ALL)])
        if self.minutes_for_all:
            parts.append(("Time", f"Both checks in full take about --minutes {self.minutes_for_all}."))
        return parts

    def _afresh(self, check: Check) -> str:
        line = f"{self._named(check)}{_shown(check, check.fresh)}"
        if not check.words:
            line += f" ({check.fresh_verdict})"
        return (
            line if check.distance is None else f"{line}; {check.distance:.1f} standard errors from the stored result"
        )

    def _named(self, check: Check) -> str:
        if not self.is_finding:
            return ""
        return f'"{check.words}": ' if check.words else f"{check.id}: "


_ALL = "--json lists all"


def look_up(id_: str, seed: int) -> Verification:
    """What is committed about a row or a finding. A finding is checked by its supports, or else by its rows."""
    rows = read_table(layout.scoreboard(layout.ROOT))
    findings = read_table(layout.findings(layout.ROOT)).set_index("id", drop=False).to_dict("index")
    own = rows[rows["finding" if id_ in findings else "id"] == id_]
    if own.empty and id_ not in findings:
        ids = [*findings, *rows["id"]]
        near = [other for other in ids if id_.lower() in other][:5] or difflib.get_close_matches(id_.lower(), ids, 5, 0)
        raise ValueError(
            f"no row or finding has the id {id_!r}. Near ones: {', '.join(near)}. "
            "All are in data/scoreboard.csv and data/findings.csv."
        )
    finding = findings[id_] if id_ in findings else findings.get(own["finding"].iloc[0])
    study = findings[id_]["study"] if id_ in findings else own["study"].iloc[0]
    links = read_table(layout.links_file(layout.ROOT, study)).set_index("id")
    store = layout.store_folder(layout.ROOT, study)
    supports = links["reading"][links.index.str.startswith(f"{id_}#")].to_dict()
    checks = [
        Check(name, words, [store / f"{job}.json" for job in links["jobs"].get(name, "").split()])
        for name, words in (supports or dict.fromkeys(own["id"][own["ours"] != ""], "")).items()
    ]
    reading = links["reading"].replace("", None).ffill().fillna("").get(id_, "")
    return Verification(id_, study, own, reading, finding, checks, seed)


def _values(check: Check) -> dict[str, Any]:
    return {
        "recomputed": float(f"{check.recomputed.value:.6g}") if check.recomputed else None,
        "fresh": float(check.fresh.value) if check.fresh else None,
        "fresh_se": float(check.fresh.se) if check.fresh and pd.notna(check.fresh.se) else None,
        "fresh_verdict": check.fresh_verdict,
    }


def _shown(check: Check, value: Estimate | None) -> str:
    assert value is not None
    if check.is_share:
        return f"holds in {value.value:.0%} of its comparisons"
    return _with_error(f"{value.value:.6g}", f"{value.se:.3g}" if value.se else "")


def _under(label: str, lines: list[str]) -> list[tuple[str, str]]:
    return [("" if number else label, line) for number, line in enumerate(lines)]


def _number(text: str) -> float | str | None:
    """A claim stays text."""
    try:
        return float(text)
    except ValueError:
        return text or None


def _with_error(value: str, error: str) -> str:
    return f"{value} ± {error}" if error else value


def _relative(path: Path) -> str:
    return path.relative_to(layout.ROOT).as_posix()
