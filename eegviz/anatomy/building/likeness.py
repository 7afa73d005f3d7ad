"""How much the inside of a registered scan looks like a brain, and in which contrast."""

from enum import Enum
from functools import cache

import numpy as np

from eegviz.anatomy.building.prior import heights, mni_grid, tissue_shares
from eegviz.anatomy.volume import Grid, Volume
from eegviz.core.arrays import Floats, Ints
from eegviz.core.units import MM
from eegviz.geometry.transform import apply_affine

FAINT, CLEAR = 0.3, 0.55
"""Below the first there is no sign of a brain; above the second there is no doubt."""

_BLOCK = 32 * MM
_FEWEST_POINTS = 150


class Contrast(Enum):
    """The brightness of fluid, grey and white matter."""

    T1 = (0.25, 0.65, 1.0)
    T2 = (1.0, 0.5, 0.35)
    FLAIR = (0.15, 1.0, 0.7)


def likeness(scan: Volume, from_mni: Floats) -> tuple[float, Contrast]:
    """The best correlation with the template in any contrast, and that contrast.

    It is the median over blocks of the brain, so neither a lesion nor an uneven gain spoils it.
    """
    points, shares, blocks = _deep_brain()
    moved = apply_affine(from_mni, points)
    values = scan.sample(moved).astype(np.float64)
    seen = Grid.of(scan).holds(moved) & (values > 0)
    values, shares, blocks = values[seen], shares[seen], blocks[seen]
    counts = np.bincount(blocks, minlength=1)
    full = counts >= _FEWEST_POINTS
    if full.sum() < 4:
        return 0.0, Contrast.T1

    def spread(first: Floats, second: Floats) -> Floats:
        one, other, both = (np.bincount(blocks, v)[full] for v in (first, second, first * second))
        return np.asarray(both - one * other / counts[full], np.float64)

    def correlation(contrast: Contrast) -> float:
        expected = shares @ contrast.value
        # Rounding in a flat image must not pass for structure.
        own = spread(values, values) + 1e-6 * counts[full] * values.mean() ** 2
        return float(
            np.median(spread(values, expected) / np.sqrt(own * spread(expected, expected)))
        )

    return max(((correlation(kind), kind) for kind in Contrast), key=lambda pair: pair[0])


@cache
def _deep_brain() -> tuple[Floats, Floats, Ints]:
    every = np.s_[::2, ::2, ::2]
    deep = heights()[0][every] < -10 * MM
    points = mni_grid().points()[every][deep]
    shares = np.column_stack([share[every][deep] for share in tissue_shares()[:3]])
    blocks = np.unique(np.floor(points / _BLOCK + 1e-6), axis=0, return_inverse=True)[1]
    return points, shares.astype(np.float64), blocks.ravel()
