"""The API reference: a page for each package, with the names that it offers."""

import ast

from spclib.core import layout

_MODULES = ("experiments", "study")  # public without being packages
_PIPELINE = ("", "processes", "transforms", "charts", "runlength")
_WITH_PRIVATE_BASES = ("Chart",)  # the others link to the entry of their base
_INTRODUCTION = """What each package offers, with formulas, parameters and examples.
An example takes its module's imports as given, such as ``import numpy as np``."""


def public_names() -> dict[str, list[str]]:
    """The public names of each package and module, read from the source: importing them all takes seconds."""
    stubs = {stub.parent.name: stub for stub in sorted(layout.PACKAGE.glob("*/__init__.pyi"))}
    stubs[""] = layout.PACKAGE / "__init__.pyi"
    names = {}
    for part in dict.fromkeys([*_PIPELINE, *stubs]):
        imports = [node for node in ast.parse(stubs[part].read_bytes()).body if isinstance(node, ast.ImportFrom)]
        names[f"spclib.{part}".rstrip(".")] = [alias.name for node in imports for alias in node.names]
    for module in _MODULES:
        nodes = ast.parse((layout.PACKAGE / f"{module}.py").read_bytes()).body
        names[f"spclib.{module}"] = [node.name for node in nodes if isinstance(node, ast.ClassDef)]
    return {module: sorted(name for name in found if name[0] != "_") for module, found in names.items()}


def homes() -> dict[str, str]:
    """Where each name is described. One that `spclib` shares with one of its packages is described there."""
    return {name: module for module, offered in public_names().items() for name in offered}


def reference_pages() -> dict[str, str]:
    """The reference's reST files."""
    names, home = public_names(), homes()
    index = [_heading("API reference", "="), _INTRODUCTION]
    pages = {}
    for module, offered in names.items():
        places = {name: home[name] if module == "spclib" else module for name in offered}
        links = ", ".join(f":py:obj:`~{places[name]}.{name}`" for name in offered)
        index += [_heading(module, "-"), f".. automodule:: {module}\n   :no-index:", links]
        entries = [_entry(name) for name in offered if places[name] == module]
        title = _heading("The main names" if module == "spclib" else module, "=")
        pages[f"api/{module}.rst"] = "\n\n".join([title, f".. automodule:: {module}", links, *entries])
    index.insert(1, "\n   ".join([".. toctree::", ":hidden:", "", *names]))
    return pages | {"api/index.rst": "\n\n".join(index)}


def _entry(name: str) -> str:
    if not name[0].isupper():
        return f".. autofunction:: {name}"
    entry = f".. autoclass:: {name}\n   :members:"
    return f"{entry}\n   :inherited-members:" if name in _WITH_PRIVATE_BASES else entry


def _heading(text: str, rule: str) -> str:
    return f"{text}\n{rule * len(text)}"
