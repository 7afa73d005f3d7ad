"""Joining two hemispheres into one cortex."""

from typing import NamedTuple

import numpy as np

from eegviz.anatomy.head import Cortex
from eegviz.core.arrays import Floats
from eegviz.core.units import MM
from eegviz.geometry.surface import Surface


class Hemisphere(NamedTuple):
    """`inflated` (n, 3) may lie anywhere and have any size; `depth` (n,) is positive in sulci."""

    surface: Surface
    inflated: Floats | None
    depth: Floats | None


def joined(left: Hemisphere, right: Hemisphere) -> Cortex:
    """One cortex, with each inflated half as long as its folded one and beside the other."""
    count = len(left.surface.vertices)
    vertices = np.vstack([left.surface.vertices, right.surface.vertices])
    triangles = np.vstack([left.surface.triangles, right.surface.triangles + count])
    inflated = depth = None
    if left.inflated is not None and right.inflated is not None:
        midline = float(vertices[:, 0].mean())
        halves = (left.inflated, left.surface, -1), (right.inflated, right.surface, 1)
        inflated = np.vstack([_beside(midline, *half) for half in halves])
    if left.depth is not None and right.depth is not None:
        depth = np.concatenate([left.depth, right.depth])
    return Cortex(Surface(vertices, triangles, "cortex"), count, inflated, depth)


def hemispheres(cortex: Cortex) -> tuple[Hemisphere, Hemisphere]:
    count, surface = cortex.left_vertices, cortex.surface

    def half(rows: slice, first: int) -> Hemisphere:
        own = (surface.triangles[:, 0] >= count) == bool(first)
        return Hemisphere(
            Surface(surface.vertices[rows], surface.triangles[own] - first),
            None if cortex.inflated is None else cortex.inflated[rows],
            None if cortex.depth is None else cortex.depth[rows],
        )

    return half(slice(count), 0), half(slice(count, None), count)


def _beside(midline: float, inflated: Floats, folded: Surface, sign: int) -> Floats:
    placed: Floats = inflated * np.ptp(folded.vertices[:, 1]) / np.ptp(inflated[:, 1])
    placed += folded.vertices.mean(axis=0) - placed.mean(axis=0)
    placed[:, 0] += sign * (1 * MM - (sign * (placed[:, 0] - midline)).min())
    return placed
