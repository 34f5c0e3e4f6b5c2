"""The one way in which kernels are compiled and cached."""

import hashlib
import os
import re
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from spclib.core.cache import cache_folder

_PACKAGE = Path(__file__).resolve().parent.parent
_IN_CHECKOUT = (_PACKAGE.parent / "pyproject.toml").exists() and os.access(_PACKAGE, os.W_OK)

# Left alone, numba would write its cache into an installed package, and fail if it cannot.
if not (_IN_CHECKOUT or numba.config.CACHE_DIR):  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(cache_folder() / "kernels")  # type: ignore[attr-defined]

Kernel = TypeVar("Kernel", bound=Callable[..., Any])
_IMPORT = re.compile(r"^(?:from|import) spclib([\w.]*)(?: import (\([^)]*\)|.*))?", re.MULTILINE)


def kernel(function: Kernel) -> Kernel:
    """Compile with numba, and cache on disk until the kernel's file, or one that it imports, changes."""
    return _compiled(function)


def summing_kernel(function: Kernel) -> Kernel:
    """A kernel whose sums may be reordered, which lets them use vector instructions."""
    return _compiled(function, fastmath={"reassoc", "contract"})


def inner_kernel(function: Kernel) -> Kernel:
    """A kernel that makes no array. It counts no references, which would cost more than a small loop's arithmetic."""
    return _compiled(function, _nrt=False)


def _compiled(function: Kernel, **options: Any) -> Kernel:
    compiled: Any = numba.njit(cache=True, error_model="numpy", **options)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        # numba stamps its cache with the kernel's own file, yet compiles in kernels and constants from others.
        index = compiled._cache._cache_file
        index._source_stamp = (index._source_stamp, _stamp(Path(function.__code__.co_filename)))
    return cast(Kernel, compiled)


@cache
def _stamp(path: Path) -> str:
    """A hash of every file of the package that `path` imports, directly or not."""
    texts: dict[Path, str] = {}
    waiting = [path]
    while waiting:
        if (file := waiting.pop()) not in texts and file.is_file():
            texts[file] = file.read_text(encoding="utf-8")
            for module, names in _IMPORT.findall(texts[file]):
                place = _PACKAGE.joinpath(*module.split("."))
                waiting += [place.with_suffix(".py"), *(place / f"{name}.py" for name in re.findall(r"\w+", names))]
    return hashlib.sha256("".join(texts.values()).encode()).hexdigest()
