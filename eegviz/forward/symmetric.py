"""The symmetric BEM (Kybic et al. 2005; Clerc & Kybic, section 2), for any number of shells.

The unknowns of surface i are p = σ ∂V/∂n on its triangles (none on the scalp), then V at its
vertices. With σ⁻ inside it, σ⁺ outside, and σ between it and a neighbour j, the blocks are

    Aᵢᵢ = | (1/σ⁻ + 1/σ⁺) S   −2 D       |      Aᵢⱼ = | −S/σ    D   |
          | −2 D*             (σ⁻ + σ⁺) N |            |  D*    −σ N |

Only neighbours are coupled, so surfaces are eliminated one by one from the scalp inward, and the
whole matrix is never held.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from eegviz.core.arrays import Floats, Ints
from eegviz.core.kernels import fast_kernel
from eegviz.core.progress import Progress
from eegviz.forward.factors import Factors, symmetrise
from eegviz.forward.galerkin import Layers, hypersingular, layers
from eegviz.forward.integrals import (
    EDGE_LENGTHS,
    EDGE_NORMALS,
    NORMAL,
    SIZE,
    along_edge,
    solid_angle,
    table_row,
    triangle_table,
)
from eegviz.forward.products import product, subtract_product
from eegviz.geometry.surface import Surface


def symmetric_bytes(vertices: Sequence[int], precision: type[np.floating]) -> float:
    """The most memory that a solve takes: three blocks of a surface, and the wanted rows."""
    block = 3 * max(vertices)
    return float(np.dtype(precision).itemsize * block * (3 * block + 2 * max(vertices)))


class TestedPotentials:
    """The source terms: −∫ φ / σ on each triangle, then ∫ ∂φ/∂n times each hat, in closed form."""

    def __init__(self, surface: Surface, conductivity: float, currents: bool) -> None:
        self._surface, self._table = surface, triangle_table(surface)
        self._resistivity = 1 / conductivity
        self._first = 0 if currents else len(surface.triangles)

    def __call__(self, points: Floats) -> Floats:
        vertices, triangles = self._surface.vertices, self._surface.triangles
        terms = np.zeros((len(points), 3, len(triangles) + len(vertices)))
        _tested_potentials(self._table, vertices, triangles, self._resistivity, points, terms)
        return np.ascontiguousarray(terms[:, :, self._first :])


@dataclass(frozen=True)
class Symmetric:
    """Sound shells and their conductivities, innermost first."""

    shells: tuple[Surface, ...]
    conductivity: tuple[float, ...]
    precision: type[np.floating]

    def source_terms(self, solved: Mapping[str, Floats]) -> TestedPotentials:
        return TestedPotentials(self.shells[0], self.conductivity[0], len(self.shells) > 1)

    def solve(self, targets: Sequence[int], progress: Progress) -> dict[str, Floats]:
        """The transfer matrix of the `targets` shells."""
        scalp = len(self.shells) - 1
        starts = np.cumsum([0] + [len(self.shells[k].vertices) for k in targets])
        reduced = self.own_block(scalp, progress.part(0, 0.1))
        readout = np.zeros((len(reduced), starts[-1]), self.precision)
        for i in range(scalp, -1, -1):
            if i in targets:
                vertices = np.arange(len(self.shells[i].vertices))
                readout[self.currents(i) + vertices, starts[targets.index(i)] + vertices] = 1
            if i:
                step = progress.part(0.9 - 0.8 * i / scalp, 0.9 - 0.8 * (i - 1) / scalp)
                coupling, outward = self.propagator(i, reduced, step.part(0, 0.6))
                del reduced  # freeing each block as soon as it is spent lowers the peak of memory
                readout = product(outward.T, readout, step)
                reduced = self.own_block(i - 1, step.part(0.6, 0.8))
                subtract_product(reduced, coupling.T, outward, step.part(0.8, 1))
                del coupling, outward
        factors = Factors(reduced, progress.part(0.9, 0.95))
        return {"transfer": factors.solve(readout, progress.part(0.95, 1)).T}

    def currents(self, i: int) -> int:
        """How many of surface i's unknowns are currents."""
        return len(self.shells[i].triangles) if i < len(self.shells) - 1 else 0

    def own_block(self, i: int, progress: Progress) -> Floats:
        """Aᵢᵢ. The scalp's is deflated: a zero mean there fixes the free constant."""
        if not self.currents(i):
            block = self.operators(i, i, progress)
            block *= self.conductivity[i]
            block += block.diagonal().mean() / len(block)
            return block
        inside, outside = self.conductivity[i : i + 2]
        return self._weighted(i, i, 1 / inside + 1 / outside, -2, inside + outside, progress)

    def propagator(self, i: int, reduced: Floats, progress: Progress) -> tuple[Floats, Floats]:
        """−Aᵢ,ᵢ₋₁, and the matrix from the unknowns of surface i − 1 to those of i.

        `reduced` is Aᵢᵢ with every surface outside it eliminated, and is overwritten.
        """
        between = self.conductivity[i]
        coupling = self._weighted(i, i - 1, 1 / between, -1, between, progress.part(0, 0.4))
        factors = Factors(reduced, progress.part(0.4, 0.55))
        return coupling, factors.solve(coupling.copy(), progress.part(0.55, 1))

    def operators(self, i: int, j: int, progress: Progress) -> Floats:
        """[[S, D], [D*, N]] between surface i and j ≤ i, with a row for each unknown of i."""
        rows, columns = self.shells[i], self.shells[j]
        above, left = self.currents(i), self.currents(j)
        block = np.empty((above + len(rows.vertices), left + len(columns.vertices)), self.precision)
        width = len(columns.triangles)
        single = block[:above, :left] if above else self._scratch(len(rows.triangles), width)
        adjoint = block[above:, :left] if left else self._scratch(len(rows.vertices), width)
        layers(rows, columns, Layers(single, adjoint), progress.part(0, 0.5))
        if above and i == j:
            block[:above, left:] = adjoint.T
        elif above:
            again = Layers(single.T, block[:above, left:].T)
            layers(columns, rows, again, progress.part(0.5, 1))
        if i == j:
            symmetrise(single, progress)
        hypersingular(rows, columns, single, block[above:, left:], progress)
        return block

    def _scratch(self, rows: int, columns: int) -> Floats:
        return np.empty((rows, columns), self.precision)

    def _weighted(
        self, i: int, j: int, single: float, double: float, hyper: float, progress: Progress
    ) -> Floats:
        block = self.operators(i, j, progress)
        above, left = self.currents(i), self.currents(j)
        block[:above, :left] *= single
        block[:above, left:] *= double
        block[above:, :left] *= double
        block[above:, left:] *= hyper
        return block


