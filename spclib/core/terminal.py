"""What the commands share: the types of their arguments, and printing."""

import argparse
import re
import sys
from collections.abc import Callable
from typing import TextIO

_CONTROL = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def bounded(parse: Callable[[str], float], low: float, high: float, expected: str) -> Callable[[str], float]:
    def checked(text: str) -> float:
        try:
            if low <= parse(text) <= high:
                return parse(text)
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"expected {expected}, not {text!r}")

    return checked


whole = bounded(int, 0, float("inf"), "a whole number, 0 or more")


def show(text: str, file: TextIO | None = None) -> None:
    """Print, whatever the terminal's encoding. A user's text cannot steer the terminal: control codes are spelt out."""
    file = file or sys.stdout
    text = _CONTROL.sub(lambda code: ascii(code[0])[1:-1], text)
    encoding = file.encoding or "utf-8"
    print(text.encode(encoding, "backslashreplace").decode(encoding), file=file)
