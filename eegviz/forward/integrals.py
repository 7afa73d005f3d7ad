"""Closed forms of ∫ 1/R and its derivatives over a flat triangle, for use inside kernels."""

import math
from functools import lru_cache

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.core.kernels import fast_kernel
from eegviz.geometry.surface import Surface

# The rows of a triangle's table. Corners come first; edge k lies opposite corner k.
NORMAL, EDGE_NORMALS, EDGE_LENGTHS, HAT_SLOPES, CENTROID, SIZE, POINTS = 3, 4, 7, 8, 9, 10, 11

# A rule of degree 2: point k gives this weight to corner k, and the other to the rest.
OWN_WEIGHT, OTHER_WEIGHT = 2 / 3, 1 / 6

_Triple = tuple[float, float, float]


@lru_cache(maxsize=8)
def triangle_table(surface: Surface) -> Floats:
    """(m, 14, 3): what the kernels need of each triangle. The row SIZE holds area and radius."""
    corners = surface.corners
    edges = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    lengths = np.linalg.norm(edges, axis=2)
    table = np.zeros((len(corners), POINTS + 3, 3))
    table[:, :NORMAL] = corners
    table[:, NORMAL] = surface.normals
    table[:, EDGE_NORMALS:EDGE_LENGTHS] = np.cross(
        edges / lengths[..., None], surface.normals[:, None]
    )
    table[:, EDGE_LENGTHS] = lengths
    table[:, HAT_SLOPES] = lengths / (2 * surface.areas[:, None])
    table[:, CENTROID] = surface.centroids
    table[:, SIZE, 0] = surface.areas
    table[:, SIZE, 1] = np.linalg.norm(corners - surface.centroids[:, None], axis=2).max(axis=1)
    table[:, POINTS:] = (corners + surface.centroids[:, None]) / 2
    return table


@fast_kernel
def _dot(a: _Triple, b: _Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@fast_kernel
def table_row(table: Floats, triangle: int, row: int) -> _Triple:
    return table[triangle, row, 0], table[triangle, row, 1], table[triangle, row, 2]


@fast_kernel
def _odd_series(ratio: float, square: float) -> float:
    """artanh(ratio) for square = ratio², arctan for −ratio²; to 1e-11 while |ratio| < 0.2."""
    tail = 1 / 7 + square * (1 / 9 + square * (1 / 11 + square / 13))
    return ratio * (1 + square * (1 / 3 + square * (1 / 5 + square * tail)))


@fast_kernel
def along_edge(length: float, both_distances: float) -> float:
    """∫ 1/R along an edge, from its length and the sum of the distances to its ends."""
    ratio = min(length / both_distances, 1 - 1e-15)
    if ratio < 0.2:
        return 2 * _odd_series(ratio, ratio * ratio)
    return math.log((1 + ratio) / (1 - ratio))


@fast_kernel
def solid_angle(a: _Triple, b: _Triple, c: _Triple, distances: _Triple, triple: float) -> float:
    """Van Oosterom and Strackee's formula, from the vectors to the corners and their product."""
    ra, rb, rc = distances
    below = ra * rb * rc + _dot(a, b) * rc + _dot(a, c) * rb + _dot(b, c) * ra
    if abs(triple) < 0.2 * below:
        ratio = triple / below
        return 2 * _odd_series(ratio, -ratio * ratio)
    return 2 * math.atan2(triple, below)


@fast_kernel
def layer_integrals(table: Floats, t: int, x: float, y: float, z: float) -> tuple[float, _Triple]:
    """∫ 1/R over triangle `t` from a point, and the solid angle weighted by each corner's hat.

    The angle is positive from behind the triangle, and zero in its plane.
    """
    a = (table[t, 0, 0] - x, table[t, 0, 1] - y, table[t, 0, 2] - z)
    b = (table[t, 1, 0] - x, table[t, 1, 1] - y, table[t, 1, 2] - z)
    c = (table[t, 2, 0] - x, table[t, 2, 1] - y, table[t, 2, 2] - z)
    ra, rb, rc = math.sqrt(_dot(a, a)), math.sqrt(_dot(b, b)), math.sqrt(_dot(c, c))
    la, lb, lc = table_row(table, t, EDGE_LENGTHS)
    ga, gb, gc = along_edge(la, rb + rc), along_edge(lb, rc + ra), along_edge(lc, ra + rb)
    ma, mb = table_row(table, t, EDGE_NORMALS), table_row(table, t, EDGE_NORMALS + 1)
    mc = table_row(table, t, EDGE_NORMALS + 2)
    da, db, dc = _dot(ma, b), _dot(mb, c), _dot(mc, a)
    in_plane = da * ga + db * gb + dc * gc
    height = _dot(table_row(table, t, NORMAL), a)
    if abs(height) < 1e-10 * la:
        return in_plane, (0.0, 0.0, 0.0)
    angle = solid_angle(a, b, c, (ra, rb, rc), 2 * table[t, SIZE, 0] * height)
    rim = (
        ma[0] * ga + mb[0] * gb + mc[0] * gc,
        ma[1] * ga + mb[1] * gb + mc[1] * gc,
        ma[2] * ga + mb[2] * gb + mc[2] * gc,
    )
    return in_plane - height * angle, (
        table[t, HAT_SLOPES, 0] * (da * angle + height * _dot(ma, rim)),
        table[t, HAT_SLOPES, 1] * (db * angle + height * _dot(mb, rim)),
        table[t, HAT_SLOPES, 2] * (dc * angle + height * _dot(mc, rim)),
    )
