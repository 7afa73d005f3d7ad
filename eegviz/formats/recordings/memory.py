"""Recordings whose values are read whole."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.recording.labels import parse_label, unique_labels
from eegviz.recording.recording import Average, Channel, Recording

_LONGEST_AVERAGE_SECONDS = 10.0


@dataclass(frozen=True, eq=False)
class ArraySamples:
    """`data` is (channels, samples) in volts."""

    data: Floats

    def read(self, start: int, stop: int) -> Floats:
        return np.array(self.data[:, start:stop], np.float64)


def recording_from_arrays(
    path: Path,
    labels: Sequence[str],
    averages: Sequence[Average],
    *,
    timed: bool = True,
    inferred: tuple[str, ...] = (),
) -> Recording:
    """One long, evenly sampled stretch is continuous data; anything else is kept as averages."""
    channels = tuple(Channel(label, parse_label(label).kind) for label in unique_labels(labels))
    times = averages[0].times
    rate = _even_rate(times) if timed else None
    recording = Recording(path.name, channels, rate, tuple(averages), inferred=inferred)
    is_long = rate and rate >= 20 and len(times) / rate > _LONGEST_AVERAGE_SECONDS
    if not is_long or len(averages) > 1 or averages[0].trials > 1 or times[0] < 0:
        return recording
    if times[0] > 0:
        inferred += (f"Times count from the first sample, which the file puts at {times[0]:g} s.",)
    samples = ArraySamples(averages[0].data)
    return replace(
        recording, averages=(), sample_count=len(times), samples=samples, inferred=inferred
    )


def _even_rate(times: Floats) -> float | None:
    if len(times) < 2:
        return None
    step = (times[-1] - times[0]) / (len(times) - 1)
    # Times rounded for printing are uneven by a part of a step; a lost sample, by a whole one.
    even = step > 1e-9 and np.abs(np.diff(times) - step).max() < 0.6 * step
    return float(f"{1 / step:.9g}") if even else None
