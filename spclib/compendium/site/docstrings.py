"""A Sphinx extension that completes the reference: what a class inherits, and links to the names and pages cited."""

import inspect
import re
from functools import cache
from typing import Any

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

from spclib.compendium.site.extension import gathered
from spclib.compendium.site.reference import homes

_NEXT_SECTION = r"(?=^\w[\w ]*\n-+$)"
_PARAMETERS = re.compile(rf"^Parameters\n-+\n(.*?)(?:{_NEXT_SECTION}|\Z)", re.MULTILINE | re.DOTALL)
_ENTRY = re.compile(r"^(\S[^:\n]*).*(?:\n +.*)*", re.MULTILINE)
_homes = cache(homes)


def setup(app: Sphinx) -> None:
    app.connect("autodoc-process-docstring", _complete, priority=400)  # before napoleon reads the sections
    app.connect("missing-reference", _in_another_package)


def _complete(app: Sphinx, what: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    text = "\n".join(lines)
    if what == "class" and text:
        text = _with_inheritance(thing, text)
    lines[:] = _with_links_to_pages(text, gathered(app)["titles"]).split("\n")


def _with_inheritance(kind: type, text: str) -> str:
    """The docstring with the parameters that only a base explains, and with links to the methods of its bases."""
    bases = [base for base in kind.__mro__[1:] if base.__module__.startswith("spclib.")]
    if not bases:
        return text
    entries = _entries(text)
    for base in bases:
        explained = {name for names in entries for name in names}
        lacking = inspect.signature(kind).parameters.keys() - explained
        entries |= {names: entry for names, entry in _entries(base.__doc__).items() if lacking & set(names)}
    added = [_inherited_methods(base) for base in bases if base.__name__ in _homes()]
    if entries:
        added.append("\n".join(["Parameters", "----------", *entries.values()]))
    prose, *sections = re.split(_NEXT_SECTION, _PARAMETERS.sub("", text), flags=re.MULTILINE)
    return "\n\n".join([prose, *added, *sections])


def _entries(docstring: str | None) -> dict[tuple[str, ...], str]:
    """The entries under "Parameters", by the names that each explains."""
    section = _PARAMETERS.search(inspect.cleandoc(docstring or ""))
    entries = _ENTRY.finditer(section[1] if section else "")
    return {tuple(name.strip() for name in entry[1].split(",")): entry[0] for entry in entries}


def _inherited_methods(base: type) -> str:
    address = f"{_homes()[base.__name__]}.{base.__name__}"
    owners = [owner for owner in reversed(base.__mro__) if owner is base or owner.__name__ not in _homes()]
    names = [
        name
        for owner in owners
        for name, member in vars(owner).items()
        if owner.__module__.startswith("spclib.") and name[0] != "_" and inspect.isfunction(member) and member.__doc__
    ]
    links = ", ".join(f"`~{address}.{name}`" for name in dict.fromkeys(names))
    return f"From `~{address}` it inherits {links}." if links else f"It is a kind of `~{address}`."


def _with_links_to_pages(text: str, titles: dict[str, str]) -> str:
    """Docstrings cite docs/NAME.md, notebooks/NAME.ipynb, and "the notebook *Its title*"."""

    def by_title(cited: re.Match[str]) -> str:
        pages = [page for page, title in titles.items() if title.startswith(" ".join(cited[1].split()))]
        return f":doc:`{cited[1]} </{pages[0]}>`" if pages else cited[0]

    text = re.sub(r"(?<=notebook\s)\*([^*]+)\*", by_title, text)
    text = re.sub(r"(?<!\S)`*(docs/[\w-]+)\.md`*", r":doc:`\1.md </\1>`", text)
    return re.sub(r"(?<!\S)`*notebooks/(\w+)\.ipynb`*", r":doc:`\1.ipynb </\1>`", text)


def _in_another_package(app: Sphinx, env: Any, node: pending_xref, shown: nodes.TextElement) -> nodes.Element | None:
    """Sphinx looks for a bare name in the page's own package only."""
    name = node["reftarget"].removeprefix("spclib.")
    if node["refdomain"] != "py" or not (home := _homes().get(name.partition(".")[0])):
        return None
    python = env.domains.python_domain
    return python.resolve_xref(env, node["refdoc"], app.builder, "obj", f"{home}.{name}", node, shown)
