"""Values on a surface, as GIFTI."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.core.files import replacing
from eegviz.core.units import MM
from eegviz.geometry.surface import Surface


def write_surface_maps(path: Path, surface: Surface, maps: Mapping[str, Floats]) -> None:
    """One file with the surface in mm, then each named map of values at its vertices."""
    from nibabel.gifti import GiftiDataArray, GiftiImage

    arrays = [
        GiftiDataArray((surface.vertices / MM).astype(np.float32), "NIFTI_INTENT_POINTSET"),
        GiftiDataArray(surface.triangles.astype(np.int32), "NIFTI_INTENT_TRIANGLE"),
    ]
    for name, values in maps.items():
        arrays.append(GiftiDataArray(values.astype(np.float32), meta={"Name": name}))
    with replacing(path) as draft:
        draft.write_bytes(GiftiImage(darrays=arrays).to_bytes())
