"""MNE's BEM surfaces: one file for all shells, in metres, the outermost first."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from eegviz.anatomy.head import SHELL_NAMES
from eegviz.core.errors import InputError
from eegviz.core.files import replacing
from eegviz.formats.meshes.raw import Malformed, RawMesh, table_faces
from eegviz.geometry.surface import Surface

_SHELL_IDS = (1, 3, 4)
_CONDUCTIVITIES = (0.3, 0.006, 0.3)
_MRI_FRAME = 5


def read_bem_fif(path: Path) -> list[RawMesh]:
    import mne

    try:
        stored = mne.read_bem_surfaces(path, on_defects="ignore", verbose="error")
    except ValueError as error:
        raise Malformed(f"it holds no usable BEM surfaces ({error})") from error
    names = dict(zip(_SHELL_IDS, SHELL_NAMES, strict=True))
    return [
        RawMesh(
            shell["rr"],
            *table_faces(shell["tris"]),
            part=names.get(int(shell["id"]), f"surface {index + 1}"),
            unit="m",
            header={key: shell[key] for key in ("id", "sigma", "coord_frame")},
        )
        for index, shell in enumerate(sorted(stored, key=lambda shell: shell["id"]))
    ]


def write_bem_fif(
    shells: Sequence[Surface], path: Path, headers: Sequence[Mapping[str, object]] = ()
) -> None:
    """`shells` go innermost first. `headers` keeps the identities that they were read with."""
    import mne

    if not headers:
        if len(shells) not in (1, 3):
            raise InputError(
                f"{path}: a BEM file holds one shell or three, not {len(shells)}. "
                "Choose another format."
            )
        headers = [
            {"id": identity, "sigma": sigma, "coord_frame": _MRI_FRAME}
            for identity, sigma in zip(_SHELL_IDS[: len(shells)], _CONDUCTIVITIES, strict=False)
        ]
    stored = [
        {"rr": shell.vertices, "nn": shell.vertex_normals, "np": len(shell.vertices)}
        | {"tris": shell.triangles, "ntri": len(shell.triangles), **header}
        for shell, header in zip(shells, headers, strict=True)
    ]
    with replacing(path) as draft:
        mne.write_bem_surfaces(draft, stored[::-1], verbose="error")
