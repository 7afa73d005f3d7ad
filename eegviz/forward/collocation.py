"""The collocation BEM (Phillips, chapter 3), with deflation and the isolated-skull approach.

At each node of surface k, with σ⁻ inside it, σ⁺ outside, and φ the source's potential in an
unbounded medium of unit conductivity:

    (σₖ⁻ + σₖ⁺) Vₖ − Σₗ (σₗ⁻ − σₗ⁺) Ωₖₗ Vₗ / 2π = 2 φₖ

Only the transposed system is built and solved, for the rows of the inverse that are wanted.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import sparse

from eegviz.core.arrays import Floats
from eegviz.core.kernels import fast_kernel
from eegviz.core.progress import Progress
from eegviz.forward.factors import Factors
from eegviz.forward.solid_angles import nodes_of, solid_angles
from eegviz.geometry.surface import Surface

# Isolating helps only behind a layer that conducts less than this share of the one within.
_RESISTIVE = 0.5


def collocation_bytes(vertices: Sequence[int], solver: str, precision: type[np.floating]) -> float:
    """The most memory that a solve takes: the system, and its solution for two surfaces."""
    nodes = sum(vertices) * (2 if solver == "centroid" else 1)
    return float(np.dtype(precision).itemsize * nodes * (nodes + vertices[0] + vertices[-1]))


class NodePotentials:
    """The source terms of collocation: a dipole's unbounded potential at nodes (m, 3)."""

    def __init__(self, nodes: Floats) -> None:
        self._nodes = np.ascontiguousarray(nodes.T)

    def __call__(self, points: Floats) -> Floats:
        terms = np.empty((len(points), 3, self._nodes.shape[1]))
        _unbounded_potentials(self._nodes, points, terms)
        return terms


@dataclass(frozen=True)
class Collocation:
    """Sound shells and their conductivities, innermost first."""

    shells: tuple[Surface, ...]
    conductivity: tuple[float, ...]
    solver: str
    isolated_skull: bool
    precision: type[np.floating]

    def source_terms(self) -> NodePotentials:
        skull = self._skull()
        driven = self.shells if skull is None else self.shells[: skull + 1]
        return NodePotentials(np.vstack([nodes_of(shell, self.solver) for shell in driven]))

    def transfer(self, targets: Sequence[int], progress: Progress) -> Floats:
        """(vertices of the `targets` shells, source terms): from those terms to potentials."""
        skull, scalp = self._skull(), len(self.shells) - 1
        if skull is None:
            order = list(range(scalp + 1))
            factors = self._factorise(order, progress.part(0, 0.7))
            return 2 * factors.solve(self._readout(order, targets), progress.part(0.7, 1)).T
        # With the inner skull next to last, the solution can stop short of the other surfaces.
        order = [k for k in range(scalp) if k != skull] + [skull, scalp]
        rows = self._spans(order)[skull]
        factors = self._factorise(order, progress.part(0, 0.7))
        response = factors.solve(
            self._readout(order, targets), progress.part(0.7, 0.85), rows.start
        )
        del factors
        return self._through_isolated(
            skull, response[: rows.stop - rows.start], targets, progress.part(0.85, 1)
        )

    def _skull(self) -> int | None:
        """The surface at which to isolate: that of the steepest fall in conductivity."""
        falls = np.divide(self.conductivity[1:], self.conductivity[:-1])
        if self.isolated_skull and len(falls) and falls.min() < _RESISTIVE:
            return int(falls.argmin())
        return None

    def _through_isolated(
        self, skull: int, response: Floats, targets: Sequence[int], progress: Progress
    ) -> Floats:
        """Hämäläinen and Sarvas's split, V = V⁰ + correction, with V⁰ that of an insulated brain.

        The correction's source is −σ⁺ (I + Ω / 2π) V⁰ on the inner skull. Written with the
        system's own columns for that surface, it needs only `response`, the inverse's part there.
        """
        within, beyond = self.conductivity[skull : skull + 2]
        order = list(range(skull + 1))
        weights = self._readout(order, targets)
        on_skull = weights[self._spans(order)[skull]]
        on_skull -= 2 * beyond * response
        on_skull *= within / (within - beyond)
        factors = self._factorise(order, progress.part(0, 0.4))
        return 2 * factors.solve(weights, progress.part(0.4, 1)).T

    def _spans(self, order: Sequence[int]) -> dict[int, slice]:
        stops = np.cumsum([0] + [len(nodes_of(self.shells[k], self.solver)) for k in order])
        return {k: slice(int(stops[i]), int(stops[i + 1])) for i, k in enumerate(order)}

    def _factorise(self, order: Sequence[int], progress: Progress) -> Factors:
        """The transposed system of the shells in `order`, whose last is outermost and insulated."""
        spans = self._spans(order)
        outer = spans[order[-1]]
        inside = self.conductivity[: len(order)]
        outside = (*inside[1:], 0.0)
        matrix = np.empty((outer.stop, outer.stop), self.precision)
        share = 0.3 / len(order) ** 2
        for step, (seen, viewer) in enumerate(product(order, order)):
            block = matrix[spans[seen], spans[viewer]]
            viewpoints = None if seen == viewer else nodes_of(self.shells[viewer], self.solver)
            scale = (outside[seen] - inside[seen]) / (2 * np.pi)
            part = progress.part(step * share, (step + 1) * share)
            solid_angles(self.shells[seen], viewpoints, self.solver, block, scale, part)
            if seen == viewer:
                block[np.diag_indices(len(block))] += inside[seen] + outside[seen]
        # Deflation: the free constant is fixed by a zero mean on the outermost surface.
        matrix[outer, outer] += inside[-1] / (outer.stop - outer.start)
        return Factors(matrix, progress.part(0.3, 1))

    def _readout(self, order: Sequence[int], targets: Sequence[int]) -> Floats:
        """(nodes of the shells in `order`, vertices of `targets`): each vertex from the nodes."""
        spans = self._spans(order)
        starts = np.cumsum([0] + [len(self.shells[k].vertices) for k in targets])
        weights = np.zeros((spans[order[-1]].stop, starts[-1]), self.precision)
        for target, start in zip(targets, starts, strict=False):
            if target in spans:
                entries = self._to_vertices(self.shells[target])
                weights[spans[target].start + entries.row, start + entries.col] = entries.data
        return weights

    def _to_vertices(self, shell: Surface) -> sparse.coo_array:
        if self.solver != "centroid":
            return sparse.eye_array(len(shell.vertices), format="coo")
        shares = shell.areas[:, None] / (3 * shell.vertex_areas[shell.triangles])
        triangles = np.repeat(np.arange(len(shares)), 3)
        return sparse.coo_array((shares.ravel(), (triangles, shell.triangles.ravel())))


@fast_kernel
def _unbounded_potentials(nodes: Floats, points: Floats, terms: Floats) -> None:
    for p in range(len(points)):
        x, y, z = points[p, 0], points[p, 1], points[p, 2]
        for n in range(nodes.shape[1]):
            dx, dy, dz = nodes[0, n] - x, nodes[1, n] - y, nodes[2, n] - z
            squared = dx * dx + dy * dy + dz * dz + 1e-18
            scale = 1 / (4 * np.pi * squared * np.sqrt(squared))
            terms[p, 0, n], terms[p, 1, n], terms[p, 2, n] = dx * scale, dy * scale, dz * scale
