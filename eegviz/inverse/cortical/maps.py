"""The maps as they are drawn, saved and exported, and their foci."""

import numpy as np

from eegviz.core.arrays import Bools, Floats, Ints
from eegviz.core.values import value
from eegviz.geometry.surface import Surface
from eegviz.inverse.cortical.weights import Smoothing

MA_PER_M2 = 1e-3
"""The unit in which currents are shown and exported."""

_WEAKEST_FOCUS = 0.5


@value("cortical-surface-maps")
class SurfaceMaps:
    """One surface's maps, with a row for each time.

    `potential` (t, vertices) is in volts, in the electrodes' average reference. `current`
    (t, triangles) is the outward normal current in A/m², which is zero on the scalp. `covered`
    (vertices,) marks what lies under the cap; elsewhere the maps are extrapolated.
    """

    surface: Surface
    potential: Floats
    current: Floats
    covered: Bools


@value("cortical-maps")
class CorticalMaps:
    """A cortical result's details: `layers` from the inner skull to the scalp, at `times` (s)."""

    times: Floats
    layers: tuple[SurfaceMaps, ...]
    smoothing: Smoothing

    @property
    def names(self) -> tuple[str, ...]:
        between = [f"interface {number}" for number in range(2, len(self.layers))]
        return ("inner skull", *(["outer skull"] if len(between) == 1 else between), "scalp")


def at_vertices(surface: Surface, on_triangles: Floats) -> Floats:
    """(vertices,) from (triangles,): the mean of the adjacent triangles, by area."""
    weighted = np.repeat(on_triangles * surface.areas / 3, 3)
    means: Floats = np.bincount(surface.triangles.ravel(), weighted) / surface.vertex_areas
    return means


def foci(surface: Surface, values: Floats, covered: Bools) -> Ints:
    """The covered vertices that are peaks or troughs of at least half the largest, largest first.

    A peak must top every vertex within two edges, so that one ridge does not count twice.
    """
    found = np.zeros(len(values), bool)
    ends = np.vstack([surface.edges, surface.edges[:, ::-1]]).T
    least = _WEAKEST_FOCUS * np.abs(values[covered]).max()
    for signed in (values, -values):
        highest = signed.copy()
        for _ in range(2):
            np.maximum.at(highest, ends[0], highest[ends[1]])
        found |= covered & (signed == highest) & (signed >= least)
    vertices = np.flatnonzero(found)
    return vertices[np.argsort(-np.abs(values[vertices]))]
