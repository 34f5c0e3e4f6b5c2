"""Chin and Apley's two-dimensional Markov chain for a second-order filter: the ARL (4) and its gradient (5).

The state (y, z) moves to (alpha1 y + z + gamma e, alpha2 y - gamma beta e), their equation (2). As the residual e
varies, that point runs along a line. The values of e at which the line crosses the grid do not depend on the
residual mean, so they are found once; a transition probability is the normal area between two of them.
"""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import LinearOperator, gmres
from scipy.special import ndtr

from spclib.core.checks import check_count, check_number
from spclib.core.stage import Array
from spclib.runlength.filter_quadrature import OutOfReach, Shape, check_filter
from spclib.runlength.mean_path import IN_CONTROL, MeanPath

_NOISE_REACH = 4.0  # standard deviations of the residual that the z axis makes room for


@dataclass(frozen=True)
class Grid:
    r"""The states of a `FilterChain`: rectangles over :math:`|y| \le 1` and a range of :math:`z`.

    Parameters
    ----------
    y_cells, z_cells : int
        Odd numbers of cells, so that the zero state is the centre of one.
    z_limit : float
        Half the range of :math:`z`. The outer cells also take whatever lies beyond it.

    Examples
    --------
    >>> Grid(5, 3, z_limit=0.6).z_edges.round(1).tolist()
    [-0.6, -0.2, 0.2, 0.6]
    """

    y_cells: int
    z_cells: int
    z_limit: float

    def __post_init__(self) -> None:
        for name in ("y_cells", "z_cells"):
            check_count(name, getattr(self, name))
            if getattr(self, name) % 2 == 0:
                raise ValueError(f"{name} must be odd, so that the zero state is the centre of a cell")
        check_number("z_limit", self.z_limit, above=0)

    @classmethod
    def around(cls, shape: Shape, gamma: float, mean: MeanPath, y_cells: int, z_cells: int) -> Self:
        """A grid just wide enough for this filter."""
        z_limit = abs(shape.alpha2) + abs(gamma * shape.beta) * (_NOISE_REACH + mean.largest / 2)
        return cls(y_cells, z_cells, z_limit or 1e-9)

    @property
    def y_edges(self) -> Array:
        return np.linspace(-1, 1, self.y_cells + 1)

    @property
    def z_edges(self) -> Array:
        return np.linspace(-self.z_limit, self.z_limit, self.z_cells + 1)

    def centres(self) -> tuple[Array, Array]:
        """The y and z of every state; z varies fastest."""
        y, z = ((edges[1:] + edges[:-1]) / 2 for edges in (self.y_edges, self.z_edges))
        return np.repeat(y, self.z_cells), np.tile(z, self.y_cells)


