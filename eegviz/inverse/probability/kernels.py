"""The residual of every pair and triple of grid points, and the sums over them.

With an orthonormal basis for each point's three patterns, a combination's residual needs only
their products: `gram[i, a, b, k]` for pattern a of point i and pattern b of point k, and
`along[a, i]` with the data. Each point added is a 3 × 3 Schur complement, and the innermost loop
runs over k so that it is vectorised.
"""

from typing import NamedTuple

import numpy as np

from eegviz.core.arrays import Floats, Ints
from eegviz.core.kernels import fast_kernel

NOTHING = 1e300
"""Stands for an infinite residual, which these kernels may not hold."""

_RIDGE = 1e-11
# A combination this far above a point's best adds e⁻²⁵ of that to its sum.
_NEGLIGIBLE = 50.0

_Vector = tuple[float, float, float]


class Tally(NamedTuple):
    """Sums over the combinations that hold each of p points.

    For test 1 and test 3, the likelihood sums to `sums` × exp(−`lows` / 2), both (2, p), which
    never underflows. `passes` (p,) counts for test 2. `best_ssq` (r,) and `best_members` (r, 3)
    are the best combinations, in order.
    """

    lows: Floats
    sums: Floats
    passes: Ints
    best_ssq: Floats
    best_members: Ints


@fast_kernel
def tally_row(
    tally: Tally, i: int, j: int, ssq: Floats, without: Floats, ratio: float, bar: float
) -> None:
    """Count the combinations of the points i < j, or -1 where absent, with each later point k.

    `without[k]` is the least residual left when one member is dropped. Test 2 is passed below
    `bar`, and test 3 where dropping any member multiplies the residual by more than `ratio`.
    """
    lows, sums, passes, best_ssq, best_members = tally
    low, total, needed_low, needed_total, passed = NOTHING, 0.0, NOTHING, 0.0, 0
    if j >= 0:
        low, needed_low = max(lows[0, max(i, 0)], lows[0, j]), max(lows[1, max(i, 0)], lows[1, j])
    for k in range(np.uint64(j + 1), np.uint64(len(ssq))):
        found = ssq[k]
        if found < lows[0, k] + _NEGLIGIBLE:
            lows[0, k], sums[0, k] = _plus(lows[0, k], sums[0, k], found, 1.0)
        if found < low + _NEGLIGIBLE:
            low, total = _plus(low, total, found, 1.0)
        if found < max(lows[1, k], needed_low) + _NEGLIGIBLE and without[k] > ratio * found:
            lows[1, k], sums[1, k] = _plus(lows[1, k], sums[1, k], found, 1.0)
            needed_low, needed_total = _plus(needed_low, needed_total, found, 1.0)
        if found < bar:
            passes[k] += 1
            passed += 1
        if found < best_ssq[-1]:
            _insert(best_ssq, best_members, found, i, j, k)
    for member in (i, j):
        if member >= 0:
            lows[0, member], sums[0, member] = _plus(lows[0, member], sums[0, member], low, total)
            lows[1, member], sums[1, member] = _plus(
                lows[1, member], sums[1, member], needed_low, needed_total
            )
            passes[member] += passed


@fast_kernel
def pair_residuals(
    gram: Floats, along: Floats, singles: Floats, start: int, stop: int, pairs: Floats
) -> None:
    """Fill the rows `start` to `stop` of `pairs` (p, p) from the residuals of `singles` (p,)."""
    rest = np.empty((9, len(singles)))
    for i in range(start, stop):
        _given_one(gram[i], along, i, rest)
        for k in range(len(singles)):
            gain = _gain(
                (rest[0, k], rest[1, k], rest[2, k]),
                (rest[3, k], rest[4, k], rest[5, k]),
                (rest[6, k], rest[7, k], rest[8, k]),
            )
            pairs[i, k] = max(singles[i] - gain, 0.0)


@fast_kernel
def tally_triples(
    tally: Tally,
    gram: Floats,
    along: Floats,
    pairs: Floats,
    start: int,
    stop: int,
    ratio: float,
    bar: float,
) -> None:
    """Count every triple whose first point is from `start` to `stop`."""
    count = len(pairs)
    rest, ssq, without = np.empty((stop - start, 9, count)), np.empty(count), np.empty(count)
    for i in range(start, stop):
        _given_one(gram[i], along, i, rest[i - start])
    # With j outermost, its row of the large matrix is fetched once for all these i.
    for j in range(start + 1, count - 1):
        for i in range(start, min(stop, j)):
            _given_two(gram[i], gram[j], rest[i - start], j, pairs[i, j], ssq)
            both = pairs[i, j]
            for k in range(np.uint64(j + 1), np.uint64(count)):
                without[k] = min(both, pairs[i, k], pairs[j, k])
            tally_row(tally, i, j, ssq, without, ratio, bar)


