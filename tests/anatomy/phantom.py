"""A simulated T1 with known shells: the template's brain in a head of another shape and build."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

from eegviz.anatomy.building.prior import mni_rays, template_radii
from eegviz.anatomy.rays import blur
from eegviz.anatomy.template import template_brain
from eegviz.anatomy.volume import Grid, Volume, coarsened
from eegviz.geometry.queries import nearest
from eegviz.geometry.transform import apply_affine

MM = 1e-3
T1 = {"fluid": 25, "grey": 62, "white": 100, "bone": 8, "marrow": 45, "scalp": 95}
T2 = {"fluid": 200, "grey": 100, "white": 70, "bone": 8, "marrow": 50, "scalp": 90}
CT = {"fluid": 1010, "grey": 1038, "white": 1028, "bone": 2400, "marrow": 1600, "scalp": 990}


def pose(degrees=(0, 0, 0), shift_mm=(0, 0, 0), sizes=(1, 1, 1)):
    matrix = np.eye(4)
    matrix[:3, :3] = Rotation.from_euler("xyz", degrees, degrees=True).as_matrix() * sizes
    matrix[:3, 3] = np.multiply(shift_mm, MM)
    return matrix


@dataclass(frozen=True)
class Phantom:
    """Thicknesses are in mm along the rays; `shrink_mm` is fluid added round the brain."""

    degrees: tuple = (14, -4, 6)
    sizes: tuple = (0.9, 0.95, 0.88)
    skull_mm: float = 8.0
    scalp_mm: float = 7.5
    shrink_mm: float = 0.0
    voxel_mm: float = 2.0

    @cached_property
    def from_mni(self):
        return pose(self.degrees, (6, 25, -14), self.sizes)

    @cached_property
    def bend(self):
        """Lopsided bulges of up to 4 mm, which no affine map can follow."""
        x, y, z = mni_rays().directions.T
        return 4 * MM * np.sin(3 * x + 1) * np.cos(3 * y - 2 * z)

    @cached_property
    def radii(self):
        inner, _, scalp = template_radii()
        face = blur(np.maximum(scalp - inner - 18 * MM, 0), 4 * MM)
        inner = inner + self.bend
        outer = inner + self.skull_mm * MM
        return inner, outer, outer + self.scalp_mm * MM + face

    @cached_property
    def shells(self):
        rays = mni_rays()
        shells = [rays.surface(radii) for radii in self.radii]
        return [type(s)(apply_affine(self.from_mni, s.vertices), s.triangles) for s in shells]

    @cached_property
    def grid(self):
        return Grid.around(self.shells[2].vertices, self.voxel_mm * MM, 14 * MM)

    @cached_property
    def shares(self):
        rays, brain = mni_rays(), template_brain()
        points = apply_affine(np.linalg.inv(self.from_mni), self.grid.points())
        offsets = points - rays.centre
        distance = np.linalg.norm(offsets, axis=-1)
        near = (distance > 30 * MM) & (distance < 175 * MM)
        ray = np.zeros(distance.shape, int)
        ray[near] = rays.nearest(points[near])

        def within(radii):
            return np.clip(0.5 + (radii[ray] - distance) / (self.voxel_mm * MM), 0, 1)

        inner, outer, scalp = map(within, self.radii)
        table = 2 * MM
        marrow = np.maximum(within(self.radii[1] - table) - within(self.radii[0] + table), 0)
        growth = (self.bend - self.shrink_mm * MM)[ray] / template_radii()[0][ray]
        source = (
            rays.centre + offsets / (1 + growth * np.clip(distance / 0.03 - 1, 0, 1))[..., None]
        )
        grey, white = (
            coarsened(volume, self.voxel_mm * MM).sample(source) / 255 * inner
            for volume in (brain.grey, brain.white)
        )
        return {
            "grey": grey,
            "white": white,
            "fluid": np.maximum(inner - grey - white, 0),
            "bone": outer - inner - marrow,
            "marrow": marrow,
            "scalp": scalp - outer,
        }

    def scan(self, shades=T1, noise=3.0, ramp=0.25):
        """A magnitude image: a gain that rises by `ramp` from left to right, and Rician noise."""
        image = sum(shades.get(name, 0) * share for name, share in self.shares.items())
        image = ndimage.gaussian_filter(image, 0.4)
        image = image * np.linspace(1 - ramp / 2, 1 + ramp / 2, len(image))[:, None, None]
        real, imaginary = np.random.default_rng(0).normal(0, noise, (2, *image.shape))
        return Volume(np.hypot(image + real, imaginary).astype(np.float32), self.grid.affine)

    def labels(self, numbers):
        """Each voxel's main tissue, by `numbers[name]`; air is 0."""
        stack = np.array([1 - sum(self.shares.values()), *self.shares.values()])
        table = np.array([0, *(numbers.get(name, 0) for name in self.shares)], np.uint8)
        return Volume(table[stack.argmax(axis=0)], self.grid.affine)

    def errors_mm(self, head):
        """The mean distance of each of the head's shells from the true one, above MNI z = -10."""
        errors = []
        for built, true in zip(head.shells, self.shells, strict=True):
            points = head.to_scanner.apply(built.vertices) if head.to_scanner else built.vertices
            upper = apply_affine(np.linalg.inv(self.from_mni), points)[:, 2] > -10 * MM
            errors.append(nearest(true, points[upper]).distances.mean() / MM)
        return np.array(errors)


PHANTOM = Phantom()
"""Shared, so that a test run draws it once."""
