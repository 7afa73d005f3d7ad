"""Plain names for places in the brain."""

from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from eegviz.anatomy.volume import Volume
from eegviz.core.arrays import Floats, Ints
from eegviz.core.units import MM
from eegviz.core.values import value
from eegviz.geometry.transform import apply_affine

# Dipoles often land in white matter, which takes the name of the grey matter beside it.
REACH = 15 * MM


@value("atlas")
class Atlas:
    """A label volume in the head frame; label k is called `names[k]`, and 0 is unlabelled."""

    labels: Volume
    names: tuple[str, ...]

    def regions(self, points: Floats) -> list[str | None]:
        """The name of the nearest labelled voxel to each point (p, 3), or None out of reach."""
        tree, labels = self._labelled_voxels
        _, found = tree.query(points.reshape(-1, 3), distance_upper_bound=REACH)
        return [self.names[labels[index]] if index < len(labels) else None for index in found]

    @cached_property
    def _labelled_voxels(self) -> tuple[cKDTree, Ints]:
        voxels = np.argwhere(self.labels.data)
        centres = apply_affine(self.labels.affine, voxels.astype(np.float64))
        tree = cKDTree(centres, balanced_tree=False, compact_nodes=False)
        return tree, self.labels.data[tuple(voxels.T)]
