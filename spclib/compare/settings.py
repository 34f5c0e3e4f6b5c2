"""A comparison's settings: how they are declared, checked and put into words."""

import math
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spclib.core.checks import check_choice, check_count, check_number


@dataclass(frozen=True)
class Rule:
    """What a setting means, and the values that it may take."""

    meaning: str
    default: Any
    choices: Sequence[Any] | None
    above: float
    at_most: float

    def checked(self, name: str, value: Any) -> Any:
        """The value, or a tuple of them if the default is one."""
        is_list = isinstance(value, Iterable) and not isinstance(value, str)
        if not isinstance(self.default, tuple):
            if is_list:
                raise ValueError(f"{name} takes one value, not a list")
            return self._one(name, value, [self.default])
        values = [self._one(name, part, self.default) for part in (value if is_list else [value])]
        if not values and name != "charts":
            raise ValueError(f"{name} needs at least one value, such as {in_words(self.default)}")
        return tuple(dict.fromkeys(values))

    def _one(self, name: str, value: Any, defaults: Sequence[Any]) -> Any:
        value = value.item() if isinstance(value, np.generic) else value
        if self.choices is not None:
            spellings = {in_words(choice).lower(): choice for choice in self.choices}
            value = spellings.get(in_words(value).lower(), value)
            check_choice(name, value, self.choices)
            return value
        if isinstance(value, str):
            with suppress(ValueError):  # YAML takes 1e-3 for text
                value = float(value)
        check_number(name, value, above=self.above, at_most=self.at_most)
        if all(isinstance(default, int) for default in defaults):
            value = int(value) if value == int(value) else value
            check_count(name, value, at_least=0)
        return value


def setting(
    default: Any,
    meaning: str,
    *,
    choices: Sequence[Any] | None = None,
    above: float = -math.inf,
    at_most: float = math.inf,
) -> Any:
    """A field that a user may set. A tuple takes a list, and a default of ints takes whole numbers only.

    `meaning` is a few words that also label the axis of a figure. A setting that is no number needs `choices`.
    """
    return field(default=default, metadata={"rule": Rule(meaning, default, choices, above, at_most)})


def nominal_arl(default: float) -> Any:
    return setting(float(default), "in-control ARL", above=9, at_most=10_000)


def some_of(*charts: str, default: Sequence[str] | None = None) -> Any:
    return setting(tuple(charts if default is None else default), "the paper's charts", choices=charts)


def in_words(value: Any) -> str:
    if isinstance(value, tuple):
        return ",".join(map(in_words, value))
    return f"{value:.12g}" if isinstance(value, float) else str(value)
