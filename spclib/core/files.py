"""Writing a file so that a reader sees the old one or the new one, and never over a file that is not ours."""

import hashlib
import os
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from spclib.core import layout

_RECORD = ".spclib-files"
"""In each folder that we write to: the hash and the name of every file written there."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A scratch path that takes the place of `path` if the block ends without an error."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f"{path.name}.{uuid.uuid4().hex}.partial")
    try:
        yield scratch
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """For a file under a name that nobody else would use, such as a store's."""
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="\n") as file:
        file.write(text)
        file.flush()
        os.fsync(file.fileno())


def write_own(path: Path, content: str | bytes) -> None:
    """Write a result. What is there is replaced only if spclib wrote it, and nobody has changed it since."""
    content = content.encode() if isinstance(content, str) else content
    refuse_foreign([path])
    with replacing(path) as scratch:
        scratch.write_bytes(content)
        if not layout.is_published(path):
            claim(path, content)


def claim(path: Path, content: bytes) -> None:
    """Record that a file with this content is ours to replace."""
    if not _is_claimed(path, content):
        with path.with_name(_RECORD).open("ab") as record:
            record.write(_entry(path, content))


def refuse_foreign(paths: Iterable[Path]) -> None:
    """Raise an error if one of these files exists and is not ours."""
    for path in paths:
        if path.exists() and not layout.is_published(path) and not _is_claimed(path, path.read_bytes()):
            raise FileExistsError(
                f"{path} was not written by spclib, or was changed since. Move it away, or choose another folder."
            )


def _is_claimed(path: Path, content: bytes) -> bool:
    record = path.with_name(_RECORD)
    return record.exists() and _entry(path, content) in record.read_bytes()


def _entry(path: Path, content: bytes) -> bytes:
    return f"{hashlib.sha256(content).hexdigest()[:16]} ".encode() + os.fsencode(path.name) + b"\n"
