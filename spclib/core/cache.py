"""Where compiled kernels, downloads and kept limits go."""

import atexit
import os
import shutil
import tempfile
from contextlib import suppress
from functools import cache
from pathlib import Path

import platformdirs

_VARIABLE = "SPCLIB_CACHE"


@cache
def cache_folder() -> Path:
    """The user's cache folder or, without a writable home, a private one that lasts as long as this process."""
    folder = Path(os.environ.get(_VARIABLE) or platformdirs.user_cache_path("spclib"))
    with suppress(OSError):
        folder.mkdir(parents=True, exist_ok=True)
        if os.access(folder, os.W_OK):
            return folder
    os.environ[_VARIABLE] = scratch = tempfile.mkdtemp(prefix="spclib-")  # workers inherit it, and compile once
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    return Path(scratch)
