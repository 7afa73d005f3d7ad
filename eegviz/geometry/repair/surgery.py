"""Repairs that rebuild a spot: flat and thin triangles, self-intersections and handles."""

from collections.abc import Callable

import numpy as np

from eegviz.core.arrays import Bools
from eegviz.core.progress import QUIET, Progress
from eegviz.geometry.checks.handles import find_handles
from eegviz.geometry.checks.intersections import self_intersecting
from eegviz.geometry.checks.within import SLIVER_DEGREES
from eegviz.geometry.cleaning import COINCIDENT, compacted, reoriented
from eegviz.geometry.edges import Edges
from eegviz.geometry.measures import corner_angles, heights, side_lengths
from eegviz.geometry.repair.cleanup import make_manifold, without
from eegviz.geometry.repair.holes import fill_holes
from eegviz.geometry.surface import Surface
from eegviz.geometry.topology import Topology, touching

_ATTEMPTS = 12
_SHORT_SIDE = 0.25
"""A thin triangle with a side under this share of its longest is a needle; otherwise a cap."""
_LEAST_KEPT = 0.5
"""The share of the area below which cutting would be inventing a surface, not mending one."""


def drop_degenerate(surface: Surface, progress: Progress = QUIET) -> Surface:
    """Remove triangles with no area, without opening a hole."""

    def flat(mesh: Surface) -> Bools:
        return heights(mesh) < COINCIDENT

    return _rebuilt(_dissolved(surface, flat, progress), flat, progress)


def mend_slivers(surface: Surface, progress: Progress = QUIET) -> Surface:
    def thin(mesh: Surface) -> Bools:
        return np.asarray(corner_angles(mesh).min(axis=1) < np.radians(SLIVER_DEGREES))

    return _dissolved(surface, thin, progress)


def remove_self_intersections(surface: Surface, progress: Progress = QUIET) -> Surface:
    return _rebuilt(surface, lambda mesh: self_intersecting(mesh, progress.silent()), progress)


def cut_handles(surface: Surface, progress: Progress = QUIET) -> Surface:
    """Cut each handle where it is thinnest, and close both ends."""

    def on_loops(mesh: Surface) -> Bools:
        return find_handles(Topology(mesh.triangles), progress.silent())[1]

    return _rebuilt(make_manifold(surface), on_loops, progress)


def _dissolved(surface: Surface, faulty: Callable[[Surface], Bools], progress: Progress) -> Surface:
    """Collapse each needle's short side and flip each cap's long one."""
    surface = reoriented(make_manifold(surface))
    for _ in range(_ATTEMPTS):
        progress.check()
        if not (bad := faulty(surface)).any():
            break
        edges = Edges(surface)
        longest = np.where(bad, side_lengths(surface).max(axis=1), 0)
        short = edges.lengths < _SHORT_SIDE * np.maximum(longest[edges.left], longest[edges.right])
        surface = edges.collapse(short)
        surface = compacted(surface.vertices, surface.triangles, surface.name)
        edges, bad = Edges(surface), faulty(surface)
        surface = edges.flip(edges.delaunay_gain() * (bad[edges.left] | bad[edges.right]))
    return surface


def _rebuilt(surface: Surface, faulty: Callable[[Surface], Bools], progress: Progress) -> Surface:
    """Cut out the faulty triangles and fill in, with a wider margin where that did not help."""
    least_area = _LEAST_KEPT * surface.areas.sum()
    for attempt in range(_ATTEMPTS):
        progress.report(attempt / _ATTEMPTS)
        if not (cut := faulty(surface)).any():
            break
        for _ in range((attempt + 1) // 2):
            cut = touching(surface.triangles, cut)
        pieces = int(Topology(surface.triangles).pieces.max()) + 1
        rest = _largest_pieces(make_manifold(without(surface, cut)), pieces)
        if cut.all() or rest.areas.sum() < least_area:
            break
        surface = fill_holes(rest, progress.silent())
    return surface


def _largest_pieces(surface: Surface, count: int) -> Surface:
    """Drops the islands that a cut has set free."""
    pieces = Topology(surface.triangles).pieces
    largest = np.argsort(-np.bincount(pieces, surface.areas), kind="stable")[:count]
    return without(surface, ~np.isin(pieces, largest))
