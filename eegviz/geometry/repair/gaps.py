"""Parting nested surfaces that cross or come too close."""

from collections.abc import Sequence

import numpy as np

from eegviz.core.arrays import Floats, unit_vectors
from eegviz.core.errors import InputError
from eegviz.core.progress import QUIET, Progress
from eegviz.geometry.checks.between import clearance, name_of, share_inside
from eegviz.geometry.checks.intersections import cutting
from eegviz.geometry.cleaning import reoriented
from eegviz.geometry.measures import side_lengths
from eegviz.geometry.queries import nearest
from eegviz.geometry.repair.smoothing import neighbour_mean
from eegviz.geometry.surface import Surface
from eegviz.geometry.topology import Topology

_PUSHES = 60
_OVERSHOOT = 1.05


def push_apart(
    shells: Sequence[Surface], gap: float, progress: Progress = QUIET
) -> tuple[Surface, ...]:
    """Move each surface outward, only where needed, to `gap` metres from the one inside it.

    The surfaces are closed and listed innermost first. The innermost never moves.
    """
    parted = list(shells)
    for outer in range(1, len(parted)):
        progress.report((outer - 1) / (len(parted) - 1))
        if obstacle := obstacle_to_parting(parted, outer):
            raise InputError(obstacle)
        parted[outer] = _pushed(parted[outer - 1], parted[outer], gap, progress)
    return tuple(parted)


def obstacle_to_parting(shells: Sequence[Surface], outer: int) -> str:
    """Why this surface cannot be parted from the one before it, or nothing."""
    for index in (outer - 1, outer):
        if not Topology(shells[index].triangles).is_closed_manifold:
            return f"{name_of(shells, index)} is not a closed sheet. Fill its holes first."
    inner = shells[outer - 1]
    same_shape = np.isclose(abs(inner.volume), abs(shells[outer].volume), rtol=1e-4, atol=0)
    if same_shape or share_inside(inner, shells[outer]) < 0.5:
        return (
            f"{name_of(shells, outer - 1)} does not lie inside {name_of(shells, outer)}, so "
            "pushing would invent a head. Check their order, frame and unit."
        )
    return ""


def _pushed(inner: Surface, outer: Surface, gap: float, progress: Progress) -> Surface:
    outer = reoriented(outer)
    mean, stride = neighbour_mean(outer), float(np.median(side_lengths(outer))) / 2
    close = inner.vertices[inner.vertex_areas > 0]
    for _ in range(_PUSHES):
        gaps = clearance(close, outer, True, progress.silent())
        close, gaps = close[gaps < 3 * gap], gaps[gaps < 3 * gap]
        need = _shortfall(clearance(outer.vertices, inner, False, progress.silent()), gap)
        below = outer.triangles[nearest(outer, close).triangles]
        np.maximum.at(need, below.ravel(), _shortfall(gaps, gap).repeat(3))
        if not need.any():
            # Two edges can still cross where every vertex is clear.
            need[outer.triangles[cutting(outer, inner, progress.silent())]] = gap / 2
        if not need.any():
            break
        for _ in range(3):
            need = np.maximum(need, mean @ need)
        outward = unit_vectors(mean @ (mean @ outer.vertex_normals))
        moved = outer.vertices + np.minimum(need, stride)[:, None] * outward
        outer = Surface(moved, outer.triangles, outer.name)
    return outer


def _shortfall(gaps: Floats, gap: float) -> Floats:
    return np.where(gaps < gap, _OVERSHOOT * gap - gaps, 0.0)
