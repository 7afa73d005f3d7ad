"""Noise, and the whitening that makes it uniform."""

import numpy as np
from scipy.linalg import null_space

from eegviz.core.arrays import Floats
from eegviz.core.errors import InputError
from eegviz.core.values import value

# Variances this far below the largest are rounding error in a direction that was projected out.
RANK_TOLERANCE = 1e-6


@value("noise")
class Noise:
    """The noise in the data being localised: `covariance` (n, n) in V², for the named channels.

    `samples` is the number of independent samples behind the estimate, or None if it is exact.
    `origin` says in words where it came from.
    """

    labels: tuple[str, ...]
    covariance: Floats
    samples: float | None = None
    origin: str = ""


def signal_space(count: int, removed: Floats | None = None) -> Floats:
    """An orthonormal basis (rank, count) of what remains without the reference and `removed`.

    `removed` (k, count) holds patterns that were projected out of the data.
    """
    lost = np.ones((1, count)) if removed is None else np.vstack([np.ones(count), removed])
    lost = lost[np.linalg.norm(lost, axis=1) > 0]
    basis: Floats = null_space(lost / np.linalg.norm(lost, axis=1, keepdims=True), 1e-4).T
    return basis


def whitener(covariance: Floats, space: Floats) -> Floats:
    """W (rank, n) with W C Wᵀ = I, blind to all outside `space` and to directions with no noise."""
    variances, directions = np.linalg.eigh(space @ covariance @ space.T)
    if not variances[-1] > 0:
        raise InputError("The noise is zero on every channel. Choose another baseline.")
    kept = variances > RANK_TOLERANCE * np.median(variances[variances > 1e-12 * variances[-1]])
    whitening: Floats = (directions[:, kept] / np.sqrt(variances[kept])).T @ space
    return whitening
