"""What the boundary element solvers share: solving once, and reading off the electrodes.

A head is solved for every vertex of its scalp (Phillips's partial solution). That is what is
cached, so that another cap, registration or bad channel costs only an interpolation of its rows.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Protocol

import numpy as np

from eegviz.anatomy.head import Head
from eegviz.core.arrays import Floats
from eegviz.core.cache import Memo, cached_arrays
from eegviz.core.kernels import run_chunks
from eegviz.core.progress import QUIET, Progress
from eegviz.core.values import fingerprint
from eegviz.forward.collocation import Collocation, collocation_bytes
from eegviz.forward.memory import require_memory
from eegviz.forward.model import ForwardSettings
from eegviz.forward.shells import Shells, bem_shells, vertex_counts
from eegviz.forward.symmetric import Symmetric, symmetric_bytes
from eegviz.geometry.queries import nearest
from eegviz.geometry.surface import Surface

USUAL_VERTICES = {"linear": 2562, "vertex-constant": 2562, "centroid": 1282, "symmetric": 642}

_REVISION = "bem 1"
# Up to this ratio of conductivities, rounding in single precision is far below the mesh's error.
_SINGLE_PRECISION_CONTRAST = 1000
_POINTS_AT_ONCE = 96
_TRANSFERS: Memo[Floats] = Memo(4)

SourceTerms = Callable[[Floats], Floats]
"""From points (p, 3) to the right-hand side (p, 3, terms) of a unit dipole along each axis."""


class System(Protocol):
    """One discretisation of a head."""

    def source_terms(self) -> SourceTerms: ...

    def transfer(self, targets: Sequence[int], progress: Progress) -> Floats:
        """(vertices of the `targets` shells, terms): from source terms to potentials."""


class Bem:
    """A head made ready for the solver and density of `settings`."""

    def __init__(self, head: Head, settings: ForwardSettings, progress: Progress = QUIET) -> None:
        solver, conductivity = settings.solver or "linear", settings.conductivity
        single = max(conductivity) <= _SINGLE_PRECISION_CONTRAST * min(conductivity)
        precision = np.float32 if single else np.float64
        symmetric = solver == "symmetric"
        peak_bytes = symmetric_bytes if symmetric else partial(collocation_bytes, solver=solver)
        self._peak_bytes = partial(peak_bytes, precision=precision)
        counts = vertex_counts(head, settings.vertices, USUAL_VERTICES[solver])
        require_memory(counts, self._peak_bytes)
        self.shells: Shells = bem_shells(head, counts, settings.vertices is not None, progress)
        surfaces, isolated = self.shells.surfaces, settings.isolated_skull and not symmetric
        self._system: System = (
            Symmetric(surfaces, conductivity, precision)
            if symmetric
            else Collocation(surfaces, conductivity, solver, isolated, precision)
        )
        self._key = fingerprint(_REVISION, surfaces, conductivity, solver, isolated)
        self.source_terms = self._system.source_terms()

    def transfer(self, targets: tuple[int, ...], progress: Progress = QUIET) -> Floats:
        """As `System.transfer`, from memory or the disk if it was ever computed."""

        def solve() -> dict[str, Floats]:
            require_memory([len(s.vertices) for s in self.shells.surfaces], self._peak_bytes)
            progress.report(0, "Solving the head model")
            return {"transfer": np.ascontiguousarray(self._system.transfer(targets, progress))}

        key = fingerprint(self._key, targets)
        return _TRANSFERS.get(key, lambda: cached_arrays(key, solve)["transfer"])


def at_electrodes(scalp: Surface, electrodes: Floats, on_vertices: Floats) -> Floats:
    """(n, k) from (vertices, k): linear, at the scalp's nearest points."""
    sites = nearest(scalp, electrodes)
    rows = np.zeros((len(electrodes), on_vertices.shape[1]))
    for corners, weights in zip(scalp.triangles[sites.triangles].T, sites.weights.T, strict=True):
        rows += weights[:, None] * on_vertices[corners]
    return rows


class BemModel:
    """The transfer matrix of the electrode sites: a lead field is one product with it."""

    def __init__(
        self, head: Head, electrodes: Floats, settings: ForwardSettings, progress: Progress = QUIET
    ) -> None:
        bem = Bem(head, settings, progress.part(0, 0.1))
        surfaces, self.warnings = bem.shells
        on_scalp = bem.transfer((len(surfaces) - 1,), progress.part(0.1, 1))
        self._transfer = at_electrodes(surfaces[-1], electrodes, on_scalp)
        self._transfer -= self._transfer.mean(axis=0)
        self._source_terms = bem.source_terms

    def lead_field(self, points: Floats, progress: Progress = QUIET) -> Floats:
        points = np.ascontiguousarray(points, np.float64)
        count, terms = self._transfer.shape
        field = np.empty((3 * len(points), count))

        def work(start: int, stop: int) -> None:
            sources = self._source_terms(points[start:stop]).reshape(-1, terms)
            np.matmul(sources, self._transfer.T, out=field[3 * start : 3 * stop])

        run_chunks(work, len(points), _POINTS_AT_ONCE, progress)
        return field.reshape(len(points), 3, count).transpose(2, 0, 1)
