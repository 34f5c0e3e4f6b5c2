"""Standardised errors of best linear predictions, when the covariances change at every step.

The estimates at a step depend on the data alone, so LANES successive steps are solved side by side.
Covariances are laid out as gamma[i, s * p + j] = Cov(x_t[i], x_{t-s}[j]). A step whose `lags` is negative is skipped.

An estimated covariance matrix need not be positive definite. It is then repaired until it is: either the lags are cut
to a quarter, or, to `damp` it, the covariance at lag s is multiplied by rho^s for the next rho of DAMPING.
"""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from spclib.core.stage import Array
from spclib.kernels.compiled import inner_kernel, kernel
from spclib.kernels.lanes import LANES, STRIP, any_above, if_above, less_product, load, load_strip, root, same, store

DAMPING = (1.0, 0.75, 0.5, 0.25, 0.0)
_PANEL = 4
_PIECE = 12  # columns; a multiple of STRIP
_SINGULAR = 1e-12  # a pivot over its variable's variance


@kernel
def _matrix(rows: int, columns: int) -> Array:
    """Zeros, aligned to cache lines, with STRIP spare columns for overruns. An odd width spreads the rows."""
    width = (columns + STRIP) | 1
    flat = np.zeros((rows * width + 1) * LANES)
    first = (8 - np.int64(flat.ctypes.data) // 8 % 8) % 8
    return as_strided(flat[first:], (rows, width, LANES), (8 * width * LANES, 8 * LANES, 8))


@inner_kernel
def _subtract(out: Array, start: Array, a: Array, b: Array, rows: int, columns: int) -> None:
    """out = start - a'b, in tiles that stay in registers. Up to STRIP - 1 further columns are overwritten."""
    for c in range(0, columns, STRIP):
        for r in range(0, rows - 4, 5):
            s0, s1, s2 = load_strip(start, r, c), load_strip(start, r + 1, c), load_strip(start, r + 2, c)
            s3, s4 = load_strip(start, r + 3, c), load_strip(start, r + 4, c)
            for k in range(len(a)):
                right = load_strip(b, k, c)
                s0 = less_product(s0, load(a, k, r), right)
                s1 = less_product(s1, load(a, k, r + 1), right)
                s2 = less_product(s2, load(a, k, r + 2), right)
                s3 = less_product(s3, load(a, k, r + 3), right)
                s4 = less_product(s4, load(a, k, r + 4), right)
            store(out, r, c, s0)
            store(out, r + 1, c, s1)
            store(out, r + 2, c, s2)
            store(out, r + 3, c, s3)
            store(out, r + 4, c, s4)
        for r in range(rows - rows % 5, rows):
            s0 = load_strip(start, r, c)
            for k in range(len(a)):
                s0 = less_product(s0, load(a, k, r), load_strip(b, k, c))
            store(out, r, c, s0)


@inner_kernel
def _solve_both(systems: Array, gamma: Array, sound: Array) -> None:
    """Gauss-Jordan on two systems [V | R], one above the other. Clears `sound` where V is not positive definite."""
    p = len(systems) // 2
    for k in range(p):
        floor = same(_SINGULAR) * load(gamma, k, k)
        store(sound, 0, 0, if_above(load(systems, k, k), floor, load(sound, 0, 0), same(0.0)))
        upper, lower = same(1.0) / load(systems, k, k), same(1.0) / load(systems, p + k, k)
        for c in range(k + 1, 2 * p):
            store(systems, k, c, load(systems, k, c) * upper)
            store(systems, p + k, c, load(systems, p + k, c) * lower)
        for c in range(k + 1, 2 * p, STRIP):
            above, below = load_strip(systems, k, c), load_strip(systems, p + k, c)
            for r in range(p):
                if r != k:
                    store(systems, r, c, less_product(load_strip(systems, r, c), load(systems, r, k), above))
                    store(
                        systems, p + r, c, less_product(load_strip(systems, p + r, c), load(systems, p + r, k), below)
                    )


@inner_kernel
def _standardise(result: Array, vectors: Array) -> None:
    """Turn the last column of [D | e] into D^(-1/2) e. Jacobi's method stays accurate when scales are very unequal."""
    p, zero, one = len(result), same(0.0), same(1.0)
    for i in range(p):
        for j in range(p):
            store(vectors, i, j, one if i == j else zero)
            store(result, max(i, j), min(i, j), load(result, min(i, j), max(i, j)))
    for _ in range(30):
        turned = False
        for gap in range(1, p):
            for i in range(p - gap):
                j = i + gap
                a, b, off = load(result, i, i), load(result, j, j), load(result, i, j)
                negligible = same(1e-26) * a * b
                if not any_above(off * off, negligible):
                    continue
                turned, half = True, same(0.5) * (b - a)
                length = root(half * half + off * off)
                tangent = if_above(
                    off * off, negligible, off / if_above(half, zero, half + length, half - length), zero
                )
                cosine = one / root(one + tangent * tangent)
                sine = tangent * cosine
                for k in range(p):
                    u, v = load(vectors, i, k), load(vectors, j, k)
                    store(vectors, i, k, cosine * u - sine * v)
                    store(vectors, j, k, sine * u + cosine * v)
                    if k != i and k != j:
                        u, v = load(result, i, k), load(result, j, k)
                        for row, value in ((i, cosine * u - sine * v), (j, sine * u + cosine * v)):
                            store(result, row, k, value)
                            store(result, k, row, value)
                store(result, i, i, a - tangent * off)
                store(result, j, j, b + tangent * off)
                store(result, i, j, if_above(off * off, negligible, zero, off))
                store(result, j, i, load(result, i, j))
        if not turned:
            break
    for i in range(p):
        along, value = zero, load(result, i, i)
        for k in range(p):
            along = along + load(vectors, i, k) * load(result, k, p)
        # A direction without variance is left at 0.
        store(vectors, i, p, if_above(value, zero, along / root(value), if_above(one, value, zero, value)))
    for k in range(p):
        total = zero
        for i in range(p):
            total = total + load(vectors, i, k) * load(vectors, i, p)
        store(result, k, p, total)


@inner_kernel
def _schur(sums: Array, weights: Array, recent: Array, lags: Array, work: Array, result: Array, sound: Array) -> None:
    """[D | e] for each lane with lags >= 0, from the covariances weights[s] * sums[s] of a stationary process.

    This is Whittle's recursion in Schur's form. Forward and backward prediction errors of order k + 1 are those of
    order k, each less a multiple of the other. The same step acts on their covariances with the data, so a block of
    p + 1 columns holds both: gamma(u), and the u-th oldest observation.
    """
    p, top = len(sums), lags.max()
    forward, spare, backward = work[:p], work[p : 2 * p], work[2 * p : 3 * p]
    systems, variance, healthy = work[3 * p : 5 * p], work[5 * p : 6 * p], work[6 * p : 6 * p + 1]
    for i in range(p):
        for u in range(top + 1):
            for j in range(p + 1):
                value = load(weights, 0, u) * load(sums, i, u * p + j) if j < p else load(recent, top - u, i)
                store(forward, i, u * (p + 1) + j, value)
                store(backward, i, u * (p + 1) + j, value)
        for j in range(p):
            store(variance, i, j, load(forward, i, j))
    gamma = work[6 * p + 1 :]
    for i in range(p):
        store(gamma, i, i, load(variance, i, i))
    store(healthy, 0, 0, same(1.0))
    for order in range(top + 1):
        shift = min(order + 1, top) * (p + 1)
        for i in range(p):
            for j in range(p):
                store(systems, i, j, load(variance, i, j))
                store(systems, i, p + j, load(forward, i, shift + j))
                store(systems, p + i, j, load(backward, i, j))
                store(systems, p + i, p + j, load(forward, j, shift + i))
        _solve_both(systems, gamma, healthy)
        for lane in range(LANES):
            if lags[lane] == order:
                sound[lane] = healthy[0, 0, lane] > 0
                for i in range(p):
                    result[i, p, lane] = forward[i, top * (p + 1) + p, lane]
                    for j in range(p):
                        result[i, j, lane] = variance[i, j, lane]
        if order == top:
            return
        for i in range(p):
            for j in range(i + 1):
                value = load(variance, i, j)
                for k in range(p):
                    value = less_product(value, load(systems, p + k, p + i), load(forward, j, shift + k))
                store(variance, i, j, value)
                store(variance, j, i, value)
        columns, ahead = (top - order) * (p + 1), forward[:, shift:]
        for first in range(0, columns, _PIECE):  # both updates of a piece, while it is in the nearest cache
            piece, behind, width = ahead[:, first:], backward[:, first:], min(_PIECE, columns - first)
            for i in range(p):
                for c in range(0, width, STRIP):
                    store(spare, i, c, load_strip(piece, i, c))
            _subtract(piece, piece, systems[p:, p:], behind, p, width)
            _subtract(behind, behind, systems[:p, p:], spare, p, width)


@kernel
def stationary_residuals(
    stream: Array, lags: Array, mean: Array, sums: Array, count: Array, skip: Array, transposed: bool
) -> tuple[Array, Array]:
    """Residuals and repairs of the last steps of `stream` (runs, b + 1 + steps, p), which it learns from as it goes.

    gamma(s) is sums(s) / (count - s); the first repair divides by `count` instead. Before each step, the observation
    before it enters `mean`, `sums` and `count`, except in a run's first `skip` steps. If `transposed`, each
    gamma(s) is transposed before it is used, which is wrong but is what Qiu and Xie (2022) print.
    """
    (runs, steps), p = lags.shape, stream.shape[2]
    size = sums.shape[2]
    span = size // p
    residuals, repairs = np.zeros((runs, steps, p)), np.zeros((runs, steps), np.int64)
    lane_sums, weights, recent = _matrix(p, size), _matrix(1, span), _matrix(span, p)
    work, result, vectors = _matrix(7 * p + 1, span * (p + 1) + p), _matrix(p, p + 1), _matrix(p, p + 1)
    pending, counts, sound, centred = (
        np.empty(LANES, np.int64),
        np.ones(LANES),
        np.ones(LANES, np.bool_),
        np.empty(size),
    )
    for run in range(runs):
        for first in range(0, steps, LANES):
            used = min(LANES, steps - first)
            pending[:] = -1
            for lane in range(used):
                t = first + lane
                if t >= skip[run]:
                    count[run] += 1
                    for j in range(p):
                        mean[run, j] += (stream[run, span + t - 1, j] - mean[run, j]) / count[run]
                        for s in range(span):
                            centred[s * p + j] = stream[run, span + t - 1 - s, j] - mean[run, j]
                    for i in range(p):
                        newest, row = centred[i], sums[run, i]
                        for c in range(size):
                            row[c] += newest * centred[c]
                pending[lane], counts[lane] = lags[run, t], count[run]
                for i in range(p if pending[lane] >= 0 else 0):
                    if transposed:
                        for s in range(pending[lane] + 1):
                            for j in range(p):
                                lane_sums[j, s * p + i, lane] = sums[run, i, s * p + j]
                    else:
                        for c in range((pending[lane] + 1) * p):
                            lane_sums[i, c, lane] = sums[run, i, c]
                    for s in range(pending[lane] + 1):
                        recent[s, i, lane] = stream[run, span + t - s, i] - mean[run, i]
            if pending.max() < 0:
                continue
            for attempt in range(len(DAMPING) + 1):
                damping = 1.0
                for s in range(span):
                    for lane in range(LANES):
                        weights[0, s, lane] = damping / (counts[lane] - (s if attempt == 0 else 0))
                    damping *= DAMPING[max(attempt - 1, 0)]
                _schur(lane_sums, weights, recent, pending, work, result, sound)
                for lane in range(used):
                    if pending[lane] >= 0:
                        repairs[run, first + lane], pending[lane] = attempt, -1 if sound[lane] else pending[lane]
                if pending.max() < 0:
                    break
            _standardise(result, vectors)
            _copy_errors(result, residuals[run, first : first + used])
    return residuals, repairs


@inner_kernel
def _copy_errors(result: Array, out: Array) -> None:
    for lane in range(len(out)):
        for i in range(len(result)):
            out[lane, i] = result[i, len(result), lane]


@inner_kernel
def _cholesky(
    gamma: Array, times: Array, blocks: Array, moving: np.bool_, data: Array, reach: Array, rho: float, work: Array
) -> None:
    """Leave [D | e] in the factor's corner, for the last observation at `times` given those within a lane's `reach`.

    `blocks` lists those that some lane reaches. Their covariance matrix is factored, bordered by their `data`, whose
    last column says how far away each one is.
    If `moving`, a pair's covariance is that estimated for the later of the two, and successive estimates lie along
    gamma's last axis. work[0, 0] says which lanes are wanted, and is cleared where the matrix is not positive definite.
    """
    p, zero, one, factor = len(gamma), same(0.0), same(1.0), work[3:]
    size, span = len(blocks) * p, gamma.shape[1] // p
    for u, block in enumerate(blocks):
        for lane in range(LANES):
            work[2, u, lane] = data[block, p, lane] <= reach[lane]
    for low in range(0, len(blocks), _PANEL):  # a few columns at a time, so that a failure shows early
        high = min(low + _PANEL, len(blocks))
        end = high * p + (high == len(blocks))
        for u in range(high):
            top, begin = u * p, max(u, low) * p
            for v in range(max(u, low), high):
                first, second = times[blocks[u]], times[blocks[v]]
                lag, time = abs(second - first), max(first, second) * moving
                weight = same((1.0 if rho == 1 else rho**lag) * (lag < span)) * load(work, 2, u) * load(work, 2, v)
                estimate = gamma[:, min(lag, span - 1) * p :, time:]
                for i in range(p):
                    for j in range(p):
                        value = load(estimate, j, i) if second > first else load(estimate, i, j)
                        absent = one if u == v and i == j else zero
                        store(factor, top + i, v * p + j, if_above(weight, zero, weight * value, absent))
            for i in range(p):
                store(factor, top + i, size, load(data, blocks[u], i))
                if u >= low:
                    store(work, 1, top + i, same(_SINGULAR) * load(factor, top + i, top + i))
            rows = factor[top:, begin:]
            _subtract(rows, rows, factor[:top, top:], factor[:top, begin:], p, end - begin)
            here = top
            if u == len(blocks) - 1:  # keep [D | e], and factor a copy only to see whether D is positive definite
                here = size
                for i in range(p):
                    for c in range(top, end):
                        store(factor, here + i, c, load(factor, top + i, c))
            for i in range(p):
                for c in range(max(top + i, begin), end, STRIP):
                    strip = load_strip(factor, here + i, c)
                    for k in range(here, here + i):
                        strip = less_product(strip, load(factor, k, top + i), load_strip(factor, k, c))
                    store(factor, here + i, c, strip)
                if u >= low:  # work[1] turns from the pivot's floor into the row's scale
                    pivot, floor = load(factor, here + i, top + i), load(work, 1, top + i)
                    store(work, 0, 0, if_above(pivot, floor, load(work, 0, 0), zero))
                    store(work, 1, top + i, if_above(pivot, floor, one / root(pivot), zero))
                for c in range(max(top + i, begin), end):
                    store(factor, here + i, c, load(work, 1, top + i) * load(factor, here + i, c))
        if not any_above(load(work, 0, 0), zero):
            break


@kernel
def _condition(
    gamma: Array, times: Array, moving: np.bool_, data: Array, lags: Array, damp: bool, work: Array, repairs: Array
) -> Array:
    """`_cholesky` for each lane with lags >= 0, repaired as needed.

    A matrix that fails at one level of repair fails at all milder ones, so we climb from the strongest, which is
    the cheapest, for as long as a lane succeeds.
    """
    p, levels = len(gamma), len(DAMPING) if damp else 1
    while not damp and lags.max() >> 2 * (levels - 1):
        levels += 1
    result, work, reach = work[:p], work[p:], np.empty(LANES, np.int64)
    for lane in range(LANES):
        work[0, 0, lane] = lags[lane] >= 0
    for level in range(levels - 1, -1, -1):
        for lane in range(LANES):
            reach[lane] = max(lags[lane], 0) >> (0 if damp else 2 * level) if level < levels - 1 else 0
        blocks = np.flatnonzero(np.abs(times - times[-1]) <= reach.max())
        _cholesky(gamma, times, blocks, moving, data, reach, DAMPING[level] if damp else 1.0, work)
        found = work[3 + (len(blocks) - 1) * p :, (len(blocks) - 1) * p :]
        for lane in range(LANES):
            if lags[lane] >= 0 and (work[0, 0, lane] > 0 or level == levels - 1):
                repairs[lane] = level
                for i in range(p):
                    for j in range(p + 1):
                        result[i, j, lane] = found[i, j, lane]
        if not any_above(load(work, 0, 0), same(0.0)):
            break
    return result


@kernel
def _varying(
    gamma: Array, stream: Array, means: Array, lags: Array, damp: bool, work: Array, out: Array, repairs: Array
) -> None:
    p, span = len(gamma), gamma.shape[1] // len(gamma)
    data, vectors, times, wanted = _matrix(span, p + 1), _matrix(p, p + 1), np.arange(span), np.empty(LANES, np.int64)
    for first in range(0, len(lags), LANES):
        used = min(LANES, len(lags) - first)
        wanted[:] = -1
        for lane in range(used):
            wanted[lane] = lags[first + lane]
            for u in range(span):
                data[u, p, lane] = span - 1 - u
                for i in range(p):
                    data[u, i, lane] = stream[first + lane + u, i] - means[first + lane, i]
        if wanted.max() >= 0:
            result = _condition(gamma[:, :, first:], times, np.bool_(True), data, wanted, damp, work, repairs[first:])
            _standardise(result, vectors)
            _copy_errors(result, out[first : first + used])


@kernel
def varying_residuals(gamma: Array, stream: Array, means: Array, lags: Array, damp: bool) -> tuple[Array, Array]:
    """Residuals and repairs of the last steps of one `stream` (b + steps, p), each centred on its row of `means`.

    gamma[:, :, t] holds the estimates that go with stream[t]. Its last axis needs LANES - 1 spare places.
    """
    p, size = gamma.shape[:2]
    residuals, repairs = np.zeros((len(lags), p)), np.zeros(len(lags), np.int64)
    _varying(gamma[:, :size], stream, means, lags, damp, _matrix(size + 2 * p + 3, size + 1), residuals, repairs)
    return residuals, repairs


@kernel
def window_residuals(
    stream: Array, means: Array, lags: Array, weights: Array, span: int, damp: bool
) -> tuple[Array, Array]:
    """Residuals and repairs of the last steps of `stream` (runs, ..., p), by covariances from a moving window.

    The estimates that go with an observation weigh the products before it by `weights`, newest first.
    `means` holds the mean before each of the last span - 1 + steps observations.
    """
    (runs, steps), p = lags.shape, stream.shape[2]
    size, times, depth = span * p, span - 1 + steps, len(weights) + span - 1
    residuals, repairs = np.zeros((runs, steps, p)), np.zeros((runs, steps), np.int64)
    gamma, work = np.zeros((p, size, times + 2 * LANES)), _matrix(size + 2 * p + 3, size + 1)
    centred, weighted = _matrix(1, depth * p), _matrix(len(weights), p)
    product, zeros, centre = _matrix(p, size), _matrix(p, size), _matrix(1, p)
    lagged = as_strided(centred, (len(weights), size, LANES), (p * LANES * 8, LANES * 8, 8))
    series, offset = np.zeros((1, p, stream.shape[1] + LANES)), stream.shape[1] - times
    for run in range(runs):
        earliest, end = times, 0
        for t in range(steps):
            if lags[run, t] >= 0:
                earliest, end = min(earliest, t + span - 1 - lags[run, t]), t + span
        for t in range(stream.shape[1]):
            for j in range(p):
                series[0, j, t] = stream[run, t, j]
        for first in range(earliest, end, LANES):
            for j in range(p):
                for lane in range(min(LANES, times - first)):
                    centre[0, j, lane] = means[run, first + lane, j]
            for d in range(depth):
                earlier = series[:, :, offset + first - 1 - d :]
                for j in range(p):
                    value = load(earlier, 0, j) - load(centre, 0, j)
                    store(centred, 0, d * p + j, value)
                    if d < len(weights):
                        store(weighted, d, j, same(-weights[d]) * value)
            _subtract(product, zeros, weighted, lagged, p, size)
            estimates = gamma[:, :, first:]
            for i in range(p):
                for c in range(size):
                    store(estimates, i, c, load(product, i, c))
        recent = stream[run, offset:]
        _varying(gamma[:, :size], recent, means[run, span - 1 :], lags[run], damp, work, residuals[run], repairs[run])
    return residuals, repairs


@kernel
def kriging_errors(gamma: Array, centred: Array, points: Array, reach: int, damp: bool) -> Array:
    """The errors of predicting centred[points] from the `reach` rows on either side, each by its own gamma[:, :, k].

    Covariances vanish beyond gamma's lags. Its last axis needs LANES - 1 spare places.
    """
    p, blocks = len(gamma), 2 * reach + 1
    times = np.arange(-reach, reach + 1)
    times[reach], times[-1] = reach, 0  # the row to predict comes last
    data, work = _matrix(blocks, p + 1), _matrix((blocks + 2) * p + 3, blocks * p + 1)
    errors, wanted, repairs = np.zeros((len(points), p)), np.empty(LANES, np.int64), np.empty(LANES, np.int64)
    for first in range(0, len(points), LANES):
        used = min(LANES, len(points) - first)
        wanted[:] = -1
        for lane in range(used):
            wanted[lane] = reach
            for u in range(blocks):
                row = points[first + lane] + times[u]
                data[u, p, lane] = abs(times[u]) if 0 <= row < len(centred) else np.inf
                for i in range(p):
                    data[u, i, lane] = centred[min(max(row, 0), len(centred) - 1), i]
        result = _condition(gamma[:, :, first:], times, np.bool_(False), data, wanted, damp, work, repairs[0:])
        _copy_errors(result, errors[first : first + used])
    return errors
