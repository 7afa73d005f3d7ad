"""STL, binary or text. It lists every triangle's corners afresh, so equal ones are joined."""

from pathlib import Path

import numpy as np

from eegviz.core.arrays import Floats, Ints
from eegviz.formats.meshes.raw import (
    Malformed,
    RawMesh,
    claimed,
    columns,
    rows_of,
    table_faces,
)
from eegviz.formats.text import decode
from eegviz.geometry.cleaning import first_copies
from eegviz.geometry.surface import Surface

_HEADER_BYTES = 84
_FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read_stl(path: Path) -> list[RawMesh]:
    content = path.read_bytes()
    # Many binary files begin with "solid" too; only text goes on without a zero byte.
    opening = decode(content[:512]).lstrip().lower()
    is_text = opening.startswith("solid") and "\0" not in opening
    points = _text_corners(content) if is_text else _binary_corners(content)
    if not len(points):
        raise Malformed("it holds no triangles")
    with np.errstate(invalid="ignore"):
        kept, corners = np.unique(first_copies(points, tolerance=0), return_inverse=True)
    return [RawMesh(points[kept], *table_faces(corners.reshape(-1, 3)))]


def write_stl(path: Path, points: Floats, triangles: Ints) -> None:
    facets = np.zeros(len(triangles), _FACET)
    facets["normal"], facets["corners"] = Surface(points, triangles).normals, points[triangles]
    path.write_bytes(b"eegviz".ljust(80) + len(facets).to_bytes(4, "little") + facets.tobytes())


def _binary_corners(content: bytes) -> Floats:
    if len(content) < _HEADER_BYTES:
        raise Malformed("it is too short for an STL header")
    room = (len(content) - _HEADER_BYTES) // _FACET.itemsize
    count = claimed(int.from_bytes(content[80:84], "little"), room, "triangles")
    facets = np.frombuffer(content, _FACET, count, _HEADER_BYTES)
    return facets["corners"].reshape(-1, 3).astype(np.float64)


def _text_corners(content: bytes) -> Floats:
    text = decode(content).lower()
    vertices = [row for row in rows_of(text) if row[0] == "vertex"]
    if "endsolid" not in text:
        raise Malformed("it breaks off before 'endsolid'")
    if len(vertices) != 3 * text.count("endfacet"):
        raise Malformed("a facet does not have three vertices")
    return columns(vertices, 1, "vertex")
