"""The 3 × 3 matrix at each source that sLORETA standardises by and eLORETA weights by."""

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.core.kernels import fast_kernel

# A direction this much weaker than the strongest is one that the orientation forbids.
_WEAKEST = 1e-10


def inverse_roots(field: Floats, weights: Floats) -> Floats:
    """(k, k, p): (Σₙ wₙ fₙ fₙᵀ)^(-1/2) at each source, for a float32 `field` (r, k, p)."""
    _, components, count = field.shape
    roots = np.zeros((components, components, count))
    _sum_products(field, np.ascontiguousarray(weights, np.float64), roots)
    if components == 1:
        return np.divide(1, np.sqrt(roots), out=np.zeros_like(roots), where=roots > 0)
    _invert_roots(roots)
    return roots


def times_blocks(blocks: Floats, field: Floats) -> Floats:
    """Each source's matrix (k, k, p) times its vectors (t, k, p), in the precision of `field`."""
    product: Floats = np.einsum("abp,tbp->tap", blocks.astype(field.dtype), field)
    return product


@fast_kernel
def _sum_products(field: Floats, weights: Floats, sums: Floats) -> None:
    """Fills the lower triangle."""
    for row in range(field.shape[0]):
        weight = weights[row]
        for a in range(field.shape[1]):
            for b in range(a + 1):
                total, first, second = sums[a, b], field[row, a], field[row, b]
                for source in range(len(total)):
                    total[source] += weight * first[source] * second[source]


@fast_kernel
def _invert_roots(blocks: Floats) -> None:
    """Jacobi's rotations, which stay exact where eigenvalues coincide or vanish."""
    axes = np.empty((3, 3))
    for source in range(blocks.shape[2]):
        xx, yy, zz = blocks[0, 0, source], blocks[1, 1, source], blocks[2, 2, source]
        xy, yz, zx = blocks[1, 0, source], blocks[2, 1, source], blocks[2, 0, source]
        trace = xx + yy + zz
        for a in range(3):
            for b in range(3):
                axes[a, b] = 1.0 if a == b else 0.0
        for _ in range(30):
            if abs(xy) + abs(yz) + abs(zx) <= 1e-13 * trace:
                break
            gap = yy - xx
            tangent = 2 * xy / (abs(gap) + np.sqrt(gap * gap + 4 * xy * xy) + 1e-300)
            tangent = tangent if gap >= 0 else -tangent
            cosine = 1 / np.sqrt(1 + tangent * tangent)
            sine = tangent * cosine
            # Zero xy, then rename the axes in a cycle so that the next pair comes up.
            xx, yy, zz = yy + tangent * xy, zz, xx - tangent * xy
            xy, yz, zx = sine * zx + cosine * yz, cosine * zx - sine * yz, 0.0
            for b in range(3):
                x, y, z = axes[0, b], axes[1, b], axes[2, b]
                axes[0, b], axes[1, b], axes[2, b] = sine * x + cosine * y, z, cosine * x - sine * y
        least = _WEAKEST * trace
        x = 1 / np.sqrt(xx) if xx > least else 0.0
        y = 1 / np.sqrt(yy) if yy > least else 0.0
        z = 1 / np.sqrt(zz) if zz > least else 0.0
        for a in range(3):
            for b in range(3):
                blocks[a, b, source] = (
                    x * axes[0, a] * axes[0, b]
                    + y * axes[1, a] * axes[1, b]
                    + z * axes[2, a] * axes[2, b]
                )
