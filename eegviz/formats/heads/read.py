"""A person's head from a folder, a -bem.fif or three surface files."""

from collections.abc import Sequence
from pathlib import Path

from eegviz.anatomy.borrow import completed
from eegviz.anatomy.head import Head
from eegviz.core.errors import InputError
from eegviz.core.progress import QUIET, Progress
from eegviz.formats.heads.shells import find_shells, read_shells
from eegviz.formats.heads.subject import find_t1, with_anatomy
from eegviz.formats.volumes import is_volume


def read_head(paths: Sequence[Path], progress: Progress = QUIET) -> Head:
    """Read the shells and the anatomy beside them, and borrow the rest from the template.

    `paths` is one folder, one file of three surfaces, or three files in any order.
    """
    paths = [path.absolute() for path in paths]
    progress.report(0.0, "Reading the head")
    files = _shell_files(paths)
    shells, warnings = read_shells(files, progress.part(0.0, 0.4))
    folder = _subject_folder(files)
    source = ",".join(str(path.resolve()) for path in paths)
    name = folder.resolve().name if folder else _name(paths)
    head = Head(name, "individual", shells, warnings=warnings, source=source)
    if folder:
        head = with_anatomy(head, folder, progress.part(0.4, 0.9))
    return completed(head, progress.part(0.9, 1.0))


def _shell_files(paths: Sequence[Path]) -> Sequence[Path]:
    if not paths:
        raise InputError("No head was named. Give a folder, a -bem.fif or three surface files.")
    first = paths[0]
    if len(paths) > 1:
        return paths
    if not first.exists():
        raise InputError(f"{first}: there is no such file or folder. Check the name.")
    build = f"`eegviz build-head {first} --out FOLDER`, or in the window's Head step"
    if is_volume(first):
        raise InputError(f"{first}: this is an image, not a head. Build a head with {build}.")
    if not first.is_dir():
        return paths
    files = find_shells(first)
    if files:
        return files
    missing = f"{first}: it lacks bem/inner_skull.surf, outer_skull.surf and outer_skin.surf"
    if find_t1(first):
        raise InputError(f"{missing}, or one of them. Make them from its T1 with {build}.")
    raise InputError(f"{missing}, and has no -bem.fif. Choose the three surface files themselves.")


def _subject_folder(files: Sequence[Path]) -> Path | None:
    """The FreeSurfer folder in whose bem/ all the files lie."""
    folders = {
        next((up.parent for up in list(path.parents)[:2] if up.name == "bem"), None)
        for path in files
    }
    return folders.pop() if len(folders) == 1 else None


def _name(paths: Sequence[Path]) -> str:
    return paths[0].name.split(".")[0] if len(paths) == 1 else paths[0].parent.name
