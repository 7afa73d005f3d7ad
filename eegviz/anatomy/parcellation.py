"""Tissue maps and an atlas from FreeSurfer's label volumes."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from eegviz.anatomy.atlas import Atlas
from eegviz.anatomy.regions import DEEP_CODES, NAMES, SIDES, cortical_labels
from eegviz.anatomy.template import template_brain
from eegviz.anatomy.volume import Grid, Volume, as_bytes, coarsened, resample
from eegviz.core.arrays import Array, Bools, Floats
from eegviz.core.progress import QUIET, Progress
from eegviz.core.units import MM
from eegviz.geometry.transform import apply_affine

SPACING = 2 * MM
_CORTEX = (3, 42)
_CEREBELLAR_WHITE = (7, 46)
_BRAINSTEM = 16
_WHITE = (2, 41, *_CEREBELLAR_WHITE, _BRAINSTEM, 28, 60, 77, 251, 252, 253, 254, 255)
# aparc numbers its regions from 1001 (left) and 2001 (right); 4 is the corpus callosum.
_APARC = (1000, 2000)
_APARC_STEPS = [step for step in range(1, 36) if step != 4]
_AGREEMENT = 0.6
_LAST_CODE = 2**15 - 1


class Parcellation(NamedTuple):
    """`own_names` is false where the cortex took its region names from the template."""

    grey: Volume
    white: Volume
    atlas: Atlas | None
    own_names: bool


def is_freesurfer_labels(labels: Array) -> bool:
    """Whether a label volume uses FreeSurfer's codes, judged by white matter and hippocampi."""
    return bool(np.isin([2, 41, 17, 53], labels).all())


def brain_of(codes: Array) -> Bools:
    """Which voxels of a FreeSurfer label volume are brain."""
    brain: Bools = (_deep_names()[codes] > 0) | (_cortex_side(codes) > 0) | white_of(codes)
    return brain


def parcellate(
    aseg: Volume,
    ribbons: Sequence[Volume],
    around: Floats,
    to_mni: Floats | None,
    progress: Progress = QUIET,
) -> Parcellation:
    """Read aseg or aparc+aseg, and the finer left and right ribbons if they agree, on a 2 mm grid.

    Everything is in the head frame; the grid covers the points `around` (p, 3).
    """
    fine = Grid.around(around, SPACING / 2)
    fine = Grid(tuple(count + count % 2 for count in fine.shape), fine.affine)
    codes = as_codes(resample(aseg, fine, 0, progress.part(0.0, 0.3)).data)
    side = _cortex_side(codes)
    if ribbons:
        left, right = (resample(r, fine, 0, progress.silent()).data > 0 for r in ribbons)
        finer = np.where(left, 1, 2 * right).astype(np.uint8)
        # Folders in circulation hold ribbons of another person, or in another frame.
        if np.count_nonzero((finer == side) & (side > 0)) > _AGREEMENT * np.count_nonzero(side):
            side = finer
    progress.report(0.7)
    deep = _deep_names()[codes]
    white = white_of(codes) & (side == 0)
    grey = (side > 0) | ((deep > 0) & ~white)
    maps = [as_bytes(coarsened(Volume(mask, fine.affine), SPACING)) for mask in (grey, white)]
    every_other = np.s_[::2, ::2, ::2]
    labels = Volume(deep[every_other].copy(), fine.affine @ np.diag([2.0, 2, 2, 1]))
    own = _cortical_names()[codes[every_other]]
    if own.any():
        labels.data[own > 0] = own[own > 0]
    elif to_mni is not None:
        _name_from_template(labels, side[every_other], to_mni)
    else:
        return Parcellation(maps[0], maps[1], None, False)
    return Parcellation(maps[0], maps[1], Atlas(labels, NAMES), bool(own.any()))


def as_codes(labels: Array) -> Array:
    codes: Array = np.clip(labels.astype(np.int32), 0, _LAST_CODE).astype(np.int16)
    return codes


def _name_from_template(labels: Volume, side: Array, to_mni: Floats) -> None:
    """Give each cortical voxel the name of the nearest template cortex of its own hemisphere."""
    template = template_brain().atlas.labels
    for index, name in enumerate(SIDES, 1):
        known = np.argwhere(np.isin(template.data, cortical_labels(name)))
        tree = cKDTree(apply_affine(template.affine, known.astype(float)), balanced_tree=False)
        voxels = np.argwhere(side == index)
        found = tree.query(apply_affine(to_mni @ labels.affine, voxels.astype(float)))[1]
        labels.data[tuple(voxels.T)] = template.data[tuple(known[found].T)]


def white_of(codes: Array) -> Bools:
    table = np.zeros(_LAST_CODE + 1, bool)
    table[list(_WHITE)] = True
    white: Bools = table[codes]
    return white


def _cortex_side(codes: Array) -> Array:
    """1 in the left cortex, 2 in the right, else 0."""
    table = np.zeros(_LAST_CODE + 1, np.uint8)
    for index, (plain, first) in enumerate(zip(_CORTEX, _APARC, strict=True), 1):
        table[plain] = table[first : first + 36] = index
    side: Array = table[codes]
    return side


def _deep_names() -> Array:
    table = np.zeros(_LAST_CODE + 1, np.uint8)
    for name, codes in (*DEEP_CODES.items(), ("cerebellum", _CEREBELLAR_WHITE)):
        table[list(codes)] = [NAMES.index(f"{side} {name}") for side in SIDES]
    table[_BRAINSTEM] = NAMES.index("brainstem")
    return table


def _cortical_names() -> Array:
    table = np.zeros(_LAST_CODE + 1, np.uint8)
    for side, first in zip(SIDES, _APARC, strict=True):
        table[np.add(first, _APARC_STEPS)] = cortical_labels(side)
    return table
