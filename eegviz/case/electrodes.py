"""Which channels are used, and where their electrodes lie on the head."""

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.core.settings import Settings, setting
from eegviz.core.values import value
from eegviz.geometry.transform import Transform
from eegviz.recording.cap import Cap


@value("electrode-setup")
class ElectrodeSetup(Settings):
    """The user's choices. With no `cap`, the recording's positions serve, else its labels."""

    cap: Cap | None = None
    transform: Transform | None = None
    bad: tuple[str, ...] = setting((), "Left out", "Channels to leave out.", in_form=False)


@value("placement")
class Placement:
    """The n electrodes in use: their names, and positions (n, 3) on the scalp in the head frame.

    `channels` gives each one's row in the recording, or None for a restored reference. `facts` are
    labelled statements for the report, such as the registration error.
    """

    labels: tuple[str, ...]
    positions: Floats
    channels: tuple[int | None, ...]
    digitised: bool = False
    warnings: tuple[str, ...] = ()
    facts: tuple[tuple[str, str], ...] = ()

    def pick(self, data: Floats) -> Floats:
        """From a row for each of the recording's channels to a row for each electrode."""
        silent = np.zeros_like(data[0])
        return np.stack([silent if row is None else data[row] for row in self.channels])
