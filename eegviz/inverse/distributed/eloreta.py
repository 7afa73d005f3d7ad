"""eLORETA's source covariance: the weights under which a lone source peaks where it is."""

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.core.progress import QUIET, Progress
from eegviz.inverse.distributed.blocks import inverse_roots, times_blocks
from eegviz.inverse.distributed.sources import Sources

_TOLERANCE = 1e-4
_MOST_ROUNDS = 50
_BLOCK = 1024
# Rounds on every so-manyth source bring the iteration close for a fraction of the cost.
_ROUGH_SOURCES = 1500


def eloreta_weights(
    sources: Sources, white: Floats, strength: float, progress: Progress = QUIET
) -> Floats:
    """C (k, k, p) at the fixed point Cᵢ = (Lᵢᵀ (L W C Lᵀ + λ² N)⁻¹ Lᵢ)^(-1/2)."""
    lead, weights = sources.lead, sources.space.weights
    stride = max(1, len(weights) // _ROUGH_SOURCES)
    # Along singular vectors the rows are graded, so single precision keeps the weak ones too.
    sample = white @ lead[..., ::stride].reshape(len(lead), -1)
    variances, vectors = np.linalg.eigh(sample @ sample.T)
    turn = vectors[:, ::-1].T @ white * np.sqrt(sample.shape[1] / variances.mean())
    blocks = [slice(start, start + _BLOCK) for start in range(0, len(weights), _BLOCK)]
    parts = [(_turned(turn, lead[..., block], progress), weights[block]) for block in blocks]
    gram = np.diag(np.maximum(variances[::-1], 0) / variances.mean())
    rough = [(_turned(turn, lead[..., ::stride], progress), weights[::stride])]
    gram, _ = _settle(rough, gram, strength, progress)
    return _settle(parts, gram, strength, progress)[1]


def _turned(turn: Floats, lead: Floats, progress: Progress) -> Floats:
    progress.check()
    return np.tensordot(turn, lead, 1).astype(np.float32)


def _settle(
    parts: list[tuple[Floats, Floats]], gram: Floats, strength: float, progress: Progress
) -> tuple[Floats, Floats]:
    """Iterate until the Gram matrix (r, r) holds still: it, and the weights (k, k, p) behind it."""
    rank = len(gram)
    for _ in range(_MOST_ROUNDS):
        ridge = np.diag(strength**2 + 1e-12 + 1e-6 * np.diag(gram))
        root = np.linalg.inv(np.linalg.cholesky(gram + ridge))
        following, roots = np.zeros_like(gram), []
        for lead, weights in parts:
            progress.check()
            seen = np.tensordot(root.astype(np.float32), lead, 1)
            roots.append(inverse_roots(seen, np.ones(rank)))
            weighted = times_blocks(roots[-1] * weights, lead)
            following += weighted.reshape(rank, -1) @ lead.reshape(rank, -1).T
        following = (following + following.T) * (rank / 2 / np.trace(following))
        change = np.abs(root @ (following - gram) @ root.T).max()
        gram = following
        if change < _TOLERANCE:
            break
    return gram, np.concatenate(roots, axis=2)
