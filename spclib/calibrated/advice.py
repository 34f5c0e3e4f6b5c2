"""What `fit` says of a baseline. A message carries its remedy, in Python's terms and in the command line's."""

from enum import Enum


class Remedy(Enum):
    LEAVE_OUT = "Leave it out", "Leave it out with --exclude"
    ONE_COLUMN = "Choose one, or use mewma", "Choose one with --columns, or use --chart mewma"
    FOLLOW_LEVEL = (
        'If slow drift is no fault here, make_chart(adapt="level") follows it',
        "If slow drift is no fault here, --chart auto --adapt level follows it",
    )
    FOLLOW_SPREAD = "make_chart() follows such changes", "--chart auto follows such changes"
    SHEWHART = 'make_chart("shewhart") can', "--chart shewhart can"
    MEWMA = 'make_chart("mewma") can', "--chart mewma can"
    PCEWMA = 'make_chart("pcewma") can', "--chart pcewma can"
    NO_GUARANTEE = "Do without guarantee, or leave it out", "Do without --guarantee, or leave it out with --exclude"

    def __init__(self, in_python: str, in_flags: str) -> None:
        self.in_python, self.in_flags = in_python, in_flags


class Advice(Exception):
    def __init__(self, finding: str, remedy: Remedy | None = None) -> None:
        super().__init__(finding, remedy)
        self.finding, self.remedy = finding, remedy

    def __str__(self) -> str:
        return f"{self.finding}. {self.remedy.in_python}" if self.remedy else self.finding

    def with_flags(self) -> str:
        """The message for a user of `spclib monitor`."""
        return f"{self.finding}. {self.remedy.in_flags}" if self.remedy else self.finding


class BaselineError(Advice, ValueError):
    """The chart cannot be fitted to this baseline."""


class BaselineWarning(Advice, UserWarning):
    """The chart was fitted, but rows of its baseline were set aside, or it may not keep its in-control ARL.

    Parameters
    ----------
    finding : str
        What `CalibratedChart.fit` found.
    remedy : optional
        What can be done about it.

    Examples
    --------
    To make every such doubt an error:

    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=BaselineWarning):
    ...     warnings.warn("the baseline is short", BaselineWarning)
    Traceback (most recent call last):
    spclib.calibrated.advice.BaselineWarning: the baseline is short
    """
