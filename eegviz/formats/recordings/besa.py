"""BESA's text exports: .avr has a row for each channel, and .mul a column.

Read here rather than by mne, which accepts a file that is cut short and drops the positions.
"""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from eegviz.core.errors import InputError
from eegviz.core.progress import Progress
from eegviz.core.units import MS
from eegviz.formats import limits
from eegviz.formats.caps.load import load_cap
from eegviz.formats.foreign import cut_short
from eegviz.formats.recordings.memory import recording_from_arrays
from eegviz.formats.text import Sheet, read_text
from eegviz.recording.read_options import VOLTS, ReadOptions
from eegviz.recording.recording import Average, Recording

_FIELDS = {
    "samples": "Npts|TimePoints",
    "channels": "Nchan|Channels",
    "start": r"TSB|BeginSweep\[ms\]",
    "step": r"DI|SamplingInterval\[ms\]",
    "bins": "SB|Bins/uV",
}


def read_besa(path: Path, options: ReadOptions, progress: Progress) -> Recording:
    sheet = Sheet(path, read_text(path, limits.TABLE_BYTES), options.decimal_mark, separator=" ")
    rows = sheet.rows()
    header = " ".join(next(rows, (0, [""]))[1])
    stated = _stated(path, header)
    limits.require_within(path, stated.get("channels", 0), limits.CHANNELS, "channels")
    sidecar = path.with_suffix(".elp")
    cap = load_cap(str(sidecar), options) if sidecar.is_file() else None
    labels = next(rows, (0, []))[1] if "channels" in stated else list(cap.labels if cap else ())
    lines = []
    for line, cells in rows:
        progress.check()
        lines.append(sheet.numbers(line, cells))
    if len({len(line) for line in lines}) != 1:
        raise cut_short(path)
    data = np.array(lines).T if "TimePoints" in header else np.array(lines)
    labels = labels or [str(number + 1) for number in range(len(data))]
    if data.shape != (len(labels), stated["samples"]):
        raise InputError(
            f"{path}: should hold {len(labels)} channels of {stated['samples']:.0f} samples, but "
            f"holds {len(data)} of {data.shape[1]}: it is cut short or edited. Export it again."
        )
    name = re.search(r"SegmentName= ?(.+)", header)
    times = MS * (stated.get("start", 0) + stated["step"] * np.arange(data.shape[1]))
    volts = VOLTS[options.data_unit or "uV"] / (stated.get("bins") or 1)
    average = Average(name[1] if name else path.stem, data * volts, times)
    return replace(recording_from_arrays(path, labels, [average]), cap=cap)


def _stated(path: Path, header: str) -> dict[str, float]:
    number = r"-?\d{1,12}(?:[.,]\d+)?"
    found = {
        key: re.search(rf"\b(?:{names})= ?({number})", header) for key, names in _FIELDS.items()
    }
    stated = {key: float(match[1].replace(",", ".")) for key, match in found.items() if match}
    if "samples" not in stated or not stated.get("step", 0) > 0:
        raise InputError(
            f"{path}: this is not a BESA export: its first line gives no number of samples and "
            "sampling interval. Export it again, or give it its true ending."
        )
    return stated
