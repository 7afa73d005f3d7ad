"""Cutting polygons into triangles."""

import numpy as np

from eegviz.core.arrays import Bools, Floats, Ints

# Among triangulations of nearly equal area, this weight on squared sides picks the plumpest.
_PLUMPNESS = 0.02
_MOST_CORNERS = 120


def triangulate_faces(points: Floats, sizes: Ints, corners: Ints) -> Ints:
    """Triangles (m, 3) in the order of the faces, whose vertex numbers `corners` lists in a row."""
    starts, places = sizes.cumsum() - sizes, (sizes - 2).cumsum() - (sizes - 2)
    triangles = np.empty(((sizes - 2).sum(), 3), np.int64)
    triangles[places[sizes == 3]] = corners[starts[sizes == 3, None] + np.arange(3)]
    quads = corners[starts[sizes == 4, None] + np.arange(4)]
    cuts = quads[:, [[[0, 1, 2], [0, 2, 3]], [[0, 1, 3], [1, 2, 3]]]]
    costs = _cost(*np.moveaxis(points[cuts], -2, 0)).sum(axis=2)
    triangles[places[sizes == 4, None] + np.arange(2)] = cuts[np.arange(len(cuts)), costs.argmin(1)]
    for face in np.flatnonzero(sizes > 4):
        ring = corners[starts[face] : starts[face] + sizes[face]]
        triangles[places[face] : places[face] + len(ring) - 2] = ring[triangulate(points[ring])]
    return triangles


def triangulate(ring: Floats, taken: Bools | None = None) -> Ints:
    """(n - 2, 3): the triangles of least area over a closed ring (n, 3), wound like it.

    `taken` (n, n) marks diagonals to avoid, since they are already edges elsewhere.
    """
    count = len(ring)
    if count > _MOST_CORNERS:
        return _in_halves(ring, taken)
    best, apex = np.zeros((count, count)), np.zeros((count, count), np.int64)
    penalty = count * np.ptp(ring, axis=0).sum() ** 2
    for span in range(2, count):
        low = np.arange(count - span)
        high, middles = low + span, low[:, None] + np.arange(1, span)
        costs = _cost(ring[low, None], ring[middles], ring[high, None])
        costs += best[low[:, None], middles] + best[middles, high[:, None]]
        best[low, high] = costs.min(axis=1) + (0 if taken is None else penalty * taken[low, high])
        apex[low, high] = middles[low, costs.argmin(axis=1)]
    triangles, spans = [], [(0, count - 1)]
    while spans:
        first, last = spans.pop()
        if last - first > 1:
            middle = int(apex[first, last])
            triangles.append((first, middle, last))
            spans += [(first, middle), (middle, last)]
    return np.array(triangles, np.int64)


def _in_halves(ring: Floats, taken: Bools | None) -> Ints:
    """The search is cubic, so a long ring is first cut where opposite sides come closest."""
    count = len(ring)
    start = int(np.linalg.norm(ring - np.roll(ring, -(count // 2), axis=0), axis=1).argmin())
    turned = np.roll(np.arange(count), -start)
    halves = turned[: count // 2 + 1], np.append(turned[count // 2 :], turned[0])
    return np.vstack(
        [h[triangulate(ring[h], None if taken is None else taken[np.ix_(h, h)])] for h in halves]
    )


def _cost(a: Floats, b: Floats, c: Floats) -> Floats:
    squares = ((b - a) ** 2 + (c - b) ** 2 + (a - c) ** 2).sum(axis=-1)
    cost: Floats = np.linalg.norm(np.cross(b - a, c - a), axis=-1) / 2 + _PLUMPNESS * squares
    return cost
