"""From a head, electrodes and settings to a forward model."""

from eegviz.anatomy.head import Head
from eegviz.core.arrays import Floats
from eegviz.core.errors import InputError
from eegviz.core.progress import QUIET, Progress
from eegviz.forward.model import ForwardModel, ForwardSettings
from eegviz.forward.sphere import SphereModel


def solve_forward(
    head: Head, electrodes: Floats, settings: ForwardSettings, progress: Progress = QUIET
) -> ForwardModel:
    """Solve the head for electrodes (n, 3) in its frame, which are moved onto the scalp."""
    if len(settings.conductivity) != len(head.shells):
        raise InputError(
            f"{head.name} has {len(head.shells)} compartments, but "
            f"{len(settings.conductivity)} conductivities are given (--conductivity)."
        )
    assert head.spheres
    return SphereModel(head.spheres, settings.conductivity, electrodes)
