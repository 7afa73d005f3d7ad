"""An even mesh of the same shape with a given number of vertices.

Isotropic remeshing after Botsch and Kobbelt: split long edges, collapse short ones, flip towards
six neighbours a vertex, relax along the surface and project back onto the original.
"""

import numpy as np

from eegviz.core.arrays import Floats, unit_vectors
from eegviz.core.errors import InputError
from eegviz.core.progress import QUIET, Progress
from eegviz.geometry.cleaning import compacted, has_three_vertices, reoriented
from eegviz.geometry.edges import Edges
from eegviz.geometry.queries import nearest
from eegviz.geometry.surface import Surface
from eegviz.geometry.topology import Topology

FEWEST_VERTICES = 12
_EVENING_ROUNDS = 6
_SETTLING_ROUNDS = 4


def remesh(surface: Surface, vertices: int, progress: Progress = QUIET) -> Surface:
    """A closed surface with exactly this many vertices, facing outward, of the same volume.

    The vertices lie slightly off the original, so that the flat triangles straddle it. Shells that
    are remeshed one by one can come to cross where they were close: check them afterwards.
    """
    name = surface.name or "The surface"
    if vertices < FEWEST_VERTICES:
        raise InputError(
            f"{name} cannot have {vertices} vertices. Ask for {FEWEST_VERTICES} or more."
        )
    if not has_three_vertices(surface.triangles).all() or not (
        Topology(surface.triangles).is_closed_manifold
    ):
        raise InputError(f"{name} is not a closed sheet, so it cannot be remeshed. Mend it first.")
    original = reoriented(surface)
    mesh = compacted(original.vertices, original.triangles, surface.name)
    mesh = _with_count(mesh, vertices, progress.part(0, 0.4))
    rounds = _EVENING_ROUNDS + _SETTLING_ROUNDS
    for done in range(rounds):
        progress.report(0.4 + 0.6 * done / rounds)
        if done < _EVENING_ROUNDS:
            mesh = _with_count(_evened(mesh), vertices, progress.silent())
        for _ in range(2):
            progress.check()
            edges = Edges(mesh)
            regular = done < _EVENING_ROUNDS
            mesh = edges.flip(_valence_gain(edges) if regular else edges.delaunay_gain())
        mesh = _relaxed(_relaxed(mesh))
        mesh = _moved(mesh, nearest(original, mesh.vertices).points)
    return with_volume(_straddling(mesh, original), original.volume)


def with_volume(surface: Surface, volume: float) -> Surface:
    """A closed, outward surface, moved along its normals until it encloses this volume."""
    for _ in range(4):
        offset = (volume - surface.volume) / surface.areas.sum()
        surface = _moved(surface, surface.vertices + offset * surface.vertex_normals)
    return surface


def _with_count(mesh: Surface, wanted: int, progress: Progress) -> Surface:
    start = len(mesh.vertices)
    while excess := len(mesh.vertices) - wanted:
        progress.report(1 - abs(excess / (start - wanted)))
        edges = Edges(mesh)
        if excess < 0:
            mesh = edges.split(edges.lengths >= np.quantile(edges.lengths, 0.6), -excess)
        else:
            mesh = _collapsed(edges, excess)
        progress.check()
        edges = Edges(mesh)
        mesh = edges.flip(edges.delaunay_gain())
    return mesh


def _collapsed(edges: Edges, most: int) -> Surface:
    for share in (0.4, 1.0):
        mesh = edges.collapse(edges.lengths <= np.quantile(edges.lengths, share), most)
        if len(mesh.triangles) < len(edges.surface.triangles):
            return compacted(mesh.vertices, mesh.triangles, mesh.name)
    raise InputError(
        f"{mesh.name or 'The surface'} has too many pieces or handles for fewer than "
        f"{len(mesh.vertices)} vertices. Mend it first, or ask for more."
    )


def _evened(mesh: Surface) -> Surface:
    ideal = np.sqrt(4 / np.sqrt(3) * mesh.areas.mean())
    edges = Edges(mesh)
    edges = Edges(edges.split(edges.lengths > 1.4 * ideal))
    mesh = edges.collapse(edges.lengths < 0.7 * ideal)
    return compacted(mesh.vertices, mesh.triangles, mesh.name)


def _valence_gain(edges: Edges) -> Floats:
    """How much nearer to six a flip brings the four valences; zero if it would fold the mesh."""
    valence, points = edges.valences, edges.surface.vertices
    gain = valence[edges.a] + valence[edges.b] - valence[edges.c] - valence[edges.d] - 2
    a, b, c, d = points[edges.a], points[edges.b], points[edges.c], points[edges.d]
    one, other = unit_vectors(np.cross(d - a, c - a)), unit_vectors(np.cross(c - b, d - b))
    return np.where(np.einsum("ex,ex->e", one, other) > 0.5, gain, 0.0)


def _relaxed(mesh: Surface) -> Surface:
    """Each vertex moved, within its tangent plane, to the centre of the area round it."""
    corners, count = mesh.triangles.ravel(), len(mesh.vertices)
    moments = [np.bincount(corners, (mesh.areas * x).repeat(3), count) for x in mesh.centroids.T]
    area = 3 * mesh.vertex_areas[:, None]
    step = (np.column_stack(moments) - area * mesh.vertices) / np.maximum(area, 1e-300)
    step -= mesh.vertex_normals * np.einsum("nx,nx->n", step, mesh.vertex_normals)[:, None]
    return _moved(mesh, mesh.vertices + step)


def _straddling(mesh: Surface, original: Surface) -> Surface:
    """Vertices lifted by the mean depth to which their edges' middles sag below the original."""
    middles = mesh.vertices[mesh.edges].mean(axis=1)
    found = nearest(original, middles)
    sag = np.einsum("ex,ex->e", found.points - middles, original.normals[found.triangles])
    lift = np.bincount(mesh.edges.ravel(), sag.repeat(2)) / np.bincount(mesh.edges.ravel())
    return _moved(mesh, mesh.vertices + lift[:, None] * mesh.vertex_normals)


def _moved(mesh: Surface, vertices: Floats) -> Surface:
    return Surface(vertices, mesh.triangles, mesh.name)
