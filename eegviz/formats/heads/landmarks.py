"""The small files of a FreeSurfer folder: its MNI transform and its fiducials."""

import re
import warnings
from pathlib import Path

import numpy as np

from eegviz.anatomy.template import MNI305_TO_MNI152
from eegviz.core.arrays import Floats
from eegviz.core.errors import InputError, require_file
from eegviz.core.units import MM
from eegviz.geometry.transform import Frame, Transform

_FIFF_MRI_FRAME = 5
_FIFF_CARDINAL = 1


def read_talairach(path: Path) -> Transform:
    """Scanner to MNI152, from a talairach.xfm, which leads to MNI305."""
    require_file(path)
    raw = path.read_bytes()
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "latin-1", "replace")
    found = re.search(r"Linear_Transform\s*=([^;]*);", re.sub(r"%[^\r\n]*", "", text))
    try:
        matrix = np.eye(4)
        matrix[:3] = np.array(found[1].split() if found else [], float).reshape(3, 4)
        matrix[:3, 3] *= MM
        return Transform(MNI305_TO_MNI152 @ matrix, Frame.SCANNER, Frame.MNI)
    except ValueError as error:
        raise InputError(
            f"{path}: this is not a linear transform of 12 numbers that keeps left and right. Copy"
            " it again from FreeSurfer's output."
        ) from error


def write_talairach(scanner_to_mni: Transform, path: Path) -> None:
    matrix = np.linalg.solve(MNI305_TO_MNI152, scanner_to_mni.matrix)[:3] / [1, 1, 1, MM]
    rows = "\n".join(" ".join(f"{number:.8f}" for number in row) for row in matrix)
    heading = "MNI Transform File\n% eegviz\n\nTransform_Type = Linear;\nLinear_Transform =\n"
    path.write_text(f"{heading}{rows};\n", encoding="ascii")


def read_fiducials(path: Path) -> Floats:
    """(3, 3) left ear, nasion and right ear in surface RAS, from MNE's -fiducials.fif."""
    require_file(path)
    from mne.io import read_fiducials as read

    remedy = "Mark them again on the MRI."
    try:
        with warnings.catch_warnings(action="ignore"):
            points, frame = read(path, verbose="error")
    except Exception as error:  # MNE raises many kinds on a damaged file.
        raise InputError(f"{path}: the file is cut short or damaged. {remedy}") from error
    marks = {int(point["ident"]): point["r"] for point in points if point["kind"] == _FIFF_CARDINAL}
    if frame != _FIFF_MRI_FRAME or not {1, 2, 3} <= marks.keys():
        raise InputError(f"{path}: it does not hold three fiducials in the MRI's frame. {remedy}")
    return np.array([marks[1], marks[2], marks[3]], np.float64)


def write_fiducials(fiducials: Floats, path: Path) -> None:
    from mne.io import write_fiducials as write

    points = [
        {"kind": _FIFF_CARDINAL, "ident": ident, "r": point, "coord_frame": _FIFF_MRI_FRAME}
        for ident, point in enumerate(fiducials, 1)
    ]
    write(path, points, "mri", overwrite=True, verbose="error")
