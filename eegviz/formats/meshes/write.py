"""Writing surfaces, never over the files that they came from."""

from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path

from eegviz.core.errors import InputError
from eegviz.core.files import replacing
from eegviz.formats.meshes.bem_fif import write_bem_fif
from eegviz.formats.meshes.catalogue import BEM_FIF, FORMATS, FREESURFER, MATLAB, PLY, MeshFormat
from eegviz.formats.meshes.freesurfer import write_freesurfer
from eegviz.formats.meshes.read import LoadedSurface
from eegviz.geometry.checks.units import METRES_PER
from eegviz.geometry.surface import Surface

WRITABLE = tuple(known for known in FORMATS if known is not MATLAB)


def write_surface(
    surface: Surface,
    path: Path,
    known: MeshFormat,
    unit: str = "mm",
    header: Mapping[str, object] | None = None,
) -> None:
    """`unit` counts where the format prescribes none. `header` is as `LoadedSurface` has it."""
    if known is FREESURFER:
        write_freesurfer(surface, path, header)
    elif known is BEM_FIF:
        write_bem_fif([surface], path, [header] if header else [])
    elif known.write:
        with replacing(path) as draft:
            known.write(draft, surface.vertices / METRES_PER[known.unit or unit], surface.triangles)
    else:
        raise InputError(f"{path}: {known.name} files are only read. Choose another format.")


def save_surfaces(
    surfaces: Sequence[Surface],
    origins: Sequence[LoadedSurface | None],
    folder: Path,
    known: MeshFormat | None = None,
    *,
    overwrite: bool = False,
) -> list[Path]:
    """Write surfaces under their origins' names, formats and unit, or all in the `known` format.

    A name that is taken gets "mended" added. `overwrite` frees every name but the originals'.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot be made ({error.strerror}). Choose another.") from error
    read = [origin for origin in origins if origin]
    units = {origin.unit for origin in read}
    unit = units.pop() if len(units) == 1 else "mm"
    written: list[Path] = []
    for target, members in _files(origins, known):
        first = origins[members[0]]
        name = _file_name(surfaces[members[0]], first, target)
        kept = [origin.path for origin in read] + written if overwrite else None
        path = _free_path(folder / name, target, kept)
        headers = [o.header for k in members if (o := origins[k]) and o.format is target]
        if target is BEM_FIF:
            complete = len({header["id"] for header in headers}) == len(members)
            write_bem_fif([surfaces[k] for k in members], path, headers if complete else [])
        else:
            write_surface(surfaces[members[0]], path, target, unit, headers[0] if headers else None)
        written.append(path)
    return written


def _files(
    origins: Sequence[LoadedSurface | None], known: MeshFormat | None
) -> list[tuple[MeshFormat, list[int]]]:
    """Each file's format, and the surfaces that go in it."""
    files: dict[object, tuple[MeshFormat, list[int]]] = {}
    for index, origin in enumerate(origins):
        own = FREESURFER if origin is None else PLY if origin.format is MATLAB else origin.format
        shared = origin.path if origin and not known else None
        key = shared if (known or own) is BEM_FIF else index
        files.setdefault(key, (known or own, []))[1].append(index)
    return list(files.values())


def _file_name(surface: Surface, origin: LoadedSurface | None, target: MeshFormat) -> str:
    if origin and origin.format is target:
        return origin.path.name
    if target is BEM_FIF:
        return "head-bem.fif"
    stem = surface.name or "surface"
    for suffix in origin.format.suffixes[::-1] if origin else ():
        stem = stem.replace(suffix, "")
    return (
        "".join(c if c.isalnum() or c in ".-" else "_" for c in stem.replace(": ", "-"))
        + target.suffixes[0]
    )


def _free_path(path: Path, target: MeshFormat, kept: Sequence[Path] | None) -> Path:
    """`kept` lists the files that must stay; None means all."""

    def is_free(candidate: Path) -> bool:
        if not candidate.exists():
            return True
        return kept is not None and not any(p.exists() and candidate.samefile(p) for p in kept)

    # MNE knows a model by its ending, and FreeSurfer's names may have none.
    endings = ("-bem.fif", "-bem.fif.gz", *target.suffixes, "")
    ending = next(ending for ending in endings if path.name.endswith(ending))
    stem = path.name.removesuffix(ending)
    marks = ("" if n == 0 else "-mended" if n == 1 else f"-mended-{n}" for n in count())
    return next(filter(is_free, (path.with_name(stem + mark + ending) for mark in marks)))
