"""The layered sphere, by its Legendre series (Sarvas, section 4)."""

from collections.abc import Sequence

import numpy as np

from eegviz.anatomy.head import Spheres
from eegviz.core.arrays import Floats, unit_vectors
from eegviz.core.kernels import fast_kernel, run_chunks
from eegviz.core.progress import QUIET, Progress

_MOST_TERMS = 4000
_TRUNCATION = 1e-14


def scalp_gains(radii: Sequence[float], conductivities: Sequence[float], degrees: int) -> Floats:
    """(degrees + 1,): scalp potential of each harmonic degree, over that in unbounded brain.

    It is (2n + 1) / n for one shell. Degree 0 carries no dipole field and gets 0.
    """
    n = np.arange(1.0, degrees + 1)
    # Walk inward from the scalp, where no current leaves. Both parts of the solution are kept
    # relative to r^-(n+1), so that no power of a radius overflows.
    growing, decaying = (n + 1) / (2 * n + 1), n / (2 * n + 1)
    for outer in range(len(radii) - 1, 0, -1):
        growing = growing * (radii[outer - 1] / radii[outer]) ** (2 * n + 1)
        potential = growing + decaying
        slope = (
            (n * growing - (n + 1) * decaying) * conductivities[outer] / conductivities[outer - 1]
        )
        growing = ((n + 1) * potential + slope) / (2 * n + 1)
        decaying = potential - growing
    return np.concatenate([[0.0], 1 / decaying])


class SphereModel:
    """Electrodes (n, 3) are moved along their radius onto the outermost sphere."""

    def __init__(
        self, spheres: Spheres, conductivities: Sequence[float], electrodes: Floats
    ) -> None:
        self._spheres = spheres
        self._directions = np.ascontiguousarray(unit_vectors(electrodes - spheres.centre).T)
        scale = 4 * np.pi * conductivities[0] * spheres.radii[-1] ** 2
        self._gains = scalp_gains(spheres.radii, conductivities, _MOST_TERMS) / scale

    def lead_field(self, points: Floats, progress: Progress = QUIET) -> Floats:
        scaled = np.ascontiguousarray((points - self._spheres.centre) / self._spheres.radii[-1])
        field = np.empty((len(points), 3, self._directions.shape[1]))

        def work(start: int, stop: int) -> None:
            _sum_series(self._directions, self._gains, scaled[start:stop], field[start:stop])

        run_chunks(work, len(points), 512, progress)
        field -= field.mean(axis=2, keepdims=True)
        return field.transpose(2, 0, 1)


@fast_kernel
def _sum_series(directions: Floats, gains: Floats, points: Floats, field: Floats) -> None:
    """The gradient in the source of Σ gₙ bⁿ Pₙ(cos γ), which is Σ gₙ bⁿ⁻¹ (Pₙ′ r̂ − Pₙ₋₁′ b̂)."""
    count = directions.shape[1]
    cosine, earlier, slope = np.empty(count), np.empty(count), np.empty(count)
    toward_electrode, toward_source = np.empty(count), np.empty(count)
    for index in range(len(points)):
        x, y, z = points[index, 0], points[index, 1], points[index, 2]
        depth = np.sqrt(x * x + y * y + z * z)
        if depth > 0:
            x, y, z = x / depth, y / depth, z / depth
        for e in range(count):
            cosine[e] = directions[0, e] * x + directions[1, e] * y + directions[2, e] * z
            earlier[e], slope[e], toward_electrode[e], toward_source[e] = 0.0, 1.0, 0.0, 0.0
        power = 1.0
        for n in range(1, len(gains)):
            weight, rising, falling = gains[n] * power, (2 * n + 1) / n, (n + 1) / n
            for e in range(count):
                current = slope[e]
                toward_electrode[e] += weight * current
                toward_source[e] += weight * earlier[e]
                slope[e] = rising * cosine[e] * current - falling * earlier[e]
                earlier[e] = current
            power *= depth
            if power * n * n < _TRUNCATION:
                break
        for axis, along in enumerate((x, y, z)):
            for e in range(count):
                field[index, axis, e] = (
                    toward_electrode[e] * directions[axis, e] - toward_source[e] * along
                )
