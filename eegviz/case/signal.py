"""From a recording to the stretch that is localised, and its noise."""

from eegviz.case.conditions import condition_signal
from eegviz.case.electrodes import Placement
from eegviz.case.selection import Selection
from eegviz.case.signal_setup import Signal, SignalSetup
from eegviz.core.progress import QUIET, Progress
from eegviz.core.values import fingerprint
from eegviz.recording.recording import Recording

__all__ = ["Signal", "SignalSetup", "prepare_signal", "signal_key"]


def prepare_signal(
    recording: Recording,
    placement: Placement,
    setup: SignalSetup,
    selection: Selection,
    progress: Progress = QUIET,
) -> Signal:
    return condition_signal(recording, placement, setup, progress)


def signal_key(
    recording: Recording, placement: Placement, setup: SignalSetup, selection: Selection
) -> str:
    return fingerprint(recording, placement.labels, placement.channels, setup)