@fast_kernel
def _tested_potentials(
    table: Floats,
    vertices: Floats,
    triangles: Ints,
    resistivity: float,
    points: Floats,
    terms: Floats,
) -> None:
    """Both kinds of term follow from g = ∇ ∫ G over each triangle.

    The first is g itself. The gradient of a hat's double layer is Σ g × (n × ∇ hat).
    """
    rays = np.empty((len(vertices), 4))
    for p in range(len(points)):
        for v in range(len(vertices)):
            x, y = vertices[v, 0] - points[p, 0], vertices[v, 1] - points[p, 1]
            z = vertices[v, 2] - points[p, 2]
            rays[v, 0], rays[v, 1], rays[v, 2] = x, y, z
            rays[v, 3] = math.sqrt(x * x + y * y + z * z)
        for t in range(len(triangles)):
            i, j, k = triangles[t, 0], triangles[t, 1], triangles[t, 2]
            a, b = (rays[i, 0], rays[i, 1], rays[i, 2]), (rays[j, 0], rays[j, 1], rays[j, 2])
            c, ra, rb, rc = (rays[k, 0], rays[k, 1], rays[k, 2]), rays[i, 3], rays[j, 3], rays[k, 3]
            nx, ny, nz = table_row(table, t, NORMAL)
            twice_area = 2 * table[t, SIZE, 0]
            triple = twice_area * (nx * a[0] + ny * a[1] + nz * a[2])
            angle = solid_angle(a, b, c, (ra, rb, rc), triple) / (4 * np.pi)
            gx, gy, gz = nx * angle, ny * angle, nz * angle
            for edge, ends in enumerate((rb + rc, rc + ra, ra + rb)):
                line = along_edge(table[t, EDGE_LENGTHS, edge], ends) / (4 * np.pi)
                mx, my, mz = table_row(table, t, EDGE_NORMALS + edge)
                gx, gy, gz = gx - mx * line, gy - my * line, gz - mz * line
            terms[p, 0, t], terms[p, 1, t] = -resistivity * gx, -resistivity * gy
            terms[p, 2, t] = -resistivity * gz
            gx, gy, gz = gx / twice_area, gy / twice_area, gz / twice_area
            for v, after, before in ((i, b, c), (j, c, a), (k, a, b)):
                x, y, z = after[0] - before[0], after[1] - before[1], after[2] - before[2]
                terms[p, 0, len(triangles) + v] += gy * z - gz * y
                terms[p, 1, len(triangles) + v] += gz * x - gx * z
                terms[p, 2, len(triangles) + v] += gx * y - gy * x
