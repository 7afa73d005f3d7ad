"""One page of traces, ready to be drawn."""

from dataclasses import dataclass

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.recording.montages import Montage
from eegviz.recording.phases import snap_to_peak
from eegviz.recording.stream import Stream

_MOST_COLUMNS = 1500


@dataclass(frozen=True, eq=False)
class Page:
    """`data` (traces, t) in volts from the sample `start`, each trace centred on its median.

    `outline` (traces, m) at `outline_times` (m,), in seconds, looks the same with fewer points.
    """

    montage: Montage
    start: int
    rate: float
    data: Floats
    outline: Floats
    outline_times: Floats

    def peak_near(self, time: float, trace: int) -> float:
        """The time of the peak meant by a click, whose tip may reach over into other rows."""
        traces = self.montage.traces
        trace = min(trace, len(traces) - 1)
        beside = range(len(traces))[max(trace - 2, 0) : trace + 3]
        rows = [k for k in beside if k == trace or traces[k].side is not None]
        sample = int(np.clip(round(time * self.rate) - self.start, 0, self.data.shape[1] - 1))
        return (self.start + snap_to_peak(self.data[rows], sample, self.rate)) / self.rate


def read_page(stream: Stream, montage: Montage, start: int, stop: int) -> Page:
    """`stream` must give all of the recording's channels, unmixed."""
    data = montage.apply(stream.read(start, stop))
    data -= np.median(np.nan_to_num(data[:, :: 1 + data.shape[1] // 256]), axis=1, keepdims=True)
    outline, samples = _outline(data)
    return Page(montage, start, stream.rate, data, outline, (start + samples) / stream.rate)


def _outline(data: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest value of each column, since plain thinning would lose spikes."""
    count = data.shape[1]
    width = -(-count // _MOST_COLUMNS)
    if width <= 2:
        return data, np.arange(count, dtype=float)
    starts = np.arange(0, count, width)
    low, high = np.minimum.reduceat(data, starts, 1), np.maximum.reduceat(data, starts, 1)
    rising = data[:, starts] <= data[:, np.minimum(starts + width, count) - 1]
    ends = np.stack([np.where(rising, low, high), np.where(rising, high, low)], axis=2)
    return ends.reshape(len(data), -1), (starts[:, None] + [width / 4, 3 * width / 4]).ravel()
