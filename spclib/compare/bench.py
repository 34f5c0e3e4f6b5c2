"""Where a comparison's jobs are run, and what comes back."""

from collections.abc import Mapping
from typing import Any, NamedTuple, TypeVar

from spclib.runlength.summary import Estimate
from spclib.store.jobs import Job
from spclib.store.runner import Results, Runner

T = TypeVar("T")


class Cell(NamedTuple):
    """One chart in one case."""

    runs: Any
    """Its run lengths: anything with an `arl`, such as `RunLengths`."""
    jobs: frozenset[str]
    """The jobs that they come from."""
    in_control: Estimate | None = None
    """In a race, the in-control ARL that its limit reached."""
    as_printed: bool = True
    """False if it was not run as the paper's number was, although the settings are the paper's."""


Cells = dict[tuple[Any, ...], Cell]


class Bench:
    """A store and its workers, at one scale of effort."""

    def __init__(self, scale: str, runner: Runner) -> None:
        self.scale, self._runner = scale, runner

    def by_scale(self, *, quick: T, full: T, paper: T) -> T:
        return {"quick": quick, "full": full, "paper": paper}[self.scale]

    def run(self, jobs: Mapping[Any, Job]) -> Results:
        """Each job's result, from stored blocks where they exist."""
        return self._runner.run(jobs)
