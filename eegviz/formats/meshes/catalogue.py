"""The surface formats, and telling which one a file has."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from eegviz.core.arrays import Floats, Ints
from eegviz.formats.meshes import bem_fif, freesurfer, gifti, matlab, ply, stl, text, vtk, vtp
from eegviz.formats.meshes.raw import RawMesh


@dataclass(frozen=True)
class MeshFormat:
    """`unit` is the one that the format prescribes. `write` takes points in the file's unit."""

    name: str
    suffixes: tuple[str, ...]
    read: Callable[[Path], list[RawMesh]]
    write: Callable[[Path, Floats, Ints], None] | None = None
    unit: str | None = None


FREESURFER = MeshFormat("FreeSurfer", (".surf",), freesurfer.read_freesurfer, unit="mm")
BEM_FIF = MeshFormat("BEM FIF", (".fif", ".fif.gz"), bem_fif.read_bem_fif, unit="m")
MATLAB = MeshFormat("Brainstorm or FieldTrip", (".mat",), matlab.read_matlab)
OPENMEEG_TRI = MeshFormat("OpenMEEG", (".tri",), text.read_openmeeg_tri, text.write_openmeeg_tri)
MNE_TRI = MeshFormat("MNE triangles", (".tri",), text.read_mne_tri, text.write_mne_tri)
PLY = MeshFormat("PLY", (".ply",), ply.read_ply, ply.write_ply)
FORMATS = (
    FREESURFER,
    MeshFormat("GIFTI", (".gii",), gifti.read_gifti, gifti.write_gifti, "mm"),
    MeshFormat("STL", (".stl",), stl.read_stl, stl.write_stl),
    PLY,
    MeshFormat("OBJ", (".obj",), text.read_obj, text.write_obj),
    MeshFormat("OFF", (".off",), text.read_off, text.write_off),
    MeshFormat("VTK", (".vtk",), vtk.read_legacy_vtk, vtk.write_legacy_vtk),
    MeshFormat("VTP", (".vtp",), vtp.read_vtp, vtp.write_vtp),
    OPENMEEG_TRI,
    MNE_TRI,
    BEM_FIF,
    MATLAB,
)
SUFFIXES = tuple(dict.fromkeys(suffix for known in FORMATS for suffix in known.suffixes))


def format_of(path: Path) -> MeshFormat | None:
    """The format of a readable file. FreeSurfer's have any name, so the content decides."""
    if freesurfer.is_freesurfer(path):
        return FREESURFER
    named = next((known for known in FORMATS if path.name.lower().endswith(known.suffixes)), None)
    return MNE_TRI if named is OPENMEEG_TRI and not text.is_openmeeg_tri(path) else named
