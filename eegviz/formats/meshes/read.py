"""Reading surfaces from any supported file, and refusing what is none."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from eegviz.core.errors import InputError, require_file
from eegviz.formats.meshes.catalogue import OPENMEEG_TRI, SUFFIXES, MeshFormat, format_of
from eegviz.formats.meshes.raw import Malformed, RawMesh
from eegviz.geometry.checks.units import METRES_PER, infer_unit, size_of
from eegviz.geometry.polygons import triangulate_faces
from eegviz.geometry.surface import Surface

# Beyond this, squares and cubes of coordinates overflow single precision.
_LARGEST_COORDINATE = 1e12


@dataclass(frozen=True, eq=False)
class LoadedSurface:
    """A surface in metres, and how its file had it.

    `unit` is the one it was read in and `stated_unit` the one that its file gives, if any.
    `header` is FreeSurfer's volume geometry, or a BEM shell's identity and conductivity.
    `was_clockwise` marks an OpenMEEG surface, which may be wound either way, turned on reading.
    """

    surface: Surface
    path: Path
    format: MeshFormat
    unit: str
    stated_unit: str | None
    header: Mapping[str, object]
    notes: tuple[str, ...]
    was_clockwise: bool


def read_surfaces(path: Path) -> tuple[Surface, ...]:
    """The file's surfaces in metres, innermost first, with their faults left as they are."""
    return tuple(loaded.surface for loaded in load_surfaces(path))


def load_surfaces(path: Path, unit: str | None = None) -> tuple[LoadedSurface, ...]:
    """Like `read_surfaces`, with what was inferred. `unit` overrides the file's."""
    require_file(path)
    known = format_of(path)
    if known is None:
        raise InputError(
            f"{path}: this is no surface format that eegviz reads. "
            f"Convert it to FreeSurfer's or one of {', '.join(SUFFIXES)}."
        )
    try:
        meshes = known.read(path)
        for mesh in meshes:
            _validate(mesh)
    except Exception as error:  # the libraries raise all sorts of errors on a damaged file
        detail = " ".join(str(error).split())[:120] or type(error).__name__
        cause = (
            error
            if isinstance(error, Malformed)
            else f"it is no sound {known.name} file ({detail})"
        )
        raise InputError(f"{path}: {cause}. Export the surface again.") from error
    return tuple(_loaded(mesh, path, known, unit, len(meshes) > 1) for mesh in meshes)


def _validate(mesh: RawMesh) -> None:
    points, corners = mesh.points, mesh.corners
    if points.ndim != 2 or points.shape[1] != 3 or not len(points):
        raise Malformed("it holds no vertices with three coordinates")
    if len(bad := np.flatnonzero(~(np.abs(points) < _LARGEST_COORDINATE).all(axis=1))):
        place = ", ".join(f"{x:g}" for x in points[bad[0]]).replace("nan", "NaN")
        more = f", nor are those of {len(bad) - 1:,} more" if len(bad) > 1 else ""
        raise Malformed(f"the coordinates of vertex {bad[0]} ({place}) are not finite{more}")
    if not len(mesh.sizes):
        raise Malformed(f"it is a point cloud: {len(points):,} vertices and no triangles")
    if mesh.sizes.min() < 3:
        raise Malformed(f"face {mesh.sizes.argmin()} has fewer than three corners")
    in_range = (corners >= 0) & (corners < len(points)) & (corners == np.floor(corners))
    if len(bad := np.flatnonzero(~in_range)):
        face = np.searchsorted(mesh.sizes.cumsum(), bad[0], side="right")
        raise Malformed(
            f"face {face} has the vertex index {float(corners[bad[0]]):.10g}, which is out of "
            f"range (counting from 0, the last vertex is {len(points) - 1})"
        )


def _loaded(
    mesh: RawMesh, path: Path, known: MeshFormat, unit: str | None, one_of_several: bool
) -> LoadedSurface:
    points = mesh.points.astype(np.float64)
    triangles = triangulate_faces(
        points, mesh.sizes.astype(np.int64), mesh.corners.astype(np.int64)
    )
    notes = mesh.notes
    if polygons := np.count_nonzero(mesh.sizes > 3):
        notes += (f"Faces with more than three corners ({polygons:,}) were cut into triangles.",)
    stated = unit or mesh.unit
    unit = unit or infer_unit(size_of(points[triangles]), stated)
    name = f"{path.name}: {mesh.part}" if one_of_several else path.name
    clockwise = (
        known is OPENMEEG_TRI and Surface(points - points.mean(axis=0), triangles).volume < 0
    )
    surface = Surface(
        points * METRES_PER[unit], triangles[:, ::-1] if clockwise else triangles, name
    )
    return LoadedSurface(surface, path, known, unit, stated, mesh.header, notes, clockwise)
