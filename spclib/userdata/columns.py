"""A column of a user's table, and what it may be for."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property, reduce

import numpy as np

from spclib.core.stage import Array
from spclib.userdata import cells


class Role(Enum):
    """The value is the reason that a user is given."""

    MEASURED = "a measurement"
    DATE = "dates"
    CLOCK = "clock times"
    COUNTER = "it counts the rows"
    GROUP = "it numbers groups, items or parts of a date"
    SETTING = "a setting, a code or a status flag"
    DURATION = "clock times out of order, or durations; --columns monitors them as seconds"
    TEXT = "text"
    EMPTY = "empty"
    LABEL = "named by --label"
    PROFILE = "it names the profiles"
    POSITION = "the position in a profile"
    EXCLUDED = "named by --exclude"
    UNASKED = "not among the columns to monitor"
    # The user is asked about these.
    STILL = "holds still for long stretches, as a lot's number does"
    STEADY = "runs one way, as a time or a running total does"
    UNORDERED = "is named like a time or a counter, but is out of order (sort the rows if it is one)"
    FRAGMENT = "has no name or has leading zeros, and may be the rest of a number with a comma in it"


@dataclass(eq=False)
class Column:
    name: str
    text: str
    """Its cells with NUL between them, which takes a tenth of the memory of a list."""
    sample: list[str]
    """Its first cells, with NA for the user's codes."""
    role: Role = Role.MEASURED
    values: Array = field(default_factory=lambda: np.empty(0))
    """Numbers, or times in seconds. NaN where a cell is neither."""
    fault: str | None = None
    """Why it cannot be monitored as it stands."""
    unsure: bool = False
    """Whether the file leaves open what 1,503 means or, for dates, what 01/02 does."""

    @property
    def has_clocks(self) -> bool:
        return cells.mostly(lambda cell: ":" in cell, self.sample)

    @cached_property
    def labels(self) -> Array:
        """A date or a lot may stand only on its first row. A blank that is rare is no such case."""
        labels = np.fromiter(map(str.strip, self.text.split("\0")), object)
        blank = labels == ""
        if blank[0] or blank.sum() < max(4, len(labels) / 3):
            return labels
        return labels[np.maximum.accumulate(np.arange(len(labels)) * ~blank)]


def having(columns: Iterable[Column], *roles: Role) -> list[Column]:
    return [column for column in columns if column.role in roles]


def joined(columns: Iterable[Column], rows: Array | list[int] | slice = slice(None)) -> Array:
    """Their labels side by side."""
    return reduce(lambda left, right: left + " " + right, (column.labels[rows] for column in columns))
