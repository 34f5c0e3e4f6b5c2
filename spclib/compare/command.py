"""Settings and charts as `spclib figure` and the notebook 09_rerun are given them."""

import runpy
import sys
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import yaml

from spclib.compare.comparison import Comparison
from spclib.compare.settings import in_words


def parse_settings(assignments: Sequence[str]) -> dict[str, Any]:
    """From KEY=VALUE. A list is written 1,2 or [1, 2]."""
    settings = {}
    for assignment in assignments:
        key, sign, text = (part.strip() for part in assignment.partition("="))
        if not sign or key in settings:
            raise ValueError(f"--set takes KEY=VALUE, and each key once: not {assignment!r}")
        try:
            settings[key] = yaml.safe_load(f"[{text}]" if not text or ("," in text and text[0] != "[") else text)
        except yaml.YAMLError:
            raise ValueError(f"the value of {key} is no number, word or list: {text!r}") from None
    return settings


def load_charts(places: str | Sequence[str]) -> dict[str, Any]:
    """From FILE.py:NAME, where NAME is a class or a chart. The file is executed."""
    charts = {}
    for place in [places] if isinstance(places, str) else places:
        file, _, name = place.rpartition(":")
        if not file or not name.isidentifier() or name in charts:
            raise ValueError(f"a chart is given as FILE.py:CLASS, and each name once: not {place!r}")
        if not Path(file).is_file():
            raise ValueError(f"there is no file {file}")
        if (folder := str(Path(file).resolve().parent)) not in sys.path:
            sys.path.append(folder)  # for the modules beside it
        try:
            names = runpy.run_path(file)
        except Exception as error:
            raise ValueError(f"{file} does not run: {type(error).__name__}: {error}") from error
        if name not in names:
            classes = [key for key, value in names.items() if getattr(value, "__module__", "") == names["__name__"]]
            raise ValueError(f"{file} has no {name}; it defines {', '.join(classes) or 'no class'}")
        charts[name] = names[name]
    return charts


def listing(comparisons: Sequence[Comparison]) -> str:
    """Each comparison with its settings: their defaults, and what they mean. One alone is described in full."""
    lines = []
    for comparison in comparisons:
        about = comparison.shows() if len(comparisons) > 1 else " ".join((comparison.__doc__ or "").split())
        lines += ["", *textwrap.wrap(f"{comparison.name}: {about}", 110, subsequent_indent="  ")]
        for name, rule in comparison.rules().items():
            meaning = rule.meaning
            if rule.choices is not None and tuple(rule.choices) != rule.default:
                meaning += f": {', '.join(map(in_words, rule.choices))}"
            lines.append(f"    {f'{name}={in_words(rule.default)}':<40}  {meaning}")
    return "\n".join(lines[1:])
