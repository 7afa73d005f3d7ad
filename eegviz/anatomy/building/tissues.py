"""Uneven intensity and brain tissues, by a mixture of Gaussians under the template's priors.

After Ashburner and Friston's segmentation, which Phillips uses: expectation-maximisation alternates
between the classes and a smooth gain.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np
from scipy import ndimage

from eegviz.anatomy.building.prior import Tissue, heights, mni_grid, tissue_shares
from eegviz.anatomy.volume import Grid, Volume, as_bytes, resample
from eegviz.core.arrays import Bools, Floats
from eegviz.core.progress import Progress
from eegviz.core.units import MM
from eegviz.geometry.transform import apply_affine

_BRAIN = slice(Tissue.FLUID, Tissue.WHITE + 1)
# An ellipsoid round the template's brain. Beyond it the gain is held, not extrapolated.
_MIDDLE, _HALF_AXES = np.array([0, -19, 6]) * MM, np.array([80, 98, 86]) * MM
_DEGREE = 3
_ROUNDS = 14
# Every tissue stays possible everywhere, since nobody's folds are the template's.
_LEAST_PRIOR = 0.08


@dataclass(frozen=True, eq=False)
class Intensities:
    """Dividing the scan by `gain` brings white matter to 1 everywhere.

    `means` and `spreads` (3,) are then those of fluid, grey and white matter. Most voxels of fluid
    hold some tissue too; `darkest` is the value of the purer ones.
    """

    gain: Volume
    means: Floats
    spreads: Floats
    darkest: float

    def corrected(self, scan: Volume, grid: Grid, progress: Progress) -> Volume:
        image = resample(scan, grid, progress=progress)
        gain = resample(self.gain, grid, progress=progress.silent())
        return Volume(image.data / np.maximum(gain.data, self.gain.data.min()), grid.affine)


def fit_intensities(scan: Volume, from_mni: Floats, progress: Progress) -> Intensities:
    """Fit the tissues' brightness and a cubic log-gain to a T1, inside the brain."""
    every = np.s_[::2, ::2, ::2]
    inside = heights()[0][every] < -4 * MM
    points = mni_grid().points()[every][inside]
    values = scan.sample(apply_affine(from_mni, points)).astype(np.float64)
    seen = values > 0.02 * np.percentile(values, 90)
    values, basis = values[seen], _polynomials(points[seen])
    priors = np.array([share[every][inside][seen] for share in tissue_shares()[_BRAIN]])
    memberships = priors**3
    weights: Floats = np.zeros(basis.shape[1])
    for done in range(_ROUNDS):
        progress.report(done / _ROUNDS)
        even = values / np.exp(basis @ weights)
        means, spreads = _moments(even, memberships)
        memberships = _memberships(even, means, spreads, priors)
        weights = _gain_weights(values, basis, memberships, means, spreads)
    grid = Grid.around(Grid.of(scan).corners(), 6 * MM, 6 * MM)
    places = apply_affine(np.linalg.inv(from_mni), grid.points()).reshape(-1, 3)
    gain = means[Tissue.WHITE] * np.exp(np.clip(_polynomials(places) @ weights, -1.2, 1.2))
    field = Volume(gain.reshape(grid.shape).astype(np.float32), grid.affine)
    darkest = np.quantile(even, 0.15, weights=memberships[0] + 1e-9, method="inverted_cdf")
    white = means[Tissue.WHITE]
    return Intensities(field, means / white, spreads / white, float(darkest / white))


def classify(
    image: Volume, brain: Bools, places: Floats, intensities: Intensities
) -> tuple[Volume, Volume]:
    """Grey and white densities (0 to 255) of a corrected image, in the voxels `brain`.

    `places` (*image shape, 3) gives each voxel's place in the template.
    """
    shares = (Volume(share, mni_grid().affine) for share in tissue_shares()[_BRAIN])
    priors = np.array([share.sample(places[brain]) for share in shares])
    values = np.minimum(image.data[brain], 1.0)
    found = np.zeros((3, *brain.shape), np.float32)
    found[:, brain] = _memberships(values, intensities.means, intensities.spreads, priors)
    # Neighbours' votes count as well, which keeps noise from speckling the maps.
    votes = np.array([ndimage.uniform_filter(part, 3)[brain] for part in found])
    priors = np.sqrt(priors * np.maximum(votes, 0))
    found[:, brain] = _memberships(values, intensities.means, intensities.spreads, priors)
    grey, white = (as_bytes(Volume(found[k], image.affine)) for k in (Tissue.GREY, Tissue.WHITE))
    return grey, white


def _polynomials(points: Floats) -> Floats:
    scaled = (points - _MIDDLE) / _HALF_AXES
    scaled /= np.maximum(np.linalg.norm(scaled, axis=1, keepdims=True), 1.0)
    factors = np.vstack([np.ones(len(points)), scaled.T])
    terms = combinations_with_replacement(range(4), _DEGREE)
    return np.column_stack([factors[list(term)].prod(axis=0) for term in terms])


def _moments(values: Floats, memberships: Floats) -> tuple[Floats, Floats]:
    totals = memberships.sum(axis=1) + 1e-9
    means = memberships @ values / totals
    spreads = np.sqrt((memberships * (values - means[:, None]) ** 2).sum(axis=1) / totals)
    # One spread serves all: with its own, the broadest class would take every mixed voxel.
    pooled = np.sqrt(np.average(spreads**2, weights=totals))
    return means, np.full(3, max(pooled, 0.03 * means.max()))


def _memberships(values: Floats, means: Floats, spreads: Floats, priors: Floats) -> Floats:
    """(3, n) shares, which sum to less than one where a value fits no tissue (fat, vessels)."""
    distances = (np.maximum(values, means[0]) - means[:, None]) / spreads[:, None]
    odds = (priors + _LEAST_PRIOR) * np.exp(-0.5 * distances**2) / spreads[:, None]
    shares: Floats = odds / (odds.sum(axis=0) + 0.005 / means.max())
    return shares


def _gain_weights(
    values: Floats, basis: Floats, memberships: Floats, means: Floats, spreads: Floats
) -> Floats:
    """Fluid is left out: it is dark and mostly mixed with other tissue."""
    precisions = memberships[1:] * ((means / spreads)[1:, None]) ** 2
    excess = (precisions * np.log(values / means[1:, None])).sum(axis=0)
    system = basis.T @ (precisions.sum(axis=0)[:, None] * basis)
    ridge = 1e-4 * precisions.sum() * np.eye(len(system))
    weights: Floats = np.linalg.solve(system + ridge, basis.T @ excess)
    return weights
