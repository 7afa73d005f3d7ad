"""Named electrode positions."""

from eegviz.core.arrays import Floats
from eegviz.core.values import value


@value("cap")
class Cap:
    """`positions` (n, 3) in metres, cap frame; `fiducials` (3, 3): left ear, nasion, right ear.

    `source` is the `--electrodes` value that loads this cap, if one does. `inferred` says what was
    worked out rather than read.
    """

    name: str
    labels: tuple[str, ...]
    positions: Floats
    fiducials: Floats | None = None
    source: str = ""
    inferred: tuple[str, ...] = ()
