"""Moments of a spike or response: its onset, half-rise and peak."""

import numpy as np

from eegviz.core.arrays import Floats

PHASES = ("Onset", "Half-rise", "Peak")
SNAP_S = 0.04

_ONSET_SHARE = 0.15
_ONSET_NOISE_RATIO = 2.0


def find_phases(data: Floats, times: Floats, noise_rms: float = 0.0) -> tuple[int, int, int]:
    """The samples of onset, half-rise and peak in the global field power of `data` (n, t).

    The onset is where the rise to the peak leaves the noise, or else the trough before it.
    """
    power = data.std(axis=0)
    peak = _peak(power, times)
    level = np.clip(_ONSET_NOISE_RATIO * noise_rms, _ONSET_SHARE * power[peak], 0.4 * power[peak])
    onset = peak
    for sample in range(peak - 1, -1, -1):
        # A ripple on the flank is not yet the end of an earlier wave.
        if power[sample] < level or power[sample] > power[onset] + 0.1 * power[peak]:
            break
        if power[sample] < power[onset]:
            onset = sample
    half = power[peak] / 2
    if power[onset] > 0.45 * power[peak]:
        half = (power[onset] + power[peak]) / 2
    return onset, onset + int(np.abs(power[onset : peak + 1] - half).argmin()), peak


def snap_to_peak(trace: Floats, sample: int, rate: float) -> int:
    """The sharpest turning point of `trace` (t,), of either sign, within `SNAP_S` of `sample`."""
    reach = max(round(SNAP_S * rate), 1)
    trace = np.nan_to_num(trace)
    near = np.arange(max(sample - reach, 1), min(sample + reach + 1, len(trace) - 1))
    turning = near[(trace[near] - trace[near - 1]) * (trace[near + 1] - trace[near]) <= 0]
    if not len(turning):
        return sample
    flanks = trace[(turning - reach).clip(0)] + trace[(turning + reach).clip(max=len(trace) - 1)]
    height = np.abs(trace[turning] - flanks / 2)
    return int(turning[height.argmax()]) if height.any() else sample


def _peak(power: Floats, times: Floats) -> int:
    """The largest field after time 0, unless a marked spike stands at 0 before its slow wave."""
    later = np.flatnonzero(times >= -SNAP_S)
    largest = int(later[power[later].argmax()] if len(later) else power.argmax())
    near = np.flatnonzero(np.abs(times) <= SNAP_S)
    if len(near) > 2:
        spike = int(near[power[near].argmax()])
        if near[0] < spike < near[-1] and power[spike] >= 0.6 * power[largest]:
            return spike
    return largest
