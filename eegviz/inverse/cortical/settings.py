"""What can be chosen in cortical mapping."""

from eegviz.core.settings import Settings, setting
from eegviz.core.values import value

WEIGHT_LIMITS = (1e-9, 1.0)


@value("cortical-settings")
class CorticalSettings(Settings):
    potential_weight: float | None = setting(
        None,
        "Potential smoothing",
        "The penalty on the potential's surface gradient; at 1, even the broadest pattern is "
        "halved. Auto: the corner of its L-curve.",
        limits=WEIGHT_LIMITS,
    )
    current_weight: float | None = setting(
        None,
        "Current smoothing",
        "The penalty on the normal current's surface gradient; at 1, even the broadest pattern is "
        "halved. Auto: the corner of its L-curve.",
        limits=WEIGHT_LIMITS,
    )
    map_vertices: int | None = setting(
        None,
        "Map density",
        "Vertices on each surface of the maps. Auto: 642, or more if the surfaces need it.",
        limits=(162, 1500),
        advanced=True,
    )
