"""The layered sphere, by its Legendre series (Sarvas, section 4)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from eegviz.anatomy.head import Spheres
from eegviz.core.arrays import Floats, unit_vectors
from eegviz.core.kernels import fast_kernel, run_chunks
from eegviz.core.progress import QUIET, Progress

_MOST_TERMS = 4000
_TRUNCATION = 1e-14
_PAIRS_AT_ONCE = 65_536


class Gains(NamedTuple):
    """Each (shells, degrees + 1), innermost first. Degree 0 carries no dipole field and gets 0.

    Take a harmonic whose potential in unbounded brain would be U on a sphere of radius r. In the
    head, its potential there is `potential` × U, and its outward current is `current` × U / r.
    """

    potential: Floats
    current: Floats


def interface_gains(radii: Sequence[float], conductivities: Sequence[float], degrees: int) -> Gains:
    n = np.arange(1.0, degrees + 1)
    gains = np.zeros((2, len(radii), degrees + 1))
    # Walk inward from the scalp, where no current leaves. Both parts of the solution are kept
    # relative to r^-(n+1), so that no power of a radius overflows.
    growing, decaying = (n + 1) / (2 * n + 1), n / (2 * n + 1)
    gains[0, -1, 1:] = 1
    for outer in range(len(radii) - 1, 0, -1):
        growing = growing * (radii[outer - 1] / radii[outer]) ** (2 * n + 1)
        potential = growing + decaying
        current = ((n + 1) * decaying - n * growing) * conductivities[outer]
        gains[:, outer - 1, 1:] = potential, current
        growing = ((n + 1) * potential - current / conductivities[outer - 1]) / (2 * n + 1)
        decaying = potential - growing
    gains[..., 1:] /= decaying
    return Gains(*gains)


def scalp_gains(radii: Sequence[float], conductivities: Sequence[float], degrees: int) -> Floats:
    """(degrees + 1,): the potential gains of the scalp, which are (2n + 1) / n for one shell."""
    gains: Floats = interface_gains(radii, conductivities, degrees).potential[-1]
    return gains


class SphereSeries:
    """The potential, or the outward `current`, at sites (n, 3) moved radially onto one `shell`.

    The series converges for sources more than about 0.5 mm inside that shell.
    """

    def __init__(
        self,
        spheres: Spheres,
        conductivities: Sequence[float],
        sites: Floats,
        shell: int = -1,
        current: bool = False,
    ) -> None:
        self._centre, self._radius = spheres.centre, spheres.radii[shell]
        self._directions = np.ascontiguousarray(unit_vectors(sites - spheres.centre).T)
        gains = interface_gains(spheres.radii, conductivities, _MOST_TERMS)
        chosen = gains.current[shell] / self._radius if current else gains.potential[shell]
        self._gains = chosen / (4 * np.pi * conductivities[0] * self._radius**2)

    def __call__(self, points: Floats, progress: Progress = QUIET) -> Floats:
        """(p, 3, n) in V or A/m² per A·m, with zero mean over the whole sphere."""
        scaled = np.ascontiguousarray((points - self._centre) / self._radius)
        field = np.empty((len(points), 3, self._directions.shape[1]))

        def work(start: int, stop: int) -> None:
            _sum_series(self._directions, self._gains, scaled[start:stop], field[start:stop])

        run_chunks(work, len(points), 1 + _PAIRS_AT_ONCE // field.shape[2], progress)
        return field


class SphereModel:
    """Electrodes (n, 3) are moved along their radius onto the outermost sphere."""

    warnings: tuple[str, ...] = ()

    def __init__(
        self, spheres: Spheres, conductivities: Sequence[float], electrodes: Floats
    ) -> None:
        self._series = SphereSeries(spheres, conductivities, electrodes)

    def lead_field(self, points: Floats, progress: Progress = QUIET) -> Floats:
        field = self._series(points, progress)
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
