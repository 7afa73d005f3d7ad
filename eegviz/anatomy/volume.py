"""Images on a voxel grid."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import ndimage

from eegviz.core.arrays import Array, Bools, Floats
from eegviz.core.kernels import run_chunks
from eegviz.core.progress import QUIET, Progress
from eegviz.core.values import value
from eegviz.geometry.transform import apply_affine

_SLAB_VOXELS = 500_000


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

    def moved(self, matrix: Floats) -> "Volume":
        """The same voxels, carried through a (4, 4) map."""
        return Volume(self.data, matrix @ self.affine)


@dataclass(frozen=True, eq=False)
class Grid:
    """Where voxels lie, without their values."""

    shape: tuple[int, ...]
    affine: Floats

    @staticmethod
    def of(volume: Volume) -> "Grid":
        return Grid(volume.data.shape, volume.affine)

    @staticmethod
    def around(points: Floats, spacing: float, margin: float = 0.0) -> "Grid":
        """RAS voxels that cover `points` (p, 3), centred on multiples of `spacing`."""
        low = np.floor((points.min(axis=0) - margin) / spacing)
        high = np.ceil((points.max(axis=0) + margin) / spacing)
        affine = np.diag([spacing, spacing, spacing, 1.0])
        affine[:3, 3] = low * spacing
        return Grid(tuple(int(count) for count in high - low + 1), affine)

    def points(self) -> Floats:
        """(*shape, 3) voxel centres."""
        return apply_affine(self.affine, np.moveaxis(np.indices(self.shape, float), 0, -1))

    def corners(self) -> Floats:
        """(8, 3) centres of the corner voxels."""
        ends = np.array(list(product(*[(0.0, count - 1.0) for count in self.shape])))
        return apply_affine(self.affine, ends)

    def holds(self, points: Floats) -> Bools:
        """Which of `points` (..., 3) lie between the outermost voxel centres."""
        voxels = apply_affine(np.linalg.inv(self.affine), points)
        inside: Bools = ((voxels >= 0) & (voxels <= np.array(self.shape) - 1)).all(axis=-1)
        return inside


def resample(volume: Volume, grid: Grid, order: int = 1, progress: Progress = QUIET) -> Volume:
    """The volume on another grid, zero where it has no voxels. `order` 0 keeps labels whole."""
    to_source = np.linalg.inv(volume.affine) @ grid.affine
    data = np.zeros(grid.shape, np.float32 if order else volume.data.dtype)

    def fill(start: int, stop: int) -> None:
        # Rounded, or a voxel exactly on the volume's edge can fall just outside it.
        matrix, offset = to_source[:3, :3], to_source[:3, 3] + start * to_source[:3, 0]
        slab = data[start:stop]
        ndimage.affine_transform(
            volume.data, matrix.round(9), offset.round(6), slab.shape, slab, order
        )

    run_chunks(fill, grid.shape[0], max(1, _SLAB_VOXELS // data[0].size), progress)
    return Volume(data, grid.affine)


def coarsened(volume: Volume, spacing: float) -> Volume:
    """Means of blocks of voxels, as near to `spacing` wide as whole voxels allow."""
    data, affine = volume.data, volume.affine.copy()
    for axis, size in enumerate(volume.voxel_size):
        step = min(max(1, int(spacing / size + 0.25)), data.shape[axis])
        if step > 1:
            rows = np.moveaxis(data, axis, 0)
            end = len(rows) // step * step
            total = rows[0:end:step].astype(np.float32)
            for first in range(1, step):
                total += rows[first:end:step]
            data = np.moveaxis(total / step, 0, axis)
            affine[:3, 3] += affine[:3, axis] * (step - 1) / 2
            affine[:3, axis] *= step
    return Volume(np.ascontiguousarray(data, np.float32), affine)


def as_bytes(volume: Volume, full: float = 1.0) -> Volume:
    """Values from 0 to `full` as bytes from 0 to 255."""
    scaled = np.clip(volume.data * np.float32(255 / full) + 0.5, 0, 255)
    return Volume(scaled.astype(np.uint8), volume.affine)
