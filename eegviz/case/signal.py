"""From a recording to the stretch that is localised, and its noise."""

from eegviz.case.averaging import average_events
from eegviz.case.conditions import condition_signal
from eegviz.case.electrodes import Placement
from eegviz.case.selection import Selection
from eegviz.case.signal_parts import input_key
from eegviz.case.signal_setup import Signal, SignalSetup
from eegviz.case.stretch import stretch_signal, stretch_span
from eegviz.core.errors import InputError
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
    """A stored average, the average of an event, or else the stretch around the selection."""
    if not recording.is_continuous:
        if setup.event is not None or setup.find_similar:
            raise InputError(
                f"{recording.name} holds averages, not continuous EEG, so it has no events. "
                "Choose an average (--condition) and no event (--event, --find-similar)."
            )
        return condition_signal(recording, placement, setup, progress)
    if setup.condition is not None:
        raise InputError(
            f"{recording.name} is continuous and holds no averages, so it has no conditions. "
            "Average around its marks (--event instead of --condition)."
        )
    if setup.event is not None:
        return average_events(recording, placement, setup, progress).signal
    if setup.find_similar:
        raise InputError(
            f"{recording.name}: Find similar needs examples. Choose their marks (--event)."
        )
    return stretch_signal(recording, placement, setup, selection, progress)


def signal_key(
    recording: Recording, placement: Placement, setup: SignalSetup, selection: Selection
) -> str:
    """Equal keys give equal signals. The selection counts only where nothing is averaged."""
    stretch = None
    if recording.is_continuous and setup.event is None:
        chosen = selection.time is not None or selection.window is not None
        stretch = stretch_span(recording, selection), chosen or selection.each_sample
    return fingerprint(input_key(recording, placement, setup), stretch)
