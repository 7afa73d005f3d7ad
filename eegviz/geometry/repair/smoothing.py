"""Smoothing a whole surface without shrinking it, and fairing a part of one."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import splu

from eegviz.core.arrays import Bools, Floats
from eegviz.core.progress import QUIET, Progress
from eegviz.geometry.cleaning import reoriented
from eegviz.geometry.measures import cotangent_laplacian
from eegviz.geometry.remesh import with_volume
from eegviz.geometry.surface import Surface
from eegviz.geometry.topology import Topology, graph

# Taubin's pair of steps: the second, slightly larger and backward, undoes the first's shrinking.
_STEPS = (0.5, -0.53)


def neighbour_mean(surface: Surface) -> csr_array:
    """(n, n): takes values at vertices to the mean of each one's neighbours."""
    links = graph(len(surface.vertices), *surface.edges.T)
    return diags_array(1 / np.maximum(links.sum(axis=1), 1)) @ links


def smooth(surface: Surface, passes: int, progress: Progress = QUIET) -> Surface:
    """Taubin smoothing. Rims stay where they are, and a closed surface keeps its volume."""
    surface = reoriented(surface)
    topology, mean, vertices = (
        Topology(surface.triangles),
        neighbour_mean(surface),
        surface.vertices,
    )
    free = surface.vertex_areas > 0
    free[topology.tails[topology.border]] = False
    for done in range(passes):
        progress.report(done / passes)
        for step in _STEPS:
            vertices = vertices + step * free[:, None] * (mean @ vertices - vertices)
    smoothed = Surface(vertices, surface.triangles, surface.name)
    return with_volume(smoothed, surface.volume) if topology.is_closed_manifold else smoothed


def stretched(surface: Surface, free: Bools) -> Surface:
    """Each `free` vertex (n,) at the mean of its neighbours, like a film over the fixed ones."""
    return _solved(surface, neighbour_mean(surface) - diags_array(np.ones(len(free))), free)


def faired(surface: Surface, free: Bools) -> Surface:
    """The `free` vertices (n,) placed to bend least: they carry on the curve of those around."""
    # Weights taken from the film do not remember the spike or dent that is being removed.
    film = stretched(surface, free)
    laplacian = cotangent_laplacian(film)
    per_area = diags_array(1 / np.maximum(film.vertex_areas, 1e-6 * film.areas.mean()))
    return _solved(film, laplacian @ per_area @ laplacian, free)


def _solved(surface: Surface, operator: csr_array, free: Bools) -> Surface:
    if not free.any():
        return surface
    rows = csr_array(operator)[free]
    block = rows[:, free]
    # The ridge holds still any piece that has no fixed vertex.
    ridge = 1e-12 * diags_array(block.diagonal() + 1e-30)
    vertices: Floats = surface.vertices.copy()
    vertices[free] -= splu((block + ridge).tocsc()).solve(rows @ surface.vertices)
    return Surface(vertices, surface.triangles, surface.name)
