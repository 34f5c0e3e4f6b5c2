"""A job's description names its classes and functions. Their code is no part of it, so we hash a user's code here."""

import pickle
import sys
import sysconfig
from collections.abc import Mapping
from contextlib import suppress
from functools import cache, cached_property, partial
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib

from spclib.core import layout
from spclib.store.jobs import Job, digest

Fingerprint = dict[str, str]
"""A hash for each class and function that a job uses, directly or not, and that no installed package supplies."""
SETTINGS = "a setting"
_LIBRARIES = [layout.PACKAGE, *(Path(sysconfig.get_path(kind)) for kind in ("stdlib", "purelib", "platlib"))]


def fingerprint(job: Job) -> Fingerprint:
    walk = _Walk()
    settings = walk.text(job)
    code = {name: f"{digest(text):032x}"[:12] for name, text in walk.code.items()}
    # A class with an __init__ of its own can hold settings that the description does not show.
    return code | {SETTINGS: f"{digest(settings):032x}"[:12]} if code else {}


class _Walk:
    def __init__(self) -> None:
        self.code: dict[str, str] = {}
        self._seen: set[int] = set()
        self._inside: list[int] = []

    def text(self, value: Any, fitted: bool = False) -> str:
        """Equal values get equal text. What a chart has learned counts if it is `fitted`: a job fits its own anew."""
        if value is None or isinstance(value, int | float | str | bytes):
            return repr(value)
        if id(value) in self._inside:
            return "itself"
        self._inside.append(id(value))
        text = self._compound(value, fitted)
        self._inside.pop()
        return text

    def _compound(self, value: Any, fitted: bool) -> str:
        if isinstance(value, tuple | list):
            return str([self.text(part, fitted) for part in value])
        if isinstance(value, set | frozenset):
            return str(sorted(self.text(part, fitted) for part in value))
        if isinstance(value, Mapping):
            return str(sorted((self.text(key), self.text(part, fitted)) for key, part in value.items()))
        if isinstance(value, type | FunctionType):
            return self._definition(value)
        if isinstance(value, ModuleType):
            return value.__name__
        if (parts := _wrapped(value)) is not None:
            return self.text(parts, fitted=True)
        if hasattr(value, "__dict__") and (_is_users(type(value)) or type(value).__module__.startswith("spclib")):
            return self.text([type(value), _attributes(value, fitted)], fitted)
        with suppress(pickle.PickleError, TypeError, AttributeError):
            return str(joblib.hash(value))
        return type(value).__name__

    def _definition(self, thing: Any) -> str:
        name = str(thing.__qualname__)
        if id(thing) not in self._seen and _is_users(thing):
            self._seen.add(id(thing))
            if isinstance(thing, type):
                members = {key: part for key, part in vars(thing).items() if callable(part) or key[:2] != "__"}
                parts = [thing.__bases__, members]
            else:
                closure = [cell.cell_contents for cell in thing.__closure__ or ()]
                parts = [_bytecode(thing.__code__), thing.__defaults__, thing.__kwdefaults__, closure, _globals(thing)]
            text = self.text(parts, fitted=True)
            self.code[name] = self.code.get(name, "") + text
        elif isinstance(thing, FunctionType) and hasattr(thing, "__wrapped__"):  # a library's decorator
            return self.text(thing.__wrapped__)
        return name


def _wrapped(value: Any) -> Any:
    """What a decorated function, a property, a partial or a bound method stands for."""
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, cached_property):
        return [value.func]
    return [value.__wrapped__] if hasattr(value, "__wrapped__") else None


def _attributes(value: Any, fitted: bool) -> dict[str, Any]:
    ignored = ("blocks", "tolerance", "achieves", "unswitched") if isinstance(value, Job) else ()
    return {
        name: part
        for name, part in vars(value).items()
        if name not in ignored
        and (fitted or not name.endswith("_"))
        and not isinstance(getattr(type(value), name, None), cached_property)
    }


def _bytecode(code: CodeType) -> list[Any]:
    constants = [_bytecode(part) if isinstance(part, CodeType) else part for part in code.co_consts]
    return [code.co_code, code.co_names, constants]


def _names(code: CodeType) -> set[str]:
    return set(code.co_names).union(*(_names(part) for part in code.co_consts if isinstance(part, CodeType)))


def _globals(function: FunctionType) -> dict[str, Any]:
    """What the function reads from its module, and from the user's other modules."""
    names = _names(function.__code__)
    found = {name: function.__globals__[name] for name in names & function.__globals__.keys() if name[:2] != "__"}
    modules = [part for part in found.values() if _is_users_module(part)]
    for module in modules:
        own = {name: vars(module)[name] for name in names & vars(module).keys()}
        modules += [part for part in own.values() if _is_users_module(part) and part not in modules]
        found |= {f"{module.__name__}.{name}": part for name, part in own.items()}
    return found


def _is_users_module(value: Any) -> bool:
    return isinstance(value, ModuleType) and _is_users(value)


def _is_users(thing: Any) -> bool:
    name = thing.__name__ if isinstance(thing, ModuleType) else thing.__module__
    if name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__file__", None)
    return file is not None and is_users_file(file)


@cache
def is_users_file(file: str) -> bool:
    path = Path(file).resolve()
    return "site-packages" not in path.parts and not any(path.is_relative_to(place.resolve()) for place in _LIBRARIES)


@cache
def library_fingerprint() -> Fingerprint:
    """For blocks that no audit will check."""
    sources = "".join(path.read_text(encoding="utf-8") for path in sorted(layout.PACKAGE.rglob("*.py")))
    return {"spclib": f"{digest(sources):032x}"[:12]}
