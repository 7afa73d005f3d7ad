"""Brainstorm's and FieldTrip's surfaces in MATLAB files."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegviz.formats.meshes.raw import Malformed, RawMesh, table_faces
from eegviz.geometry.checks.units import METRES_PER, size_of

_BRAINSTORM_NOTE = (
    "Brainstorm keeps surfaces with x to the nose and y to the left ear; "
    "they were turned so that x is right and y is front."
)
# FieldTrip's names for frames with x to the front and y to the left.
_NOSE_FIRST = ("ctf", "4d", "bti", "eeglab", "eeglab-hj", "als")


def read_matlab(path: Path) -> list[RawMesh]:
    from pymatreader import read_mat

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about classes in the file that are no concern here
        meshes = list(_meshes_in(read_mat(path), None, ""))
    if not meshes:
        raise Malformed(
            "it holds neither Brainstorm's Vertices and Faces nor FieldTrip's pos and tri"
        )
    # FieldTrip lists shells in either order.
    meshes.sort(key=lambda mesh: size_of(mesh.points))
    return [replace(mesh, part=f"surface {index + 1}") for index, mesh in enumerate(meshes)]


def _meshes_in(node: object, unit: str | None, frame: str) -> Iterator[RawMesh]:
    if isinstance(node, list):
        for item in node:
            yield from _meshes_in(item, unit, frame)
    if not isinstance(node, Mapping):
        return
    points = node.get("pos", node.get("pnt"))
    if isinstance(points, list) and isinstance(node.get("tri"), list):
        # An array of structs arrives as one list for each field.
        fields = {name: items for name, items in node.items() if isinstance(items, list)}
        structs = [{name: items[k] for name, items in fields.items()} for k in range(len(points))]
        yield from _meshes_in(structs, unit, frame)
        return
    unit = node["unit"] if str(node.get("unit")) in METRES_PER else unit
    frame = str(node.get("coordsys", frame)).lower()
    if "Vertices" in node:
        yield _turned(_mesh(node["Vertices"], node.get("Faces", ()), "m"), _BRAINSTORM_NOTE)
    elif points is not None and "tri" in node:
        yield _in_ras(_mesh(points, node["tri"], unit), frame)
    else:
        # FieldTrip's cfg is a history, which can hold the meshes of earlier steps.
        yield from _meshes_in([item for name, item in node.items() if name != "cfg"], unit, frame)


def _mesh(points: object, faces: object, unit: str | None) -> RawMesh:
    table = np.asarray(faces, np.float64) - 1
    return RawMesh(np.atleast_2d(np.asarray(points, np.float64)), *table_faces(table), unit=unit)


def _in_ras(mesh: RawMesh, frame: str) -> RawMesh:
    if frame in _NOSE_FIRST:
        return _turned(mesh, f"Turned from the {frame} frame so that x is right and y is front.")
    return mesh


def _turned(mesh: RawMesh, note: str) -> RawMesh:
    return replace(mesh, points=mesh.points[:, [1, 0, 2]] * [-1, 1, 1], notes=(note,))
