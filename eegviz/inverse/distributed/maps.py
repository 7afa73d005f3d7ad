"""From a value at each source to peaks, an image, and colours for the cortex."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from eegviz.anatomy.head import Head
from eegviz.anatomy.source_space.space import SourceSpace
from eegviz.anatomy.volume import Volume
from eegviz.core.arrays import Floats, Ints
from eegviz.core.units import MM
from eegviz.inverse.result import SourceMap

PEAK_DISTANCE = 20 * MM
MOST_PEAKS = 5


def find_peaks(space: SourceSpace, values: Floats, least_share: float = 0.5) -> list[int]:
    """The sources above a share of the maximum with none higher within 20 mm, strongest first."""
    high = np.flatnonzero(values >= least_share * values.max())
    tops = high[values[space.neighbours[high]].max(axis=1) <= values[high]]
    peaks: list[int] = []
    for top in tops[np.argsort(-values[tops], kind="stable")]:
        if (np.linalg.norm(space.points[peaks] - space.points[top], axis=1) < PEAK_DISTANCE).any():
            continue
        if (
            values[space.tree.query_ball_point(space.points[top], PEAK_DISTANCE)].max()
            <= values[top]
        ):
            peaks.append(int(top))
        if len(peaks) == MOST_PEAKS:
            break
    return peaks


@dataclass(frozen=True)
class _Painter:
    """Each voxel shows the source `voxels`, or none where that is p, the number of sources.

    Each vertex of the cortex is the sum of the sources `near` (v, j) times `shares` (v, j).
    """

    affine: Floats
    voxels: Ints
    near: Ints | None
    shares: Floats | None


_PAINTERS: WeakKeyDictionary[SourceSpace, _Painter] = WeakKeyDictionary()


def paint(head: Head, space: SourceSpace, values: Floats, quantity: str, unit: str) -> SourceMap:
    """`space` must have been built in `head`."""
    if space not in _PAINTERS:
        _PAINTERS[space] = _Painter(*_voxels(space), *_cortex_shares(head, space))
    painter = _PAINTERS[space]
    padded = np.append(values, 0).astype(np.float32)
    on_cortex = None
    if painter.near is not None and painter.shares is not None:
        on_cortex = (padded[painter.near] * painter.shares).sum(axis=1)
    return SourceMap(quantity, unit, Volume(padded[painter.voxels], painter.affine), on_cortex)


def _voxels(space: SourceSpace) -> tuple[Floats, Ints]:
    size = space.spacing if space.is_grid else max(space.spacing / 2, 2.5 * MM)
    rim = 1 if space.is_grid else 2
    corner = space.points.min(axis=0) - rim * size
    shape = np.rint(np.ptp(space.points, axis=0) / size).astype(int) + 2 * rim + 1
    affine = np.diag([size, size, size, 1.0])
    affine[:3, 3] = corner
    centres = corner + size * np.moveaxis(np.indices(shape), 0, -1)
    reach = size / 2 if space.is_grid else 0.9 * space.spacing
    return affine, space.tree.query(centres, distance_upper_bound=reach)[1].astype(np.int32)


def _cortex_shares(head: Head, space: SourceSpace) -> tuple[Ints | None, Floats | None]:
    if space.vertex_sources is not None:
        return space.vertex_sources[:, None], np.ones((len(space.vertex_sources), 1), np.float32)
    if head.cortex is None or not space.is_grid:
        return None, None
    reach = space.spacing + 4 * MM
    distances, near = space.tree.query(head.cortex.surface.vertices, 4, distance_upper_bound=reach)
    closeness = 1 / (distances + space.spacing / 4) ** 2
    total = np.maximum(closeness.sum(axis=1, keepdims=True), 1e-30)
    return near, (closeness / total).astype(np.float32)
