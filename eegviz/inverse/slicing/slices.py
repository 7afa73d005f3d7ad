"""Families of parallel slices through a sphere, and where a source shows in each of them.

A slice is scaled to the unit disc. A source at C in the unit ball makes |x − C|² proportional to
1 − x·Q on the sphere, with Q = 2C / (1 + |C|²): its place in Klein's model of the ball. The same
map takes its singularity a in a disc to κ = 2a / (1 + |a|²), and κ is a ratio of linear functions
of Q. That is why poles are fitted and clustered in these coordinates.
"""

from functools import cached_property

import numpy as np

from eegviz.core.arrays import Complexes, Floats, unit_vectors
from eegviz.core.values import value
from eegviz.geometry.spheres import spiral_points

CIRCLE_POINTS = 32
CIRCLE: Complexes = np.exp(2j * np.pi * np.arange(CIRCLE_POINTS) / CIRCLE_POINTS)


@value("slices")
class Slices:
    """D directions of P slices, through the sphere of `centre` (3,) and `radius`, in metres.

    `frames` (D, 3, 3) holds each direction's real axis, imaginary axis and normal as rows, and
    `heights` (P,) the slices' places along the normal, in radii.
    """

    centre: Floats
    radius: float
    frames: Floats
    heights: Floats

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.frames), len(self.heights)

    @cached_property
    def radii(self) -> Floats:
        """(P,): of the circles, in radii of the sphere."""
        return np.sqrt(1 - self.heights**2)

    @cached_property
    def points(self) -> Floats:
        """(D, P, CIRCLE_POINTS, 3): the circles, in the head frame."""
        return self.place(np.broadcast_to(CIRCLE, (*self.shape, CIRCLE_POINTS)))

    def place(self, in_discs: Complexes, direction: int | slice = slice(None)) -> Floats:
        """Points (D, P, k) of the unit discs, or (P, k) of one direction's, in the head frame."""
        across = in_discs * self.radii[:, None]
        along = np.broadcast_to(self.heights[:, None], across.shape)
        local = np.stack([across.real, across.imag, along], axis=-1)
        placed: Floats = self.centre + self.radius * (
            local @ self.frames[direction][..., None, :, :]
        )
        return placed

    def cut_shares(self, radius: float) -> Floats:
        """(P,): the radius in each unit disc of its cut through a concentric sphere, in metres."""
        shares: Floats = np.sqrt((radius / self.radius) ** 2 - self.heights**2) / self.radii
        return shares

    def singularities(self, positions: Floats) -> Complexes:
        """(D, P, k): where sources (k, 3) in the head frame are singular in each unit disc."""
        inside = (positions - self.centre) / self.radius
        klein = 2 * inside / (1 + (inside**2).sum(axis=1, keepdims=True))
        return from_klein(self.project(klein))

    def project(self, klein: Floats) -> Complexes:
        """(D, P, k): κ in each slice of the points Q (k, 3)."""
        real, imaginary, along = (self.frames @ klein.T).transpose(1, 0, 2)[:, :, None, :]
        shrink = self.radii[:, None] / (1 - self.heights[:, None] * along)
        projected: Complexes = (real + 1j * imaginary) * shrink
        return projected

    def positions_of(self, klein: Floats) -> Floats:
        """The points Q (k, 3), in the head frame."""
        inside = klein / (1 + np.sqrt(1 - (klein**2).sum(axis=1, keepdims=True)))
        positions: Floats = self.centre + self.radius * inside
        return positions


def even_slices(centre: Floats, radius: float, reach: float, directions: int, count: int) -> Slices:
    """Slices up to `reach` metres from the centre; the first direction's are axial."""
    normals = np.vstack([[0.0, 0.0, 1.0], spiral_points(directions, lowest=0.0)[1:]])
    imaginary = unit_vectors(np.cross(normals, [1.0, 0.0, 0.0]))
    frames = np.stack([np.cross(imaginary, normals), imaginary, normals], axis=1)
    return Slices(centre, radius, frames, np.linspace(-reach, reach, count) / radius)


def to_klein(poles: Complexes) -> Complexes:
    klein: Complexes = 2 * poles / (1 + np.abs(poles) ** 2)
    return klein


def from_klein(klein: Complexes) -> Complexes:
    poles: Complexes = klein / (1 + np.sqrt(1 - np.abs(klein) ** 2))
    return poles
