"""The README's examples run, and the docs' links lead somewhere."""

import re
import shlex
import subprocess
import sys

import pytest

from spclib.core import layout

README = layout.ROOT / "README.md"


def example(language):
    (text,) = re.findall(f"```{language}\n(.*?)```", README.read_text(encoding="utf-8"), re.DOTALL)
    return text


@pytest.mark.slow
def test_the_commands_print_what_is_shown(tmp_path):
    programs, printed, shown = {"python": [sys.executable], "spclib": [sys.executable, "-m", "spclib"]}, [], []
    for line in example("console").splitlines():
        if line.startswith("$ "):
            program, *arguments = shlex.split(line[2:])
            done = subprocess.run([*programs[program], *arguments], cwd=tmp_path, capture_output=True, text=True)
            assert done.returncode == 0, done.stderr
            printed += done.stdout.splitlines()
        elif line != "...":
            shown.append(line)
    assert [line for line in printed if line in shown] == shown != []
    assert sorted(path.suffix for path in (tmp_path / "build").glob("nile*")) == [".csv", ".csv", ".png"]


@pytest.mark.slow
def test_the_python_example_finds_its_shift():
    exec(example("python"), names := {})
    assert names["run"].first_signal >= 50


@pytest.mark.parametrize("page", [README, *sorted(layout.ROOT.glob("docs/*.md"))], ids=lambda page: page.name)
def test_links_lead_to_files_and_headings(page):
    prose = re.sub(r"`[^`\n]*`", "", page.read_text(encoding="utf-8"))
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]
