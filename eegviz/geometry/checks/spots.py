"""The separate places of a finding, and from where to look at each."""

from typing import NamedTuple

import numpy as np

from eegviz.core.arrays import Floats, Ints, unit_vectors
from eegviz.geometry.checks.finding import Finding
from eegviz.geometry.surface import Surface
from eegviz.geometry.topology import patches


class Spot(NamedTuple):
    """A ball in metres that holds the triangles and some context, seen best from `outward`."""

    triangles: Ints
    centre: Floats
    radius: float
    outward: Floats


def spots_of(finding: Finding, surface: Surface, most: int) -> list[Spot]:
    """The largest places first. A fault of the whole surface has one spot round all of it."""
    middle = surface.centroids.mean(axis=0)
    context = 4 * float(np.sqrt(np.median(surface.areas)))

    def spot(triangles: Ints, points: Floats) -> Spot:
        centre = (points.min(axis=0) + points.max(axis=0)) / 2
        radius = float(np.linalg.norm(points - centre, axis=1).max())
        # Normals cannot be trusted here, so the view is from outside the surface's middle.
        away = centre - middle
        outward = away if np.linalg.norm(away) > 0.2 * radius else np.array([-0.7, 0.6, 0.4])
        return Spot(triangles, centre, max(radius + context, 1e-6), unit_vectors(outward))

    none = np.zeros(0, np.int64)
    if 0 < len(finding.points) <= most or (len(finding.points) and not len(finding.triangles)):
        return [spot(none, point[None]) for point in finding.points[:most]]
    found = patches(surface.triangles, finding.triangles)[:most]
    spots = [spot(patch, surface.corners[patch].reshape(-1, 3)) for patch in found]
    return spots or [spot(none, surface.corners.reshape(-1, 3))]
