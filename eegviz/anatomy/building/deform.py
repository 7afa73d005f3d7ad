"""A smooth deformation that brings the template's brain onto a person's (Thirion's demons)."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from eegviz.anatomy.atlas import Atlas
from eegviz.anatomy.borrow import moved_cortex
from eegviz.anatomy.building.prior import Tissue, mni_grid, tissue_shares
from eegviz.anatomy.head import Cortex
from eegviz.anatomy.template import template_brain
from eegviz.anatomy.volume import Grid, Volume, resample
from eegviz.core.arrays import Floats
from eegviz.core.progress import QUIET, Progress
from eegviz.core.units import MM
from eegviz.geometry.transform import apply_affine

_SPACING = 3 * MM
_GRID = Grid.around(np.array([[-78, -114, -72], [78, 78, 87]]) * MM, _SPACING)
# For each level: the images' blur and the field's, in voxels, and the number of steps.
_LEVELS = ((1.5, 1.8, 10), (0.8, 1.3, 20))


@dataclass(frozen=True, eq=False)
class Deformation:
    """The template's point x lies at `from_mni` (x + shifts(x)) in the head."""

    from_mni: Floats
    shifts: tuple[Volume, ...]

    def places(self, grid: Grid, progress: Progress) -> Floats:
        """(*shape, 3): where the voxels of a grid in the head lie in the template."""
        found = target = apply_affine(np.linalg.inv(self.from_mni), grid.points())
        for _ in range(3):
            found = target - self._shift(found, progress)
        return found

    def cortex(self) -> Cortex:
        cortex = template_brain().cortex
        vertices = cortex.surface.vertices + self._shift(cortex.surface.vertices)
        shifted = replace(cortex, surface=replace(cortex.surface, vertices=vertices))
        return moved_cortex(shifted, self.from_mni)

    def _shift(self, points: Floats, progress: Progress = QUIET) -> Floats:
        shifts = np.zeros_like(points)
        for axis, shift in enumerate(self.shifts):
            progress.check()
            shifts[..., axis] = shift.sample(points)
        return shifts


def atlas_at(places: Floats, affine: Floats) -> Atlas:
    """The template's atlas on a grid whose voxels lie at `places` (*shape, 3) in the template."""
    atlas = template_brain().atlas
    labels = atlas.labels.sample(places, order=0).astype(np.uint8)
    return Atlas(Volume(labels, affine), atlas.names)


def deform(grey: Volume, white: Volume, from_mni: Floats, progress: Progress) -> Deformation:
    """Match the template's grey and white matter to these densities (0 to 255, head frame)."""
    shares = tissue_shares()
    template = Volume(_shade(shares[Tissue.GREY], shares[Tissue.WHITE]), mni_grid().affine)
    person = Volume(_shade(grey.data / 255, white.data / 255), grey.affine)
    fixed = resample(template, _GRID).data
    moving = resample(person.moved(np.linalg.inv(from_mni)), _GRID).data
    field = np.zeros((3, *_GRID.shape), np.float32)
    for level, (blur, stiffness, steps) in enumerate(_LEVELS):
        target, source = (ndimage.gaussian_filter(image, blur) for image in (fixed, moving))
        for done in range(steps):
            progress.report((level + done / steps) / len(_LEVELS))
            field = _demons_step(field, target, source, stiffness)
    return Deformation(from_mni, tuple(Volume(part * _SPACING, _GRID.affine) for part in field))


def _shade(grey: Floats, white: Floats) -> Floats:
    shade: Floats = ndimage.gaussian_filter((0.55 * grey + white).astype(np.float32), 0.6)
    return shade


def _demons_step(field: Floats, target: Floats, source: Floats, stiffness: float) -> Floats:
    voxels = np.indices(target.shape, np.float32) + field
    warped = ndimage.map_coordinates(source, voxels, order=1)
    slope, excess = np.array(np.gradient((warped + target) / 2)), warped - target
    # The constant keeps flat, noisy regions from pulling.
    field = field - slope * excess / ((slope**2).sum(axis=0) + excess**2 + 0.003)
    smoothed: Floats = ndimage.gaussian_filter(field, (0, *[stiffness] * 3), truncate=3)
    return smoothed
