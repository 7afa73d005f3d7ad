"""Finding and reading a head's three shells."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from eegviz.anatomy.head import SHELL_NAMES
from eegviz.core.errors import InputError
from eegviz.core.progress import Progress
from eegviz.formats.meshes.read import read_surfaces
from eegviz.geometry.checks.guard import MeshError, sound_shells
from eegviz.geometry.remesh import remesh
from eegviz.geometry.surface import Surface

SHELL_STEMS = ("inner_skull", "outer_skull", "outer_skin")
_PATTERNS = ("{}.surf", "*-{}.surf", "flash/{}.surf", "watershed/*_{}_surface")
# Memory grows with the square of the count: three shells of 10242 vertices would need 7.5 GB.
_MOST_VERTICES = 5200
_USUAL_VERTICES = 2562


def find_shells(folder: Path) -> list[Path]:
    """The files with the shells in a FreeSurfer folder or its bem/, or none."""
    for place in (folder / "bem", folder):
        for pattern in _PATTERNS:
            found = [_present(place, pattern.format(stem)) for stem in SHELL_STEMS]
            if all(found):
                return [paths[0] for paths in found]
        # MNE names a model after its triangle counts, one for each shell.
        models = _present(place, "*-bem.fif*")
        if models:
            return [max(models, key=lambda path: (path.name.count("-"), path.stat().st_size))]
    return []


def read_shells(
    paths: Sequence[Path], progress: Progress
) -> tuple[tuple[Surface, ...], tuple[str, ...]]:
    """Three checked shells, innermost first whatever the order of the files, and warnings."""
    surfaces = [surface for path in paths for surface in read_surfaces(path)]
    try:
        return as_shells(surfaces, paths, progress)
    except MeshError as error:
        error.paths = tuple(paths)
        raise


def as_shells(
    surfaces: Sequence[Surface], paths: Sequence[Path], progress: Progress
) -> tuple[tuple[Surface, ...], tuple[str, ...]]:
    """As `read_shells`, for surfaces that came from `paths`."""
    if len(surfaces) != len(SHELL_NAMES):
        listed = ", ".join(map(str, paths)) or "The surfaces"
        raise InputError(
            f"{listed}: EEG needs three surfaces (inner skull, outer skull and scalp), and this is"
            f" {len(surfaces)}. Give all three, or make them from the T1 with `eegviz build-head`."
        )
    surfaces = sorted(surfaces, key=lambda surface: abs(surface.volume))
    checked, warnings = sound_shells(surfaces, progress.part(0.0, 0.5))
    if max(len(shell.vertices) for shell in checked) > _MOST_VERTICES:
        lighter = [_lightened(shell, progress.silent()) for shell in checked]
        checked, _ = sound_shells(lighter, progress.part(0.5, 1.0))
        warnings += (f"Surfaces too dense to solve were remeshed to {_USUAL_VERTICES} vertices.",)
    named = (replace(shell, name=name) for shell, name in zip(checked, SHELL_NAMES, strict=True))
    return tuple(named), warnings


def _lightened(shell: Surface, progress: Progress) -> Surface:
    dense = len(shell.vertices) > _MOST_VERTICES
    return remesh(shell, _USUAL_VERTICES, progress) if dense else shell


def _present(place: Path, pattern: str) -> list[Path]:
    """Matches, less the broken links that copying a FreeSurfer folder often leaves."""
    return sorted(path for path in place.glob(pattern) if path.is_file())
