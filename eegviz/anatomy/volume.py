"""Images on a voxel grid."""

import numpy as np
from scipy import ndimage

from eegviz.core.arrays import Array, Floats
from eegviz.core.values import value
from eegviz.geometry.transform import apply_affine


@value("volume")
class Volume:
    """A 3D array, and the (4, 4) affine from its voxel indices to metres.

    The affine leads into the head frame when a `Head` holds the volume, and into the file's world
    frame when it has just been read.
    """

    data: Array
    affine: Floats

    @property
    def voxel_size(self) -> Floats:
        size: Floats = np.linalg.norm(self.affine[:3, :3], axis=0)
        return size

    def sample(self, points: Floats, order: int = 1) -> Floats:
        """Values at points (..., 3), zero outside. `order` 0 takes the nearest voxel."""
        voxels = apply_affine(np.linalg.inv(self.affine), points).reshape(-1, 3)
        values: Floats = ndimage.map_coordinates(self.data, voxels.T, np.float32, order=order)
        return values.reshape(points.shape[:-1])
