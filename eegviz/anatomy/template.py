"""The average head that ships with the program. Its head frame is MNI152."""

from functools import cache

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


@cache
def template_head() -> Head:
    """The template, as packaging/build_template.py wrote it. Its T1 shows the brain only."""
    stored = _load("surfaces.npz") | _load("volumes.npz") | _load("atlas.npz")

    def surface(name: str) -> Surface:
        return Surface(stored[f"{name} vertices"], stored[f"{name} triangles"], name)

    return Head(
        name="Template (MNI152)",
        kind="template",
        shells=tuple(surface(name) for name in SHELL_NAMES),
        cortex=Cortex(
            surface("cortex"),
            int(stored["left vertices"]),
            stored["inflated"].astype(np.float64),
            stored["depth"].astype(np.float64),
        ),
        mri=Volume(stored["t1"], stored["affine"]),
        grey=Volume(stored["grey"], stored["affine"]),
        white=Volume(stored["white"], stored["affine"]),
        atlas=Atlas(
            Volume(stored["labels"], stored["label affine"]), tuple(stored["names"].tolist())
        ),
        fiducials=stored["fiducials"],
        to_mni=Transform.identity(Frame.HEAD, Frame.MNI),
        to_scanner=Transform.identity(Frame.HEAD, Frame.SCANNER),
        source="template",
    )


def _load(name: str) -> dict[str, Array]:
    with np.load(resource_path("template", name)) as archive:
        arrays = {key: archive[key] for key in archive.files}
    for array in arrays.values():
        array.flags.writeable = False
    return arrays
