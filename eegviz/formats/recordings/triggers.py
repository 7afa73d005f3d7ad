"""Marks from a trigger channel."""

from collections.abc import Callable

import numpy as np

from eegviz.core.arrays import Floats
from eegviz.core.progress import Progress
from eegviz.recording.recording import Mark

# A channel that changes more often than this carries a signal, not codes.
_MOST_PER_SECOND = 100


def trigger_marks(
    read: Callable[[int, int], Floats], count: int, rate: float, block: int, progress: Progress
) -> list[Mark]:
    """A mark, named by its code, wherever `read(start, stop)` steps to a code other than rest."""
    steps, codes = [], []
    for start in range(0, count, block):
        progress.report(start / count)
        first = max(start - 1, 0)
        levels = np.rint(np.nan_to_num(read(first, min(start + block, count))))
        changes = np.flatnonzero(np.diff(levels)) + 1
        if len(changes) > 10 + _MOST_PER_SECOND * len(levels) / rate:
            return []
        if not start:
            changes = np.r_[0, changes]
        steps.append(first + changes)
        codes.append(levels[changes])
    step, code = np.concatenate(steps), np.concatenate(codes)
    # Unconnected inputs can hold the port at a code other than zero.
    distinct, which = np.unique(code, return_inverse=True)
    longest = distinct[np.bincount(which, np.diff(step, append=count)).argmax()]
    rest = 0 if 0 in distinct else longest
    return [
        Mark(float(sample / rate), f"{level:.0f}")
        for sample, level in zip(step, code, strict=True)
        if level != rest and sample > 0
    ]