@fast_kernel
def _plus(low: float, total: float, ssq: float, weight: float) -> tuple[float, float]:
    smaller = np.exp(-0.5 * min(abs(ssq - low), 1000.0))
    return (ssq, total * smaller + weight) if ssq < low else (low, total + weight * smaller)


@fast_kernel
def _insert(best_ssq: Floats, members: Ints, ssq: float, i: int, j: int, k: int) -> None:
    place = len(best_ssq) - 1
    while place > 0 and best_ssq[place - 1] > ssq:
        best_ssq[place] = best_ssq[place - 1]
        for column in range(3):
            members[place, column] = members[place - 1, column]
        place -= 1
    best_ssq[place], members[place, 0], members[place, 1], members[place, 2] = ssq, i, j, k


@fast_kernel
def _dot(a: _Vector, b: _Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@fast_kernel
def _column(row: Floats, b: int, k: int) -> _Vector:
    return row[0, b, k], row[1, b, k], row[2, b, k]


@fast_kernel
def _gain(diagonal: _Vector, off: _Vector, right: _Vector) -> float:
    """rᵀ S⁻¹ r by elimination; `off` holds the entries 01, 02 and 12 of S."""
    first = 1 / max(diagonal[0], _RIDGE)
    u, v = off[0] * first, off[1] * first
    second, crossed = 1 / max(diagonal[1] - u * off[0], _RIDGE), off[2] - u * off[1]
    w = crossed * second
    last = max(diagonal[2] - v * off[1] - w * crossed, _RIDGE)
    r1 = right[1] - u * right[0]
    r2 = right[2] - v * right[0] - w * r1
    return right[0] * right[0] * first + r1 * r1 * second + r2 * r2 / last


@fast_kernel
def _given_one(row: Floats, along: Floats, i: int, rest: Floats) -> None:
    """With point i projected out: each point's own products, as `_gain` takes them, in (9, p)."""
    data = (along[0, i], along[1, i], along[2, i])
    for k in range(rest.shape[1]):
        x, y, z = _column(row, 0, k), _column(row, 1, k), _column(row, 2, k)
        rest[0, k], rest[1, k] = 1 + _RIDGE - _dot(x, x), 1 + _RIDGE - _dot(y, y)
        rest[2, k] = 1 + _RIDGE - _dot(z, z)
        rest[3, k], rest[4, k], rest[5, k] = -_dot(x, y), -_dot(x, z), -_dot(y, z)
        rest[6, k], rest[7, k] = along[0, k] - _dot(x, data), along[1, k] - _dot(y, data)
        rest[8, k] = along[2, k] - _dot(z, data)


@fast_kernel
def _forward(factor: tuple[_Vector, _Vector], a: float, b: float, c: float) -> _Vector:
    """Solve with a Cholesky factor, given as its reciprocal diagonal and its entries below."""
    scale, below = factor
    x = a * scale[0]
    y = (b - below[0] * x) * scale[1]
    return x, y, (c - below[1] * x - below[2] * y) * scale[2]


@fast_kernel
def _given_two(
    row_i: Floats, row_j: Floats, rest: Floats, j: int, pair: float, ssq: Floats
) -> None:
    """The residual `ssq[k]` of i, j and each later k, where i and j leave `pair`."""
    s0 = 1 / np.sqrt(max(rest[0, j], _RIDGE))
    l10, l20 = rest[3, j] * s0, rest[4, j] * s0
    s1 = 1 / np.sqrt(max(rest[1, j] - l10 * l10, _RIDGE))
    l21 = (rest[5, j] - l10 * l20) * s1
    s2 = 1 / np.sqrt(max(rest[2, j] - l20 * l20 - l21 * l21, _RIDGE))
    factor = (s0, s1, s2), (l10, l20, l21)
    data = _forward(factor, rest[6, j], rest[7, j], rest[8, j])
    u, v, w = _column(row_i, 0, j), _column(row_i, 1, j), _column(row_i, 2, j)
    for k in range(np.uint64(j + 1), np.uint64(len(ssq))):
        a, b = _column(row_i, 0, k), _column(row_j, 0, k)
        x = _forward(factor, b[0] - _dot(u, a), b[1] - _dot(v, a), b[2] - _dot(w, a))
        a, b = _column(row_i, 1, k), _column(row_j, 1, k)
        y = _forward(factor, b[0] - _dot(u, a), b[1] - _dot(v, a), b[2] - _dot(w, a))
        a, b = _column(row_i, 2, k), _column(row_j, 2, k)
        z = _forward(factor, b[0] - _dot(u, a), b[1] - _dot(v, a), b[2] - _dot(w, a))
        gain = _gain(
            (rest[0, k] - _dot(x, x), rest[1, k] - _dot(y, y), rest[2, k] - _dot(z, z)),
            (rest[3, k] - _dot(x, y), rest[4, k] - _dot(x, z), rest[5, k] - _dot(y, z)),
            (rest[6, k] - _dot(x, data), rest[7, k] - _dot(y, data), rest[8, k] - _dot(z, data)),
        )
        ssq[k] = max(pair - gain, 0.0)
