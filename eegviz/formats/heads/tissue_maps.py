"""Sets of tissue maps, found from any one of them by the names that SPM and FSL give."""

import re
from pathlib import Path

import numpy as np

from eegviz.anatomy.building.compartments import Compartments
from eegviz.anatomy.building.prior import Tissue
from eegviz.anatomy.volume import Volume, coarsened
from eegviz.core.errors import InputError
from eegviz.core.progress import Progress
from eegviz.core.units import MM
from eegviz.formats.volumes import read_scan

_SCHEMES = {
    r"(c)[1-6](.+)": {
        "1": Tissue.GREY,
        "2": Tissue.WHITE,
        "3": Tissue.FLUID,
        "4": Tissue.BONE,
        "5": Tissue.SCALP,
    },
    r"(.+_(?:pve|prob|seg)_)[0-2](\..+)": {"0": Tissue.FLUID, "1": Tissue.GREY, "2": Tissue.WHITE},
}


def find_maps(path: Path) -> dict[Tissue, Path]:
    """The set that this file belongs to; empty if it is not named like one of several maps."""
    for pattern, numbers in _SCHEMES.items():
        if found := re.fullmatch(pattern, path.name):
            names = {tissue: found[1] + number + found[2] for number, tissue in numbers.items()}
            maps = {tissue: path.with_name(name) for tissue, name in names.items()}
            return {tissue: other for tissue, other in maps.items() if other.is_file()}
    return {}


def is_map(volume: Volume) -> bool:
    """Shares from 0 to 1, or bytes that are mostly empty or full. Names alone can mislead."""
    some = volume.data[::3, ::3, ::3]
    if some.max() <= 1.01:
        return True
    return bool(some.max() == 255 and np.mean(some[some > 0] > 240) > 0.1)


def read_maps(maps: dict[Tissue, Path], progress: Progress) -> Compartments:
    """The maps in their files' world frame."""
    first = next(iter(maps.values()))
    if not {Tissue.GREY, Tissue.WHITE} <= maps.keys():
        raise InputError(
            f"{first}: its grey or white matter map is missing. Keep the whole set in one folder."
        )
    volumes = {}
    for index, (tissue, path) in enumerate(maps.items()):
        progress.report(index / len(maps), "Reading the tissue maps")
        volumes[tissue] = coarsened(read_scan(path)[0], 1 * MM)
    grey = volumes[Tissue.GREY]
    for tissue, volume in volumes.items():
        same_place = np.allclose(volume.affine, grey.affine, atol=1e-5)
        if volume.data.shape != grey.data.shape or not same_place:
            raise InputError(f"{maps[tissue]}: it is not on the others' grid. Segment again.")
    shares = {key: v.data / (255 if v.data.max() > 1.01 else 1) for key, v in volumes.items()}
    listed = ", ".join(f"{tissue.name.lower()} {path.name}" for tissue, path in maps.items())
    return Compartments(shares, grey.affine, f"Tissue maps: {listed}.")
