"""Flattening the spike or dent with which one surface meets the next.

Pushing alone would leave a spot of skull as thin as the least gap, through which current leaks.
Fairing the surface that is at fault restores the thickness around the spot.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from eegviz.core.arrays import Floats, Ints
from eegviz.core.progress import QUIET, Progress
from eegviz.geometry.checks.between import clearance
from eegviz.geometry.measures import cotangent_laplacian
from eegviz.geometry.repair.smoothing import faired
from eegviz.geometry.surface import Surface
from eegviz.geometry.topology import patches, touching

_WIDEST_MARGIN = 4
"""Rings of triangles round a close spot that may be faired with it."""
_LARGEST_BULGE = 0.05
"""The share of a surface's triangles beyond which a close spot is its shape, not a bulge."""
_FOOT = 4.0
"""A ring is still part of a bulge if it is bent this many times as much as the next."""
_FOLDED = 1000.0
"""The bending energy of a surface that is all bulges, such as a cortex. A sphere's is 16π."""
_LEAST_RELIEF = 0.05
"""Bending energy, which has no unit, that fairing must remove for each vertex that it moves."""


class _Bulge(NamedTuple):
    """`side` is 0 on the inner surface. The vertices `moved`, `core` among them, go to `places`."""

    relief: float
    side: int
    core: Ints
    moved: Ints
    places: Floats


def flatten_bulges(
    inner: Surface, outer: Surface, gap: float, progress: Progress = QUIET
) -> tuple[Surface, Surface]:
    """Fair the bulges that come within `gap` metres of the other surface, the sharpest first."""
    pair = [inner, outer]
    bulges = [bulge for side in (0, 1) for bulge in _bulges(pair, side, gap, progress)]
    for _, side, core, moved, places in sorted(bulges, key=lambda bulge: -bulge.relief):
        progress.check()
        surface, other = pair[side], pair[1 - side]
        vertices = surface.vertices.copy()
        vertices[moved] = places
        before = clearance(surface.vertices[core], other, side == 0).min()
        if before < min(gap, clearance(vertices[core], other, side == 0).min()):
            pair[side] = Surface(vertices, surface.triangles, surface.name)
    return pair[0], pair[1]


def _bulges(pair: list[Surface], side: int, gap: float, progress: Progress) -> Iterator[_Bulge]:
    surface = pair[side]
    if _bending(surface) > _FOLDED:
        return
    close = clearance(surface.vertices, pair[1 - side], side == 0, progress.silent()) < gap
    for patch in patches(surface.triangles, np.flatnonzero(close[surface.triangles].any(axis=1))):
        if len(patch) > _LARGEST_BULGE * len(surface.triangles):
            continue
        moved = core = np.intersect1d(surface.triangles[patch], np.flatnonzero(close))
        options = []
        for _ in range(_WIDEST_MARGIN):
            progress.check()
            moved = np.unique(surface.triangles[np.isin(surface.triangles, moved).any(axis=1)])
            relief, places = _fairing(surface, moved)
            options.append(_Bulge(relief, side, core, moved, places))
        if max(option.relief for option in options) > _LEAST_RELIEF:
            yield _whole_bulge(options)


def _whole_bulge(options: list[_Bulge]) -> _Bulge:
    """Of ever wider fairings the most telling, with the next ring if that is the bulge's foot."""
    best = int(np.argmax([option.relief for option in options]))
    sizes = np.array([len(option.moved) for option in options])
    totals = sizes * [option.relief for option in options]
    beyond = (np.diff(totals) / np.maximum(np.diff(sizes), 1))[best:]
    return options[best + int(len(beyond) > 1 and beyond[0] > _FOOT * abs(beyond[1]))]


def _fairing(surface: Surface, moved: Ints) -> tuple[float, Floats]:
    """The bending energy removed for each vertex, and the vertices' new places."""
    near = touching(surface.triangles, np.asarray(np.isin(surface.triangles, moved).any(axis=1)))
    used, triangles = np.unique(surface.triangles[near], return_inverse=True)
    local, free = Surface(surface.vertices[used], triangles.reshape(-1, 3)), np.isin(used, moved)
    fair = faired(local, free)
    return (_bending(local) - _bending(fair)) / len(moved), fair.vertices[free]


def _bending(surface: Surface) -> float:
    squares = ((cotangent_laplacian(surface) @ surface.vertices) ** 2).sum(axis=1)
    return float((squares / np.maximum(surface.vertex_areas, 1e-18)).sum())
