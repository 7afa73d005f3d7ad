"""FreeSurfer surfaces: millimetres in surface RAS, with the geometry of the MRI they belong to."""

import warnings
from collections.abc import Mapping
from pathlib import Path

from eegviz.core.files import replacing
from eegviz.core.units import MM
from eegviz.formats.meshes.raw import Malformed, RawMesh, claimed, table_faces
from eegviz.geometry.surface import Surface

_TRIANGLES, _QUADS, _NEW_QUADS = b"\xff\xff\xfe", b"\xff\xff\xff", b"\xff\xff\xfd"


def is_freesurfer(path: Path) -> bool:
    with path.open("rb") as stream:
        return stream.read(3) in (_TRIANGLES, _QUADS, _NEW_QUADS)


def read_freesurfer(path: Path) -> list[RawMesh]:
    from nibabel.freesurfer import read_geometry

    _check_counts(path)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # nibabel warns of a file without volume geometry
        points, triangles, volume_info = read_geometry(path, read_metadata=True)
    return [RawMesh(points, *table_faces(triangles), unit="mm", header=dict(volume_info))]


def write_freesurfer(
    surface: Surface, path: Path, volume_info: Mapping[str, object] | None = None
) -> None:
    """`surface` is in metres; `volume_info` is nibabel's description of the MRI, in mm."""
    from nibabel.freesurfer import write_geometry

    with replacing(path) as draft:
        stamp = "created by eegviz"
        write_geometry(draft, surface.vertices / MM, surface.triangles, stamp, volume_info or None)


def _check_counts(path: Path) -> None:
    with path.open("rb") as stream:
        magic = stream.read(3)
        if magic not in (_TRIANGLES, _QUADS, _NEW_QUADS):
            raise Malformed("it does not begin as a FreeSurfer surface does")
        if magic == _TRIANGLES:
            stream.readline()
            stream.readline()
        width = 4 if magic == _TRIANGLES else 3
        vertices, faces = (int.from_bytes(stream.read(width), "big") for _ in range(2))
        room = path.stat().st_size - stream.tell()
    vertex_bytes = 6 if magic == _QUADS else 12
    claimed(vertices, room // vertex_bytes, "vertices")
    claimed(faces, (room - vertices * vertex_bytes) // 12, "faces")
