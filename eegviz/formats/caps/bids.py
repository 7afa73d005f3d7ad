"""What a BIDS coordsystem.json adds to its electrodes.tsv."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from eegviz.core.errors import InputError
from eegviz.formats import limits
from eegviz.formats.caps.points import Points, from_nose_first
from eegviz.formats.text import read_text
from eegviz.recording.cap import METRES
from eegviz.recording.labels import fiducial_index

_NOSE_FIRST = ("CTF", "EEGLAB", "EEGLAB-HJ", "4DBti", "KitYokogawa")


def read_sidecar(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(read_text(path, limits.CAP_BYTES))
    except (ValueError, RecursionError):
        content = None
    if not isinstance(content, dict):
        raise InputError(f"{path}: this sidecar is not valid JSON. Correct it or remove it.")
    return content


def with_coordinate_system(path: Path, points: Points) -> Points:
    """Add the landmarks, if they are in the electrodes' own system, and turn to RAS."""
    sidecar = path.with_name(path.name.replace("electrodes.tsv", "coordsystem.json"))
    if sidecar == path or not sidecar.is_file():
        return points
    stated = read_sidecar(sidecar)
    system = stated.get("EEGCoordinateSystem")
    labels, positions = list(points.labels), list(points.positions)
    landmarks = stated.get("AnatomicalLandmarkCoordinates")
    same_system = stated.get("AnatomicalLandmarkCoordinateSystem", system) == system
    if isinstance(landmarks, dict) and same_system:
        theirs, ours = (
            METRES.get(str(stated.get(f"{prefix}CoordinateUnits")))
            for prefix in ("AnatomicalLandmark", "EEG")
        )
        for name, point in landmarks.items():
            if fiducial_index(name) is not None and _is_point(point):
                labels.append(name)
                positions.append(np.array(point) * (theirs / ours if theirs and ours else 1.0))
    joined = np.array(positions).reshape(-1, 3)
    return Points(labels, from_nose_first(joined) if system in _NOSE_FIRST else joined)


def _is_point(point: object) -> bool:
    return isinstance(point, list) and [isinstance(v, int | float) for v in point] == [True] * 3
