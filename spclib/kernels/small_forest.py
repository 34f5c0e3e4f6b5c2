"""Random forests of very small trees, fast enough to grow one for every observation.

A tree is grown on 2w rows, its *slots*: w reference rows, then w rows of the window. Three things make it cheap.

- Trees grow side by side in *lanes*, one node each per round. Loops over the lanes have no branches, so they
  compile to vector instructions. A lane that finishes its tree starts the next.
- Nothing is sorted: the cut just above a slot is scored by counting the slots that are not above it.
- No tree is kept. A node carries the set of out-of-bag reference rows that reach it, as bits, and a cut splits
  that set with one AND. A leaf that votes "reference" adds the size of its set to the correct votes.

The window length arrives as the length of a tuple, which makes it a constant for the compiler.
"""

from typing import Any

import numpy as np
from numba import float32, int32, uint32, uint64
from numba.extending import intrinsic

from spclib.core.stage import Array
from spclib.kernels.compiled import inner_kernel, kernel

_LANES = 32
_WORDS = 16  # of 64 bits, in a set of reference rows
_RANKS = 64 * _WORDS
MAX_REFERENCE = _RANKS - 1
MAX_WINDOW = 32  # a node's slots are the bits of one word


def rank_tables(columns: Array) -> tuple[Array, Array]:
    """For each variable: its sorted values, padded with infinity, and for each r the set of the r lowest rows."""
    dim, rows = columns.shape
    order = np.argsort(columns, axis=1, kind="stable")
    ordered = np.full((dim, _RANKS), np.inf, dtype=np.float32)
    ordered[:, :rows] = np.take_along_axis(columns, order, axis=1)
    below = np.zeros((dim, rows + 1, _WORDS), dtype=np.uint64)
    below[np.arange(dim)[:, None], np.arange(1, rows + 1), order // 64] = np.uint64(1) << (order % 64).astype(np.uint64)
    return ordered, np.bitwise_or.accumulate(below, axis=1)


def _population_count(context: Any, word: Any) -> Any:
    """The number of bits that are set."""
    return int32(uint64), lambda _, builder, __, args: builder.trunc(builder.ctpop(args[0]), _.get_value_type(int32))


_ones: Any = intrinsic(_population_count)


@kernel
def _draw(state: Any, count: int) -> tuple[Any, Any]:
    """The next state of Knuth's 64-bit congruential generator, and from its top half a number below `count`."""
    state = state * uint64(6364136223846793005) + uint64(1442695040888963407)
    return state, (state >> uint64(32)) * uint64(count) >> uint64(32)


@inner_kernel
def _gather(values: Array, sample: Array, start: Array, members: Array, keys: Array, slots: tuple[int, ...]) -> None:
    """Each slot's value of its lane's variable; NaN, which fails every comparison, if it is not in the node."""
    for slot in range(2 * len(slots)):
        for lane in range(_LANES):
            keys[slot * _LANES + lane] = values[uint32(start[lane] + sample[slot * _LANES + lane])]
    for slot in range(2 * len(slots)):
        for lane in range(_LANES):
            inside = members[lane] >> uint64(slot) & uint64(1)
            keys[slot * _LANES + lane] = keys[slot * _LANES + lane] if inside else float32(np.nan)


@inner_kernel
def _score(keys: Array, sizes: Array, best: Array, slots: tuple[int, ...]) -> None:
    """Raise each lane's best gain (best[:_LANES]), and note the value just below that cut (best[_LANES:]).

    With l and r rows of each class on the two sides, the fall of the Gini index is proportional to
    (l0 r1 - l1 r0)^2 / ((l0 + l1) (r0 + r1)). An empty side makes it NaN.
    """
    w = len(slots)
    for slot in range(2 * w):
        for lane in range(_LANES):
            key, l0, l1 = keys[slot * _LANES + lane], float32(0), float32(0)
            for other in range(w):
                l0 = l0 + float32(1) if keys[other * _LANES + lane] <= key else l0
                l1 = l1 + float32(1) if keys[(w + other) * _LANES + lane] <= key else l1
            r0, r1 = sizes[lane] - l0, sizes[_LANES + lane] - l1
            gain = (l0 * r1 - l1 * r0) * (l0 * r1 - l1 * r0) / ((l0 + l1) * (r0 + r1))
            old_gain, old_key = best[lane], best[_LANES + lane]
            best[lane] = gain if gain > old_gain else old_gain
            best[_LANES + lane] = key if gain > old_gain else old_key


@inner_kernel
def _adopt(
    keys: Array,
    best: Array,
    gains: Array,
    tried: Array,
    variable: Array,
    cut: Array,
    left: Array,
    slots: tuple[int, ...],
) -> None:
    """Where the variable just tried has raised the gain: take it, its midpoint cut and the slots on the left."""
    for lane in range(_LANES):
        low, high, slots_left = best[_LANES + lane], float32(np.inf), uint64(0)
        for slot in range(2 * len(slots)):
            key = keys[slot * _LANES + lane]
            slots_left |= uint64(key <= low) << uint64(slot)
            high = key if (key > low) & (key < high) else high
        if best[lane] > gains[lane]:
            gains[lane], variable[lane] = best[lane], tried[lane]
            cut[lane], left[lane] = float32(0.5) * (low + high), slots_left


@inner_kernel
def _rank(ordered: Array, variable: Array, cut: Array, position: Array) -> None:
    """The number of reference rows at or below each lane's cut, by bisection."""
    for lane in range(_LANES):
        position[lane] = variable[lane] * _RANKS
    step = _RANKS // 2
    while step:
        for lane in range(_LANES):
            position[lane] += step * (ordered[uint32(position[lane] + step - 1)] <= cut[lane])
        step //= 2
    for lane in range(_LANES):
        position[lane] -= variable[lane] * _RANKS


@kernel
def _forest(
    values: Array, ordered: Array, below: Array, random: Any, trees: int, tries: int, slots: tuple[int, ...]
) -> tuple[float, Any]:
    """One forest's accuracy, and the generator's next state. `values` is variables x (reference, then window)."""
    w = len(slots)
    dim, rows = len(values), values.shape[1] - w
    flat_values, flat_ordered, flat_below = values.ravel(), ordered.ravel(), below.ravel()
    words = uint64((rows + 63) // 64)
    reference_slots = (uint64(1) << uint64(w)) - uint64(1)
    window_slots = reference_slots << uint64(w)

    # Each lane's stack of impure nodes. Level 0 is an empty node, on which an idle lane works in vain.
    levels = w + 2
    depth, stacked = np.zeros(_LANES, np.int64), np.zeros(_LANES * levels, np.uint64)
    reached = np.empty(_LANES * levels * _WORDS, np.uint64)
    sample, keys = np.zeros(2 * w * _LANES, np.int32), np.empty(2 * w * _LANES, np.float32)
    members, left = np.zeros(_LANES, np.uint64), np.zeros(_LANES, np.uint64)
    tried, start = np.empty((tries, _LANES), np.int32), np.empty(_LANES, np.int32)
    variable, position = np.zeros(_LANES, np.int32), np.empty(_LANES, np.int32)
    sizes, best = np.empty(2 * _LANES, np.float32), np.zeros(2 * _LANES, np.float32)
    gains, cut = np.empty(_LANES, np.float32), np.zeros(_LANES, np.float32)
    shuffled, idle = np.arange(dim).astype(np.int32), np.empty(_LANES + 1, np.int64)

    correct, votes, unplanted = 0, 0, trees
    while True:
        idle_lanes = 0
        for lane in range(_LANES):
            idle[uint64(idle_lanes)] = lane
            idle_lanes += depth[lane] == 0
        if idle_lanes == _LANES and unplanted == 0:
            return correct / votes, random
        for i in range(min(idle_lanes, unplanted)):
            lane, unplanted = idle[i], unplanted - 1
            root = uint64((lane * levels + 1) * _WORDS)
            depth[lane], stacked[lane * levels + 1] = 1, reference_slots | window_slots
            for word in range(words):
                reached[root + word] = flat_below[uint64(rows * _WORDS) + word]
            for slot in range(w):
                random, row = _draw(random, rows)
                random, recent = _draw(random, w)
                sample[uint64(slot * _LANES + lane)] = row
                sample[uint64((w + slot) * _LANES + lane)] = uint64(rows) + recent
                reached[root + (row >> uint64(6))] &= ~(uint64(1) << (row & uint64(63)))
            for word in range(words):
                votes += _ones(reached[root + word])

        for lane in range(_LANES):
            members[lane] = stacked[uint64(lane * levels + depth[lane])]
            sizes[lane] = _ones(members[lane] & reference_slots)
            sizes[_LANES + lane] = _ones(members[lane] & window_slots)
            gains[lane] = best[lane] = -1
            for k in range(tries):
                random, pick = _draw(random, dim - k)
                pick += uint64(k)
                shuffled[k], shuffled[pick] = shuffled[pick], shuffled[k]
                tried[k, lane] = shuffled[k]
        for k in range(tries):
            for lane in range(_LANES):
                start[lane] = tried[k, lane] * (rows + w)
            _gather(flat_values, sample, start, members, keys, slots)
            _score(keys, sizes, best, slots)
            _adopt(keys, best, gains, tried[k], variable, cut, left, slots)
        _rank(flat_ordered, variable, cut, position)

        for lane in range(_LANES):
            if depth[lane] == 0:
                continue
            top = uint64(lane * levels + depth[lane])
            here = top * uint64(_WORDS)
            if gains[lane] < 0:  # tied on every variable tried: a leaf, which votes with its majority
                random, coin = _draw(random, 2)
                if sizes[lane] + coin > sizes[_LANES + lane] + 0.5:
                    for word in range(words):
                        correct += _ones(reached[here + word])
                depth[lane] -= 1
                continue
            # The node's place goes to a child that is impure, if there is one, and the place above to the other.
            swap = (left[lane] & reference_slots == 0) | (left[lane] & window_slots == 0)
            flip = uint64(0) - uint64(swap)
            first = members[lane] & (left[lane] ^ flip)
            second = members[lane] ^ first
            lowest = uint64((variable[lane] * (rows + 1) + position[lane]) * _WORDS)
            keep_first = uint64(0) - uint64(first & window_slots == 0)
            keep_second = uint64(0) - uint64(second & window_slots == 0)
            for word in range(words):
                both = reached[here + word]
                part = both & (flat_below[lowest + word] ^ flip)
                reached[here + word], reached[here + uint64(_WORDS) + word] = part, both ^ part
                correct += _ones(part & keep_first | (both ^ part) & keep_second)
            stacked[top], stacked[top + uint64(1)] = first, second
            first_open = (first & reference_slots != 0) & (first & window_slots != 0)
            second_open = (second & reference_slots != 0) & (second & window_slots != 0)
            depth[lane] += np.int64(first_open) + np.int64(second_open) - 1


@kernel
def out_of_bag_accuracy(
    columns: Array,
    ordered: Array,
    below: Array,
    stream: Array,
    random: Array,
    trees: int,
    tries: int,
    slots: tuple[int, ...],
) -> Array:
    """The accuracy for every full window of `stream` (runs, steps, variables). Moves each run's `random` state on."""
    w, (dim, rows) = len(slots), columns.shape
    values = np.empty((dim, rows + w), np.float32)
    for j in range(dim):
        for row in range(rows):
            values[j, row] = columns[j, row]
    accuracy = np.empty((len(stream), stream.shape[1] - w + 1))
    for run in range(len(stream)):
        for t in range(accuracy.shape[1]):
            for j in range(dim):
                for slot in range(w):
                    values[j, rows + slot] = stream[run, t + slot, j]
            accuracy[run, t], random[run] = _forest(values, ordered, below, random[run], trees, tries, slots)
    return accuracy
