"""Filtered stretches of a continuous recording, read on demand."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from eegviz.core.arrays import Bools, Floats, Ints
from eegviz.core.errors import InputError
from eegviz.recording.filters import Filter
from eegviz.recording.recording import Recording


@dataclass(frozen=True, eq=False)
class Stream:
    """The channels `rows`, mixed by `mixing` (n, rows) if it is given, then filtered."""

    recording: Recording
    filters: Filter
    rows: tuple[int, ...]
    mixing: Floats | None = None

    @property
    def rate(self) -> float:
        return self.filters.sampling_hz

    @cached_property
    def breaks(self) -> Ints:
        """The first sample of each unbroken piece, and then the number of samples."""
        count = self.recording.sample_count
        gaps = self.samples_at(np.array(self.recording.gaps)).clip(0, count)
        return np.unique([0, *gaps, count])

    def samples_at(self, times: Floats) -> Ints:
        samples: Ints = np.rint(np.clip(times * self.rate, -1e15, 1e15)).astype(np.int64)
        return samples

    def read(self, start: int, stop: int) -> Floats:
        """(n, stop - start) in volts. No filter reaches across a gap; missing values stay NaN."""
        inner = self.breaks[(self.breaks > start) & (self.breaks < stop)].tolist()
        parts = [self._read_unbroken(*ends) for ends in pairwise([start, *inner, stop])]
        return parts[0] if len(parts) == 1 else np.hstack(parts)

    def piece_around(self, sample: int) -> tuple[int, int]:
        """Start and stop of the unbroken piece that holds this sample."""
        index = np.searchsorted(self.breaks, sample, "right")
        return int(self.breaks[index - 1]), int(self.breaks[index])

    def _read_unbroken(self, start: int, stop: int) -> Floats:
        if self.recording.samples is None:
            raise InputError(
                f"{self.recording.name}: the original file is not at hand, and this needs its "
                "continuous data. Open the recording again."
            )
        first, last = self.piece_around(start)
        first, last = max(first, start - self.filters.margin), min(last, stop + self.filters.margin)
        data = self.recording.samples.read(first, last)[list(self.rows)].astype(float, copy=False)
        missing = ~np.isfinite(data)
        if missing.any():
            _bridge(data, missing)
        mixed = data if self.mixing is None else self.mixing @ data
        filtered = self.filters.apply(mixed, start - first, last - stop)
        if not missing.any():
            return filtered
        missing = missing[:, start - first : stop - first]
        return np.where(missing if self.mixing is None else missing.any(axis=0), np.nan, filtered)


def _bridge(data: Floats, missing: Bools) -> None:
    """Draw straight lines over missing values, or the filter would spread them everywhere."""
    for row in np.flatnonzero(missing.any(axis=1)):
        lost, known = np.flatnonzero(missing[row]), np.flatnonzero(~missing[row])
        data[row, lost] = np.interp(lost, known, data[row, known]) if len(known) else 0.0
