"""The average head that ships with the program. Its head frame is MNI152."""

from functools import cache
from typing import NamedTuple

import numpy as np

from eegviz.anatomy.atlas import Atlas
from eegviz.anatomy.head import SHELL_NAMES, Cortex, Head
from eegviz.anatomy.volume import Volume
from eegviz.core.arrays import Array
from eegviz.core.resources import resource_path
from eegviz.geometry.surface import Surface
from eegviz.geometry.transform import Frame, Transform

MNI305_TO_MNI152 = np.array(
    [
        [0.9975, -0.0073, 0.0176, -0.0429e-3],
        [0.0146, 1.0009, -0.0024, 1.5496e-3],
        [-0.0130, -0.0093, 0.9971, 1.1840e-3],
        [0.0, 0.0, 0.0, 1.0],
    ]
)
"""FreeSurfer's published map from the space of fsaverage and talairach.xfm, in metres."""


class TemplateBrain(NamedTuple):
    """The parts that every template has and a `Head` may lack. The T1 shows the brain only."""

    cortex: Cortex
    t1: Volume
    grey: Volume
    white: Volume
    atlas: Atlas


@cache
def template_head() -> Head:
    """The template, as packaging/build_template.py wrote it."""
    brain = template_brain()
    return Head(
        name="Template (MNI152)",
        kind="template",
        shells=tuple(_surface(name) for name in SHELL_NAMES),
        cortex=brain.cortex,
        mri=brain.t1,
        grey=brain.grey,
        white=brain.white,
        atlas=brain.atlas,
        fiducials=_load("surfaces.npz")["fiducials"],
        to_mni=Transform.identity(Frame.HEAD, Frame.MNI),
        to_scanner=Transform.identity(Frame.HEAD, Frame.SCANNER),
        source="template",
    )


@cache
def template_brain() -> TemplateBrain:
    stored = _load("surfaces.npz") | _load("volumes.npz") | _load("atlas.npz")
    inflated, depth = (stored[name].astype(np.float64) for name in ("inflated", "depth"))
    t1, grey, white = (Volume(stored[name], stored["affine"]) for name in ("t1", "grey", "white"))
    atlas = Atlas(Volume(stored["labels"], stored["label affine"]), tuple(stored["names"].tolist()))
    cortex = Cortex(_surface("cortex"), int(stored["left vertices"]), inflated, depth)
    return TemplateBrain(cortex, t1, grey, white, atlas)


def _surface(name: str) -> Surface:
    stored = _load("surfaces.npz")
    return Surface(stored[f"{name} vertices"], stored[f"{name} triangles"], name)


@cache
def _load(name: str) -> dict[str, Array]:
    with np.load(resource_path("template", name)) as archive:
        arrays = {key: archive[key] for key in archive.files}
    for array in arrays.values():
        array.flags.writeable = False
    return arrays
