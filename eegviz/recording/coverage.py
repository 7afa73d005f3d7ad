"""Whether the electrodes see the whole head."""

import numpy as np

from eegviz.core.arrays import Floats, unit_vectors
from eegviz.geometry.spheres import spiral_points

_SPARSE_BELOW = 25
# The 10-20 system leaves no point of the upper head more than 30° from an electrode.
_WIDEST_GAP = np.radians(42)
_SIDES = (("left", "right"), ("back", "front"))


def coverage_warnings(offsets: Floats) -> list[str]:
    """For electrodes at `offsets` (n, 3) from the centre of the head."""
    warnings = []
    if len(offsets) < _SPARSE_BELOW:
        warnings.append(
            f"Coverage is sparse: with {len(offsets)} electrodes a source can be off by 2 cm or "
            "more, above all in the temporal and basal regions."
        )
    probes = spiral_points(300, lowest=0.1)
    bare = probes[(probes @ unit_vectors(offsets).T).max(axis=1) < np.cos(_WIDEST_GAP)]
    if len(bare) > 3:
        middle = bare.mean(axis=0)
        sides = [_SIDES[a][int(middle[a] > 0)] for a in (0, 1) if abs(middle[a]) > 0.3]
        where = f"the {' '.join(sides)}" if sides else "parts"
        warnings.append(
            f"Coverage is {'one-sided' if sides else 'uneven'}: no electrode lies over {where} of "
            "the head, so sources there are missed or put in the wrong place."
        )
    return warnings
