"""What the commands share: the types of their arguments, and printing."""

import argparse
import sys
from collections.abc import Callable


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


def show(text: str) -> None:
    """Print, whatever the terminal's encoding."""
    print(text.encode(sys.stdout.encoding, "backslashreplace").decode(sys.stdout.encoding))
