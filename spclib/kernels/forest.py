"""Breiman's random forest for two classes, for studies that grow one on each of many thousand baselines.

Each variable is sorted once. A node is the same stretch of every variable's order, and a cut keeps them all sorted.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from numba import uint32, uint64
from numpy.random import Generator

from spclib.core.stage import Array
from spclib.kernels.compiled import inner_kernel, kernel
from spclib.kernels.lanes import bits_above

_REAL, _ARTIFICIAL = -1, -2
"""What a leaf holds in place of a child: its vote."""
_LOW = 2**32 - 1
_WORDS = 8  # of 64 rows, that descend a tree together


@dataclass(frozen=True, eq=False)
class Forest:
    """Trees in one table of nodes. Make them with `grow`.

    Parameters
    ----------
    roots
        Each tree's first node.
    variable, cut, child
        For each node: a row goes to `child` or, if its `variable` is above the `cut`, to `child` + 1.

    Examples
    --------
    One tree on the rows 0 to 3, of which the last two are artificial, cuts at 1.5.

    >>> rows, once = np.arange(4.0)[:, None], np.ones((1, 4), np.uint8)
    >>> Forest.grow(rows, rows[:, 0] > 1, once, np.random.default_rng(0)).votes(np.array([[1.4], [1.6]])).tolist()
    [[False, True]]
    """

    roots: Array
    variable: Array
    cut: Array
    child: Array

    @classmethod
    def grow(cls, rows: Array, artificial: Array, draws: Array, rng: Generator) -> Self:
        """A tree for each row of `draws`, which says how often each of the `rows` is in its sample.

        A split tries floor(sqrt(p)) of the variables that vary in the node (Gini index, cuts at midpoints).
        Trees are grown until their leaves are pure.
        """
        columns = np.ascontiguousarray(rows.T, dtype=np.float32)
        order = np.argsort(columns, axis=1).astype(np.uint32)  # no cut parts tied rows, so their order is free
        return cls(*_grow(columns, order, artificial.astype(np.int64), draws, math.isqrt(len(columns)), rng))

    def votes(self, rows: Array) -> Array:
        """Whether each tree takes each row for artificial: trees x rows."""
        columns = np.zeros((rows.shape[1], len(rows) + -len(rows) % 64), np.float32)
        columns[:, : len(rows)] = rows.T
        words = _votes(self.roots, self.variable, self.cut, self.child, columns)
        return np.unpackbits(words.view(np.uint8), axis=1, count=len(rows), bitorder="little").view(bool)

    def first(self, trees: int) -> Self:
        return type(self)(self.roots[:trees], self.variable, self.cut, self.child)


@inner_kernel
def _best_cut(
    values: Array, order: Array, counts: Array, total: int, sums: Array, keys: Array, gains: Array
) -> tuple[float, int]:
    """The largest fall of the Gini index, but for a factor, and the last place left of its cut; -1 if all are tied.

    A count holds the draws in its low half, and those of artificial rows in its high half. The last three arrays are
    scratch space, with which the loops need not wait for each other's steps.
    """
    running, rows, ones = 0, float(total & _LOW), float(total >> 32)
    for i in range(len(order)):
        running += counts[order[i]]
        sums[i], keys[i] = running, values[order[i]]
    best, bits = -1, gains.view(np.int64)  # positive floats are ordered as their bits are
    for i in range(len(order) - 1):
        left, left_ones = float(np.int32(sums[i])), float(np.int32(sums[i] >> 32))
        gain = (left_ones * rows - ones * left) ** 2 / (left * (rows - left))
        gains[i] = gain if keys[i] < keys[i + 1] else -1.0
    for i in range(len(order) - 1):
        best = max(best, bits[i])
    if best < 0:
        return -1.0, -1
    place = len(order)
    for i in range(len(order) - 1):
        place = min(place, i if bits[i] == best else len(order))
    return gains[place], place


@inner_kernel
def _partition(order: Array, goes_right: Array, spare: Array) -> None:
    """Move the rows that go right to the end, and keep the order on both sides."""
    left = right = uint32(0)
    for row in order:
        order[left] = spare[right] = row
        left, right = uint32(left + 1 - goes_right[row]), uint32(right + goes_right[row])
    for i in range(right):
        order[left + i] = spare[i]


@kernel
def _grow(
    columns: Array, sorted_rows: Array, labels: Array, draws: Array, tries: int, rng: Generator
) -> tuple[Array, Array, Array, Array]:
    (dim, count), most = columns.shape, 2 * np.count_nonzero(draws)
    variable, cut, child = np.empty(most, np.uint32), np.empty(most, np.float32), np.empty(most, np.int32)
    order, spare = np.empty((dim, count + 1), np.uint32), np.empty(count + 1, np.uint32)
    roots, goes_right, shuffled, nodes = np.empty(len(draws), np.int32), np.zeros(count, np.uint8), np.arange(dim), 0
    counts, sums = np.empty(count, np.int64), np.empty(count, np.int64)
    keys, gains = np.empty(count, np.float32), np.empty(count)
    for tree in range(len(draws)):
        drawn, size = draws[tree], uint32(0)
        for row in range(count):
            counts[row] = drawn[row] * (1 + (labels[row] << 32))
        for j in range(dim):
            size = uint32(0)
            for row in sorted_rows[j]:
                order[j, size] = row
                size = uint32(size + (drawn[row] > 0))
        roots[tree], nodes = nodes, nodes + 1
        waiting = [(nodes - 1, 0, int(size), counts.sum())]
        while waiting:
            node, start, end, total = waiting.pop()
            rows, ones = total & _LOW, total >> 32
            best, chosen, place, tried = -1.0, 0, -1, 0
            for k in range(dim if 0 < ones < rows else 0):
                pick = k + int(rng.random() * (dim - k))
                shuffled[k], shuffled[pick] = shuffled[pick], shuffled[k]
                j = shuffled[k]
                gain, at = _best_cut(columns[j], order[j, start:end], counts, total, sums, keys, gains)
                if gain > best:
                    best, chosen, place = gain, j, start + at
                tried += at >= 0
                if tried == tries:
                    break
            if place < 0:
                variable[node], cut[node], child[node] = 0, 0, _ARTIFICIAL if 2 * ones > rows else _REAL
                continue
            low, high = columns[chosen, order[chosen, place]], columns[chosen, order[chosen, place + 1]]
            middle = np.float32(0.5 * low + 0.5 * high)
            variable[node], cut[node], child[node] = chosen, middle if middle < high else low, nodes
            left = 0
            for row in order[chosen, start : place + 1]:
                goes_right[row], left = 0, left + counts[row]
            for row in order[chosen, place + 1 : end]:
                goes_right[row] = 1
            for j in range(dim):
                if j != chosen:
                    _partition(order[j, start:end], goes_right, spare)
            waiting.append((nodes, start, place + 1, left))
            waiting.append((nodes + 1, place + 1, end, total - left))
            nodes += 2
    return roots, variable[:nodes].copy(), cut[:nodes].copy(), child[:nodes].copy()


@kernel
def _votes(roots: Array, variable: Array, cut: Array, child: Array, columns: Array) -> Array:
    """A node carries the set of rows that reach it, as bits, and a cut splits 64 of them at once."""
    votes = np.zeros((len(roots), columns.shape[1] // 64), np.uint64)
    most = 64 * _WORDS + 1  # each node that waits holds a row
    waiting, reached = np.empty(most, np.uint32), np.empty((most, _WORDS), np.uint64)
    for first in range(0, votes.shape[1], _WORDS):
        words = min(_WORDS, votes.shape[1] - first)
        for tree in range(len(roots)):
            top, waiting[0], reached[0] = 0, roots[tree], ~uint64(0)
            while top >= 0:
                here, node = uint64(top), waiting[uint64(top)]
                below, j, level = child[node], variable[node], cut[node]
                if below < 0:
                    for word in range(words if below == _ARTIFICIAL else 0):
                        votes[tree, uint64(first + word)] |= reached[here, word]
                    top -= 1
                    continue
                above, any_left, any_right = uint64(top + 1), uint64(0), uint64(0)
                for word in range(words):
                    right = reached[here, word] & bits_above(columns, j, 64 * (first + word), level)
                    reached[above, word], reached[here, word] = right, reached[here, word] ^ right
                    any_left, any_right = any_left | reached[here, word], any_right | right
                waiting[here], waiting[above] = below, below + 1
                if not any_left:
                    waiting[here] = below + 1
                    for word in range(words):
                        reached[here, word] = reached[above, word]
                elif any_right:
                    top += 1
    return votes
