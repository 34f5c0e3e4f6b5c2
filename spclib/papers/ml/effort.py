"""How many baselines and runs stand behind each cell.

The paper makes 1,000 runs on each of 100 baselines. Baselines differ so much that, beyond a few dozen runs, another
baseline buys more precision than another run. Raising a number of blocks keeps those that are stored.
"""

from typing import NamedTuple

from spclib.papers.ml.processes import CASES


class Effort(NamedTuple):
    blocks: int
    baselines: int
    """In one block."""
    runs: int
    """In control, on one baseline."""
    shifted_runs: int = 0
    """Under each shift, on one baseline."""


PAPER = Effort(100, 1, 1000, 1000)
LEAST = Effort(2, 1, 10, 4)
QUICK = {
    "AC": Effort(8, 1, 30, 15),
    "RTC": Effort(5, 1, 30, 15),
    "DSVM": Effort(8, 1, 30, 15),
    "KNN": Effort(16, 1, 30, 15),
}
GUEST = {"quick": Effort(12, 1, 30, 30), "full": Effort(50, 2, 30, 30), "paper": PAPER}

_TABLE_SIZES = {"AC": (2, 80), "RTC": (2, 30), "DSVM": (8, 40), "KNN": (20, 25)}
_TABLE_BLOCKS = {
    "AC": (70, 60, 200, 50, 120),
    "AC-D": (50, 80, 40, 70, 40),
    "RTC": (28, 26, 14, 5, 5),
    "RTC-D": (40, 64, 32, 36, 30),
    "DSVM": (14, 16, 6, 6, 6),
    "DSVM-D": (22, 30, 22, 22, 24),
    "KNN": (24, 24, 24, 24, 24),
    "KNN-D": (24, 24, 24, 24, 24),
}
TABLE = {
    (label, case): Effort(blocks, *_TABLE_SIZES[label.removesuffix("-D")])
    for label, row in _TABLE_BLOCKS.items()
    for case, blocks in zip(CASES, row, strict=True)
}
FIGURE = {
    "AC": Effort(96, 2, 60, 30),
    "AC-D": Effort(64, 2, 60, 30),
    "RTC": Effort(56, 1, 30, 12),
    "RTC-D": Effort(72, 1, 30, 12),
    "DSVM": Effort(68, 2, 40, 20),
    "DSVM-D": Effort(48, 2, 40, 20),
    "KNN": Effort(70, 3, 30, 12),
    "KNN-D": Effort(78, 3, 30, 12),
}
