"""Whether electrodes lie on the scalp, and sources well inside the brain."""

from collections.abc import Sequence

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.core.progress import QUIET, Progress
from eegviz.core.units import MM
from eegviz.geometry.checks.between import clearance
from eegviz.geometry.checks.finding import Finding, Kind, Severity, counted
from eegviz.geometry.queries import nearest
from eegviz.geometry.surface import Surface

OFF_SCALP = 10 * MM
"""Hair, an electrode's height and a digitiser's error add up to less than this."""
NEAR_SKULL = 3 * MM
_NAMED = 6


def check_electrodes(
    surfaces: Sequence[Surface], positions: Floats, labels: Sequence[str]
) -> list[Finding]:
    """`positions` (n, 3) are in the surfaces' frame, before they are moved onto the last one."""
    found = nearest(surfaces[-1], positions)
    off = np.flatnonzero(found.distances > OFF_SCALP)
    if not len(off):
        return []
    worst = off[np.argsort(-found.distances[off])][:_NAMED]
    listed = ", ".join(f"{labels[k]} ({found.distances[k] / MM:.0f} mm)" for k in worst)
    message = (
        f"{counted(len(off), 'electrode')} more than {OFF_SCALP / MM:g} mm from the scalp: "
        f"{listed}{' …' if len(off) > _NAMED else '.'}"
    )
    scalp, below = len(surfaces) - 1, np.unique(found.triangles[off])
    return [
        Finding(Kind.ELECTRODES_OFF_SCALP, Severity.WARNING, scalp, message, below, positions[off])
    ]


def check_sources(
    surfaces: Sequence[Surface],
    positions: Floats,
    noun: str = "source",
    outside: Severity = Severity.ERROR,
    progress: Progress = QUIET,
) -> list[Finding]:
    """`positions` (p, 3) against the first surface. `outside` is how grave a point beyond it is."""
    depths = clearance(positions, surfaces[0], True, progress)
    findings = []
    if len(beyond := positions[depths < 0]):
        message = (
            f"{counted(len(beyond), noun)} outside the brain compartment, "
            f"by up to {-depths.min() / MM:.2g} mm."
        )
        findings.append(_at(surfaces[0], beyond, Kind.SOURCES_OUTSIDE, outside, message))
    if len(shallow := positions[(depths >= 0) & (depths < NEAR_SKULL)]):
        message = (
            f"{counted(len(shallow), noun)} within {NEAR_SKULL / MM:g} mm of the skull, "
            "where a BEM is least exact."
        )
        findings.append(
            _at(surfaces[0], shallow, Kind.SOURCES_NEAR_SKULL, Severity.WARNING, message)
        )
    return findings


def _at(surface: Surface, points: Floats, kind: Kind, severity: Severity, message: str) -> Finding:
    return Finding(
        kind, severity, 0, message, np.unique(nearest(surface, points).triangles), points
    )
