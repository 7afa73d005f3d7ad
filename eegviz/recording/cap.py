"""Named electrode positions."""

from collections.abc import Sequence

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.core.units import MM
from eegviz.core.values import value
from eegviz.geometry.spheres import fit_sphere
from eegviz.recording.labels import fiducial_index

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3}
USUAL_RADIUS = 90 * MM
_HEAD_RADII = (40 * MM, 140 * MM)


@value("cap")
class Cap:
    """`positions` (n, 3) in metres, cap frame; `fiducials` (3, 3): left ear, nasion, right ear.

    `source` is the `--electrodes` value that loads this cap, if one does. `inferred` says what was
    worked out rather than read. `unit` is the metres in one of the file's units. `standard` marks
    a cap that ships with the program. `outline` (k, 3) holds further points digitised on the scalp,
    and `unplaced` the names that were listed with no usable position.
    """

    name: str
    labels: tuple[str, ...]
    positions: Floats
    fiducials: Floats | None = None
    source: str = ""
    inferred: tuple[str, ...] = ()
    unit: float = 1.0
    standard: bool = False
    outline: Floats | None = None
    unplaced: tuple[str, ...] = ()

    @property
    def is_spherical(self) -> bool:
        """Whether the positions are an ideal layout on a sphere, which no real head gives."""
        if len(self.positions) < 6:
            return False
        centre, radius = fit_sphere(self.positions)
        off = np.abs(np.linalg.norm(self.positions - centre, axis=1) - radius)
        return bool(np.percentile(off, 90) < 0.006 * radius)

    @property
    def is_measured(self) -> bool:
        """Whether the positions can have been digitised on a person, at their true size."""
        return not self.standard and self.unit in METRES.values() and not self.is_spherical


def cap_from_points(
    name: str, labels: Sequence[str], points: Floats, outline: Floats | None = None
) -> Cap | None:
    """A cap from named points (n, 3) in any unit, fiducials among them; None if none is usable."""
    size = np.abs(points).max(axis=1, initial=0)
    usable = (size > 1e-12) & (size < 1e12)
    landmark = [fiducial_index(label) for label in labels]
    # Nz is also an electrode of the 10-10 system, so it gives way to a point called nasion.
    found = {landmark[row]: row for row in _nz_first(labels) if usable[row]}
    rows = [
        row
        for row, label in enumerate(labels)
        if usable[row] and (landmark[row] is None or label.lower() == "nz")
    ]
    if not rows:
        return None
    unit, note = _infer_unit(points[rows])
    complete = all(index in found for index in range(3))
    return Cap(
        name,
        tuple(labels[row] for row in rows),
        unit * points[rows],
        unit * points[[found[index] for index in range(3)]] if complete else None,
        inferred=(note,),
        unit=unit,
        outline=None if outline is None or not len(outline) else unit * outline,
        unplaced=tuple(label for label, good in zip(labels, usable, strict=True) if not good),
    )


def head_sphere(points: Floats) -> tuple[Floats, float]:
    """The centre (3,) and radius of the head under points (n, 3), unmoved by a few strays."""
    reach = np.linalg.norm(points - np.median(points, axis=0), axis=1)
    kept = points[reach <= 3 * np.median(reach)]
    spread = np.linalg.svd(kept - kept.mean(axis=0), compute_uv=False)
    if len(kept) >= 6 and spread[-1] > 0.08 * spread[0]:
        return fit_sphere(kept)
    # Too few or too flat to define a sphere, but every format has its origin inside the head.
    return np.zeros(3), float(np.median(np.linalg.norm(points, axis=1)))


def _nz_first(labels: Sequence[str]) -> list[int]:
    return sorted(range(len(labels)), key=lambda row: labels[row].lower() != "nz")


def _infer_unit(points: Floats) -> tuple[float, str]:
    """Files misstate their unit more often than heads change size tenfold, so size decides."""
    radius = head_sphere(points)[1]
    for word, metres in METRES.items():
        if _HEAD_RADII[0] <= radius * metres <= _HEAD_RADII[1]:
            return metres, f"Positions are in {word}: the head's radius is {radius:.3g} {word}."
    return USUAL_RADIUS / radius, (
        f"Positions have no real size (radius {radius:.3g}), so they are scaled to the head."
    )
