"""Minimise a function over a box: by a particle swarm, or by as many random points."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from spclib.core.checks import check_count, check_number
from spclib.core.stage import Array


class Range(NamedTuple):
    """The values that one coordinate may take, both ends included.

    Parameters
    ----------
    low, high : float
    integer : bool
        Whether it takes whole numbers only.

    Examples
    --------
    >>> Range(2, 5, integer=True)
    Range(low=2, high=5, integer=True)
    """

    low: float
    high: float
    integer: bool = False


class Progress(NamedTuple):
    """The best point so far and its value: after the first draw, and after each iteration."""

    points: Array
    values: Array


@dataclass(frozen=True)
class Search(ABC):
    """A search that evaluates the function at particles * (iterations + 1) points."""

    particles: int = 20
    iterations: int = 150

    def __post_init__(self) -> None:
        check_count("particles", self.particles)
        check_count("iterations", self.iterations, at_least=0)

    @abstractmethod
    def minimise(self, function: Callable[[Array], float], ranges: Sequence[Range], rng: Generator) -> Progress:
        """The function may return infinity, or NaN, at a point that it cannot evaluate."""


@dataclass(frozen=True)
class Swarm(Search):
    r"""Particle swarm optimisation: Du and Lv's equations (11) and (12), with their settings.

    .. math:: v \leftarrow w v + c\,r_1 (\text{own best} - x) + c\,r_2 (\text{swarm's best} - x),
        \quad x \leftarrow x + v

    :math:`r_1` and :math:`r_2` are uniform, drawn for each coordinate. A particle stops at the walls, and an integer
    coordinate is rounded only to be evaluated.

    Parameters
    ----------
    particles, iterations : int
        The function is evaluated at ``particles * (iterations + 1)`` points.
    first_inertia, last_inertia : float
        :math:`w` falls linearly from one to the other.
    acceleration : float
        :math:`c`.
    max_speed : float
        The longest step in a coordinate, in that coordinate's own units.

    Examples
    --------
    >>> def bowl(point):
    ...     return (point[0] - 0.3) ** 2 + (point[1] - 3.2) ** 2
    >>> progress = Swarm(10, 50).minimise(bowl, [Range(0, 1), Range(2, 5, integer=True)], np.random.default_rng(0))
    >>> progress.points[-1].round(2).tolist()
    [0.3, 3.0]
    """

    first_inertia: float = 0.8
    last_inertia: float = 0.2
    acceleration: float = 2.0
    max_speed: float = 4.0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("first_inertia", "last_inertia"):
            check_number(name, getattr(self, name))
        for name in ("acceleration", "max_speed"):
            check_number(name, getattr(self, name), above=0)

    def minimise(self, function: Callable[[Array], float], ranges: Sequence[Range], rng: Generator) -> Progress:
        box = _Box(function, ranges)
        position = box.draw(self.particles, rng)
        velocity = rng.uniform(-self.max_speed, self.max_speed, position.shape)
        own_best, own_value = position.copy(), box.evaluate(position)
        for inertia in np.linspace(self.first_inertia, self.last_inertia, self.iterations):
            own_pull, swarm_pull = self.acceleration * rng.random((2, *position.shape))
            velocity = inertia * velocity + own_pull * (own_best - position) + swarm_pull * (box.best - position)
            velocity = np.clip(velocity, -self.max_speed, self.max_speed)
            position = np.clip(position + velocity, box.low, box.high)
            value = box.evaluate(position)
            better = value < own_value
            own_best[better], own_value[better] = position[better], value[better]
        return box.progress()


@dataclass(frozen=True)
class RandomSearch(Search):
    """Independent uniform points: the yardstick for a swarm with the same budget.

    Parameters
    ----------
    particles, iterations : int
        The function is evaluated at ``particles * (iterations + 1)`` points.

    Examples
    --------
    >>> progress = RandomSearch(10, 50).minimise(lambda x: abs(x[0] - 0.3), [Range(0, 1)], np.random.default_rng(0))
    >>> progress.points[-1].round(1).tolist()
    [0.3]
    """

    def minimise(self, function: Callable[[Array], float], ranges: Sequence[Range], rng: Generator) -> Progress:
        box = _Box(function, ranges)
        for _ in range(self.iterations + 1):
            box.evaluate(box.draw(self.particles, rng))
        return box.progress()


class _Box:
    """The function on its domain, with a record of the best position so far."""

    def __init__(self, function: Callable[[Array], float], ranges: Sequence[Range]) -> None:
        if not len(ranges):
            raise ValueError("a search needs at least one range")
        for low, high, integer in ranges:
            check_number("the low end of a range", low)
            check_number("the high end of a range", high)
            if low > high:
                raise ValueError(f"the range from {low} to {high} is empty")
            if integer and (low % 1 or high % 1):
                raise ValueError(f"a range of integers must have whole ends, not {low} and {high}")
        self._function = function
        lows, highs, integers = np.array(ranges, dtype=float).T
        self._integer = integers > 0
        margin = 0.499 * integers  # gives the end values the same share of the box as the others
        self.low, self.high = lows - margin, highs + margin
        self._positions: list[Array] = []
        self._values: list[float] = []

    @property
    def best(self) -> Array:
        return self._positions[-1]

    def draw(self, count: int, rng: Generator) -> Array:
        return rng.uniform(self.low, self.high, (count, len(self.low)))

    def evaluate(self, positions: Array) -> Array:
        values = np.array([self._function(point) for point in self._rounded(positions)], dtype=float)
        values[np.isnan(values)] = np.inf
        improved = not self._values or values.min() < self._values[-1]
        self._positions.append(positions[values.argmin()].copy() if improved else self.best)
        self._values.append(values.min() if improved else self._values[-1])
        return values

    def progress(self) -> Progress:
        if self._values[-1] == np.inf:
            raise ValueError("the function had no finite value at any point that the search tried")
        return Progress(self._rounded(np.array(self._positions)), np.array(self._values))

    def _rounded(self, positions: Array) -> Array:
        return np.where(self._integer, np.round(positions), positions)
