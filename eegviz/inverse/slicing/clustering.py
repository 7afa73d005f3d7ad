"""From singularities in many slices to the points where their lines cross.

Each singularity confines its source to a straight line in Klein's model (see `slices`). The places
on which most lines agree are found by consensus, and sharpened by reweighted least squares.
"""

from dataclasses import dataclass
from itertools import permutations

import numpy as np

from eegviz.core.arrays import Bools, Complexes, Floats, Ints
from eegviz.inverse.slicing.slices import Slices, to_klein

_CROSSINGS = 160
_REACH = 0.04
_ROUNDS = 12
_RIM = 0.97


@dataclass(frozen=True)
class Clusters:
    """`positions` (m, 3) in the head frame, and `members` (D, P, m): each one's singularities.

    `spreads` (m,) is the distance in metres within which half of a source's singularities, by
    weight, lie of their ideal places.
    """

    positions: Floats
    members: Complexes
    spreads: Floats


def cluster(slices: Slices, poles: Complexes, precisions: Floats, used: Bools) -> Clusters:
    """Cluster `poles` (D, P, m), with `precisions` (D, P, m, 2, 2) in κ, over directions `used`."""
    klein = to_klein(poles)
    precisions = precisions * used[:, None, None, None, None]
    points = _consensus(slices, klein, precisions)
    for _ in range(_ROUNDS):
        order = _match(slices.project(points), klein)
        weights = np.take_along_axis(precisions, order[..., None, None], axis=2)
        points = _sharpen(slices, points, np.take_along_axis(klein, order, axis=2), weights)
    positions, members = slices.positions_of(points), np.take_along_axis(poles, order, axis=2)
    misses = np.abs(members - slices.singularities(positions)) * slices.radii[:, None]
    return Clusters(positions, members, slices.radius * _weighted_median(misses, _trust(weights)))


def _trust(precisions: Floats) -> Floats:
    """One over each singularity's standard deviation along its less certain axis, roughly."""
    a, b, c = precisions[..., 0, 0], precisions[..., 0, 1], precisions[..., 1, 1]
    trust: Floats = np.sqrt(np.maximum(a * c - b * b, 0) / (a + c + 1e-300))
    return trust


def _equations(slices: Slices, klein: Complexes) -> Floats:
    """(D, P, m, 2, 3): the rows A for which a source at Q has A·Q = κ."""
    frames = slices.frames[:, None, None]
    across = slices.radii[:, None, None, None] * frames[..., :2, :]
    rows: Floats = across + slices.heights[:, None, None, None] * (
        _pairs(klein)[..., None] * frames[..., 2:, :]
    )
    return rows


def _pairs(numbers: Complexes) -> Floats:
    return np.stack([numbers.real, numbers.imag], axis=-1)


def _consensus(slices: Slices, klein: Complexes, precisions: Floats) -> Floats:
    """(m, 3): again and again, the crossing that the most unclaimed singularities lie near."""
    rows, sides = _equations(slices, klein).reshape(-1, 2, 3), _pairs(klein).reshape(-1, 2)
    votes = np.sqrt(_trust(precisions))
    random = np.random.default_rng(0)
    chosen = []
    for _ in range(klein.shape[2]):
        lines = random.choice(votes.size, (_CROSSINGS, 2), p=votes.ravel() / votes.sum())
        crossings = _solve(rows[lines].reshape(-1, 4, 3), sides[lines].reshape(-1, 4))
        gaps = slices.project(crossings)[:, :, None, :] - klein[..., None]
        nearness = 1 / (1 + (gaps.real**2 + gaps.imag**2) / _REACH**2)
        best = (nearness * votes[..., None]).max(axis=2).sum(axis=(0, 1)).argmax()
        chosen.append(crossings[best])
        claim = nearness[..., best]
        votes = votes * np.where(claim == claim.max(axis=2, keepdims=True), 1.001 - claim**0.5, 1)
    return np.array(chosen)


def _solve(rows: Floats, sides: Floats) -> Floats:
    """(k, 3): least squares for each of k systems (k, e, 3), (k, e), kept inside the ball."""
    normal = rows.transpose(0, 2, 1) @ rows + 1e-12 * np.eye(3)
    return _inside(np.linalg.solve(normal, rows.transpose(0, 2, 1) @ sides[..., None])[..., 0])


def _inside(points: Floats) -> Floats:
    kept: Floats = points * _RIM / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), _RIM)
    return kept


def _match(expected: Complexes, klein: Complexes) -> Ints:
    """(D, P, m): which of a slice's singularities belongs to each source, one to one."""
    size = klein.shape[2]
    costs = np.log(_REACH**2 + np.abs(expected[..., None] - klein[:, :, None, :]) ** 2)
    orders = np.array(list(permutations(range(size))))
    best: Ints = orders[costs[:, :, np.arange(size), orders].sum(axis=-1).argmin(axis=-1)]
    return best


def _sharpen(slices: Slices, points: Floats, klein: Complexes, precisions: Floats) -> Floats:
    """One Gauss–Newton step for each source, with Cauchy weights against stray singularities."""
    expected = slices.project(points)
    along = (slices.frames[:, 2] @ points.T)[:, None, :]
    slopes = _equations(slices, expected) / (1 - slices.heights[:, None] * along)[..., None, None]
    misses = _pairs(klein - expected)[..., None]
    squared = (misses * (precisions @ misses)).sum(axis=(-2, -1))
    typical = _weighted_median(squared, _trust(precisions)) + 1e-12
    weighted = (precisions / (1 + squared / typical)[..., None, None] ** 2) @ slopes
    transposed = weighted.swapaxes(-1, -2)
    normal, side = (transposed @ slopes).sum(axis=(0, 1)), (transposed @ misses).sum(axis=(0, 1))
    return _inside(points + (np.linalg.pinv(normal, hermitian=True) @ side)[..., 0])


def _weighted_median(values: Floats, weights: Floats) -> Floats:
    """(m,), over the slices of (D, P, m)."""
    size = values.shape[-1]
    order = values.reshape(-1, size).argsort(axis=0)
    running = np.take_along_axis(weights.reshape(-1, size), order, axis=0).cumsum(axis=0)
    middle = order[(running >= running[-1] / 2).argmax(axis=0), np.arange(size)]
    medians: Floats = values.reshape(-1, size)[middle, np.arange(size)]
    return medians
