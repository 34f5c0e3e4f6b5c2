"""The store on disk: one JSON file per job and seed, one line per block."""

import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spclib.core.files import write_text
from spclib.store.jobs import digest

FORMAT = 1


class StoreError(ValueError):
    """A stored file is damaged, or was written by a later release."""


class AuditError(StoreError):
    """A stored block is not what the code computes."""


def as_stored(result: Any) -> Any:
    """A result as it would read back, so that new and stored blocks are alike."""
    return json.loads(json.dumps(result, default=lambda value: value.tolist()))


def _line(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))


def _checksum(description: str, seed: int, blocks: dict[int, Any]) -> str:
    return f"{digest(_line([description, seed, sorted(blocks.items())])):032x}"


@dataclass(frozen=True)
class Folder:
    root: Path

    def path(self, description: str, seed: int) -> Path:
        return self.root / (f"{digest(f'{seed} {description}'):032x}"[:16] + ".json")

    def read(self, description: str, seed: int) -> dict[int, Any]:
        """The job's blocks by number: all of them, or an error."""
        path = self.path(description, seed)
        remedy = "Restore the file, or delete it to have it computed again."
        try:
            content = json.loads(path.read_text(encoding="utf-8"))
            version = content["format"]
            if version == FORMAT:
                blocks = {int(number): block for number, block in content["blocks"].items()}
                checksum = content["checksum"]
        except FileNotFoundError:
            return {}
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise StoreError(f"{path} is truncated or damaged ({error}). {remedy}") from None
        if version != FORMAT:
            raise StoreError(f"{path} has store format {version}; this release reads format {FORMAT}. Upgrade spclib.")
        if checksum != _checksum(description, seed, blocks):
            raise AuditError(f"audit failed: {path} was edited (its checksum does not match). {remedy}")
        return blocks

    def code(self, description: str, seed: int) -> dict[str, str]:
        """The fingerprint of the user's code that made the job's blocks. `read` reports a file that is damaged."""
        with suppress(OSError, ValueError), self.path(description, seed).open(encoding="utf-8") as file:
            return dict(json.loads(file.readline() + "}}").get("code", {}))
        return {}

    def put_aside(self, description: str, seed: int) -> None:
        """Keep the job's file as NAME.HASH.outdated, where it is no longer read."""
        if (path := self.path(description, seed)).exists():
            path.replace(path.with_suffix(f".{digest(path.read_text(encoding='utf-8')) % 16**8:08x}.outdated"))

    def add(
        self,
        description: str,
        seed: int,
        new: dict[int, Any],
        code: dict[str, str] | None = None,
        *,
        over_damage: bool = False,
    ) -> None:
        """Keep more blocks. With `over_damage`, a file that cannot be read is moved aside, as NAME.unreadable."""
        try:
            blocks = self.read(description, seed) | new
        except StoreError:
            if not over_damage:
                raise
            blocks, path = new, self.path(description, seed)
            path.replace(path.with_suffix(".unreadable"))
        head = {"format": FORMAT, "job": description, "seed": seed, "checksum": _checksum(description, seed, blocks)}
        if code:
            head["code"] = code
        lines = ",\n".join(f'"{number}":{_line(blocks[number])}' for number in sorted(blocks))
        write_text(self.path(description, seed), f'{json.dumps(head)[:-1]}, "blocks": {{\n{lines}\n}}}}\n')