class FilterChain:
    r"""Chin and Apley's Markov chain for the chart :math:`|y_t| > 1`, on independent normal residuals of variance 1.

    With :math:`Q_n` the transitions at observation :math:`n`, constant from :math:`m` on, and
    :math:`b_n = \pi_0 Q_1 \cdots Q_{n-1}`, their equation (4) is

    .. math:: \mathrm{ARL} = \sum_{n<m} b_n \mathbf 1 + b_m (I - Q)^{-1} \mathbf 1.

    Its error falls with the square of a cell's width. `FilterQuadrature` is more accurate, but has no gradient.

    Parameters
    ----------
    shape : Shape
        A stable filter.
    gamma : float
        Its scale.
    grid : Grid
        The states; see `Grid.around`.

    Examples
    --------
    Their example 8, whose printed ARL is 13.72 ± 0.06:

    >>> shape, gamma, mean = Shape(0.863, 0.105, 0.847), 0.2983, MeanPath(np.array([4.0]), np.array([0.4]))
    >>> round(FilterChain(shape, gamma, Grid.around(shape, gamma, mean, 41, 41)).arl(mean), 2)
    13.64
    """

    def __init__(self, shape: Shape, gamma: float, grid: Grid) -> None:
        check_filter(shape, gamma)
        self.shape, self.gamma, self.grid = shape, gamma, grid
        y, z = grid.centres()
        self.size = len(y)
        y_from, z_from, slope = shape.alpha1 * y + z, shape.alpha2 * y, -gamma * shape.beta
        at_y = (grid.y_edges - y_from[:, None]) / gamma
        at_z = (grid.z_edges[1:-1] - z_from[:, None]) / slope if slope else np.empty((self.size, 0))
        at_z = np.where((at_z > at_y[:, :1]) & (at_z < at_y[:, -1:]), at_z, np.inf)
        crossings = np.hstack([at_y, at_z])
        order = crossings.argsort(axis=1, kind="stable")
        crossings, of_y = np.take_along_axis(crossings, order, axis=1), order <= grid.y_cells

        # Counting the edges crossed gives the cell that follows each crossing; after the last comes a signal.
        row = of_y.cumsum(axis=1) - 1
        first_column = np.searchsorted(grid.z_edges[1:-1], z_from + slope * at_y[:, 0])
        column = np.clip(first_column[:, None] + int(np.sign(slope)) * (~of_y).cumsum(axis=1), 0, grid.z_cells - 1)
        kept = np.isfinite(crossings)
        self._source = np.nonzero(kept)[0]
        self._crossing, self._of_y, self._inside = crossings[kept], of_y[kept], row[kept] < grid.y_cells
        self._target = (row * grid.z_cells + column)[kept][self._inside]
        self._row_starts = np.r_[0, np.cumsum(kept.sum(axis=1) - 1)]

    def transitions(self, mean: float) -> csr_array:
        """The matrix Q for one residual mean."""
        areas = np.diff(ndtr(self._crossing - mean))[self._inside[:-1]]
        return csr_array((areas, self._target, self._row_starts), shape=(self.size, self.size))

    def arl(self, mean: MeanPath = IN_CONTROL) -> float:
        """The zero-state ARL (4). Where the mean ends in a cycle, Q is the product of the matrices over one cycle."""
        return float(sum(b.sum() for b in self._visits(mean, self._matrices(mean))))

    def arl_and_gradient(self, mean: MeanPath = IN_CONTROL) -> tuple[float, Array]:
        """The ARL and its derivatives (5) by alpha1, alpha2, beta and gamma, on this fixed grid."""
        means, matrices = np.r_[mean.transient, mean.cycle], self._matrices(mean)
        visits = self._visits(mean, matrices)
        cycle = matrices[len(mean.transient) :]
        within_cycle = reduce(lambda c, q: 1 + q @ c, cycle[::-1], np.zeros(self.size))
        remaining = _sum_of_powers(cycle[::-1], within_cycle)

        # Moving a crossing hands probability from the cell after it to the cell before it.
        worth, after = np.zeros(len(self._crossing)), np.zeros(len(self._crossing))
        for level, q, b in zip(means[::-1], matrices[::-1], visits[::-1], strict=True):
            after[self._inside] = remaining[self._target]
            worth += b[self._source] * np.exp(-0.5 * (self._crossing - level) ** 2) * (np.roll(after, 1) - after)
            remaining = 1 + q @ remaining
        worth /= np.sqrt(2 * np.pi)

        by_y, by_e = worth * self.grid.centres()[0][self._source] / self.gamma, worth * self._crossing
        beta = self.shape.beta or 1.0  # with beta = 0 the line crosses no z edge, and both sums are empty
        gradient = [-by_y[self._of_y].sum(), by_y[~self._of_y].sum() / beta, -by_e[~self._of_y].sum() / beta]
        return float(remaining[self.size // 2]), np.array([*gradient, -by_e.sum() / self.gamma])

    def _matrices(self, mean: MeanPath) -> list[csr_array]:
        return [self.transitions(level) for level in np.r_[mean.transient, mean.cycle]]

    def _visits(self, mean: MeanPath, matrices: list[csr_array]) -> list[Array]:
        """The b_n of (4). Those of the cycle are summed over all its repeats."""
        b, visits = np.eye(1, self.size, self.size // 2)[0], []
        for n, q in enumerate(matrices):
            if n == len(mean.transient):
                b = _sum_of_powers([later.T for later in matrices[n:]], b)
            visits.append(b)
            b = q.T @ b
        return visits


def _sum_of_powers(factors: list[csr_array], vector: Array) -> Array:
    """(I + P + P^2 + ...) vector, where P applies the factors in turn."""
    system = LinearOperator(factors[0].shape, lambda x: x - reduce(lambda v, q: q @ v, factors, x), dtype=float)
    solution, failed = gmres(system, vector, rtol=1e-9, restart=150, maxiter=4)
    if failed:
        raise OutOfReach(
            "the chain's ARL is too long to compute: the grid may be too coarse for one step to leave a cell"
        )
    return solution
