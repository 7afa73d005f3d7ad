"""Affine maps between named frames."""

from enum import StrEnum

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.core.values import value


class Frame(StrEnum):
    """Every frame is right-handed and in metres, with x right, y front and z up (RAS)."""

    CAP = "cap"
    """The electrodes as digitised or listed."""
    HEAD = "head"
    """The head's surfaces, in which results are given (FreeSurfer's surface RAS for its heads)."""
    SCANNER = "scanner"
    """The world frame of the person's MRI file."""
    MNI = "mni"
    """MNI152."""


@value("transform")
class Transform:
    """A (4, 4) affine map in metres. It never mirrors, and composes only with a matching frame."""

    matrix: Floats
    source: str
    target: str

    def __post_init__(self) -> None:
        if self.matrix.shape != (4, 4) or not np.isfinite(self.matrix).all():
            raise ValueError("a transform is a finite 4 × 4 matrix")
        if np.linalg.det(self.matrix[:3, :3]) <= 0:
            raise ValueError(f"the transform from {self.source} to {self.target} mirrors the head")

    @staticmethod
    def identity(source: Frame, target: Frame) -> "Transform":
        return Transform(np.eye(4), source, target)

    def apply(self, points: Floats) -> Floats:
        """Map points of shape (..., 3)."""
        return apply_affine(self.matrix, points)

    def inverse(self) -> "Transform":
        return Transform(np.linalg.inv(self.matrix), self.target, self.source)

    def then(self, following: "Transform") -> "Transform":
        if self.target != following.source:
            raise ValueError(f"a map into {self.target} cannot go on from {following.source}")
        return Transform(following.matrix @ self.matrix, self.source, following.target)


def apply_affine(matrix: Floats, points: Floats) -> Floats:
    """Map points of shape (..., 3) by a (4, 4) matrix."""
    mapped: Floats = points @ matrix[:3, :3].T + matrix[:3, 3]
    return mapped
